/** Which snapshots, tags and branches a table keeps: the spec's retention policy. */
import { DAY_MS, HOUR_MS } from '../../durations.ts';
import { cutoffOf } from '../../upkeep/table-upkeep.ts';
import type { IcebergMetadata, IcebergSnapshot } from '../metadata.ts';
import { countProperty, type Properties } from '../write/properties.ts';

export const STATISTICS = ['statistics', 'partition-statistics'] as const;

/** In the summary of a snapshot that VACUUM has made. It has the rows of its parent, in other manifests. */
export const BY_VACUUM = { 'veer.vacuum': 'true' };

export function isByVacuum({ summary = {} }: IcebergSnapshot): boolean {
  return Object.keys(BY_VACUUM).every((key) => key in summary);
}

export interface Retention {
  readonly nowMs: number;
  readonly maxAgeMs: number;
  readonly minSnapshots: number;
  readonly maxRefAgeMs: number;
  readonly maxMetadataFiles: number;
}

/** Of Iceberg's property and Athena's, the one that keeps more. `retainMs` is a RETAIN. */
export function retentionOf(properties: Properties, nowMs: number, retainMs?: number): Retention {
  const count = (key: string): number | undefined => countProperty(properties, key);
  const seconds = count('vacuum_max_snapshot_age_seconds');
  const ages = [count('history.expire.max-snapshot-age-ms'), seconds && seconds * 1000].flatMap((age) => age ?? []);
  const least = ['history.expire.min-snapshots-to-keep', 'vacuum_min_snapshots_to_keep'].map((key) => count(key) ?? 1);
  return {
    nowMs,
    maxAgeMs: retainMs ?? (ages.length > 0 ? Math.max(...ages) : 5 * DAY_MS),
    minSnapshots: Math.max(...least),
    maxRefAgeMs: count('history.expire.max-ref-age-ms') ?? Infinity,
    maxMetadataFiles: count('vacuum_max_metadata_files_to_keep') ?? Infinity,
  };
}

function numberIn(ref: Readonly<Record<string, unknown>>, key: string): number | undefined {
  return typeof ref[key] === 'number' || typeof ref[key] === 'bigint' ? Number(ref[key]) : undefined;
}

/** The entries from `statistics` or `partition-statistics`, which each name a file and a snapshot. */
export function statisticsIn(metadata: IcebergMetadata, key: string): Readonly<Record<string, unknown>>[] {
  const entries = metadata[key];
  return Array.isArray(entries) ? entries.filter((entry) => typeof entry === 'object' && entry !== null) : [];
}

/** The earlier metadata files that were current within the retention. */
export function keptMetadataLog(metadata: IcebergMetadata, retention: Retention): IcebergMetadata['metadata-log'] {
  const [log, cutoffMs] = [metadata['metadata-log'], cutoffOf(retention.nowMs, retention.maxAgeMs)];
  const recent = log.filter((_, i) => (log[i + 1]?.['timestamp-ms'] ?? metadata['last-updated-ms']) > cutoffMs);
  return recent.slice(Math.max(0, recent.length - retention.maxMetadataFiles));
}

/**
 * A snapshot's age counts from when the next took its place, as that of a Delta version does. By its own time, the
 * snapshot of a table that stood still for a week would expire a moment after a DELETE, under the queries that read it.
 */
function keptIds({ snapshots, refs, 'snapshot-log': log }: IcebergMetadata, retention: Retention): Set<bigint> {
  const byId = new Map(snapshots.map((snapshot) => [snapshot['snapshot-id'], snapshot]));
  const [kept, reached] = [new Set<bigint>(), new Set<bigint>()];
  for (const ref of Object.values(refs)) {
    kept.add(ref['snapshot-id']);
    if (ref.type === 'tag') continue;
    const maxAgeMs = numberIn(ref, 'max-snapshot-age-ms') ?? retention.maxAgeMs;
    const least = numberIn(ref, 'min-snapshots-to-keep') ?? retention.minSnapshots;
    let [at, child]: (IcebergSnapshot | undefined)[] = [byId.get(ref['snapshot-id'])];
    for (let [steps, counted] = [0, 0]; at && steps < snapshots.length; steps++) {
      reached.add(at['snapshot-id']);
      // So short a retention is for erasure, which must not take a second VACUUM.
      const endedMs = (child && isByVacuum(child) && maxAgeMs < HOUR_MS ? at : child)?.['timestamp-ms'] ?? 0;
      if ((least > 1 && counted < least) || endedMs > cutoffOf(retention.nowMs, maxAgeMs)) kept.add(at['snapshot-id']);
      if (!isByVacuum(at)) counted++;
      [child, at] = [at, byId.get(at['parent-snapshot-id'] ?? -1n)];
    }
  }
  // On no branch: staged, rolled back, or from before the table was replaced.
  const endedAt = new Map(log.map((entry, i) => [entry['snapshot-id'], log[i + 1]?.['timestamp-ms'] ?? 0]));
  const cutoffMs = cutoffOf(retention.nowMs, retention.maxAgeMs);
  for (const { 'snapshot-id': id, 'timestamp-ms': time } of snapshots) {
    if (!reached.has(id) && Math.max(time, endedAt.get(id) ?? 0) > cutoffMs) kept.add(id);
  }
  return kept;
}

export function withoutExpired(metadata: IcebergMetadata, retention: Retention): IcebergMetadata {
  const times = new Map(metadata.snapshots.map((each) => [each['snapshot-id'], each['timestamp-ms']]));
  const refs = Object.entries(metadata.refs).filter(([name, ref]) => {
    const age = retention.nowMs - (times.get(ref['snapshot-id']) ?? retention.nowMs);
    return name === 'main' || age <= (numberIn(ref, 'max-ref-age-ms') ?? retention.maxRefAgeMs);
  });
  const living = { ...metadata, refs: Object.fromEntries(refs) };
  const [kept, log] = [keptIds(living, retention), metadata['snapshot-log']];
  const keptTexts = new Set([...kept].map(String));
  const statistics = STATISTICS.filter((key) => key in metadata).map((key) => [
    key,
    statisticsIn(metadata, key).filter((entry) => keptTexts.has(String(entry['snapshot-id']))),
  ]);
  return {
    ...living,
    ...Object.fromEntries(statistics),
    snapshots: metadata.snapshots.filter((snapshot) => kept.has(snapshot['snapshot-id'])),
    // A gap would make a time in it lead to the snapshot before.
    'snapshot-log': log.slice(log.findLastIndex((entry) => !kept.has(entry['snapshot-id'])) + 1),
    'metadata-log': keptMetadataLog(metadata, retention),
  };
}
