import type { Analysis } from './analysis.ts';
import type { StatementContext } from './context.ts';
import { showProperties } from './statements/alter/show-properties.ts';
import { drop } from './statements/catalog-tables.ts';
import { createTable } from './statements/create-table.ts';
import { action, resultOf } from './statements/outcomes.ts';
import { createSchema, dropSchema } from './statements/schemas.ts';
import { reset, set, showSettings } from './statements/settings.ts';
import { showSchemas, showTables } from './statements/show-catalog.ts';
import { showCreate } from './statements/show-create.ts';
import { showHistory } from './statements/show-history.ts';
import { showPartitions } from './statements/show-partitions.ts';
import type { Statement } from './statements/statement.ts';
import { vacuumTable } from './statements/upkeep/vacuum.ts';
import { cacheTable, createView, uncacheTable } from './statements/views.ts';
import { copy, insert } from './statements/writes.ts';

/** Binds and checks a statement, and changes nothing. The sandbox must be in the job's time zone. */
export async function analyseStatement(context: StatementContext, statement: Statement): Promise<Analysis> {
  switch (statement.kind) {
    case 'query':
      return resultOf(context, statement.query);
    case 'explain': {
      const analysis = await analyseStatement(context, statement.statement);
      if (analysis.kind !== 'query') return analysis;
      return { ...analysis, explain: statement.mode, change: statement.mode === 'analyze' ? analysis.change : {} };
    }
    case 'set':
      return set(context, statement);
    case 'reset':
      return reset(context, statement);
    case 'show-settings':
      return showSettings(context, statement);
    case 'show-tables':
      return showTables(context, statement);
    case 'show-schemas':
      return showSchemas(context, statement);
    case 'show-history':
      return showHistory(context, statement);
    case 'show-partitions':
      return showPartitions(context, statement);
    case 'show-create':
      return showCreate(context, statement);
    case 'show-properties':
      return showProperties(context, statement);
    case 'create-schema':
      return createSchema(context, statement);
    case 'drop-schema':
      return dropSchema(context, statement);
    case 'create-view':
      return createView(context, statement);
    case 'create-table':
      return createTable(context, statement);
    case 'drop':
      return drop(context, statement);
    case 'cache':
      return cacheTable(context, statement);
    case 'uncache':
      return uncacheTable(context, statement);
    case 'clear-cache':
      return action({ uncaches: Object.keys(context.session.caches) });
    case 'insert':
      return insert(context, statement);
    case 'copy':
      return copy(context, statement);
    case 'change':
      return (await import('./statements/change/change-rows.ts')).changeRows(context, statement);
    case 'alter':
      return (await import('./statements/alter/alter.ts')).alterTable(context, statement);
    case 'rename-table':
      return (await import('./statements/alter/rename-table.ts')).renameTable(context, statement);
    case 'load':
      return (await import('./statements/load/load.ts')).loadFiles(context, statement);
    case 'optimize':
      return (await import('./statements/upkeep/optimize.ts')).optimizeTable(context, statement);
    case 'restore':
      return (await import('./statements/upkeep/restore.ts')).restoreTable(context, statement);
    case 'vacuum':
      return vacuumTable(context, statement);
  }
}
