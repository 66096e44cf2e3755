import { randomUUID } from 'node:crypto';
import pMap from 'p-map';
import { must } from '../../../job/errors.ts';
import { sum } from '../../../job/sizes.ts';
import type { ObjectStore } from '../../../storage/object-store.ts';
import { signed } from '../../upkeep/leftovers.ts';
import { FILE_CONTENT, type NewEntry, printManifest, STATUS } from '../avro/manifest.ts';
import { type FieldSummary, MANIFEST_CONTENT, type ManifestFile } from '../avro/manifest-list.ts';
import type { Tuple } from '../avro/partition-tuple.ts';
import type { Primitive } from '../types.ts';
import { compareValues, toBytes, type Value } from '../values.ts';
import type { Layout } from './state.ts';
import { signsOf } from './uuid-order.ts';

/** A query of one partition then decodes about this many entries, however large the commit was. */
export const FILES_PER_MANIFEST = 1000;
export const AVRO_EXTENSION = '.veer.avro';
const WRITES_AT_ONCE = 16;

function compareTuples(a: Tuple, b: Tuple, order: readonly number[]): number {
  for (const i of order) {
    const [x = null, y = null] = [a[i], b[i]];
    const sign = x === null || y === null ? Number(y === null) - Number(x === null) : compareValues(x, y);
    if (sign !== 0) return sign;
  }
  return 0;
}

function summaryOf(type: Primitive, values: readonly (Value | null)[]): FieldSummary {
  const sorted = values.filter((value): value is Value => value !== null && !Number.isNaN(value)).sort(compareValues);
  const [lower_bound, upper_bound] = [sorted[0], sorted.at(-1)].map((end) =>
    end === undefined ? null : toBytes(type, end),
  );
  return { contains_null: values.includes(null), contains_nan: values.some(Number.isNaN), lower_bound, upper_bound };
}

/** A summary cannot leave out its bounds, so files whose UUIDs have no agreed order go into separate manifests. */
function byUuidSigns({ spec }: Layout, entries: readonly NewEntry[]): NewEntry[][] {
  const groups = new Map<string, NewEntry[]>();
  for (const entry of entries) {
    const signs = entry.data_file.partition.map((value, i) =>
      Buffer.isBuffer(value) && spec.fields[i]?.from?.result.kind === 'uuid' ? signsOf(value) : '',
    );
    const group = groups.get(signs.join()) ?? [];
    group.push(entry);
    groups.set(signs.join(), group);
  }
  return [...groups.values()];
}

function inEvenParts(entries: readonly NewEntry[]): NewEntry[][] {
  const count = Math.ceil(entries.length / FILES_PER_MANIFEST);
  const edge = (i: number): number => Math.floor((i * entries.length) / count);
  return Array.from({ length: count }, (_, i) => entries.slice(edge(i), edge(i + 1)));
}

/** Writes the Avro files of one try at a snapshot. */
export class ManifestWriter {
  /** Every file that it has begun to write. */
  readonly addresses: string[] = [];
  readonly snapshotId: bigint;
  readonly #sequence: number;
  readonly #store: ObjectStore;
  readonly #folder: string;
  readonly #statementId: string;
  readonly #name = randomUUID();

  constructor(store: ObjectStore, folder: string, snapshotId: bigint, sequence: number, statementId: string) {
    this.#statementId = statementId;
    this.#store = store;
    this.#folder = folder;
    this.snapshotId = snapshotId;
    this.#sequence = sequence;
  }

  /** Entries of one spec and one content, cut into manifests of neighbouring partitions. */
  write(layout: Layout, entries: readonly NewEntry[]): Promise<ManifestFile[]> {
    // Queries ask for ranges of times and values, and seldom for a bucket.
    const isBucket = (i: number): number => Number(layout.spec.fields[i]?.from?.transform.kind === 'bucket');
    const order = [...layout.spec.fields.keys()].sort((a, b) => isBucket(a) - isBucket(b));
    const sorted = entries.toSorted((a, b) => compareTuples(a.data_file.partition, b.data_file.partition, order));
    const parts = byUuidSigns(layout, sorted).flatMap(inEvenParts);
    return pMap(parts, (part) => this.#writeOne(layout, part), { concurrency: WRITES_AT_ONCE });
  }

  writeList(bytes: Buffer): Promise<string> {
    return this.#put(`snap-${this.snapshotId}-${this.#name}`, bytes);
  }

  async #put(stem: string, bytes: Buffer): Promise<string> {
    const address = `${this.#folder}/${signed(stem, this.#statementId)}${AVRO_EXTENSION}`;
    this.addresses.push(address);
    await this.#store.put(address, bytes);
    return address;
  }

  async #writeOne({ schema, spec }: Layout, entries: readonly NewEntry[]): Promise<ManifestFile> {
    const content = entries[0]?.data_file.content === FILE_CONTENT.data ? 'data' : 'deletes';
    const bytes = printManifest({ schema, spec, content }, entries);
    const [added = [], existing = [], deleted = []] = [STATUS.added, STATUS.existing, STATUS.deleted].map((wanted) =>
      entries.filter(({ status }) => status === wanted),
    );
    const rows = (some: NewEntry[]): number => sum(some.map(({ data_file }) => Math.max(0, data_file.record_count)));
    return {
      manifest_path: await this.#put(`${this.#name}-m${this.addresses.length}`, bytes),
      manifest_length: bytes.length,
      partition_spec_id: spec.spec['spec-id'],
      content: MANIFEST_CONTENT[content],
      sequence_number: this.#sequence,
      min_sequence_number: Math.min(
        this.#sequence,
        ...[...existing, ...added].map((entry) => entry.sequence_number ?? this.#sequence),
      ),
      added_snapshot_id: this.snapshotId,
      added_files_count: added.length,
      existing_files_count: existing.length,
      deleted_files_count: deleted.length,
      added_rows_count: rows(added),
      existing_rows_count: rows(existing),
      deleted_rows_count: rows(deleted),
      partitions: spec.fields.map(({ from }, i) => {
        const values = entries.map(({ data_file }) => data_file.partition[i] ?? null);
        return summaryOf(must(from, 'partition source').result, values);
      }),
    };
  }
}
