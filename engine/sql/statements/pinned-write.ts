import { quoteIdentifier } from '../../duckdb/quote.ts';
import type { Basis } from '../../job/basis.ts';
import type { Column } from '../../job/column.ts';
import type { TableChange, WritePlan } from '../../job/write.ts';
import { type PinnedTable, pinTable, watched } from '../../tables/change/pinned-table.ts';
import { planChange } from '../../tables/change/plan-change.ts';
import type { QueryAnalysis } from '../analysis.ts';
import { bindQuery, checkQuery } from '../bind/bind-query.ts';
import { lookUpName, type Named } from '../bind/lookup.ts';
import type { NameFinder } from '../bind/resolve.ts';
import type { BoundQuery } from '../bound-query.ts';
import type { StatementContext } from '../context.ts';
import { type Source, sourceOf } from '../source.ts';
import { bypassing, outdatedCaches } from './caches.ts';
import type { Name } from './statement.ts';
import { writableTable } from './writes.ts';

/** A query, and what the names of our own making stand for in it. */
export interface OwnQuery {
  readonly source: Source;
  readonly own?: ReadonlyMap<string, Named>;
}

export interface PinnedWrite extends OwnQuery, Omit<Basis, 'reads'> {
  readonly change: TableChange;
  /** For a caller that has planned the write itself. */
  readonly plan?: WritePlan;
  /** Set if the query's one scan has files with `copiedTo`: how many different ones. */
  readonly copiedPartitions?: number;
}

/** `statement` is for errors, such as `MERGE`. */
export async function pinNamed(context: StatementContext, name: Name, statement: string): Promise<PinnedTable> {
  return pinTable(context, await writableTable(context, name), statement);
}

/** For a write that adds nothing. */
export function noRows({ lake }: PinnedTable): Source {
  const nulls = lake.columns.map(({ name, type }) => `CAST(NULL AS ${type}) AS ${quoteIdentifier(name)}`);
  return sourceOf(`SELECT ${nulls.join(', ')} WHERE false`);
}

/** However a query comes to the table, by its name, its path or a view, it reads the pinned state, and is watched. */
async function binding(
  context: StatementContext,
  pinned: PinnedTable,
  { source, own }: OwnQuery,
): Promise<Parameters<typeof bindQuery>> {
  const outdated = await outdatedCaches(context, { locations: pinned.definition.locations });
  const find: NameFinder = async (seen, path, isText) =>
    (path.length === 1 && own?.get(path.join())) || lookUpName(seen, path, isText);
  const held = { location: pinned.location, lake: watched({ ...pinned, lake: pinned.unaltered }) };
  return [{ ...bypassing(context, outdated), pinned: held }, { ...source, hasOwnNames: true }, find];
}

export async function bindPinned(context: StatementContext, pinned: PinnedTable, query: OwnQuery): Promise<BoundQuery> {
  return bindQuery(...(await binding(context, pinned, query)));
}

/** Like `bindPinned`, where only the columns are wanted. */
export async function describePinned(
  context: StatementContext,
  pinned: PinnedTable,
  query: OwnQuery,
): Promise<readonly Column[]> {
  return (await checkQuery(...(await binding(context, pinned, query)))).columns;
}

/** Writes the rows of a query, whose columns fill the table's by name, in one commit with the rest of `write`. */
export async function writePinned(
  context: StatementContext,
  pinned: PinnedTable,
  { source, own, change, plan: given, copiedPartitions, ...rest }: PinnedWrite,
): Promise<QueryAnalysis> {
  const query = await bindPinned(context, pinned, { source, own });
  const plan = given ?? planChange(context, pinned, { id: context.statementId, change }, query.columns);
  const basis = (): Basis => ({ ...rest, reads: pinned.reads });
  const outdates = { locations: pinned.definition.locations };
  return { kind: 'query', query, sink: { kind: 'write', plan, basis, copiedPartitions }, change: { outdates } };
}
