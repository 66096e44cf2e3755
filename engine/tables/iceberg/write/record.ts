/**
 * How a table remembers which statements have committed. A snapshot's summary names its statement. Other engines
 * expire snapshots but keep properties, so one property lists the latest statements too, as `<sequence>:<tag>`.
 * A commit with no snapshot has a property of its own. A REST catalog cannot be asked to check properties, so a rival
 * that had not seen the commit would write the shared list without it.
 */
import type { Basis } from '../../../job/basis.ts';
import { VeerError } from '../../../job/errors.ts';
import type { RowCounts } from '../../../job/report.ts';
import type { IcebergTarget } from '../../../job/write.ts';
import type { TableContext } from '../../context.ts';
import type { Progress } from '../../write/table-writer.ts';
import { tagOf } from '../../write/target.ts';
import { readManifest, STATUS } from '../avro/manifest.ts';
import { findSnapshot, type IcebergMetadata, type IcebergSnapshot } from '../metadata.ts';
import { mapManifests } from '../read/manifests.ts';
import type { Properties } from './properties.ts';
import { type IcebergState, manifestsIn } from './state.ts';

const COMMITS = 'veer.commits';
const CREATOR = 'veer.created-by';
const STATEMENT = 'veer.statement';
const DELETED_ROWS = 'veer.deleted-rows';
const INSERTED_ROWS = 'veer.inserted-rows';
const UPDATED_ROWS = 'veer.updated-rows';
const ALTERED = 'veer.altered.';
const MARK = 'veer.mark.';
const REMEMBERED = 100;
const ALTERS_REMEMBERED = 30;

function listed({ properties }: IcebergMetadata): string[] {
  return properties[COMMITS]?.split(',') ?? [];
}

export function withCommit(metadata: IcebergMetadata, statementId: string): IcebergMetadata {
  const commits = [...listed(metadata), `${metadata['last-sequence-number']}:${tagOf(statementId)}`];
  return { ...metadata, properties: { ...metadata.properties, [COMMITS]: commits.slice(-REMEMBERED).join(',') } };
}

/** The properties that record commits with no snapshot, with their times, oldest first. */
function listedAlters({ properties }: IcebergMetadata): (readonly [key: string, timeMs: number])[] {
  const keys = Object.keys(properties).filter((key) => key.startsWith(ALTERED));
  return keys.map((key) => [key, Number(properties[key])] as const).sort(([, a], [, b]) => a - b);
}

export function withAlter(metadata: IcebergMetadata, statementId: string): IcebergMetadata {
  const properties = { ...metadata.properties, [ALTERED + tagOf(statementId)]: String(metadata['last-updated-ms']) };
  for (const [key] of listedAlters(metadata).slice(0, 1 - ALTERS_REMEMBERED)) delete properties[key];
  return { ...metadata, properties };
}

export function withMarks(metadata: IcebergMetadata, marks: NonNullable<Basis['marks']>): IcebergMetadata {
  const moved = Object.fromEntries(marks.map(({ key, to }) => [MARK + key, String(to)]));
  return { ...metadata, properties: { ...metadata.properties, ...moved } };
}

function markIn(properties: Properties, key: string): number | undefined {
  const text = properties[MARK + key] ?? '';
  return /^-?\d{1,16}$/.test(text) ? Number(text) : undefined;
}

export function markOf({ metadata }: IcebergState, key: string): number | undefined {
  return markIn(metadata.properties, key);
}

/** Properties have no history, so each of Veer's snapshots repeats the marks. Those of other engines move none. */
export function markAt(metadata: IcebergMetadata, snapshot: IcebergSnapshot, key: string): number | undefined {
  if (markIn(metadata.properties, key) === undefined) return undefined;
  let at: IcebergSnapshot | undefined = snapshot;
  for (let steps = 0; at && steps < metadata.snapshots.length; steps++) {
    if (at.summary?.[STATEMENT] !== undefined) return markIn(at.summary, key);
    if (at['parent-snapshot-id'] === undefined) return undefined;
    at = findSnapshot(metadata, at['parent-snapshot-id']);
  }
  const why = 'the snapshots before it have expired';
  throw new VeerError(
    'INVALID_INPUT',
    `Snapshot ${snapshot['snapshot-id']} no longer tells which files were loaded: ${why}`,
  );
}

/** Every value that `markAt` can give. */
export function marksIn({ snapshots }: IcebergMetadata, key: string): (number | undefined)[] {
  return snapshots.map(({ summary = {} }) => markIn(summary, key));
}

export function withCreator(metadata: IcebergMetadata, statementId: string): IcebergMetadata {
  return { ...metadata, properties: { ...metadata.properties, [CREATOR]: tagOf(statementId) } };
}

/** Iceberg's own figures count whole files, with the rows that were only copied. */
export function statementSummary(
  { properties }: IcebergMetadata,
  statementId: string,
  rows: RowCounts,
  addedRows: number,
): Properties {
  const { inserted, updated, deleted } = rows;
  return {
    [STATEMENT]: tagOf(statementId),
    ...Object.fromEntries(Object.entries(properties).filter(([key]) => key.startsWith(MARK))),
    ...(inserted !== addedRows && { [INSERTED_ROWS]: String(inserted) }),
    ...(updated > 0 && { [UPDATED_ROWS]: String(updated) }),
    ...(deleted > 0 && { [DELETED_ROWS]: String(deleted) }),
  };
}

export function snapshotBy({ snapshots }: IcebergMetadata, statementId: string): IcebergSnapshot | undefined {
  const tag = tagOf(statementId);
  return snapshots.find(({ summary }) => summary?.[STATEMENT] === tag);
}

export function progressOf({ metadata }: IcebergState, statementId: string): Progress {
  const tag = tagOf(statementId);
  if (listed(metadata).some((commit) => commit.endsWith(tag)) || snapshotBy(metadata, statementId)) return 'committed';
  if (ALTERED + tag in metadata.properties) return 'committed';
  return metadata.properties[CREATOR] === tag ? 'created' : 'none';
}

/** Whether a commit since the statement was planned is neither in the list nor among the snapshots. */
export function mayHaveForgotten(
  { change, lastSequence, plannedAtMs }: IcebergTarget,
  { metadata }: IcebergState,
): boolean {
  if (change.kind === 'alter') {
    const alters = listedAlters(metadata);
    return alters.length >= ALTERS_REMEMBERED && alters.every(([, timeMs]) => timeMs > plannedAtMs);
  }
  const commits = listed(metadata);
  if (commits.length < REMEMBERED) return false;
  const oldest = Number.parseInt(commits[0] ?? '', 10);
  const isUnlisted = ({ 'sequence-number': n = 0 }: IcebergSnapshot): boolean => n > lastSequence && n < oldest;
  return metadata.snapshots.filter(isUnlisted).length < oldest - lastSequence - 1;
}

/** The counts that `statementSummary` was given. */
export function recordedRows({ summary = {} }: IcebergSnapshot): RowCounts {
  const count = (key: string): number => Number(summary[key] ?? 0);
  const inserted = Number(summary[INSERTED_ROWS] ?? count('added-records'));
  return { inserted, updated: count(UPDATED_ROWS), deleted: count(DELETED_ROWS) };
}

export async function recall(
  context: TableContext,
  target: IcebergTarget,
  { metadata }: IcebergState,
): Promise<{ added: Set<string>; rows: RowCounts } | undefined> {
  const snapshot = snapshotBy(metadata, target.id);
  if (!snapshot) return undefined;
  const manifests = await manifestsIn(context, target, { metadata, snapshot });
  const own = manifests.filter(
    ({ file }) => file.added_snapshot_id === snapshot['snapshot-id'] && file.added_files_count !== 0,
  );
  const added = new Set<string>();
  await mapManifests(own, ({ file, spec }) =>
    readManifest(context, file, spec, ({ status, data_file }) => {
      if (status === STATUS.added) added.add(data_file.file_path);
    }),
  );
  return { added, rows: recordedRows(snapshot) };
}
