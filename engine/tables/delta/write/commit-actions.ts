import { isDeepStrictEqual } from 'node:util';
import { must, VeerError } from '../../../job/errors.ts';
import type { RowCounts } from '../../../job/report.ts';
import { MB } from '../../../job/sizes.ts';
import type { DeltaTarget, WrittenFile } from '../../../job/write.ts';
import type { ObjectStore } from '../../../storage/object-store.ts';
import { rowsIn } from '../../write/commit.ts';
import type { StateChange } from '../../write/table-writer.ts';
import { type AddAction, damagedLog } from '../actions.ts';
import { hasCommitTimes, timeOf } from '../commit-times.ts';
import { MAX_JSON_BYTES } from '../log.ts';
import { commitAddress } from '../paths.ts';
import type { DeltaDefinition, DeltaState } from '../replay.ts';
import { clearClustering } from './clustering.ts';
import { pathInLog } from './data-files.ts';
import { defineNewTable, metadataAt } from './definition.ts';
import { operationInfo } from './operation.ts';
import { assignRowIds, tracksRows } from './row-ids.ts';
import { markAction, transactionId } from './transaction.ts';

/** Now, unless in-commit timestamps would then fail to rise: the last writer's clock may be ahead of ours. */
export async function commitTime(
  store: ObjectStore,
  location: string,
  table: DeltaDefinition,
  state?: DeltaState,
): Promise<number> {
  if (!state || !hasCommitTimes(table)) return Date.now();
  const address = commitAddress(location, state.version);
  const file = await store.head(address);
  if (!file) throw damagedLog(address, 'this commit is missing, and the next needs its time');
  const last = await timeOf(store, { file, fileMs: hasCommitTimes(state) ? undefined : Math.floor(file.modifiedMs) });
  return Math.max(Date.now(), last + 1);
}

type Counted = StateChange<DeltaState, AddAction> & { readonly rows: RowCounts };

interface Opening {
  readonly version: number;
  readonly time: number;
  /** What `commitInfo` says of the operation. */
  readonly info: object;
  readonly marks: readonly { readonly key: string; readonly to: number }[];
  readonly keepsRowIds?: boolean;
  /** The `protocol` and `metaData`, if they change. */
  readonly definition?: readonly object[];
}

/** What comes before the files in a commit of the statement `id`. In-commit timestamps need `commitInfo` to be first. */
export function leadingActions(id: string, table: DeltaDefinition, opening: Opening): object[] {
  const { version, time, info, marks, keepsRowIds = true, definition = [] } = opening;
  const commitInfo = {
    inCommitTimestamp: hasCommitTimes(table) ? time : undefined,
    timestamp: time,
    ...info,
    tags: tracksRows(table) ? { 'delta.rowTracking.preserved': String(keepsRowIds) } : undefined,
    engineInfo: 'Veer',
  };
  return [
    { commitInfo },
    ...definition,
    { txn: { appId: transactionId(id), version, lastUpdated: time } },
    ...marks.map(({ key, to }) => ({ txn: markAction(key, to) })),
  ];
}

function definitionActions(table: DeltaDefinition, replaced: DeltaState | undefined, time: number): object[] {
  return [
    ...(table.protocol === replaced?.protocol ? [] : [{ protocol: table.protocol }]),
    { metaData: metadataAt(table, replaced, time) },
    ...clearClustering(replaced).map((domainMetadata) => ({ domainMetadata })),
  ];
}

function alterationActions(table: DeltaDefinition, state: DeltaState, time: number): object[] {
  return [
    ...(isDeepStrictEqual(table.protocol, state.protocol) ? [] : [{ protocol: table.protocol }]),
    { metaData: { ...metadataAt(table, state, time), createdTime: state.metadata.createdTime } },
  ];
}

function addOf(
  { location, files }: DeltaTarget,
  { address, bytes, details }: WrittenFile,
  modificationTime: number,
): object {
  const { partition, stats } = details;
  const partitionValues = Object.fromEntries(files.partitions.map(({ name }, i) => [name, partition[i]]));
  return {
    path: pathInLog(location, address),
    partitionValues,
    size: bytes,
    modificationTime,
    stats,
  };
}

/** Without its vector, a remove would name another file than the one that is there. */
export function removeOf(file: AddAction, deletionTimestamp: number): object {
  const { path, partitionValues, size, tags, deletionVector, baseRowId, defaultRowCommitVersion } = file;
  const stats = deletionVector ? file.stats : undefined;
  const optional = Object.entries({ tags, deletionVector, baseRowId, defaultRowCommitVersion, stats });
  const kept = Object.fromEntries(optional.filter(([, value]) => value !== null));
  return { path, deletionTimestamp, extendedFileMetadata: true, partitionValues, size, ...kept };
}

/** A commit that is too large to be read back would close the table to Veer for good. */
export function textOf(name: string, actions: readonly object[]): string {
  let bytes = 0;
  const lines = actions.map((action) => {
    const line = `${JSON.stringify(action)}\n`;
    bytes += Buffer.byteLength(line);
    if (bytes <= MAX_JSON_BYTES) return line;
    const why = `The commit to ${name} would be over ${MAX_JSON_BYTES / MB} MB`;
    throw new VeerError('LIMIT_EXCEEDED', `${why}. Add or replace fewer files in one statement.`);
  });
  return lines.join('');
}

/** The text of the commit that follows `state`. */
export async function commitText(
  store: ObjectStore,
  target: DeltaTarget,
  state: DeltaState | undefined,
  done: Counted,
): Promise<string> {
  const { id, location, change } = target;
  const { added, removed, marks, altered } = done;
  const dataChange = change.kind !== 'compact';
  const partitionNames = target.partitionColumns.map(({ name }) => name);
  const table =
    change.kind === 'create' ? defineNewTable({ ...target, partitionNames }, state) : must(altered ?? state, 'table');
  const [version, time] = [(state?.version ?? -1) + 1, await commitTime(store, location, table, state)];
  const rowIds = tracksRows(table) && added.length > 0 ? assignRowIds(location, state, added) : undefined;
  const idsOf = (i: number): object | undefined =>
    rowIds && { baseRowId: rowIds.baseRowIds[i], defaultRowCommitVersion: version };
  const definition = [
    ...(change.kind === 'create' ? definitionActions(table, state, time) : []),
    ...(altered && state ? alterationActions(altered, state, time) : []),
  ];
  const info = { ...operationInfo(target, done), readVersion: target.readVersion < 0 ? undefined : target.readVersion };
  // An updated or copied row gets a fresh id in its new file.
  const keepsRowIds = rowsIn(added) === done.rows.inserted;
  const actions = [
    ...leadingActions(id, table, { version, time, info, marks, keepsRowIds, definition }),
    ...(rowIds ? [{ domainMetadata: rowIds.domainMetadata }] : []),
    ...removed.map((file) => ({ remove: { ...removeOf(file, Date.now()), dataChange } })),
    ...added.map((file, i) => ({ add: { ...addOf(target, file, time), dataChange, ...idsOf(i) } })),
  ];
  return textOf(target.name, actions);
}
