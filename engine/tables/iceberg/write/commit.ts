import type { RowCounts } from '../../../job/report.ts';
import type { IcebergTarget } from '../../../job/write.ts';
import type { TableContext } from '../../context.ts';
import { type Commit, committed, rowsIn } from '../../write/commit.ts';
import type { StateChange } from '../../write/table-writer.ts';
import { STATUS } from '../avro/manifest.ts';
import type { IcebergMetadata, IcebergSnapshot } from '../metadata.ts';
import { addressOf, locationOf } from '../paths.ts';
import { METADATA_NAME } from '../pointers/folder-versions.ts';
import { pointerFor } from '../pointers/open.ts';
import { carryOver } from './carry-over.ts';
import { dataFileOf } from './data-files.ts';
import { countDeletedRows } from './deleted-rows.ts';
import type { ManifestWriter } from './manifest-writer.ts';
import { following, withDefinition, withSnapshot } from './next-metadata.ts';
import { deletesAfterCommit } from './properties.ts';
import { progressOf, snapshotBy, statementSummary, withAlter, withCommit, withCreator, withMarks } from './record.ts';
import type { TableFile } from './replaced.ts';
import { manifestWriterFor, snapshotOf } from './snapshot.ts';
import { currentLayout, type IcebergState, loadState } from './state.ts';
import { summaryOf } from './summary.ts';

type Change = StateChange<IcebergState, TableFile>;

interface Try {
  readonly context: TableContext;
  readonly target: IcebergTarget;
  readonly state: IcebergState | undefined;
  /** The next metadata, but for its snapshot. */
  readonly metadata: IcebergMetadata;
  readonly writer: ManifestWriter;
}

/** `continued` is the state whose rows the snapshot builds on. A replaced table starts a new line, as in Spark. */
async function writeSnapshot(
  { context, target, metadata, writer }: Try,
  continued: IcebergState | undefined,
  change: Change,
): Promise<{ snapshot: IcebergSnapshot; rows: RowCounts }> {
  const layout = currentLayout(metadata);
  const added = change.added.map((file) => dataFileOf(layout.spec, file));
  const entries = added.map((data_file) => ({ status: STATUS.added, snapshot_id: writer.snapshotId, data_file }));
  const work = [
    writer.write(layout, entries),
    continued ? carryOver(context, target, continued, change.removed, writer) : [],
    change.rows?.deleted ?? countDeletedRows(context, change.removed),
  ] as const;
  await Promise.allSettled(work);
  const [fresh, carried, deleted] = await Promise.all(work);
  const [parent, rows] = [continued?.snapshot, change.rows ?? { inserted: rowsIn(change.added), updated: 0, deleted }];
  const figures = summaryOf(target.change, parent, added, parent ? change.removed : []);
  const summary = { ...figures, ...statementSummary(metadata, target.id, rows, rowsIn(change.added)) };
  const snapshot = await snapshotOf(writer, metadata, parent, { manifests: [...fresh, ...carried], summary });
  return { snapshot, rows };
}

/** A try can land only on the state that it built on. So it is surely lost once another has taken that place. */
async function isSurelyLost({ context, target, state, writer }: Try): Promise<boolean> {
  const now = await loadState(context, target);
  // A REST catalog takes a try on any state that has the same snapshot.
  const isRest = target.outside?.catalog.kind === 'rest';
  if (!now || (isRest ? now.version === (state?.version ?? -1) : now.address === state?.address)) return false;
  const winner = snapshotBy(now.metadata, target.id);
  return winner ? winner['snapshot-id'] !== writer.snapshotId : progressOf(now, target.id) !== 'committed';
}

/** The metadata files that have left the log, where the table asks for that. A REST catalog sees to its own. */
async function deleteOldVersions({ context, target, state, metadata }: Omit<Try, 'writer'>): Promise<void> {
  if (!state || !deletesAfterCommit(metadata.properties) || target.outside?.catalog.kind === 'rest') return;
  const kept = new Set(metadata['metadata-log'].map((entry) => entry['metadata-file']));
  const folder = state.address.slice(0, state.address.lastIndexOf('/') + 1);
  const old = state.metadata['metadata-log'].map((entry) => entry['metadata-file']).filter((path) => !kept.has(path));
  const addresses = old.map((path) => addressOf(context.environment, path, 'write'));
  // A copy of a table still lists the original's files.
  const own = addresses.filter((address) => address.startsWith(locationOf(folder)) && METADATA_NAME.test(address));
  await context.store.delete(own);
}

export async function reserve(context: TableContext, target: IcebergTarget): Promise<void> {
  await (await pointerFor(context, target)).commit(
    undefined,
    withCreator(withDefinition(target, undefined), target.id),
  );
}

export async function commit(
  context: TableContext,
  target: IcebergTarget,
  state: IcebergState | undefined,
  change: Change,
): Promise<Commit | { kind: 'retry' }> {
  const pointer = await pointerFor(context, target);
  const isContinued = state && (target.change.kind !== 'create' || progressOf(state, target.id) === 'created');
  const continued = isContinued ? (change.altered ?? state) : undefined;
  const defined = continued ? following(continued) : withDefinition(target, state && following(state));
  const metadata = withMarks(defined, change.marks);
  // A mark moves with a snapshot even if no row does, since that is what a REST catalog can keep rivals from passing.
  if (target.change.kind === 'alter' && change.marks.length === 0) {
    if ((await pointer.commit(state, withAlter(metadata, target.id))) === 'retry') return { kind: 'retry' };
    await deleteOldVersions({ context, target, state, metadata }).catch(() => undefined);
    return committed([]);
  }
  if (!state && (change.added.length === 0 || pointer.choosesLocation)) {
    // Such a catalog makes only empty tables. The next try finds this one, and fills it.
    const isAll = change.added.length === 0;
    const outcome = await pointer.commit(undefined, (isAll ? withCommit : withCreator)(metadata, target.id));
    return isAll && outcome === 'committed' ? committed([]) : { kind: 'retry' };
  }
  const writer = manifestWriterFor(context, target, metadata);
  const attempt = { context, target, state, metadata, writer };
  // Whatever a clean-up leaves behind does no harm.
  const discard = (): Promise<void> => context.store.delete(writer.addresses).catch(() => undefined);
  const { snapshot, rows } = await writeSnapshot(attempt, continued, change).catch(async (error: unknown) => {
    await discard();
    throw error;
  });
  if ((await pointer.commit(state, withCommit(withSnapshot(metadata, snapshot), target.id))) === 'committed') {
    await deleteOldVersions(attempt).catch(() => undefined);
    return { kind: 'committed', rows };
  }
  if (await isSurelyLost(attempt)) await discard();
  return { kind: 'retry' };
}
