/** Which files hold the rows that an overwrite replaces, whichever spec they were written with. */
import { isDeepStrictEqual } from 'node:util';
import { must } from '../../../job/errors.ts';
import type { IcebergTarget, WrittenFile } from '../../../job/write.ts';
import { type ContentFile, FILE_CONTENT } from '../avro/manifest.ts';
import type { FieldSummary } from '../avro/manifest-list.ts';
import { type Tuple, tupleKey } from '../avro/partition-tuple.ts';
import type { Manifest } from '../read/manifests.ts';
import { metricOf } from '../read/zones.ts';
import type { BoundSpec, Derivation } from '../specs.ts';
import { applyTransform } from '../transforms.ts';
import { compareValues, fromBytes, type Value } from '../values.ts';
import { partitionValue, tupleOf } from './partition-text.ts';

/** Partitions, by their values for some fields of the current spec. With no fields, one empty tuple is every row. */
export interface Scope {
  readonly fields: readonly Derivation[];
  readonly tuples: ReadonlyMap<string, Tuple>;
}

/** The values that a file's rows may have for a field. An end that is not known is absent. */
type Spread =
  { readonly only: Value | null } | { readonly low?: Value; readonly high?: Value; readonly nulls: boolean };

export function scopeOf({ change }: IcebergTarget, spec: BoundSpec, added: readonly WrittenFile[]): Scope {
  const all = spec.fields.map(({ from }) => must(from, 'partition source'));
  const scope = (fields: Derivation[], tuples: Tuple[]): Scope => {
    return { fields, tuples: new Map(tuples.map((tuple) => [tupleKey(tuple), tuple])) };
  };
  switch (change.kind) {
    case 'append':
    case 'rewrite':
    case 'compact':
    case 'load':
    case 'alter':
      return scope([], []);
    case 'create':
      return scope([], [[]]);
    case 'overwrite': {
      const fixed = change.where.map(({ position, value }) => ({ from: must(all[position], 'field'), value }));
      const tuple = fixed.map(({ from, value }) => (value === null ? null : partitionValue(from.result, value)));
      return scope(
        fixed.map(({ from }) => from),
        [tuple],
      );
    }
    case 'dynamic-overwrite':
      return scope(
        all,
        added.map(({ details }) => tupleOf(spec, details.partition)),
      );
  }
}

function sameField(spec: BoundSpec, { sourceId, transform }: Pick<Derivation, 'sourceId' | 'transform'>): number {
  return spec.fields.findIndex(
    ({ from }) => from?.sourceId === sourceId && isDeepStrictEqual(from.transform, transform),
  );
}

/** A delete file's metrics are of its own columns, and say nothing of the rows that it deletes. */
function spreadByMetrics({ transform, source, sourceId }: Derivation, file: ContentFile): Spread {
  if (file.content !== FILE_CONTENT.data) return { nulls: true };
  const nulls = Number(metricOf(file.null_value_counts, sourceId) ?? Number.NaN);
  if (nulls === file.record_count) return { only: null };
  const [min, max] = [file.lower_bounds, file.upper_bounds].map((bounds) => {
    const bytes = metricOf(bounds, sourceId);
    return bytes && fromBytes(source, bytes);
  });
  // Bounds leave out NaN, and writers disagree on the order of UUIDs.
  if (min === undefined || max === undefined || /^(float|double|uuid)$/.test(source.kind))
    return { nulls: nulls !== 0 };
  const [low, high] = [min, max].map((value) => applyTransform(transform, source, value) ?? undefined);
  const keepsOrder = transform.kind !== 'bucket' || compareValues(min, max) === 0;
  const order = keepsOrder && low !== undefined && high !== undefined ? compareValues(low, high) : 1;
  if (order === 0 && nulls === 0 && low !== undefined) return { only: low };
  return order <= 0 ? { low, high, nulls: nulls !== 0 } : { nulls: nulls !== 0 };
}

function spreadOf(from: Derivation, spec: BoundSpec, file: ContentFile): Spread {
  if (from.transform.kind === 'void') return { only: null };
  const own = file.partition[sameField(spec, from)];
  if (own !== undefined) return { only: own };
  const source = file.partition[sameField(spec, { ...from, transform: { kind: 'identity' } })];
  const derived = source === undefined ? undefined : applyTransform(from.transform, from.source, source);
  return derived === undefined ? spreadByMetrics(from, file) : { only: derived };
}

function mayHave(spread: Spread, value: Value | null): boolean {
  if ('only' in spread) return tupleKey([spread.only]) === tupleKey([value]);
  if (value === null) return spread.nulls;
  return compareValues(spread.low ?? value, value) <= 0 && compareValues(value, spread.high ?? value) <= 0;
}

/** `unsure` is a file that may hold rows on both sides. */
export function placeOf(
  { fields, tuples }: Scope,
  spec: BoundSpec,
  file: ContentFile,
): 'inside' | 'outside' | 'unsure' {
  const spreads = fields.map((from) => spreadOf(from, spec, file));
  const known = spreads.flatMap((spread) => ('only' in spread ? [spread.only] : []));
  if (known.length === fields.length) return tuples.has(tupleKey(known)) ? 'inside' : 'outside';
  const mayHold = (tuple: Tuple): boolean => spreads.every((spread, i) => mayHave(spread, tuple[i] ?? null));
  return [...tuples.values()].some(mayHold) ? 'unsure' : 'outside';
}

function spreadBySummary({ result }: Derivation, summary: FieldSummary | undefined): Spread {
  if (!summary || /^(float|double|uuid)$/.test(result.kind)) return { nulls: true };
  const [low, high] = [summary.lower_bound, summary.upper_bound].map((bytes) =>
    bytes ? fromBytes(result, bytes) : undefined,
  );
  return { low, high, nulls: summary.contains_null };
}

/** False if the manifest list shows that a manifest has no file in the scope, so that it need not be read. */
export function mayTouch({ fields, tuples }: Scope, { file, spec }: Manifest): boolean {
  const spreads = fields.map((from) => spreadBySummary(from, file.partitions?.[sameField(spec, from)]));
  return [...tuples.values()].some((tuple) => spreads.every((spread, i) => mayHave(spread, tuple[i] ?? null)));
}
