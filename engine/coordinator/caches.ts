import { z } from 'zod';
import { cacheRecordSchema } from '../job/cache.ts';
import type { Column } from '../job/column.ts';
import { must } from '../job/errors.ts';
import type { ColumnTable } from '../plan/column-table.ts';
import { column } from '../plan/expression.ts';
import type { Partitioning } from '../plan/node.ts';
import type { StageRun } from '../scheduler/query.ts';
import type { CacheOpener } from '../sql/to-plan/sources.ts';
import { archive } from '../storage/archive.ts';
import { readJson } from '../storage/json.ts';
import type { ObjectStore } from '../storage/object-store.ts';
import { readLedger, readManifests } from './manifests.ts';
import { writeAll } from './writes.ts';

/** A cache's stage, free of the column ids of the query that wrote it. */
const cachedStageSchema = z.object({
  ledger: z.string(),
  /** Positions of the hash keys, if it kept its partitioning. */
  hashedBy: z.array(z.number()).optional(),
  rows: z.number(),
  bytes: z.number(),
  storedBytes: z.number(),
  partitionBytes: z.array(z.number()),
  objects: z.number(),
  blocks: z.number(),
  /** The plan that filled it, as text. Absent in caches of version 0.1. */
  plan: z.string().optional(),
});

/** The job's own ledger and manifests go with its shuffle. Gives the address of the copy. */
async function copyLedger(store: ObjectStore, ledger: string, folder: string): Promise<string> {
  const accepted = await readLedger(store, ledger);
  const manifests = await readManifests(store, accepted);
  const tasks = accepted.map((task) => ({ ...task, manifest: `${folder}/${task.id}.manifest.json` }));
  const address = `${folder}/ledger.json`;
  await writeAll([
    ...tasks.map(
      ({ manifest }, i) =>
        () =>
          archive(store, manifest, must(manifests[i], 'manifest')),
    ),
    () => archive(store, address, { version: 1, tasks }),
  ]);
  return address;
}

/** Records the query's last stage as a cache, and gives the record's address. */
export async function saveCache(
  store: ObjectStore,
  folder: string,
  resultColumns: readonly Column[],
  { ledger, exchange, measured }: StageRun,
  plan: string,
): Promise<string> {
  const { partitioning, columns } = exchange;
  const hashedBy =
    partitioning.kind === 'hash'
      ? partitioning.keys.map((key) => (key.kind === 'column' ? columns.indexOf(key.id) : -1))
      : undefined;
  const address = `${folder}/cache.json`;
  const stage = cachedStageSchema.parse({
    ...measured,
    ledger: await copyLedger(store, ledger, folder),
    hashedBy,
    plan,
  });
  await store.put(address, JSON.stringify({ version: 1, columns: resultColumns, stage }));
  return address;
}

/** Adds each cache that a query reads to `stages`, as a finished stage. Their ids are negative: they have no tasks here. */
export function cacheOpener(store: ObjectStore, columns: ColumnTable, stages: StageRun[]): CacheOpener {
  return async ({ name, address }) => {
    const record = await readJson(store, address, cacheRecordSchema.extend({ stage: cachedStageSchema }));
    const { ledger, hashedBy, plan, ...totals } = record.stage;
    const known = stages.find((stage) => stage.ledger === ledger);
    if (known) return { stage: known.id, columns: known.exchange.columns };
    const ids = record.columns.map((each) => columns.add(each.name, each.type));
    const keys = hashedBy?.map((position) => column(must(ids[position], 'cache key')));
    const partitioning: Partitioning = keys
      ? { kind: 'hash', keys, count: totals.partitionBytes.length }
      : { kind: 'any' };
    const id = -1 - stages.length;
    stages.push({
      id,
      cache: name,
      filledBy: plan,
      exchange: { kind: 'exchange', input: { kind: 'empty', columns: ids }, partitioning, columns: ids, ordered: true },
      measured: { ...totals, keys: [], hotKeys: [] },
      estimate: { rows: totals.rows, columns: {} },
      ledger,
      step: 0,
      shared: [],
      reads: {},
      inputs: [],
      boundaries: [],
      keys: [],
    });
    return { stage: id, columns: ids };
  };
}
