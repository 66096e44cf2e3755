import { isDeepStrictEqual } from 'node:util';
import { toVeerError, VeerError } from '../../../job/errors.ts';
import type { TableContext } from '../../context.ts';
import { cutoffOf, type Marks, type Vacuum, type VacuumRequest } from '../../upkeep/table-upkeep.ts';
import { MANIFEST_CONTENT, type ManifestFile } from '../avro/manifest-list.ts';
import { findSnapshot, type IcebergMetadata } from '../metadata.ts';
import { writeHint } from '../pointers/folder.ts';
import { versionOf } from '../pointers/folder-versions.ts';
import { pointerFor } from '../pointers/open.ts';
import { carryOver } from '../write/carry-over.ts';
import { following, withSnapshot } from '../write/next-metadata.ts';
import { markOf, marksIn, statementSummary, withCommit, withMarks } from '../write/record.ts';
import { filesAt, type TableFile } from '../write/replaced.ts';
import { manifestWriterFor, snapshotOf } from '../write/snapshot.ts';
import { checkMovable, checkVersion, type IcebergState, manifestsIn, reaching } from '../write/state.ts';
import { summaryOf } from '../write/summary.ts';
import { readNotes, withNote } from './expiry-notes.ts';
import { BY_VACUUM, isByVacuum, type Retention, retentionOf, withoutExpired } from './retention.ts';
import { UnusedFinder } from './unused-files.ts';
import { whatStays } from './what-stays.ts';

const NO_ROWS = { inserted: 0, updated: 0, deleted: 0 };
const OWN_RECORD = /\/metadata\/[^/]*$|\/(snap-[^/]*|[^/]*-m\d+[^/]*)\.avro$|\.(stats|expiry)$/;

function checkAllowed({ name, location, listed, outside }: VacuumRequest, state: IcebergState): void {
  checkVersion(name, state);
  checkMovable({ location, outside }, state);
  if (state.metadata.properties['gc.enabled']?.toLowerCase() === 'false') {
    const why = 'its property gc.enabled is false, which says that other tables may use its files';
    throw new VeerError('ACCESS_DENIED', `VACUUM may not delete from ${name}: ${why}`);
  }
  if (listed.some(({ address }) => address.startsWith(`${location}/_delta_log/`))) {
    const why = 'its folder holds a Delta table too, which may use the same files';
    throw new VeerError('UNSUPPORTED', `VACUUM does not work on the Iceberg table ${name}: ${why}`);
  }
}

/** A manifest keeps the entries of deleted files, with their bounds, for as long as snapshots pass it on. */
function namesExpiredFiles(metadata: IcebergMetadata, { nowMs, maxAgeMs }: Retention, manifest: ManifestFile): boolean {
  const deletedMs = findSnapshot(metadata, manifest.added_snapshot_id ?? undefined)?.['timestamp-ms'] ?? 0;
  return manifest.deleted_files_count !== 0 && deletedMs <= cutoffOf(nowMs, maxAgeMs);
}

/** Those that apply to no data file, as another engine's compaction leaves them. They hold the keys of deleted rows. */
function idleDeletes(context: TableContext, request: VacuumRequest, state: IcebergState): Promise<TableFile[]> {
  return filesAt(context, request, state, []).catch((error: unknown) => {
    // A table that Veer cannot scan whole can still be vacuumed.
    if (['LIMIT_EXCEEDED', 'UNSUPPORTED', 'ACCESS_DENIED'].includes(toVeerError(error).code)) return [];
    throw error;
  });
}

async function expire(
  context: TableContext,
  request: VacuumRequest,
  retention: Retention,
  state: IcebergState,
  marks: Marks,
): Promise<'committed' | 'needless' | 'retry'> {
  const [{ metadata: base }, isRest] = [state, request.outside?.catalog.kind === 'rest'];
  const kept = withoutExpired(base, retention);
  const isStale = (file: ManifestFile): boolean => namesExpiredFiles(base, retention, file);
  const staying = new Set(kept.snapshots);
  const expired = base.snapshots.filter((snapshot) => !staying.has(snapshot));
  // A REST catalog lets a rival pass any commit that leaves the current snapshot, and a RESTORE or a resumed job must not.
  const fences = isRest && (marks.length > 0 || !expired.every(isByVacuum));
  const listed = (await manifestsIn(context, request, state)).map(({ file }) => file);
  const hasDeletes = listed.some(({ content }) => content === MANIFEST_CONTENT.deletes);
  const idle = hasDeletes ? await idleDeletes(context, request, state) : [];
  const needsSnapshot = fences || idle.length > 0 || listed.some(isStale);
  const trimsLog = !isRest && kept['metadata-log'].length < base['metadata-log'].length;
  if (!needsSnapshot && !trimsLog && expired.length + marks.length === 0 && isDeepStrictEqual(kept.refs, base.refs)) {
    return 'needless';
  }
  let next = withMarks(following(state), marks);
  if (needsSnapshot) {
    const writer = manifestWriterFor(context, request, next);
    const manifests = await carryOver(context, request, state, idle, writer, isStale);
    const figures = summaryOf({ kind: 'compact' }, state.snapshot, [], idle);
    const summary = { ...figures, ...statementSummary(next, request.id, NO_ROWS, 0), ...BY_VACUUM };
    next = withCommit(
      withSnapshot(next, await snapshotOf(writer, next, state.snapshot, { manifests, summary })),
      request.id,
    );
  }
  next = await withNote(context, request, next, withoutExpired(next, retention));
  return (await pointerFor(context, request)).commit(state, next);
}

export function vacuum(given: TableContext, request: VacuumRequest, first: IcebergState): Vacuum<IcebergState> {
  const context = reaching(given, request);
  checkAllowed(request, first);
  const retention = retentionOf(first.metadata.properties, request.nowMs, request.retainMs);
  const finder = new UnusedFinder(context, request, retention);
  return {
    findUnused: (state) => finder.find(state),
    expire(state, { marks }) {
      checkAllowed(request, state);
      return expire(context, request, retention, state, marks);
    },
    isData: (address) => !OWN_RECORD.test(address),
    async retireHistory(state) {
      await context.store.delete([...(await readNotes(context, request, state.metadata)).keys()]);
      const [old, version] = [await finder.oldMetadata(state), request.outside ? undefined : versionOf(state.address)];
      // Other engines look past a stale hint only if its file is there.
      if (old.length > 0 && version !== undefined) await writeHint(context, `${request.location}/metadata`, version);
      return { files: [old] };
    },
    whatStays: (state) => whatStays(context, request, retention, state),
    marksKept: async (state, key) => new Set([markOf(state, key), ...marksIn(state.metadata, key)]),
  };
}
