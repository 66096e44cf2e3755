import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { z } from 'zod';

export const ENGINE_NAMES = ['duckdb', 'veer', 'veer-static', 'veer-folder', 'spark', 'sail', 'deltalake'] as const;
export type EngineName = (typeof ENGINE_NAMES)[number];

export const ENGINE_TITLES: Record<EngineName, string> = {
  duckdb: 'DuckDB',
  veer: 'Veer',
  'veer-static': 'Veer static',
  'veer-folder': 'Veer on a folder',
  spark: 'Spark',
  sail: 'Sail',
  deltalake: 'deltalake',
};

export const WORKLOAD_NAMES = [
  'small',
  'tpch1',
  'tpch10',
  'skew',
  'skew-wide',
  's3',
  's3-uncached',
  's3-delay',
  'tpcds1',
  'text',
  'merge',
] as const;
export type WorkloadName = (typeof WORKLOAD_NAMES)[number];

export function isPeer(engine: EngineName): engine is 'spark' | 'sail' {
  return engine === 'spark' || engine === 'sail';
}

export function isVeer(engine: EngineName): engine is 'veer' | 'veer-static' | 'veer-folder' {
  return engine.startsWith('veer');
}

export const usageSchema = z.object({
  peakMemoryMb: z.number(),
  /** Attempts that passed their memory size, or whose worker died. */
  overMemory: z.number(),
  waves: z.number(),
  shuffleBytes: z.number(),
  requests: z.number(),
  costUsd: z.number(),
  criticalPathMs: z.number(),
});
export type Usage = z.infer<typeof usageSchema>;

/** Of the table that a merge changes: files whose keys were read, and files that were read to be written again. */
export const filesReadSchema = z.object({ searched: z.number().optional(), copied: z.number().optional() });
export type FilesRead = z.infer<typeof filesReadSchema>;

const fileCountsSchema = filesReadSchema.extend({ removed: z.number(), added: z.number() });
export type FileCounts = z.infer<typeof fileCountsSchema>;

const measurementSchema = z.object({
  /** The runs that gave the right answer. Only Veer reports usage. */
  runs: z.array(z.object({ ms: z.number(), usage: usageSchema.optional(), files: fileCountsSchema.optional() })),
  problem: z.object({ kind: z.enum(['differs', 'failed', 'timed out']), detail: z.string() }).optional(),
});
export type Measurement = z.infer<typeof measurementSchema>;
export type Problem = NonNullable<Measurement['problem']>;

const engineSchema = z.enum(ENGINE_NAMES);

const querySchema = z.object({ name: z.string(), by: z.partialRecord(engineSchema, measurementSchema) });
export type QueryResult = z.infer<typeof querySchema>;

const workloadSchema = z.object({
  name: z.enum(WORKLOAD_NAMES),
  title: z.string(),
  /** Timed runs of each query on Veer and DuckDB. */
  runs: z.number(),
  queries: z.array(querySchema),
});
export type WorkloadResult = z.infer<typeof workloadSchema>;

/** The version and settings of each engine that ran. */
const enginesSchema = z.partialRecord(engineSchema, z.string());

const mergeSchema = workloadSchema.extend({
  tableFiles: z.number(),
  /** Those that hold a changed row. */
  affectedFiles: z.number(),
  sourceRows: z.number(),
  updatedRows: z.number(),
  engines: enginesSchema,
  notes: z.array(z.string()),
});
export type MergeResult = z.infer<typeof mergeSchema>;

export const resultsSchema = z.object({
  version: z.literal(1),
  startedAt: z.string(),
  /** Missing when the run was cut short. */
  endedAt: z.string().optional(),
  /** The flags that chose what ran, without the folders. */
  flags: z.array(z.string()),
  /** Scaled data, chosen queries or extra settings: the targets are shown but not judged. */
  trial: z.boolean(),
  machine: z.object({ cpu: z.string(), cores: z.number(), memoryGb: z.number(), system: z.string(), node: z.string() }),
  peerRuns: z.number(),
  limitSeconds: z.number(),
  engines: enginesSchema,
  notes: z.array(z.string()),
  /** Those that only read. */
  workloads: z.array(workloadSchema),
  merge: mergeSchema.optional(),
});
export type Results = z.infer<typeof resultsSchema>;

export function saveResults(file: string, results: Results): void {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(`${file}.partial`, `${JSON.stringify(results)}\n`);
  renameSync(`${file}.partial`, file);
}
