import { describe, expect, test } from 'vitest';
import { AQE, openShop } from '../shop.ts';

const { run } = await openShop();

const advisory = (size: string | number) => ({ [`${AQE}advisoryPartitionSizeInBytes`]: size });
const SMALL = advisory('64KB');
const heaviest = (report) => Math.max(...report.stages.flatMap((stage) => stage.tasks.map((task) => task.inputRows)));
const RUNNING = 'SELECT sum(total % 1000) FROM (SELECT sum(amount) OVER (ORDER BY id) AS total FROM sales)';
const joinOf = (type: string, on = 'a.id BETWEEN b.id - 1 AND b.id + 1 AND a.amount + b.amount > 90') =>
  `SELECT count(*), sum(a.amount) FROM sales a ${type} JOIN sales b ON ${on}`;

describe.each([
  ['a running total', RUNNING],
  [
    'a share of the total',
    'SELECT count(*) FROM (SELECT amount / sum(amount) OVER () AS share FROM sales) WHERE share > 5e-5',
  ],
  ['a median', 'SELECT median(id), quantile_cont(amount, [0.1, 0.99]) FROM sales'],
])('%s', (_, sql) => {
  test.each([true, false])('has no task with all rows, where adaptivity is %s', async (adaptive) => {
    const report = await run(sql, { ...SMALL, [`${AQE}enabled`]: adaptive });
    expect([report.reasons('range-partition').length, report.reasons('gather')]).toEqual([1, []]);
    expect(heaviest(report)).toBeLessThanOrEqual(12_000);
  });

  test('is gathered with the rule off', async () => {
    const report = await run(sql, { ...SMALL, 'veer.rules.disabled': 'range-partition' });
    expect([report.reasons('range-partition'), report.reasons('gather').length, heaviest(report)]).toEqual([
      [],
      1,
      24_000,
    ]);
  });

  test('of no rows needs no ranges', async () => {
    const report = await run(sql.replace('FROM sales', 'FROM sales WHERE hash(id) = 0'), SMALL);
    expect([report.reasons('range-partition'), report.reasons('gather')]).toEqual([[], []]);
  });
});

test.each([
  [384_000, []],
  [383_999, [expect.stringMatching(/^the 375 KB of stage 0 are above .* is computed in 4 ranges$/)]],
])('24,000 rows of 16 bytes, at an advisory size of %d', async (size, reasons) => {
  const report = await run(RUNNING, advisory(size));
  expect([report.reasons('range-partition'), report.reasons('gather')]).toEqual([reasons, []]);
});

test('rows that tie are spread over ranges where no function needs its peers', async () => {
  const sql = 'SELECT sum(n) FROM (SELECT $call OVER (ORDER BY favourite) AS n FROM sales)';
  expect(heaviest(await run(sql.replace('$call', 'row_number()'), SMALL))).toBeLessThanOrEqual(8000);
  expect(heaviest(await run(sql.replace('$call', 'rank()'), SMALL))).toBeGreaterThanOrEqual(16_000);
});

describe('a join on inequalities', () => {
  test.each(['', 'LEFT', 'RIGHT', 'FULL', 'SEMI', 'ANTI'])('of type %j is cut into ranges', async (type) => {
    const report = await run(joinOf(type), SMALL);
    expect(report.reasons('range-partition')).not.toEqual([]);
    expect(report.finalPlan).toContain('RangeJoin');
    const broadcast = [...report.finalPlan.matchAll(/BroadcastQueryStage \d+, .*rowCount=([\d,]+)/g)];
    expect(Math.max(...broadcast.map(([, rows]) => Number(rows.replace(',', ''))))).toBeLessThan(100);
  });

  test.each(['', 'LEFT'])('of type ASOF %j is too', async (type) => {
    const sql = `SELECT count(*), sum(a.amount * b.amount) FROM sales a ASOF ${type} JOIN sales b ON a.receipt > b.id`;
    const report = await run(sql, SMALL);
    expect(report.reasons('range-partition')).toEqual([
      expect.stringMatching(/stage \d and the .* stage \d are cut into/),
    ]);
    expect(report.finalPlan).not.toContain('BroadcastAsofJoin');
  });

  test.each([
    ['a side is within the advisory size', joinOf(''), advisory('400KB')],
    [
      'a side is within the broadcast threshold',
      joinOf(''),
      { ...SMALL, 'spark.sql.autoBroadcastJoinThreshold': '400KB' },
    ],
    ['the rule is off', joinOf(''), { ...SMALL, 'veer.rules.disabled': 'range-partition' }],
    ['a hint asks for that', joinOf('').replace('SELECT', 'SELECT /*+ BROADCAST(b) */'), SMALL],
    ['it is a semi join with one inequality', joinOf('SEMI', 'a.id < b.receipt'), SMALL],
  ])('is a broadcast where %s', async (_, sql, settings) => {
    const report = await run(sql, settings);
    expect(report.reasons('range-partition')).toEqual([]);
    expect(report.finalPlan).toContain('BroadcastNestedLoopJoin');
  });
});
