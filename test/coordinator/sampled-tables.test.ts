import { beforeAll, describe, expect, it } from 'vitest';
import { cancelJob } from '../../engine/control/end-job.ts';
import { plannerStep } from '../../engine/coordinator/planner-step.ts';
import { runTask } from '../../engine/task/run-task.ts';
import { DrivenJob, RUNNING_HERE, reportDeath, store } from '../faults/driven-job.ts';
import { useTables } from '../tables/harness.ts';

const t = useTables();
const FILES = 12;
/** The sample is then the first file, the middle one, the last and the largest. */
const SAMPLED = { 'veer.maxPlannerFooters': 4, 'veer.singleTaskBytes': 0 };
const EVERY_FOOTER = { ...SAMPLED, 'veer.maxPlannerFooters': 1000 };
const ODD = 3;

const plain = (i: number) => `SELECT (${i * 100} + range)::INT AS k, 'file ${i}' AS v FROM range(100)`;

/** The odd file has few rows, so that it is not the largest. */
async function table(name: string, odd?: string, path = (i: number) => `${String(i).padStart(2, '0')}.parquet`) {
  for (let i = 0; i < FILES; i++) await t.parquet(`${name}/${path(i)}`, i === ODD && odd ? odd : plain(i));
}

const submit = (sql: string, settings: object) =>
  DrivenJob.submit(`${t.root}/home`, { sql: sql.replaceAll('@', `${t.root}/`), settings: { ...settings } });

async function run(sql: string, settings: object = SAMPLED) {
  const job = await submit(sql, settings);
  const report = await job.run();
  const rows = await job.rows();
  const restarts = report.warnings.filter((warning) => warning.includes('started afresh'));
  return { rows, report, restarts, columns: (await job.status()).step?.result?.columns };
}

/** With the rows and types that every footer gives, and the rows that DuckDB gives. */
async function checked(sql: string, settings = {}) {
  const [sampled, exact] = [
    await run(sql, { ...SAMPLED, ...settings }),
    await run(sql, { ...EVERY_FOOTER, ...settings }),
  ];
  expect(sampled.columns).toEqual(exact.columns);
  expect(sampled.rows).toEqual(exact.rows);
  const direct = sql.replace(/'@([\w-]+)'/g, `read_parquet('${t.root}/$1/**/*.parquet', union_by_name = true)`);
  expect(sampled.rows).toEqual(await t.duckdb(direct));
  return sampled;
}

async function plannerReads(sql: string, settings: object) {
  const job = await submit(sql, settings);
  await plannerStep({ job: job.layout.job, step: 0 });
  return (await job.status()).report.totals.getRequests;
}

beforeAll(async () => {
  await table('even');
  await table('added', `SELECT 1 AS k, 'odd' AS v, 7 AS extra`);
  await table('wider', `SELECT 5000000000 AS k, 'odd' AS v`);
  await table('lacking', `SELECT 'odd' AS v`);
  await table('hollow', `${plain(ODD)} LIMIT 0`);
  await table('parts', `SELECT 1 AS k, 'odd' AS v, 7 AS extra`, (i) => `p=${10 + i}/0.parquet`);
  await t.parquet('keys/0.parquet', 'SELECT 10 + range AS p, range AS n FROM range(12)');
  for (let i = 0; i < FILES; i++) {
    // From one row group to six, whatever the sample suggests.
    const rows = i === 0 ? 13_000 : 2048 * (1 + (i % 6));
    const sql = `SELECT ${i * 20_000} + range AS k, md5(range::VARCHAR) AS v FROM range(${rows})`;
    await t.parquet(`groups/${10 + i}.parquet`, sql, 'ROW_GROUP_SIZE 2048');
  }
});

describe('the footers that the planner reads', () => {
  const copies = async (name: string, count: number) => {
    for (let i = 0; i < count; i++) await t.parquet(`${name}/${100 + i}.parquet`, plain(1));
    return `SELECT count(*) FROM '@${name}'`;
  };

  it('are all of them up to the setting, and a sample beyond it', async () => {
    const settings = { 'veer.maxPlannerFooters': 40 };
    const at = await plannerReads(await copies('at', 40), settings);
    const above = await plannerReads(await copies('above', 41), settings);
    expect(at - above).toBe(40 - 31);
    expect(await plannerReads(await copies('far-above', 90), settings)).toBe(above);
  });

  it('are not left to tasks that it runs itself', async () => {
    const runsHere = async (most: number) => {
      const job = await submit(`SELECT count(*) FROM (FROM '@even' LIMIT 1)`, { 'veer.maxPlannerFooters': most });
      return (await RUNNING_HERE.plan({ job: job.layout.job, step: 0 })).state === 'succeeded';
    };
    expect([await runsHere(256), await runsHere(4)]).toEqual([true, false]);
  });

  it('are all of them for union_by_name', async () => {
    await copies('named', 20);
    const sql = `SELECT count(*) FROM read_parquet('@named', union_by_name = true)`;
    expect(await plannerReads(sql, SAMPLED)).toBeGreaterThan(20);
  });

  it('are all of them only if a filter would leave many tasks idle', async () => {
    const sampling = () => ({ used: false, unscanned: new Set<object>() });
    const isExact = async (below: number, maxPartitionBytes: string) => {
      const settings = { ...SAMPLED, 'spark.sql.files.maxPartitionBytes': maxPartitionBytes };
      const filters = [{ sql: 'true', columns: [0], tests: [{ column: 0, op: '<' as const, values: [`${below}`] }] }];
      const context = { ...t.context({}, settings), sampling: sampling() };
      return (await t.plan('groups', { filters, context })).snapshot.exactRows;
    };
    expect(await isExact(10, '100KB')).toBe(true);
    expect(await isExact(10, '128MB')).toBe(false);
    expect(await isExact(200_000, '100KB')).toBe(false);
  });
});

describe('files that agree with the sample', () => {
  it.each([
    `SELECT * FROM '@even'`,
    `SELECT count(*), count(k) FROM '@lacking'`,
    `SELECT * FROM '@lacking' WHERE k IS NULL`,
    `SELECT count(*) FROM '@hollow'`,
    `SELECT * FROM '@even' WHERE k = 345`,
    `SELECT * FROM '@even' WHERE k < 0`,
    `SELECT * FROM '@even' LIMIT 3`,
    `SELECT k + 1 FROM '@hollow' LIMIT 30 OFFSET 290`,
    `SELECT count(*) FROM (FROM '@even' LIMIT 5000)`,
    `SELECT count(*) FROM '@even' a JOIN '@even' b ON a.k = b.k + 1`,
    `SELECT k, row_number() OVER () FROM '@even' QUALIFY k % 97 = 0`,
  ])('need no second try: %s', async (sql) => {
    expect((await checked(sql)).restarts).toEqual([]);
  });

  it.each(['20KB', '90KB', '128MB'])('give each row group to one task of %s, in order', async (bytes) => {
    const sql = `SELECT k, v FROM '@groups' WHERE k % 500 = 0`;
    const settings = { 'spark.sql.files.maxPartitionBytes': bytes, 'spark.sql.files.openCostInBytes': 0 };
    expect((await checked(sql, settings)).restarts).toEqual([]);
  });

  it('are pruned in the task, by its filter and by a runtime filter', async () => {
    // The declared type cannot hold the values of the other row groups.
    for (let i = 0; i < FILES; i++) {
      await t.parquet(`pruned/${10 + i}.parquet`, `SELECT ${i} AS k, '${i === ODD ? 'x' : i}' AS v FROM range(1000)`);
    }
    const create = `CREATE OR REPLACE TABLE pruned (k INT, v INT) USING parquet LOCATION '@pruned'`;
    expect((await run(`${create}; SELECT max(v) FROM pruned WHERE k > 5`)).rows).toEqual([[11]]);
    const joined = await run(`SELECT max(v) FROM pruned JOIN '@keys' ON k = n::INT WHERE p % 10 = 4`);
    expect(joined.rows).toEqual([[4]]);
    await expect(run('SELECT max(v) FROM pruned')).rejects.toThrow(/13.parquet does not fit/);
  });

  it('are divided when a task runs out of memory', async () => {
    const job = await submit(`SELECT k FROM '@groups' WHERE k % 500 = 0`, { ...SAMPLED, 'veer.memorySizesMb': '1024' });
    let deaths = 0;
    const report = await job.run({
      task: (task) => (deaths++ < 4 ? reportDeath(task, 'Runtime.OutOfMemory') : runTask(task)),
    });
    expect(report.decisions.map(({ rule }) => rule)).toContain('split-task');
    expect(await job.rows()).toEqual(await t.duckdb(`SELECT k FROM '${t.root}/groups/*.parquet' WHERE k % 500 = 0`));
  });

  it('keep their finished tasks over a resume', async () => {
    const job = await submit(`SELECT v, count(*) FROM '@even' GROUP BY v`, SAMPLED);
    await expect(
      job.run({ plan: (call) => (call.step === 1 ? Promise.reject(new Error('gone')) : plannerStep(call)) }),
    ).rejects.toThrow('gone');
    await cancelJob(store, job.layout);
    expect((await job.resume()).warnings).toEqual([]);
    expect(await job.rows()).toHaveLength(FILES);
  });

  it("leave a user's error as it is", async () => {
    const report = await (await submit(`SELECT sum(v::INT) FROM '@even'`, SAMPLED)).run();
    expect([report.state, report.warnings]).toEqual(['failed', []]);
  });
});

describe('an odd file outside the sample', () => {
  it.each([
    `SELECT * FROM '@added'`,
    `SELECT * FROM '@added' LIMIT 2`,
    `SELECT * FROM '@added' WHERE k = 1150`,
    `SELECT typeof(k), max(k) FROM '@wider' GROUP BY 1`,
    `SELECT k * 100000000 FROM '@wider' WHERE k BETWEEN 1100 AND 1102`,
    `SELECT * FROM '@parts' ORDER BY ALL`,
    `SELECT t.* FROM '@parts' t JOIN '@keys' USING (p) WHERE n % 7 = 5 ORDER BY ALL`,
    `SELECT t.* FROM '@added' t JOIN '@keys' ON k = n WHERE n < 0`,
  ])('starts the statement afresh: %s', async (sql) => {
    const { restarts } = await checked(sql);
    expect(restarts).toEqual([expect.stringMatching(/(03|p=13\/0).parquet has other columns/)]);
  });

  it.each([
    `SELECT max(extra) FROM '@added'`,
    `SELECT * FROM '@added' LIMIT 0`,
    `SELECT column_name, column_type FROM (DESCRIBE FROM '@wider')`,
    `SELECT 1::INT AS k UNION ALL SELECT k FROM '@wider' WHERE false`,
    `SELECT k, p FROM '@parts' WHERE p > 13 ORDER BY ALL`,
  ])('is met before any task runs, if at all: %s', async (sql) => {
    expect((await checked(sql)).restarts).toEqual([]);
  });

  it('counts where a filter on file names leaves it out', async () => {
    const sql = `SELECT * FROM read_parquet('@added', filename = true) WHERE filename NOT LIKE '%03.parquet'`;
    expect((await run(sql)).columns?.map(({ name }) => name)).toEqual(['k', 'v', 'extra', 'filename']);
  });

  it('decides the order of added columns', async () => {
    for (let i = 0; i < FILES; i++) {
      const columns = i < ODD ? '1 AS a' : i === ODD ? '1 AS a, 3 AS c' : '1 AS a, 2 AS b, 3 AS c';
      await t.parquet(`ordered/${10 + i}.parquet`, `SELECT ${columns}`);
    }
    expect((await checked(`FROM '@ordered'`)).columns?.map(({ name }) => name)).toEqual(['a', 'c', 'b']);
  });

  it('reaches a table that is written, once', async () => {
    const small = { ...SAMPLED, 'spark.sql.files.maxPartitionBytes': '1KB' };
    const { rows } = await run(
      `COPY (FROM '@added') TO '@copied/' (FORMAT parquet); SELECT count(*), max(extra) FROM '@copied'`,
      small,
    );
    expect(rows).toEqual([['1101', 7]]);
  });

  it("is read and pruned in Spark's legacy calendar if it says so", async () => {
    for (let i = 0; i < FILES; i++) {
      const [rows, marks] = i === ODD ? [1, `KV_METADATA {'org.apache.spark.version': '2.4.0'}`] : [2000, ''];
      await t.parquet(
        `legacy/${10 + i}.parquet`,
        `SELECT DATE '1000-01-06' + range::INT AS d FROM range(${rows})`,
        marks,
      );
    }
    const { rows, restarts } = await run(`SELECT d::VARCHAR FROM '@legacy' WHERE d < '1000-01-06'`);
    expect([rows, restarts]).toEqual([[['1000-01-01']], []]);
  });

  it('is named if it is replaced before its task reads it', async () => {
    await table('replaced');
    const job = await submit(`SELECT count(*) FROM '@replaced'`, SAMPLED);
    const report = await job.run({
      task: (task) => t.parquet('replaced/03.parquet', plain(99)).then(() => runTask(task)),
    });
    expect(report.error?.message).toContain('03.parquet was replaced');
  });

  it('is named if it is damaged', async () => {
    await table('damaged');
    t.write('damaged/03.parquet', 'PAR1 and no more than that');
    await expect(run(`SELECT * FROM '@damaged' LIMIT 1`)).rejects.toThrow(/03.parquet is truncated/);
  });

  it('needs no second try in a Delta table', async () => {
    const create = `CREATE TABLE by_file PARTITIONED BY (v) AS FROM '@even'`;
    const { rows, restarts } = await run(`${create}; SELECT count(*), min(k) FROM by_file WHERE k % 100 > 49`);
    expect([rows, restarts]).toEqual([[['600', 50]], []]);
    expect((await run('SELECT count(*) FROM (FROM by_file LIMIT 250)')).rows).toEqual([['250']]);
  });
});

it('reads every footer before it gives up on a task that cannot be divided', async () => {
  const job = await submit(`SELECT k FROM '@groups' WHERE k % 500 = 0`, {
    ...SAMPLED,
    'veer.memorySizesMb': '1024',
    'spark.sql.files.maxPartitionBytes': '1KB',
    'veer.rules.disabled': 'split-task',
  });
  let deaths = 0;
  const report = await job.run({
    task: (task) => (deaths++ < 1 ? reportDeath(task, 'Runtime.OutOfMemory') : runTask(task)),
  });
  expect(report.warnings).toEqual([expect.stringContaining('started afresh. It met a limit')]);
  expect(await job.rows()).toEqual(await t.duckdb(`SELECT k FROM '${t.root}/groups/*.parquet' WHERE k % 500 = 0`));
});
