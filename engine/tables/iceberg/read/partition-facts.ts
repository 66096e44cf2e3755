import type { LoggedFile } from '../../lake/logged-table.ts';
import type { Zone } from '../../zone.ts';
import type { ContentFile } from '../avro/manifest.ts';
import { type Tuple, tupleKey } from '../avro/partition-tuple.ts';
import type { BoundSpec, Derivation } from '../specs.ts';
import { toText } from '../value-text.ts';
import { metricsZone, narrower, type PlainColumn, sourceBounds } from './zones.ts';

/** What holds for every file of one partition. Its files share the object. */
export interface PartitionFacts extends Pick<LoggedFile, 'fallbacks' | 'buckets'> {
  readonly spec: BoundSpec;
  readonly tuple: Tuple;
  /** Tells it from the other partitions of its spec. */
  readonly key: string;
  /** By the id of the source column. `null` where all its values are. */
  readonly zones: ReadonlyMap<number, Zone | null>;
}

export function partitionFacts(spec: BoundSpec, tuple: Tuple, columns: readonly PlainColumn[]): PartitionFacts {
  const fallbacks: Record<number, string | null> = {};
  const buckets: NonNullable<LoggedFile['buckets']>[number][] = [];
  const zones = new Map<number, Zone | null>();
  const note = (from: Derivation, value: Tuple[number]): void => {
    const { transform, sourceId } = from;
    if (transform.kind === 'identity') fallbacks[sourceId] = value === null ? null : toText(from.result, value);
    const column = columns.find(({ id }) => id === sourceId);
    if (!column || transform.kind === 'void') return;
    if (transform.kind === 'bucket') {
      buckets.push({ column: column.position, count: transform.size, bucket: value === null ? null : Number(value) });
    }
    const zone: Zone | null = value === null ? null : [...sourceBounds(from, value, value), 0];
    zones.set(sourceId, zone && narrower(column.type, zone, zones.get(sourceId) ?? zone));
  };
  for (const [i, { from }] of spec.fields.entries()) if (from) note(from, tuple[i] ?? null);
  return {
    spec,
    tuple,
    key: tupleKey(tuple),
    zones,
    ...(Object.keys(fallbacks).length > 0 && { fallbacks }),
    ...(buckets.length > 0 && { buckets }),
  };
}

/** All that a manifest's entry says of a column. */
export function fileZone(file: ContentFile, { zones }: PartitionFacts, column: PlainColumn): Zone | null {
  const ofPartition = zones.get(column.id);
  if (ofPartition === null) return [null, null, file.record_count < 0 ? null : file.record_count];
  const own = metricsZone(file, column);
  const zone = ofPartition ? narrower(column.type, ofPartition, own) : own;
  return zone.every((part) => part === null) ? null : zone;
}
