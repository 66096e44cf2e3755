import { describe, expect, onTestFinished, test } from 'vitest';
import { PRICES } from '../../dist/engine/job/prices.js';
import { AQE, openShop } from './shop.ts';

const { db, run } = await openShop();

const advisory = (size: string) => ({ [`${AQE}advisoryPartitionSizeInBytes`]: size });
const SWITCH = { [`${AQE}autoBroadcastJoinThreshold`]: '50KB' };
const SKEW = {
  ...advisory('100KB'),
  [`${AQE}skewJoin.skewedPartitionThresholdInBytes`]: '100KB',
  [`${AQE}skewJoin.skewedPartitionFactor`]: 2,
};

const RARE = "SELECT count(*), sum(amount) FROM sales JOIN items USING (item) WHERE reverse(code) LIKE '0%'";
const hotJoin = (type: string, key: string) =>
  `SELECT count(*), sum(amount), sum(id), count(code) FROM sales ${type} JOIN items ON ${key} = items.item`;

const tasks = (report) => report.stages.flatMap((stage) => stage.tasks).length;
const stages = (report) => report.stages.length;
const shuffled = (report) => report.totals.shuffleBytes;
const scanned = (report) => report.totals.scanBytes;
const heaviest = (report) => Math.max(...report.stages.flatMap((stage) => stage.tasks.map((task) => task.inputRows)));
const count = (pattern: RegExp) => (report) => report.finalPlan.split(pattern).length;

describe('a rule changes the work and not the rows', () => {
  test.each([
    { rule: 'coalesce', lowers: tasks, sql: 'SELECT item, sum(amount) FROM sales GROUP BY item' },
    {
      rule: 'broadcast',
      lowers: shuffled,
      sql: RARE,
      settings: { ...SWITCH, ...advisory('64KB') },
      beside: ['runtime-filter'],
    },
    { rule: 'defer', lowers: shuffled, sql: RARE, settings: { ...SWITCH, ...advisory('64KB') } },
    {
      rule: 'local-read',
      lowers: heaviest,
      sql: `${hotJoin('', 'favourite')} WHERE reverse(code) LIKE '0%'`,
      settings: { ...SWITCH, ...advisory('200KB') },
      beside: ['defer'],
    },
    {
      rule: 'shuffled-hash',
      lowers: count(/SortMergeJoin/),
      sql: RARE,
      settings: { 'spark.sql.join.preferSortMergeJoin': true, [`${AQE}maxShuffledHashJoinLocalMapThreshold`]: '1MB' },
    },
    {
      rule: 'skew-split',
      lowers: heaviest,
      sql: hotJoin('FULL', 'favourite'),
      settings: SKEW,
      beside: ['repartition'],
    },
    {
      rule: 'rebalance',
      lowers: heaviest,
      sql: 'SELECT /*+ REBALANCE(favourite) */ favourite, amount FROM sales',
      settings: SKEW,
    },
    { rule: 'empty', lowers: count(/Join/), sql: RARE.replace('0%', 'z%') },
    {
      rule: 'runtime-filter',
      lowers: scanned,
      sql: "SELECT sum(amount), sum(id) FROM sales JOIN items ON receipt = items.item WHERE reverse(code) = reverse(md5('5'))",
      settings: advisory('64KB'),
    },
    {
      rule: 'reorder',
      lowers: shuffled,
      sql: `SELECT count(*), sum(amount) FROM sales JOIN items a ON a.item = sales.item JOIN items b ON b.item = receipt
        WHERE reverse(a.code) >= '0' AND a.item < 2000 AND hash(b.code) % 100 < 1`,
      settings: advisory('64KB'),
      beside: ['runtime-filter'],
    },
    {
      rule: 'repartition',
      lowers: heaviest,
      sql: 'SELECT max(m) FROM (SELECT median(amount) m FROM sales GROUP BY id)',
      settings: { ...advisory('80KB'), 'spark.sql.shuffle.partitions': 1 },
    },
    {
      rule: 'unbroadcast',
      lowers: count(/BroadcastHashJoin/),
      sql: 'SELECT sum(ascii(substr(body, amount + 1, 1))) FROM sales LEFT JOIN (SELECT item, repeat(code, 20) AS body FROM items) USING (item)',
      settings: { 'spark.sql.autoBroadcastJoinThreshold': '300KB' },
    },
    {
      rule: 'skip-partial',
      lowers: count(/partial, keys=\[id/),
      sql: 'SELECT max(s) FROM (SELECT sum(amount) s FROM (SELECT /*+ REPARTITION(2) */ id, amount FROM sales) GROUP BY id)',
    },
    { rule: 'single-task', lowers: tasks, sql: RARE, settings: { 'veer.singleTaskBytes': '64MB' } },
  ])('$rule', async ({ rule, lowers, sql, settings = {}, beside = [] }) => {
    const on = await run(sql, { ...settings, 'veer.rules.disabled': beside.join(',') });
    const off = await run(sql, { ...settings, 'veer.rules.disabled': [...beside, rule].join(',') });
    expect(on.reasons(rule), on.finalPlan).not.toEqual([]);
    expect(off.reasons(rule)).toEqual([]);
    expect(lowers(on)).toBeLessThan(lowers(off));
  });
});

test('where requests are dear, a merging stage comes before a join and keeps its partitions', async () => {
  // At real prices it takes hundreds of thousands of requests. The planner runs in this process.
  const { getRequest } = PRICES;
  PRICES.getRequest = 1;
  onTestFinished(() => {
    PRICES.getRequest = getRequest;
  });
  const report = await run(hotJoin('LEFT', 'sales.item'), { ...advisory('150KB'), 'veer.rules.disabled': 'defer' });
  expect(report.reasons('merge-shuffle')).toEqual([expect.stringMatching(/takes 12 requests .* it takes 7/)]);
  const merging = report.stages.find(({ title }) => title === 'reshuffle');
  expect(merging.tasks).toHaveLength(1);
  expect(merging.partitionBytes).toEqual(report.stages[merging.inputs[0]].partitionBytes);
});

test.each([
  ["code LIKE '%a%b%'", '1,000'],
  ["code NOT LIKE '%a%b%'", '3,000'],
  ["code NOT ILIKE '%a%b%'", '3,000'],
  ["code NOT LIKE '%a!%%b%' ESCAPE '!'", '3,000'],
])('of 4,000 rows, %s is expected to keep %s', async (condition, rows) => {
  const { initialPlan } = await run(`SELECT /*+ REPARTITION(2) */ item FROM items WHERE ${condition}`);
  expect(/Exchange .*rowCount=([\d,]+)/.exec(initialPlan)?.[1]).toBe(rows);
});

test('with adaptivity off, nothing is decided and the first plan runs', async () => {
  const report = await run(RARE, { ...SWITCH, [`${AQE}enabled`]: false, 'veer.singleTaskBytes': '64MB' });
  expect([report.decisions, report.taskCounts.toSorted()]).toEqual([[], [1, 1, 3, 4]]);
});

test.each([
  ['favourite', '7'],
  ['coupon', 'NULL'],
])('the hot key of %s is named', async (key, hot) => {
  const report = await run(hotJoin('LEFT', key), SKEW);
  expect(report.reasons('skew-split')).toEqual([expect.stringMatching(`hot key ${hot} with about 1[56],\\d{3} rows`)]);
});

test('a cache that keeps its partitioning saves a later query its shuffle', async () => {
  const totals = 'SELECT item, sum(amount) AS total FROM sales GROUP BY item';
  const later = 'SELECT item, rank() OVER (PARTITION BY item ORDER BY total) FROM totals';
  const stagesAfter = async (mayChange: boolean) => {
    const settings = { 'spark.sql.optimizer.canChangeCachedPlanOutputPartitioning': mayChange };
    await db.query(`CACHE TABLE totals AS ${totals}`, { settings });
    const report = await run(later, advisory('32KB'), `WITH totals AS (${totals}) ${later}`);
    const kept = mayChange ? '' : ' hashpartitioning\\(item, 4\\)';
    expect(report.initialPlan).toMatch(
      new RegExp(`TableCacheQueryStage totals${kept}, .*rowCount=4,000, isRuntime=true`),
    );
    // Below it is the plan that filled it.
    expect(report.initialPlan).toMatch(/TableCacheQueryStage.*HashAggregate final.*Scan sales/s);
    expect(report.initialPlan.includes('AQEShuffleRead coalesced')).toBe(mayChange);
    await db.query('UNCACHE TABLE totals');
    return stages(report);
  };
  expect([await stagesAfter(false), await stagesAfter(true)]).toEqual([1, 2]);
});

describe('equal work runs once', () => {
  const scans = (report) => report.stages.flatMap(({ plan }) => plan.match(/Scan sales/g) ?? []).length;
  const best = 'SELECT max(s) FROM (SELECT avg(amount) s FROM sales GROUP BY item)';
  const SUBQUERIES = `SELECT count(*) FROM items WHERE item < (${best}) OR item * 2 = (${best})`;

  test.each([
    [true, true, 1],
    [true, false, 2],
    [false, true, 2],
  ])('reuseSubquery=%s and exchange.reuse=%s scan %d times', async (subquery, exchange, expected) => {
    const settings = { 'spark.sql.execution.reuseSubquery': subquery, 'spark.sql.exchange.reuse': exchange };
    expect(scans(await run(SUBQUERIES, settings))).toBe(expected);
  });

  test('both sides of a self-join read one shuffle', async () => {
    const report = await run('SELECT sum(a.amount * b.amount) FROM sales a JOIN sales b USING (id)');
    expect(scans(report)).toBe(1);
  });
});

describe('hints', () => {
  const ROWS = 'item, amount FROM sales WHERE id % 100 = 0';

  test.each([
    [`SELECT /*+ REPARTITION(5) */ ${ROWS}`, [3, 5]],
    [`SELECT /*+ REPARTITION(3, item) */ ${ROWS}`, [3, 3]],
    [`SELECT /*+ REPARTITION(item) */ ${ROWS}`, [3, 1]],
    [`SELECT /*+ COALESCE(2) */ ${ROWS}`, [2]],
    [`SELECT /*+ COALESCE(9) */ ${ROWS}`, [3]],
  ])('%s has stages of %j tasks', async (sql, expected) => {
    expect((await run(sql)).taskCounts).toEqual(expected);
  });

  test('one that the join type forbids gives a warning, and the right rows', async () => {
    const report = await run(
      'SELECT /*+ BROADCAST(i) */ count(*), count(id) FROM items i LEFT JOIN sales ON i.item = coupon',
    );
    expect(report.warnings).toEqual([
      'Hint BROADCAST(i) was not honoured: the left side of a left join cannot be broadcast',
    ]);
    expect(report.finalPlan).not.toContain('BroadcastHashJoin');
  });
});

test('a query that is not translated is reported as gathered, with the cause', async () => {
  const report = await run('SELECT amount, code FROM sales POSITIONAL JOIN items');
  expect(report.reasons('gather')).toEqual([
    expect.stringMatching(/POSITIONAL.* has no distributed form, so the whole query runs in one task$/i),
  ]);
});

test('a key with most of the rows is named even where it is left alone', async () => {
  const { declined, reasons } = await run(hotJoin('LEFT', 'favourite'));
  expect(reasons('skew-split')).toEqual([]);
  expect(declined.filter(({ rule }) => rule === 'skew-split').map(({ reason }) => reason)).toEqual([
    expect.stringMatching(
      /hot key 7 with about 1[56],\d{3} rows.* has a key with 6\d% of the stage's rows, but is not split/,
    ),
  ]);
  expect((await run(hotJoin('LEFT', 'sales.item'))).declined.map(({ rule }) => rule)).not.toContain('skew-split');
});

describe('spark_partition_id()', () => {
  test.each(['1', 'spark_partition_id()'])('numbers the tasks, also under GROUP BY %s', async (group) => {
    const result = await db.query(
      `SELECT spark_partition_id(), count(*), min(id) FROM sales GROUP BY ${group} ORDER BY 1`,
    );
    expect(result.columns[0]).toEqual({ name: 'spark_partition_id()', type: 'INTEGER' });
    expect(await result.rows()).toEqual([0, 1, 2].map((task) => [task, '8000', String(8000 * task)]));
  });

  test('is one number for each key after a REPARTITION, and 0 in a query that runs whole', async () => {
    const spread =
      'SELECT amount, spark_partition_id() AS p FROM (SELECT /*+ REPARTITION(5, amount) */ amount FROM sales)';
    await run(
      `SELECT count(DISTINCT p), count(DISTINCT (amount, p)) FROM (${spread})`,
      {},
      'SELECT 5::BIGINT, 97::BIGINT',
    );
    await run('SELECT max(spark_partition_id()) FROM sales POSITIONAL JOIN items', {}, 'SELECT 0');
  });

  test.each(['', ' + 1'])('is refused where GROUP BY ALL would leave it%s out', async (more) => {
    await expect(db.query(`SELECT spark_partition_id()${more}, count(*) FROM sales GROUP BY ALL`)).rejects.toThrow(
      /Name the groups/,
    );
  });
});

test('a UNION ALL of constants is one VALUES, in its order', async () => {
  const rows = Array.from(
    { length: 300 },
    (_, i) => `SELECT ${(i * 7) % 300} AS n, ${i % 9 ? `'it''s ${i}'` : 'NULL'} AS s`,
  );
  const sql = [...rows.slice(0, 200), 'SELECT max(item), min(code) FROM items', ...rows.slice(200)].join(' UNION ALL ');
  const report = await run(`SELECT list(n), list(s) FROM (${sql})`);
  expect(report.finalPlan.match(/Values/g)).toHaveLength(2);
});
