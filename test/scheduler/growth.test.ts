// Work whose size shows only while it runs: joins that multiply rows, and tasks that prove too large.
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { readSpec } from '../../engine/task/records.ts';
import { runTask } from '../../engine/task/run-task.ts';
import { DrivenJob, reportDeath, store } from '../faults/driven-job.ts';
import { comparable, folderSite } from '../faults/site.ts';

const folder = realpathSync(mkdtempSync(join(tmpdir(), 'veer-growth-')));
const site = await folderSite(folder);
afterAll(() => {
  site.close();
  rmSync(folder, { recursive: true });
});

const ADVISORY = 'spark.sql.adaptive.advisoryPartitionSizeInBytes';
const STAGED = { 'veer.singleTaskBytes': 0 };
const SHUFFLED = { ...STAGED, 'spark.sql.autoBroadcastJoinThreshold': -1 };

/** `dies` says of a task's spec whether it runs out of memory. */
async function run(
  sql: string,
  settings,
  { dies = (_spec) => false, ordered = false, error = 'Runtime.OutOfMemory' } = {},
) {
  const job = await DrivenJob.submit(site.home, {
    sql,
    tables: site.tables,
    settings: { 'veer.memorySizesMb': '1024', ...settings },
  });
  const report = await job.run({
    task: async (task) => (dies(await readSpec(store, task)) ? reportDeath(task, error) : runTask(task)),
  });
  if (!report.error) expect(comparable(await job.rows(), ordered)).toBe(comparable(await site.reference(sql), ordered));
  const reasons = (rule: string) => report.decisions.filter((each) => each.rule === rule).map(({ reason }) => reason);
  return { ...report, reasons, inputs: report.stages.flatMap(({ tasks }) => tasks.map(({ input }) => input)) };
}

describe('a join that multiplies its rows', () => {
  // Key 7 has about half of the 900 rows, and so nearly all of the pairs.
  const selfJoin = (type = '', on = 'a.k = b.k') =>
    `SELECT count(*), sum(abs(a.v - b.v)) FROM facts a ${type} JOIN facts b ON ${on}`;
  const TIGHT = { [ADVISORY]: '100KB' };
  const SHARED = expect.stringMatching(
    /pairs of rows \(hot key 7, with 4\d\d by 4\d\d rows\), so its rows are shared among 3 tasks$/,
  );

  describe.each([
    ['broadcast', STAGED],
    ['shuffled', { ...SHUFFLED, 'veer.rules.disabled': 'coalesce' }],
    ['merged', { ...SHUFFLED, 'veer.rules.disabled': 'coalesce', 'spark.sql.join.preferSortMergeJoin': true }],
  ])('and is %s', (_, settings) => {
    test.each(['', 'LEFT', 'RIGHT'])('is divided by its output, as a %j join', async (type) => {
      const report = await run(selfJoin(type), { ...settings, ...TIGHT });
      expect(report.reasons('skew-split')).toEqual([SHARED]);
      expect(report.inputs.filter((input) => / of 3 of the rows$/.test(input))).toHaveLength(3);
    });
  });

  test.each([
    ['single-task', selfJoin(), {}],
    [
      'coalesce',
      selfJoin('', 'if(a.k = 7, 7, a.id) = if(b.k = 7, 7, b.id)'),
      { ...SHUFFLED, 'spark.sql.adaptive.coalescePartitions.parallelismFirst': false },
    ],
    [
      'a GROUP BY of its key',
      'SELECT k, sum(abs(a.v - b.v)) FROM facts a JOIN facts b USING (k) GROUP BY k',
      { ...SHUFFLED, 'veer.rules.disabled': 'coalesce' },
    ],
    [
      'a CTE and a union',
      `WITH f AS (SELECT k + 0 AS k, v FROM facts WHERE id < 600 UNION ALL SELECT k, v FROM facts WHERE id >= 600) ${selfJoin().replaceAll('facts', 'f')}`,
      {},
    ],
  ])('is not hidden by %s', async (_, sql, settings) => {
    const report = await run(sql, { ...settings, ...TIGHT });
    expect(report.reasons('fallback')).toEqual([expect.stringMatching(/hot key 7.*planned again in stages/)]);
    expect(report.reasons('skew-split')).not.toEqual([]);
  });

  test('is divided from half as many pairs as the advisory size has bytes', async () => {
    const [[pairs]] = await site.reference('SELECT count(*)::INTEGER FROM facts a JOIN facts b USING (k)');
    const splits = async (size: number) =>
      (await run(selfJoin(), { ...STAGED, [ADVISORY]: size })).reasons('skew-split').length;
    expect([await splits(2 * pairs), await splits(2 * pairs + 1)]).toEqual([1, 0]);
  });

  test('has NULL as a hot key only where NULLs match', async () => {
    const keyed = (operator: string) =>
      run(selfJoin('', `nullif(a.k, 7) ${operator} nullif(b.k, 7)`), { ...STAGED, ...TIGHT });
    expect((await keyed('=')).reasons('skew-split')).toEqual([]);
    expect((await keyed('IS NOT DISTINCT FROM')).reasons('skew-split')).toEqual([
      expect.stringContaining('hot key NULL'),
    ]);
  });

  test.each([
    ['a full join, which needs both sides whole', selfJoin('FULL'), { 'veer.rules.disabled': 'coalesce,fallback' }],
    ['a semi join', 'SELECT count(*) FROM facts a SEMI JOIN facts b USING (k)', {}],
    ['a key that is hot on one side only', 'SELECT count(*), max(name) FROM facts JOIN dims USING (k)', {}],
    ['a key that a filter removes', selfJoin('', 'a.k = b.k AND a.id % 2 = 1 AND b.id % 2 = 1'), {}],
    ['one task at a time', selfJoin(), { 'veer.maxConcurrency': 1 }],
    ['the rule off', selfJoin(), { 'veer.rules.disabled': 'skew-split' }],
  ])('no task stops for %s', async (_, sql, settings) => {
    const { stages } = await run(sql, { ...STAGED, ...TIGHT, ...settings });
    expect(
      stages.flatMap(({ tasks }) => tasks.flatMap(({ attempts }) => attempts.flatMap(({ error }) => error ?? []))),
    ).toEqual([]);
  });
});

describe('a task that runs out of memory', () => {
  const isWhole = ({ query }) => !/veer_row|hash\(hash\(hash/.test(query);

  test.each([
    ['one row group', 'SELECT k, repeat(name, 9) FROM dims WHERE k % 3 > 0'],
    ['rows that come from no table', "SELECT i, repeat('x', i) FROM range(50) t(i) WHERE i <> 9"],
  ])('on %s is cut by rows, which keep their order', async (_, sql) => {
    const report = await run(sql, STAGED, { dies: isWhole, ordered: true });
    expect(report.reasons('split-task')).toEqual([expect.stringMatching(/its rows are cut into 4 tasks$/)]);
    // The cut comes after the filter.
    const rows = report.stages[0].tasks.slice(1).map(({ outputRows }) => outputRows);
    expect(Math.max(...rows) - Math.min(...rows)).toBeLessThanOrEqual(1);
  });

  test('again is cut finer, and row ids still rise', async () => {
    const sql = 'SELECT list(k ORDER BY n) FROM (SELECT k, row_number() OVER () AS n FROM dims)';
    const dies = (spec) => spec.stage === 0 && !/\* 16 \/\//.test(spec.query);
    expect(
      (await run(sql, STAGED, { dies })).inputs.filter((input) => input.endsWith('of 16 of the rows')),
    ).toHaveLength(16);
  });

  test.each([
    ['groups', "SELECT k, string_agg(id::VARCHAR, ',' ORDER BY id) FROM facts GROUP BY k"],
    ['a window', 'SELECT id, rank() OVER (PARTITION BY k ORDER BY v) FROM facts'],
    ['a full join', 'SELECT id, name FROM facts FULL JOIN dims USING (k)'],
  ])('on one partition of %s has it hashed again', async (_, sql) => {
    const settings = { ...SHUFFLED, 'spark.sql.shuffle.partitions': 1, 'veer.rules.disabled': 'coalesce,sort-merge' };
    const dies = (spec) => spec.output.kind === 'result' && isWhole(spec);
    const report = await run(sql, settings, { dies });
    expect(report.reasons('split-task')).toEqual([
      expect.stringMatching(/its partition is hashed again into 4 tasks$/),
    ]);
    expect(report.stages.at(-1).tasks.filter(({ outputRows }) => outputRows > 0)).toHaveLength(4);
  });

  test('on one row fails the job', async () => {
    const report = await run("SELECT repeat('x', 9)", {}, { dies: () => true });
    expect(report.error?.message).toMatch(/cannot be divided further/);
    expect(report.stages.flatMap(({ tasks }) => tasks).length).toBeLessThanOrEqual(2);
  });
});

describe('fallback', () => {
  const GROUPS = 'SELECT k, median(v) FROM facts GROUP BY k';
  const first = { dies: ({ stage }) => stage === 0 };
  const SIZES = { 'veer.memorySizesMb': '1024,1769' };

  test('a single task that is out of memory tries the larger size, and then stages', async () => {
    const report = await run(GROUPS, SIZES, first);
    expect(report.decisions.map(({ rule }) => rule).slice(0, 3)).toEqual(['single-task', 'resize', 'fallback']);
    expect([report.stages.length, report.reasons('single-task').length]).toEqual([3, 1]);
    expect(report.stages[0].tasks.map(({ state }) => state)).toEqual(['failed']);
  });

  test('one that is out of time goes to stages at once', async () => {
    const report = await run(GROUPS, SIZES, { ...first, error: 'Sandbox.Timedout' });
    expect([report.reasons('resize'), report.reasons('fallback').length]).toEqual([[], 1]);
  });

  test('groups of generated rows get a shuffle', async () => {
    const report = await run('SELECT i % 5, median(i) FROM range(100) t(i) GROUP BY 1', STAGED, first);
    expect([report.reasons('fallback').length, report.stages.length]).toEqual([1, 3]);
  });

  test('a write lands once', async () => {
    const job = await DrivenJob.submit(site.home, {
      sql: `CREATE TABLE made AS ${GROUPS}; FROM made`,
      tables: site.tables,
    });
    const report = await job.run({
      task: (task) => (task.stage === 0 ? reportDeath(task, 'Sandbox.Timedout') : runTask(task)),
    });
    expect(report.decisions.map(({ rule }) => rule)).toContain('fallback');
    expect(comparable(await job.rows())).toBe(comparable(await site.reference(GROUPS)));
  });

  test('happens once, and not with the rule off', async () => {
    const always = await run(
      'SELECT list(v ORDER BY id) FROM facts',
      {},
      { dies: ({ output }) => output.kind === 'result' },
    );
    expect([always.reasons('fallback').length, always.error?.code]).toEqual([1, 'LIMIT_EXCEEDED']);
    const off = await run(GROUPS, { 'veer.rules.disabled': 'fallback' }, first);
    expect([off.reasons('fallback'), off.error?.code]).toEqual([[], 'LIMIT_EXCEEDED']);
  });
});
