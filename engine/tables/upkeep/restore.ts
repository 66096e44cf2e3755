/** RESTORE, for both formats. Each try compares the earlier state with the very state that it commits on, so it meets no conflict. */
import pMap from 'p-map';
import { VeerError } from '../../job/errors.ts';
import type { RowCounts } from '../../job/report.ts';
import { relistColumns } from '../alter/relist.ts';
import { withOwnStorage } from '../catalog/grants.ts';
import type { TableContext } from '../context.ts';
import type { AsOf, TableDefinition } from '../definition.ts';
import { REQUESTS_AT_ONCE } from '../file-format.ts';
import { LOADS_MARK } from '../load/record.ts';
import { restoredRecord } from '../load/record-upkeep.ts';
import { resolveLocation } from '../location.ts';
import { loadTableFormat } from '../table-formats.ts';
import { loadWrittenTable } from '../write/existing-table.ts';
import { stopIfLate } from '../write/late-call.ts';
import type { TableState, TableWriter } from '../write/table-writer.ts';
import type { RestoreRequest, TableUpkeep } from './table-upkeep.ts';
import { untilCommitted } from './tries.ts';

interface Run {
  readonly context: TableContext;
  readonly writer: TableWriter;
  readonly upkeep: TableUpkeep;
  readonly request: RestoreRequest;
}

async function tryRestore(
  run: Run,
  state: TableState,
): Promise<{ kind: 'committed'; rows: RowCounts } | { kind: 'retry' }> {
  const { context, writer, upkeep, request } = run;
  const plan = await upkeep.planRestore(context, request, state);
  const isThere = async (address: string): Promise<boolean> =>
    !plan.isGivenUp?.(address) &&
    (await context.store.head(resolveLocation(context.environment, address, 'read'))) !== undefined;
  const found = await pMap(plan.needed, isThere, { concurrency: REQUESTS_AT_ONCE });
  const gone = plan.needed.filter((_, i) => !found[i]);
  if (gone.length > 0) {
    const what = gone.length === 1 ? `its file ${gone[0]}` : `${gone.length} of its files, such as ${gone[0]}`;
    throw new VeerError('NOT_FOUND', `${request.name} cannot be restored to ${plan.title}: VACUUM has deleted ${what}`);
  }
  const loads = { now: writer.markOf(state, LOADS_MARK), earlier: plan.markThen(LOADS_MARK) };
  const rows = await plan.commit(await restoredRecord(context.store, request.location, loads));
  return rows ? { kind: 'committed', rows } : { kind: 'retry' };
}

/** Commits at most once for an `id`. The counts are those of that commit, unless it has expired. */
export async function restore(
  given: TableContext,
  table: TableDefinition,
  { id, at }: { readonly id: string; readonly at: AsOf },
): Promise<RowCounts | undefined> {
  const { writer, location, format, state: first } = await loadWrittenTable(given, table, 'RESTORE');
  // The name may by now be another table's, whose log has no word of this statement.
  await stopIfLate(given);
  const context = withOwnStorage(given, table.outside, location);
  const request = { id, at, name: table.name, location, outside: table.outside };
  const run = { context, writer, request, upkeep: await (await loadTableFormat(format)).upkeep() };
  const { rows } = await untilCommitted(run, first, async (state) => {
    if (writer.progressOf(state, id) !== 'committed') return tryRestore(run, state);
    return { kind: 'committed' as const, rows: await run.upkeep.restoredRows(context, request, state) };
  });
  await relistColumns(context, writer, request);
  return rows;
}
