import { isDeepStrictEqual } from 'node:util';
import { quoteIdentifier } from '../../../duckdb/quote.ts';
import type { Alteration } from '../../../job/alteration.ts';
import { must, toVeerError } from '../../../job/errors.ts';
import { relistColumns } from '../../../tables/alter/relist.ts';
import { hasRegistered, noteRegistered } from '../../../tables/catalog/once.ts';
import { type PinnedTable, pinTable, withAlterations } from '../../../tables/change/pinned-table.ts';
import { planChange } from '../../../tables/change/plan-change.ts';
import { violationSql } from '../../../tables/delta/constraints/checks.ts';
import { commitWrite } from '../../../tables/write/commit-write.ts';
import type { Analysis } from '../../analysis.ts';
import type { StatementContext } from '../../context.ts';
import { sourceOf } from '../../source.ts';
import { typedColumns } from '../create-table.ts';
import { action } from '../outcomes.ts';
import { queryOfName } from '../parse-write.ts';
import { writePinned } from '../pinned-write.ts';
import type { StatementOf } from '../statement.ts';
import { writableTable } from '../writes.ts';
import type { WrittenAlteration } from './parse-columns.ts';

type Alter = StatementOf<'alter'>;

async function withTypes(context: StatementContext, written: readonly WrittenAlteration[]): Promise<Alteration[]> {
  const alterations: Alteration[] = [];
  for (const each of written) {
    if ('type' in each) {
      const [column] = await typedColumns(context, [{ name: 'c', type: each.type, notNull: false }]);
      alterations.push({ ...each, type: must(column, 'the declared type').type });
    } else alterations.push(each);
  }
  return alterations;
}

async function pinIfThere(context: StatementContext, { name, ifExists }: Alter): Promise<PinnedTable | undefined> {
  const definition = await writableTable(context, name).catch((error: unknown) => {
    if (!ifExists || toVeerError(error).code !== 'NOT_FOUND') throw error;
  });
  return definition ? pinTable(context, definition, 'ALTER TABLE') : undefined;
}

/** A write of no rows, whose query fails on a row that breaks the constraint. Rows that come meanwhile are a conflict. */
function verifying(
  context: StatementContext,
  { name }: Alter,
  pinned: PinnedTable,
  constraint: { readonly name: string; readonly condition: string },
): Promise<Analysis> {
  const { name: table, columns } = pinned.lake;
  const read = columns.map((column) => ({ ...column, sql: quoteIdentifier(column.name) }));
  const titled = { title: `constraint ${constraint.name}`, condition: constraint.condition };
  const { test, message } = violationSql(table, titled, read, 'INVALID_SQL');
  const rows = queryOfName(name, must(read[0], 'column').sql).text;
  const source = sourceOf(`${rows} WHERE CASE WHEN ${test} THEN error(${message}) ELSE false END`);
  return writePinned(context, pinned, { source, change: { kind: 'alter' } });
}

/**
 * The home notes the statement once it is done. A table's log could not stop a late repeat of one that changed nothing,
 * or whose table has since given its name to another.
 */
export async function alterTable(context: StatementContext, statement: Alter): Promise<Analysis> {
  const id = context.statementId;
  const found = await pinIfThere(context, statement);
  const change = { outdates: found && { locations: found.definition.locations } };
  // Asked second: if it is not done now, no later statement had run when the table was found.
  if (await hasRegistered(context, id)) return action(change);
  const done = async (): Promise<undefined> => void (await noteRegistered(context, id));
  if (!found) return action(change, done);
  const { writer, state, definition, location } = found;
  if (writer.progressOf(state, id) === 'committed') {
    return action(change, () => relistColumns(context, writer, { location, outside: definition.outside }).then(done));
  }
  const alterations = await withTypes(context, statement.alterations);
  const pinned = await withAlterations(context, found, id, alterations);
  if (isDeepStrictEqual(pinned.state, state)) return action(change, done);
  const [first] = alterations;
  if (first?.kind === 'add-constraint') return verifying(context, statement, pinned, first);
  const plan = planChange(context, pinned, { id, change: { kind: 'alter' } }, []);
  return action(change, async () => {
    const commit = await commitWrite(context, plan, []);
    return commit.kind === 'lost' ? commit : done();
  });
}
