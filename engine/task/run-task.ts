import type { Sandbox } from '../duckdb/sandbox.ts';
import { type ErrorRecord, toErrorRecord } from '../job/errors.ts';
import type { Manifest } from '../job/manifest.ts';
import { sum } from '../job/sizes.ts';
import { type MergeJoinStep, type TaskSpec, taskSpecSchema } from '../job/task-spec.ts';
import { readJson } from '../storage/json.ts';
import type { ObjectStore } from '../storage/object-store.ts';
import { openStore } from '../storage/open-store.ts';
import { forgetKeptFiles, trimKeptFiles } from '../tables/kept-files.ts';
import { explainFailure, type FetchedInput, fetchInputs, overInputs } from './inputs.ts';
import { defineMergeJoin } from './merge-join/define-merge-join.ts';
import { addressesOf, type Written, writeOutput } from './output.ts';
import { watchPeakMemory } from './peak-memory.ts';
import { withTaskSandbox } from './warm-sandbox.ts';
import { Workspace } from './workspace.ts';

export interface TaskResult {
  readonly job: string;
  readonly stage: number;
  readonly task: number;
  readonly error?: ErrorRecord;
}

type Outcome = Pick<Manifest, 'scanBytes' | 'outputRows' | 'output' | 'error'>;

function describeFailure(error: unknown): ErrorRecord {
  const record = toErrorRecord(error);
  // DuckDB quotes the task's SQL and its column names, which the user never wrote.
  const message = record.message
    .replace(/\n\nLINE \d+: [^\n]*\n *\^+\s*$/, '')
    .replace(/ when casting from source column [cs]\d+/, '');
  return { ...record, message };
}

/** Row ids count from 0 in every task, so that a rerun on another instance gives the same ones. */
async function restartRowIds(sandbox: Sandbox, spec: TaskSpec): Promise<void> {
  if (!JSON.stringify([spec.query, spec.mergeJoins]).includes('veer_row_id')) return;
  await sandbox.run('CREATE OR REPLACE SEQUENCE veer_row_id MINVALUE 0 START 0');
}

async function compute(workspace: Workspace, spec: TaskSpec, inputs: readonly FetchedInput[]): Promise<Written> {
  try {
    await restartRowIds(workspace.sandbox, spec);
    const bind = (side: MergeJoinStep['left']): MergeJoinStep['left'] => ({
      ...side,
      sql: overInputs(inputs, side.sql),
    });
    for (const step of spec.mergeJoins) {
      await defineMergeJoin(workspace, { ...step, left: bind(step.left), right: bind(step.right) });
    }
    return await writeOutput(workspace, { ...spec, query: overInputs(inputs, spec.query) });
  } catch (error) {
    throw await explainFailure(error, inputs);
  }
}

async function execute(store: ObjectStore, spec: TaskSpec): Promise<Outcome> {
  let scanBytes = 0;
  try {
    return await withTaskSandbox(spec, async (sandbox) => {
      const workspace = new Workspace(store, sandbox);
      const inputs = await fetchInputs(workspace, spec);
      scanBytes = sum(inputs.map((input) => input.scanBytes));
      const { rows, output } = await compute(workspace, spec, inputs);
      await workspace.clear();
      trimKeptFiles(spec.keepBytes ?? 0);
      return { scanBytes, outputRows: rows, output };
    });
  } catch (error) {
    // The next attempt starts from the objects themselves, and with the whole disk.
    forgetKeptFiles();
    return { scanBytes, outputRows: 0, error: describeFailure(error) };
  }
}

/**
 * Runs the task whose spec is at `call.spec`, and writes its manifest. A failure goes into the manifest: this rejects
 * only if the spec cannot be read or the manifest cannot be stored.
 */
export async function runTask(call: { spec: string }, options: { logStream?: string } = {}): Promise<TaskResult> {
  const startedAt = new Date().toISOString();
  const start = performance.now();
  const store = openStore();
  const spec = await readJson(store, call.spec, taskSpecSchema);
  const peakMemoryMb = watchPeakMemory();
  const outcome = await execute(store, spec);
  const manifest: Manifest = {
    version: 1,
    startedAt,
    durationMs: Math.ceil(performance.now() - start),
    peakMemoryMb: peakMemoryMb(),
    logStream: options.logStream,
    getRequests: store.counts.getRequests,
    putRequests: store.counts.putRequests + 1,
    ...outcome,
  };
  const isFirst = await store.create(spec.manifest, JSON.stringify(manifest));
  // Nothing will ever read what a beaten run wrote. If it stays, expiry or a vacuum removes it.
  if (!isFirst && outcome.output) await store.delete(addressesOf(outcome.output)).catch(() => undefined);
  return { job: spec.job, stage: spec.stage, task: spec.task, ...(outcome.error && { error: outcome.error }) };
}
