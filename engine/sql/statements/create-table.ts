import { foldName } from '../../duckdb/fold-name.ts';
import type { OutsideName } from '../../job/catalog.ts';
import type { Column } from '../../job/column.ts';
import { must, toVeerError, VeerError } from '../../job/errors.ts';
import { typeFromHive } from '../../tables/catalog/hive-types.ts';
import { readName } from '../../tables/catalog/home.ts';
import { hasRegistered } from '../../tables/catalog/once.ts';
import { openCatalog } from '../../tables/catalog/open-catalog.ts';
import type { TableDefinition, TableFormatName } from '../../tables/definition.ts';
import { withFirstReads } from '../../tables/first-reads.ts';
import { resolveLocation } from '../../tables/location.ts';
import { loadWriter } from '../../tables/table-formats.ts';
import { commitWrite } from '../../tables/write/commit-write.ts';
import { planWrite } from '../../tables/write/plan-write.ts';
import type { CreateRequest } from '../../tables/write/request.ts';
import { awaitsRowsOf } from '../../tables/write/reserve.ts';
import type { ActionAnalysis, Analysis } from '../analysis.ts';
import { checkQuery } from '../bind/bind-query.ts';
import { findOutside } from '../bind/outside-names.ts';
import type { StatementContext } from '../context.ts';
import { wrapSource } from '../source.ts';
import { checkDeclared } from './check-declared.ts';
import { nameTable } from './name-table.ts';
import { action, alreadyExists, NOTHING } from './outcomes.ts';
import type { DeclaredColumn, StatementOf } from './statement.ts';
import { findNewTarget, type Target } from './targets.ts';
import { hiddenBy } from './views.ts';
import { analyseWrite } from './writes.ts';

type CreateTable = StatementOf<'create-table'>;
type Act = ActionAnalysis['act'];

/** A type is the user's SQL, so it is bound like any query, and only DuckDB's spelling of it is kept. */
export async function typedColumns(context: StatementContext, declared: readonly DeclaredColumn[]): Promise<Column[]> {
  const columns: Column[] = [];
  for (const { name, type } of declared) {
    if (!type) continue;
    if (columns.some((other) => foldName(other.name) === foldName(name))) {
      throw new VeerError('INVALID_SQL', `The column ${name} is declared twice`);
    }
    const text = /<|^(byte|timestamp_ntz)$/i.test(type.text) ? (typeFromHive(type.text) ?? type.text) : type.text;
    const checked = await checkQuery(context, wrapSource('SELECT CAST(NULL AS ', { ...type, text }, ')'));
    columns.push({ name, type: must(checked.columns[0], 'the declared type').type });
  }
  return columns;
}

function declaredColumns({ columns, partitionBy }: CreateTable): DeclaredColumn[] {
  return [...columns, ...partitionBy.flatMap(({ declared }) => declared ?? [])];
}

export function createRequest(
  context: StatementContext,
  { name, outside }: Target,
  statement: CreateTable,
): CreateRequest {
  const { options, properties, location, ifExists } = statement;
  const format = statement.format === 'parquet' ? 'delta' : statement.format;
  if ((format && format !== 'delta' && format !== 'iceberg') || Object.keys(options).length > 0) {
    const advice =
      'Tables that Veer writes are Delta tables or Iceberg tables, with no OPTIONS. COPY (query) TO writes CSV and JSON';
    throw new VeerError('UNSUPPORTED', advice);
  }
  const notNull = declaredColumns(statement).flatMap((column) => (column.notNull ? column.name : []));
  const partitionBy = statement.partitionBy.map(({ declared: _, ...field }) => field);
  const id = context.statementId;
  return { kind: 'create', id, name, outside, format, properties, location, partitionBy, ifExists, notNull };
}

/** Whether a statement with columns names what is at its location, and does not start a table there. */
async function isOccupied(context: StatementContext, format: TableFormatName, location: string): Promise<boolean> {
  const { store, statementId } = context;
  if (/[*?[]/.test(location) || (await store.head(location))) return true;
  if (format === 'delta') {
    for await (const _ of store.list(location)) return true;
    return false;
  }
  // An earlier run of this statement may have left a table or a part of one. Planning judges whatever else is there.
  const writer = await loadWriter(format);
  const state = await writer.load(context, { location }).catch((error: unknown) => {
    if (toVeerError(error).code === 'UNAVAILABLE') throw error;
  });
  return state !== undefined && writer.progressOf(state, statementId) === 'none';
}

/** Names the files at LOCATION, or starts an empty table with the declared columns. */
async function createWithoutQuery(
  context: StatementContext,
  target: Target,
  statement: CreateTable,
  current?: TableDefinition,
): Promise<Act> {
  const { format = 'delta', columns, ifExists } = statement;
  const typed = await typedColumns(context, declaredColumns(statement));
  if (statement.location !== undefined) {
    const location = resolveLocation(context.environment, statement.location, 'read');
    // Only its catalog can open such a table, and an earlier run of this statement may be what made it.
    const isCurrent = current?.outside && current.format === 'iceberg' && current.locations[0] === location;
    if (isCurrent && ifExists === 'replace') {
      await checkDeclared(context, current, statement, typed);
      return undefined;
    }
    const mayStart = (format === 'delta' || format === 'iceberg') && columns.length > 0;
    if (!mayStart || (!isCurrent && (await isOccupied(context, format, location)))) {
      return nameTable(context, target, location, statement, typed);
    }
  }
  const plan = await planWrite(context, createRequest(context, target, statement), typed);
  return () => commitWrite(context, plan, []);
}

/** What has the name now. */
interface Holder {
  readonly table?: TableDefinition;
  /** As in "already exists as a view". Absent if the name is free, or if its catalog will judge that at the commit. */
  readonly taken?: string;
  readonly isReplaceable?: boolean;
  /** The statement has taken effect already. */
  readonly isRepeat?: boolean;
}

async function holderInHome(context: StatementContext, name: string): Promise<Holder> {
  const { entry, statements } = await readName(context, name);
  const [hider, table] = [hiddenBy(context, name), entry?.kind === 'table' ? entry.definition : undefined];
  if (statements.includes(context.statementId)) return { table, isRepeat: true };
  return { table, taken: hider ?? (entry && `a ${entry.kind}`), isReplaceable: !hider && table !== undefined };
}

async function holderOutside(context: StatementContext, outside: OutsideName, statement: CreateTable): Promise<Holder> {
  const { schema, table: name } = outside;
  const catalog = openCatalog(context, outside.catalog);
  const [table, isMade] = await Promise.all([
    findOutside(context, outside),
    hasRegistered(context, context.statementId),
  ]);
  const yields = table && !isMade && statement.ifExists === 'ignore';
  if (yields && !(await awaitsRowsOf(context, table, context.statementId))) return { table, taken: 'a table' };
  catalog.checkWritable(schema, name, { isNew: !table });
  return { table, isRepeat: isMade };
}

export async function createTable(given: StatementContext, statement: CreateTable): Promise<Analysis> {
  const { ifExists, query, location } = statement;
  const reading = withFirstReads(given);
  // A statement without a query commits with the context that it was analysed in.
  const context = query ? reading : given;
  const target = await findNewTarget(reading, statement.name);
  const { name, outside } = target;
  const { table, taken, isReplaceable, isRepeat } = outside
    ? await holderOutside(reading, outside, statement)
    : await holderInHome(reading, name);
  if (taken && ifExists === 'ignore') return NOTHING;
  if (taken && !(ifExists === 'replace' && isReplaceable)) throw alreadyExists(name, taken);
  const earlier = table?.locations ?? [];
  const outdates = { name, locations: query && location !== undefined ? [location, ...earlier] : earlier };
  if (query)
    return analyseWrite(context, { request: createRequest(context, target, statement), source: query, outdates });
  return action({ outdates }, isRepeat ? undefined : await createWithoutQuery(context, target, statement, table));
}
