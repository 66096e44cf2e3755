import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { afterAll, expect, it } from 'vitest';
import { targetsTable } from '../../bench/stack/comparison.ts';
import { parametersAt } from '../../bench/stack/parameters.ts';
import { readRecording } from '../../bench/stack/recording.ts';
import { replayJob } from '../../bench/stack/replay/job.ts';
import type { Summary } from '../../bench/stack/summary.ts';
import { withSection } from '../../bench/suite/report/page.ts';

// The recorder starts processes from its own compiled files.
const { RecordedStack }: typeof import('../../bench/stack/record/stack.ts') = await import(
  resolve('dist/bench/stack/record/stack.js')
);
const { checkAnswer }: typeof import('../../bench/stack/record/reference.ts') = await import(
  resolve('dist/bench/stack/record/reference.js')
);

const folder = mkdtempSync(join(tmpdir(), 'veer-test-'));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

it("records this build's handlers, state machine and client, and checks the answer", async () => {
  const tables = { numbers: join(folder, 'numbers.parquet') };
  const duckdb = await (await DuckDBInstance.create()).connect();
  await duckdb.run(`COPY (SELECT i FROM range(100000) t(i)) TO '${tables.numbers}' (ROW_GROUP_SIZE 10000)`);
  duckdb.closeSync();
  const query = {
    name: 'sums',
    sql: 'SELECT i % 2 AS odd, sum(i)::DOUBLE AS s FROM numbers GROUP BY 1 ORDER BY 1',
    ordered: true,
  };
  const stack = await RecordedStack.open(resolve('.'), tables);
  const settings = {
    'veer.singleTaskBytes': '0',
    'veer.plannerTaskBytes': '0',
    'spark.sql.files.maxPartitionBytes': '1',
  };
  const { job, result } = await stack.record({ ...query, cold: true }, settings).finally(() => stack.close());

  expect(result).toMatchObject({
    rows: [
      ['0', 2_499_950_000],
      ['1', 2_500_000_000],
    ],
  });
  await checkAnswer(folder, tables, query, result);
  const other = { ...query, sql: query.sql.replace('sum(i)', 'sum(i + 1)') };
  await expect(checkAnswer(folder, tables, other, result)).rejects.toThrow('The answer to sums is wrong');

  const { attempts, commits, path } = await replayJob(job, { parameters: parametersAt('low'), seed: 0 });
  expect(new Set(attempts.map(({ task }) => task)).size).toBe(11);
  expect(commits).toHaveLength(job.commits);
  expect(path.coldStarts).toBeGreaterThan(2000);
});

it('refuses a folder that is no build, and a file that is no recording', async () => {
  await expect(RecordedStack.open(folder, {})).rejects.toThrow('is not a built checkout');
  writeFileSync(join(folder, 'bad'), '{}');
  expect(() => readRecording(join(folder, 'bad'))).toThrow('holds no recording');
});

it('meets a target only at both ends, and judges no query that the baseline lacks', () => {
  const summary = (jobs: Summary['jobs']): Summary => ({ build: '', cpu: '', scale: 10, replayedWith: '', jobs });
  const baseline = summary({ 'tpch/q01': [10, 20, 1, 1], 'tpch/q02': [99, 99, 9, 9] });
  const table = targetsTable(summary({ 'tpch/q01': [4, 11, 0.6, 0.5] }), baseline);
  expect(table).toMatch(/time.* 40% .* 55% .* missed/);
  expect(table).toMatch(/cost.* 60% .* 50% .* met/);
  expect(targetsTable(summary({ 'tpch/q03': [1, 1, 1, 1] }), baseline)).toBe('');
});

it('replaces only what lies between the markers of a page', () => {
  const page = 'a\n<!-- x:start -->\nold\n<!-- x:end -->\nb';
  expect(withSection(page, 'x', ['new'])).toBe('a\n<!-- x:start -->\n\nnew\n\n<!-- x:end -->\nb');
  expect(() => withSection(page, 'y', [])).toThrow('lacks the markers');
});
