import { readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, test } from 'vitest';
import { useLakeSite } from '../sql/statements/lake-site.ts';
import { field } from '../support/iceberg-builder.ts';
import { usePlaces } from './script-site.ts';

const place = usePlaces();
const lake = useLakeSite();

const ROWS = `SELECT i AS id, ['a/b', NULL, 'c'][1 + i % 3] AS p, TIMESTAMP '2026-01-01' + to_days((i % 2)::INT) AS seen, 0 AS v
  FROM range(600) r(i)`;
const SOURCE = `(SELECT * REPLACE (id * 2 AS id, 7 AS v) FROM (${ROWS}) WHERE id % 50 = 0)`;
const MERGE = `MERGE INTO t USING ${SOURCE} s ON t.id = s.id WHEN MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *`;
const UPDATE = 'UPDATE t SET v = 1 WHERE id % 7 = 0';
const ALL = 'SELECT id::INT, p, seen::VARCHAR, v FROM t ORDER BY id';
const SPREAD = {
  'veer.singleTaskBytes': 0,
  'spark.sql.autoBroadcastJoinThreshold': '1MB',
  'spark.sql.adaptive.autoBroadcastJoinThreshold': '1MB',
  'spark.sql.adaptive.advisoryPartitionSizeInBytes': '16KB',
};
const SHUFFLED = { 'spark.sql.autoBroadcastJoinThreshold': -1, 'spark.sql.adaptive.autoBroadcastJoinThreshold': -1 };

const isDirect = ({ decisions }) => decisions.some(({ reason }) => reason.includes('are not shuffled'));
let tables = 0;

/** Makes the change to a table of two files a partition, and checks its rows against DuckDB's. */
async function change(layout: string, sql: string, settings = {}) {
  const { run, rows, reference, out } = place();
  const create = `CREATE TABLE t USING ${layout} LOCATION '$OUT' AS ${ROWS} WHERE i < 300; INSERT INTO t ${ROWS} WHERE i >= 300`;
  expect((await run(create)).error).toBeUndefined();
  const files = () => readdirSync(out, { recursive: true }).filter((name) => name.endsWith('.parquet'));
  const before = new Set(files());
  const report = await run(sql, { ...SPREAD, ...settings });
  expect(report.error).toBeUndefined();
  // The reference remembers its answers by their SQL.
  const own = `t${tables++}`;
  const inDuckDb = (text: string) => reference(text.replace(/\bt\b/g, own));
  await inDuckDb(`CREATE TABLE t AS ${ROWS}; ${sql}`);
  expect(await rows(ALL)).toEqual(await inDuckDb(ALL));
  const added = files().filter((name) => !before.has(name));
  return {
    rows,
    added: added.length,
    folders: new Set(added.map(dirname)).size,
    isDirect: isDirect(report),
    shuffles: report.stages.filter(({ plan }) => /^Exchange .*rebalance/.test(plan)).map(({ title }) => title),
  };
}

describe.each([
  ['DELTA PARTITIONED BY (p)', 3],
  ['ICEBERG PARTITIONED BY (day(seen))', 2],
])('the rows that stay in %s', (layout, partitions) => {
  test('are written by the task that reads them, to one file a partition', async () => {
    const expected = { isDirect: true, shuffles: [], added: partitions, folders: partitions };
    expect(await change(layout, UPDATE)).toMatchObject(expected);
    expect(await change(layout, 'DELETE FROM t WHERE id % 7 = 0', { 'veer.maxPlannerFooters': 3 })).toMatchObject(
      expected,
    );
  });

  test('are shuffled if an update moves rows to other partitions', async () => {
    const moving = `UPDATE t SET p = 'c', seen = '2026-01-01' WHERE id % 7 = 0`;
    expect(await change(layout, moving)).toMatchObject({ isDirect: false, added: partitions });
  });
});

describe('on Delta', () => {
  const layout = 'DELTA PARTITIONED BY (p)';

  test('whole new rows go to files of their own, and are shuffled only if they are too many for one task', async () => {
    expect(await change(layout, MERGE)).toMatchObject({ isDirect: true, shuffles: [], added: 6, folders: 3 });
    const many = await change(layout, MERGE, { 'veer.write.targetFileBytes': 100 });
    expect(many).toMatchObject({ isDirect: true, shuffles: ['reshuffle'] });
  });

  test.each([
    [
      'new rows would double the files of small partitions',
      MERGE,
      { 'spark.sql.adaptive.advisoryPartitionSizeInBytes': '1MB' },
    ],
    ['the changes are not broadcast', UPDATE, SHUFFLED],
    ['the rule is off', UPDATE, { 'veer.rules.disabled': 'rebalance' }],
  ])('all rows are shuffled where %s', async (_, sql, settings) => {
    expect(await change(layout, sql, settings)).toMatchObject({ isDirect: false, shuffles: { length: 1 }, added: 3 });
  });

  test('a task with one partition gives it the right value, NULL too', async () => {
    for (const [where, expected] of [
      ['p IS NULL', null],
      ["p = 'a/b'", 'a/b'],
    ]) {
      const { rows, ...facts } = await change(layout, `${UPDATE} AND ${where}`);
      expect(facts).toMatchObject({ isDirect: true, added: 1 });
      expect(await rows('SELECT DISTINCT p FROM t WHERE v = 1')).toEqual([[expected]]);
    }
  });

  test('a table with no partitions keeps the order of its rows', async () => {
    const { rows, ...facts } = await change('DELTA', 'DELETE FROM t WHERE id IN (5, 7)');
    expect(facts).toMatchObject({ isDirect: true, shuffles: [], added: 1 });
    const ids = (await rows('SELECT id::INT FROM t WHERE id < 300')).flat();
    expect(ids).toEqual(ids.toSorted((a, b) => a - b));
  });
});

test('on Iceberg, a file of a former spec is shuffled into the current partitions, and one with deletes is not', async () => {
  const table = lake.build('specs', [field(1, 'id', 'int'), field(2, 'region', 'string')]);
  await table.commit(await table.file("VALUES (1, 'eu'), (2, 'us'), (3, 'eu')"));
  const recent = await table
    .partitionBy([2, 'identity'])
    .file("VALUES (4, 'eu'), (5, 'eu'), (6, 'eu')", { partition: ['eu'] });
  await table.commit(recent);
  await table.commit(await table.positionDeletes([[recent, 0]], { partition: ['eu'] }));
  expect(isDirect(await lake.run('DELETE FROM @specs WHERE id = 5', SPREAD))).toBe(true);
  expect(isDirect(await lake.run('DELETE FROM @specs WHERE id = 1', SPREAD))).toBe(false);
  expect((await lake.query("SELECT id FROM @specs WHERE region = 'eu' ORDER BY id")).flat()).toEqual([3, 6]);
  expect(await lake.filesOf('specs')).toHaveLength(3);
});
