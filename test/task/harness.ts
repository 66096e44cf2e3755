import { mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { decodedColumnsSql } from '../../engine/duckdb/lossless.ts';
import { Sandbox } from '../../engine/duckdb/sandbox.ts';
import { describeQuery } from '../../engine/duckdb/types.ts';
import type { Column } from '../../engine/job/column.ts';
import { manifestSchema } from '../../engine/job/manifest.ts';
import type { TaskOutput, TaskSpec } from '../../engine/job/task-spec.ts';
import { runTask } from '../../engine/task/run-task.ts';
import { closeWarmSandboxes } from '../../engine/task/warm-sandbox.ts';

type Parts = Partial<TaskSpec> & { query: string };

/** Runs tasks from hand-made specs in a temporary home, beside a plain DuckDB for reference. */
export function useTasks() {
  const home = realpathSync(mkdtempSync(join(tmpdir(), 'task-test-')));
  let reference: Sandbox;
  let count = 0;
  beforeAll(async () => {
    reference = await Sandbox.open({ folders: [home] });
  });
  afterAll(() => {
    reference.close();
    closeWarmSandboxes();
    rmSync(home, { recursive: true });
  });

  const path = (name: string) => `${home}/${count++}-${name}`;

  async function writeSpec(parts: Parts) {
    const spec: TaskSpec = {
      ...{ version: 1, job: 'job', stage: 1, task: 2, attempt: 0, memoryMb: 3008, timeZone: 'UTC', folders: [home] },
      ...{ manifest: path('manifest.json'), inputs: [], mergeJoins: [], ordered: false },
      columns: parts.columns ?? (await describeQuery(reference, parts.query)),
      output: { kind: 'result', address: path('result.parquet'), plain: path('plain.parquet'), names: [] },
      ...parts,
    };
    const address = path('spec.json');
    writeFileSync(address, JSON.stringify(spec));
    const manifest = () => manifestSchema.parse(JSON.parse(readFileSync(spec.manifest, 'utf8')));
    return { call: { spec: address }, columns: spec.columns, manifest };
  }

  async function run(parts: Parts) {
    const { call, columns, manifest } = await writeSpec(parts);
    await runTask(call);
    return { ...manifest(), columns };
  }

  const shuffleOutput = (options: Partial<Extract<TaskOutput, { kind: 'shuffle' }>> = {}): TaskOutput => ({
    ...{ kind: 'shuffle', address: path('shuffle'), pieceBytes: 1 << 26 },
    ...options,
  });

  async function shuffle(parts: Parts, options?: Parameters<typeof shuffleOutput>[0]) {
    const { output, error, columns } = await run({ ...parts, output: shuffleOutput(options) });
    if (output?.kind !== 'shuffle') throw new Error(error?.message);
    const { partition, storedBytes, checksum } = output.pieces;
    /** A task that reads the wanted partitions as the view `t`. */
    const reader = (wanted = (_partition: number) => true) => {
      const pick = (values: number[]) => values.filter((_, i) => wanted(partition[i] ?? -1));
      const offsets = storedBytes.map((_, i) => storedBytes.slice(0, i).reduce((a, b) => a + b, 0));
      const object = {
        address: output.address,
        offsets: pick(offsets),
        lengths: pick(storedBytes),
        checksums: pick(checksum),
      };
      const inputs = [{ kind: 'shuffle' as const, name: 't', columns, objects: [object] }];
      return { inputs, columns, query: 'SELECT * FROM t', ordered: true };
    };
    return { ...output, reader };
  }

  /** Runs a task, and gives a query for its result. */
  async function result(parts: Parts) {
    const { output, error, columns } = await run(parts);
    if (output?.kind !== 'result') throw new Error(error?.message);
    return decodedColumnsSql(columns, [output.address]);
  }

  return {
    ...{ home, path, writeSpec, run, shuffleOutput, shuffle, result },
    rows: (sql: string) => reference.rows(sql),
    text: (sql: string) => reference.rows(`SELECT CAST(COLUMNS(*) AS VARCHAR) FROM (${sql})`),
    columnsOf: (sql: string): Promise<Column[]> => describeQuery(reference, sql),
  };
}
