import type { Basis } from '../../job/basis.ts';
import type { Redefined } from '../../job/session-change.ts';
import { openCatalog } from '../../tables/catalog/open-catalog.ts';
import { type PinnedTable, pinTable, watched } from '../../tables/change/pinned-table.ts';
import type { TableDefinition } from '../../tables/definition.ts';
import { withFirstReads } from '../../tables/first-reads.ts';
import { planWrite, readVersionOf } from '../../tables/write/plan-write.ts';
import type { InsertRequest, WriteRequest } from '../../tables/write/request.ts';
import type { Analysis } from '../analysis.ts';
import { bindQuery } from '../bind/bind-query.ts';
import { lookUpName } from '../bind/lookup.ts';
import type { StatementContext } from '../context.ts';
import { errorAt, type Source } from '../source.ts';
import { bypassing, outdatedCaches } from './caches.ts';
import { isText } from './parse-write.ts';
import type { Name, StatementOf } from './statement.ts';

interface Write {
  readonly request: WriteRequest;
  readonly source: Source;
  readonly outdates: Redefined;
  /** The query's own column names say where its values go. */
  readonly byName?: boolean;
  /** The table that it inserts into. If the query reads that, the commit rests on what it has found there. */
  readonly pinned?: PinnedTable;
}

/** Its query reads the table as it is, and not the caches that the write outdates. */
export async function analyseWrite(context: StatementContext, write: Write): Promise<Analysis> {
  const noted = { ...write.request, readVersion: await readVersionOf(context, write.request) };
  const outdated = await outdatedCaches(context, write.outdates);
  const { pinned } = write;
  const held = pinned && { location: pinned.location, lake: watched(pinned) };
  const query = await bindQuery({ ...bypassing(context, outdated), pinned: held }, write.source);
  const request = write.byName ? { ...noted, columns: query.columns.map(({ name }) => name) } : noted;
  const plan = await planWrite(context, request, query.columns);
  const basis = (): Basis | undefined => (pinned?.reads.length ? { reads: pinned.reads } : undefined);
  return { kind: 'query', query, sink: { kind: 'write', plan, basis }, change: { outdates: write.outdates } };
}

/** The table itself, even if it is cached. */
export async function tableNamed(context: StatementContext, name: Name): Promise<TableDefinition> {
  const named = await lookUpName(bypassing(context), name.path, isText(name));
  if ('definition' in named) return named.definition;
  throw errorAt(name.source, 0, 'INVALID_SQL', `${named.name} is a view, not a table`);
}

export async function writableTable(context: StatementContext, name: Name): Promise<TableDefinition> {
  const definition = await tableNamed(context, name);
  const { outside } = definition;
  if (outside) openCatalog(context, outside.catalog).checkWritable(outside.schema, outside.table);
  return definition;
}

export async function insertRequest(
  context: StatementContext,
  statement: StatementOf<'insert'>,
): Promise<InsertRequest> {
  const { overwrite, partition, columns, evolves } = statement;
  const table = await writableTable(context, statement.name);
  return { kind: 'insert', id: context.statementId, table, columns, evolves, overwrite, partition };
}

export async function insert(given: StatementContext, statement: StatementOf<'insert'>): Promise<Analysis> {
  const { byName, query } = statement;
  const context = withFirstReads(given);
  const request = await insertRequest(context, statement);
  const pinned = await pinTable(context, request.table, 'INSERT');
  const outdates = { locations: request.table.locations };
  return analyseWrite(context, { request, source: query, outdates, byName, pinned });
}

export function copy(context: StatementContext, statement: StatementOf<'copy'>): Promise<Analysis> {
  const { query, location, options } = statement;
  const request: WriteRequest = { kind: 'copy', id: context.statementId, location, options };
  return analyseWrite(context, { request, source: query, outdates: { locations: [location] } });
}
