import { describe, expect, test, vi } from 'vitest';
import type { WaveTask } from '../../engine/job/step.ts';
import { readSpec } from '../../engine/task/records.ts';
import { runTask } from '../../engine/task/run-task.ts';
import { type DrivenJob, damage, RUNNING_HERE, reportDeath, shuffleReads, store } from '../faults/driven-job.ts';
import { usePlaces } from './script-site.ts';

const place = usePlaces();

const ROWS = 'SELECT i AS id, i % 3 AS p, 0 AS v FROM range(30) r(i)';
const create = (name: string, format = 'DELTA') => `CREATE TABLE ${name} USING ${format} PARTITIONED BY (p) AS ${ROWS}`;
const UPDATE = 'UPDATE t SET v = v + 1 WHERE p = 1 AND id < 10';
const SUMS = 'SELECT count(*)::INT, sum(v)::INT FROM t';

const writes = async (task: WaveTask) => (await readSpec(store, task)).output.kind === 'write';
const finds = ({ stages }) => stages.filter(({ title }) => title.includes('find changes to t'));

/** Runs `between` once, when the first task has found its rows. */
function afterFinding(between: () => Promise<unknown>) {
  let isDone = false;
  return {
    async task(task: WaveTask) {
      await runTask(task);
      if (!isDone) await between();
      isDone = true;
    },
  };
}

/** Runs the job, and gives the files that its tasks read for that kind of output. */
async function filesRead(job: DrivenJob, kind: string) {
  const scanned: string[] = [];
  await job.run({
    async task(task) {
      const { inputs, output } = await readSpec(store, task);
      const parts = inputs.flatMap((input) => (input.kind === 'table' ? input.read.split.parts : []));
      if (output.kind === kind) scanned.push(...parts.map(({ address }) => address));
      return runTask(task);
    },
  });
  return scanned;
}

describe.each(['DELTA', 'ICEBERG'])('a rival between the two queries, on %s', (format) => {
  test.each([
    ['INSERT INTO t VALUES (4, 2, 0)', 1, [31, 3]],
    ['INSERT INTO t VALUES (4, 1, 0)', 2, [31, 4]],
    ['DELETE FROM t WHERE id = 1', 2, [29, 2]],
    [`CREATE OR REPLACE TABLE t PARTITIONED BY (p) AS ${ROWS} WHERE i > 4`, 2, [25, 1]],
  ])('%s', async (rival, searches, sums) => {
    const { run, submit, rows } = place();
    await run(create('t', format));
    const report = await (await submit(UPDATE)).run(afterFinding(() => run(rival)));
    expect(finds(report)).toHaveLength(searches);
    // The change that lost has written nothing.
    expect(report.stages.filter(({ title }) => title.includes('write t'))).toHaveLength(1);
    expect(report.statements[0].rows).toEqual({ inserted: 0, updated: sums[1], deleted: 0 });
    expect(await rows(SUMS)).toEqual([sums]);
  });
});

test('a table that is dropped between them fails the change as a missing table would', async () => {
  const { run, submit } = place();
  await run(create('t'));
  const report = await (await submit(UPDATE)).run(afterFinding(() => run('DROP TABLE t')));
  expect(report.error?.code).toBe('NOT_FOUND');
});

test.each([true, false])('lost changes are found again and counted anew, adaptive %s', async (adaptive) => {
  const { run, submit, rows } = place();
  await run(create('t'));
  const job = await submit('UPDATE t SET v = 1 WHERE random() < 0.5', { 'spark.sql.adaptive.enabled': adaptive });
  let isLost = false;
  const report = await job.run({
    async task(task) {
      const [read] = isLost ? [] : await shuffleReads(task);
      if (read) await damage(read, 'lose');
      isLost ||= read !== undefined;
      return runTask(task);
    },
  });
  expect(report.warnings).toEqual([expect.stringContaining('lost or corrupt')]);
  expect(await rows(SUMS)).toEqual([[30, report.statements[0].rows?.updated]]);
});

test.each([
  ['keeps what the first query found', 'SELECT 1', 1, [30, 3]],
  ['searches again in a table that has changed', 'INSERT INTO t VALUES (4, 1, 0)', 2, [31, 4]],
])('a resume during the second query %s', async (_, meanwhile, searches, sums) => {
  const { run, submit, rows } = place();
  await run(create('t'));
  const job = await submit(UPDATE);
  const dying = async (task: WaveTask) =>
    (await writes(task)) ? reportDeath(task, 'Lambda.ServiceException') : runTask(task);
  expect((await job.run({ task: dying })).state).toBe('failed');
  await run(meanwhile);
  expect(finds(await job.resume())).toHaveLength(searches);
  expect(await rows(SUMS)).toEqual([sums]);
});

test('changes of different tables take the waves of one', async () => {
  const { run } = place();
  await run(`${create('t')}; ${create('u', 'ICEBERG')}`);
  const waves = async (sql: string) => new Set((await run(sql)).stages.map(({ wave }) => wave)).size;
  expect(await waves(`${UPDATE}; DELETE FROM u WHERE id = 4`)).toBe(await waves(UPDATE));
});

test('a tiny change runs wholly in the planner', async () => {
  const { run, submit, rows } = place();
  await run(create('t'));
  const task = vi.fn(runTask);
  await (await submit(UPDATE, { 'veer.plannerTaskBytes': '16MB' })).run({ ...RUNNING_HERE, task });
  expect(task).not.toHaveBeenCalled();
  expect(await rows(SUMS)).toEqual([[30, 3]]);
});

test('a file that loses all its rows is not read again, and EXPLAIN changes nothing', async () => {
  const { run, submit, rows } = place();
  await run(create('t'));
  const sql = 'DELETE FROM t WHERE id % 3 = 0 OR id = 1';
  expect(JSON.stringify(await rows(`EXPLAIN ${sql}`))).toContain('Scan');
  const scanned = await filesRead(await submit(sql), 'write');
  expect(scanned).toEqual([expect.stringContaining('p=1')]);
  expect(await rows(SUMS)).toEqual([[19, 0]]);
});

test("rows are told apart whatever the table's columns are called", async () => {
  const { run, rows } = place();
  await run(`CREATE TABLE t AS SELECT 7 AS file_row_number, 7 AS file_index, i AS v FROM range(3) r(i);
    INSERT INTO t SELECT 7, 7, i FROM range(3, 6) r(i); DELETE FROM t WHERE v % 4 = 1`);
  expect(await rows('SELECT list(v::INT ORDER BY v) FROM t')).toEqual([[[0, 2, 3, 4]]]);
  const report = await run(
    `CREATE TABLE odd AS SELECT * FROM (VALUES (1), (2)) t("__veer_row"); DELETE FROM odd WHERE random() < 2`,
  );
  expect(report.error?.message).toContain('reserved name __veer_row');
});

test.each([
  ['UPDATE t SET v = s.v FROM (VALUES (1, 5), (2, 6)) s(id, v) WHERE t.id = s.id', [3000, 11]],
  ['MERGE INTO t USING (VALUES (1, 5), (2, 6)) s(id, v) USING (id) WHEN MATCHED THEN UPDATE SET v = s.v', [3000, 11]],
  ['DELETE FROM t WHERE id IN (VALUES (1), (2))', [2998, 0]],
])('literal keys keep the search to their files: %s', async (sql, sums) => {
  const { run, submit, rows } = place();
  await run('CREATE TABLE t PARTITIONED BY (p) AS SELECT i AS id, i // 1000 AS p, 0 AS v FROM range(3000) r(i)');
  const settings = { 'veer.singleTaskBytes': 0, 'spark.sql.adaptive.advisoryPartitionSizeInBytes': '4KB' };
  const scanned = new Set(await filesRead(await submit(sql, settings), 'shuffle'));
  expect([...scanned]).toEqual([expect.stringContaining('p=0')]);
  expect(await rows(SUMS)).toEqual([sums]);
});
