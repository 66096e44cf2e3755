import type { JobRequest } from '../job/request.ts';
import { parameterValue } from './bind/parameters.ts';
import type { StatementContext } from './context.ts';
import type { Prepared } from './prepared.ts';
import type { ScriptStatement } from './script.ts';
import { dropCaches } from './statements/caches.ts';
import { drop, showTables } from './statements/catalog-tables.ts';
import { createTable } from './statements/create-table.ts';
import { done, resultOf } from './statements/outcomes.ts';
import { parseStatement } from './statements/parse-statement.ts';
import { reset, set, showSettings } from './statements/settings.ts';
import type { Statement } from './statements/statement.ts';
import { cacheTable, createView, uncacheTable } from './statements/views.ts';
import { copy, insert, vacuumTable } from './statements/writes.ts';

export type { Prepared };

/** `runs` is false under an EXPLAIN that runs nothing, and so must change nothing. */
async function prepare(context: StatementContext, statement: Statement, runs: boolean): Promise<Prepared> {
  switch (statement.kind) {
    case 'query':
      return resultOf(context, statement.query);
    case 'explain': {
      const prepared = await prepare(context, statement.statement, statement.mode === 'analyze');
      return prepared.kind === 'query' ? { ...prepared, explain: statement.mode } : prepared;
    }
    case 'set':
      return set(context, statement);
    case 'reset':
      return reset(context, statement);
    case 'show-settings':
      return showSettings(context, statement);
    case 'show-tables':
      return showTables(context, statement);
    case 'create-view':
      return createView(context, statement);
    case 'create-table':
      return createTable(context, statement, runs);
    case 'drop':
      return drop(context, statement);
    case 'cache':
      return cacheTable(context, statement, runs);
    case 'uncache':
      return uncacheTable(context, statement);
    case 'clear-cache':
      return done(await dropCaches(context, Object.keys(context.session.caches)));
    case 'insert':
      return insert(context, statement, runs);
    case 'copy':
      return copy(context, statement, runs);
    case 'vacuum':
      return vacuumTable(context, statement);
  }
}

function parse(request: JobRequest, { text, offset }: ScriptStatement): Statement {
  const source = { text, offset, script: request.sql };
  return parseStatement(source, (name, index) => parameterValue(request.parameters, name, source, index));
}

const READ_ONLY: readonly Statement['kind'][] = ['query', 'set', 'reset', 'show-settings', 'show-tables'];

/** Whether preparing it may change the catalog, a table or a cache. */
export function mayChangeStorage(request: JobRequest, text: ScriptStatement): boolean {
  const statement = parse(request, text);
  return !READ_ONLY.includes((statement.kind === 'explain' ? statement.statement : statement).kind);
}

/**
 * Binds a statement that has rows to compute. Any other is carried out here, in a way that is safe to repeat.
 * The sandbox is left in the job's time zone.
 */
export async function prepareStatement(context: StatementContext, text: ScriptStatement): Promise<Prepared> {
  const statement = parse(context.request, text);
  await context.sandbox.setTimeZone(context.settings.timeZone);
  return prepare(context, statement, true);
}
