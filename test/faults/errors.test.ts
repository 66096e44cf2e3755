import { connect } from 'veer';
import { describe, expect, onTestFinished, test } from 'vitest';
import { plannerStep } from '../../engine/coordinator/planner-step.ts';
import { VeerError } from '../../engine/job/errors.ts';
import type { Report } from '../../engine/job/report.ts';
import type { WaveTask } from '../../engine/job/step.ts';
import { readSpec } from '../../engine/task/records.ts';
import { runTask } from '../../engine/task/run-task.ts';
import { watched } from './actors.ts';
import { reportDeath, store } from './driven-job.ts';
import { attemptCounts, failing, GROUPS, useSite } from './fixture.ts';

const { site, submit, expectRows } = useSite();

const FIRST = { stage: 0, task: 0 };
const ONE_SIZE = { 'veer.memorySizesMb': 1024 };
const ONE_SCAN = { 'spark.sql.files.maxPartitionBytes': '128MB' };
const RECOVERY_RULES = ['resize', 'split-task', 'sort-merge'];

const dying = (name: string) => (task: WaveTask) => reportDeath(task, name);

const uploadThrows = (error: Error) => (task: WaveTask) =>
  watched(
    ({ method }) => {
      if (method === 'upload') throw error;
    },
    () => runTask(task),
  );

const position = { line: 1, column: 1 };
const recoveries = ({ decisions }: Report) =>
  decisions.map(({ rule }) => rule).filter((rule) => RECOVERY_RULES.includes(rule));
const sizesTried = ({ stages }: Report) => stages[0]?.tasks[0]?.attempts.map(({ memoryMb }) => memoryMb);

test("a user's error fails the job at once", async () => {
  const job = await submit(
    "SELECT k, sum(CASE WHEN id = 400 THEN 'x' ELSE v::VARCHAR END::INTEGER) FROM facts GROUP BY k",
  );
  const report = await job.run();
  expect(report.error).toEqual({ code: 'QUERY_FAILED', message: expect.stringContaining("'x'"), position });
  expect(attemptCounts(report)).toEqual([[1, 1, 1]]);
  expect(report.stages[0]?.tasks.map(({ state }) => state)).toEqual(['succeeded', 'failed', 'succeeded']);
});

describe('a bug says that it is one, and is not retried', () => {
  const BUG = { code: 'INTERNAL', message: 'This is a bug in Veer, please report it: oops', position };

  test('in a task', async () => {
    const report = await (await submit(GROUPS)).run(failing(FIRST, uploadThrows(new TypeError('oops'))));
    expect(report.error).toEqual(BUG);
    expect(attemptCounts(report)).toEqual([[1, 1, 1]]);
  });

  test('in the planner', async () => {
    const job = await submit(GROUPS);
    const hook = ({ address }: { address: string }) => {
      if (address.includes('-wave-2-') && address.endsWith('.specs.json')) throw new TypeError('oops');
    };
    expect((await job.run({ plan: (call) => watched(hook, () => plannerStep(call)) })).error).toEqual(BUG);
    await job.resume();
    await expectRows(job, GROUPS);
  });
});

describe('a transient failure', () => {
  test.each([
    ['an outage of storage', uploadThrows(new VeerError('UNAVAILABLE', 'busy'))],
    ['a refused invocation', dying('Lambda.TooManyRequestsException')],
    ['a task that leaves no trace', async () => undefined],
    ['a lost spec', (task: WaveTask) => store.delete([task.spec]).then(() => runTask(task).catch(() => undefined))],
  ])('is retried five times, alone: %s', async (_, fault) => {
    const job = await submit(GROUPS);
    expect(attemptCounts(await job.run(failing(FIRST, fault, 5)))[0]).toEqual([6, 1, 1]);
    await expectRows(job, GROUPS);
  });

  test('then fails the job with its cause', async () => {
    const report = await (await submit(GROUPS)).run(failing(FIRST, uploadThrows(new VeerError('UNAVAILABLE', 'busy'))));
    expect(report.error).toEqual({
      code: 'UNAVAILABLE',
      message: 'A task failed 6 times. The last cause: busy',
      position,
    });
  });

  test('is none if the manifest was written', async () => {
    const job = await submit(GROUPS);
    const report = await job.run(
      failing(FIRST, (task) => runTask(task).then(() => reportDeath(task, 'Sandbox.Timedout'))),
    );
    expect(attemptCounts(report)[0]).toEqual([1, 1, 1]);
    await expectRows(job, GROUPS);
  });

  test('gets more memory after three unexplained deaths, and stays transient at the largest size', async () => {
    const report = await (await submit(GROUPS, { 'veer.rules.disabled': 'split-task' })).run(
      failing(FIRST, dying('Runtime.ExitError')),
    );
    expect(sizesTried(report)).toEqual([1024, 1024, 1024, 1769, 3008, 3008, 3008, 3008]);
    expect(report.error).toMatchObject({
      code: 'UNAVAILABLE',
      message: expect.stringMatching(/failed 8 times.*ExitError/),
    });
  });
});

describe('exhaustion', () => {
  test.each(['Runtime.OutOfMemory', 'Sandbox.Timedout'])(
    '%s moves a task up the sizes, then splits it',
    async (name) => {
      const job = await submit(GROUPS, ONE_SCAN);
      const report = await job.run(failing(FIRST, dying(name)));
      expect(sizesTried(report)).toEqual([1024, 1769, 3008]);
      expect(recoveries(report)).toEqual(['resize', 'resize', 'split-task']);
      expect(report.stages[0]?.tasks.map(({ state }) => state)).toEqual(['split', 'succeeded', 'succeeded']);
      await expectRows(job, GROUPS);
    },
  );

  test('a full scratch disk splits a task, since more memory would not help', async () => {
    const job = await submit(GROUPS, ONE_SCAN);
    const full = Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
    const report = await job.run(failing(FIRST, uploadThrows(full)));
    expect(recoveries(report)).toEqual(['split-task']);
    expect(report.stages[0]?.tasks[0]?.attempts).toMatchObject([{ error: expect.stringContaining('disk is full') }]);
    await expectRows(job, GROUPS);
  });

  test.each([
    ['a scan', 'SELECT id FROM facts', 0, ONE_SCAN],
    [
      'a sort',
      'SELECT id FROM facts ORDER BY v, id',
      2,
      { 'veer.maxConcurrency': 1, 'spark.sql.adaptive.advisoryPartitionSizeInBytes': '10KB' },
    ],
  ])('the halves of %s keep the order of its rows', async (_, sql, stage, settings) => {
    const job = await submit(sql, { ...ONE_SIZE, ...settings });
    const report = await job.run(failing({ stage, task: 0 }, dying('Runtime.OutOfMemory')));
    expect(recoveries(report)).toEqual(['split-task']);
    expect(await job.rows()).toEqual(await site().reference(sql));
  });

  test('the halves of a task number their rows before those of the next task', async () => {
    const lists = '(SELECT id, unnest([v, id]) AS x FROM (FROM facts UNION ALL FROM facts WHERE id < 5))';
    const job = await submit(`SELECT list(x) FROM ${lists} GROUP BY id % 2 ORDER BY id % 2`, {
      ...ONE_SIZE,
      ...ONE_SCAN,
    });
    const report = await job.run(failing(FIRST, dying('Runtime.OutOfMemory')));
    expect(recoveries(report)).toEqual(['split-task']);
    const pairs = 'flatten(list([v, id] ORDER BY id) || list([v, id] ORDER BY id) FILTER (id < 5))';
    expect(await job.rows()).toEqual(
      await site().reference(`SELECT ${pairs} FROM facts GROUP BY id % 2 ORDER BY id % 2`),
    );
  });

  test.each(['JOIN', 'LEFT JOIN', 'FULL JOIN', 'ANTI JOIN'])(
    'a hash %s that never fits becomes a sort-merge join',
    async (join) => {
      const sql = `SELECT /*+ SHUFFLE_HASH(facts) */ * FROM dims ${join} facts USING (k)`;
      const job = await submit(sql, { ...ONE_SIZE, 'veer.maxConcurrency': 1 });
      const report = await job.run({
        async task(task) {
          const { mergeJoins } = await readSpec(store, task);
          return task.stage === 2 && mergeJoins.length === 0 ? reportDeath(task, 'Runtime.OutOfMemory') : runTask(task);
        },
      });
      expect(recoveries(report)).toContain('sort-merge');
      await expectRows(job, sql);
    },
  );

  test('a task that cannot be made smaller fails the job, and says what may help', async () => {
    const report = await (await submit('FROM dims LIMIT 1 OFFSET 0 + (SELECT 1)', ONE_SIZE)).run(
      failing(FIRST, dying('Runtime.OutOfMemory')),
    );
    expect(report.error?.code).toBe('LIMIT_EXCEEDED');
    expect(report.error?.message).toMatch(/ran out of memory at 1024 MB.*cannot be divided.*veer\.memorySizesMb/);
  });

  test('the embedded runner kills a worker that outgrows its size, and the task runs again at the next', async () => {
    const { home, tables } = site();
    const db = await connect({ home, tables, settings: { 'veer.memorySizesMb': '512,3008' } });
    onTestFinished(() => db.close());
    // DuckDB does not count a string that it is building against its own limit.
    const result = await db.query('SELECT strlen(repeat(repeat(name, 1000), 80000 + k)) FROM dims WHERE k = 0');
    expect(await result.rows()).toEqual([['480000000']]);
    expect(result.report.stages[0]?.tasks[0]?.attempts).toMatchObject([
      { memoryMb: 512, error: expect.stringContaining('Runtime.OutOfMemory') },
      { memoryMb: 3008 },
    ]);
  });
});
