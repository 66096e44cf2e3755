import { rmSync } from 'node:fs';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Sandbox } from '../../../engine/duckdb/sandbox.ts';
import { field } from '../../support/iceberg-builder.ts';
import { inlineVector, logsIn, metadata, protocol } from '../../tables/delta/logs.ts';
import { useLakeSite } from './lake-site.ts';

const t = useLakeSite();
const SEED = Number(process.env.VEER_SEED ?? 11);
const RUNS = Number(process.env.VEER_RUNS ?? 10);
const LONG = 'x'.repeat(40);

/** Each list has a prime length, so that the columns meet in many ways. */
const ROWS = `SELECT i::INTEGER AS id, ['eu', 'US', NULL, '${LONG}a', '${LONG}b'][i % 5 + 1] AS s,
  [-10, -1, 0, 9, 10, 19, NULL][i % 7 + 1] AS n, ['-0.0', '1.5', 'nan'][i % 3 + 1]::DOUBLE AS f,
  ['1969-12-31 23:59:59.999999', '1970-01-01', '2023-12-31 23:30', '2024-02-29 23:59:59.999999', '2024-03-01',
    '2024-03-01 00:00:00.000001', '2024-03-01 04:30', '2024-03-01 05:00', '2024-03-02', '2025-01-01', NULL][i % 11 + 1]::TIMESTAMP AS ts,
  ts AT TIME ZONE 'UTC' AS tz, ts::DATE AS d, i % 2 = 0 AS b FROM range(44) r(i)`;

const LAYOUTS = {
  delta: ['s, b', 'd', 'n', 'tz'],
  iceberg: [
    's, f',
    'day(ts)',
    'month(tz)',
    'hour(tz)',
    'year(d), b',
    'truncate(10, n)',
    'truncate(1, s), bucket(2, n)',
  ],
};
const nameOf = (format: string, layout: string) => `${format}_${layout.replace(/\W+/g, '_')}`;
const TABLES = Object.entries(LAYOUTS).flatMap(([format, all]) => all.map((layout) => [format, layout]));

let duckdb: Sandbox;
beforeAll(async () => {
  duckdb = await Sandbox.open({ folders: [t.root] });
  await duckdb.run(`CREATE TABLE t AS ${ROWS}`);
  const create = ([format, layout]: string[]) =>
    `CREATE TABLE ${nameOf(format, layout)} USING ${format} PARTITIONED BY (${layout}) LOCATION @${nameOf(format, layout)} AS SELECT *, id AS copy FROM (${ROWS})`;
  await t.run(TABLES.map(create).join(';'));
}, 120_000);
afterAll(() => duckdb.close());

const TIMES = ["'1970-01-01'", "'2024-01-01'", "'2024-03-01'", "'2024-03-01 00:00:00.000001'", "'2024-03-01 05:00'"];
const DAYS = ["DATE '1970-01-01'", "DATE '2024-01-01'", "DATE '2024-02-29'", "DATE '2024-03-01'"];
const SUBJECTS = {
  s: ["'eu'", "'f'", "'US'", `'${LONG}a'`, `'${LONG}'`],
  'lower(s)': ["'us'", "'eu'"],
  n: ['-10', '0', '9', '10', '9.5'],
  'n % 2': ['0', '1'],
  f: ['0', '1.5', '2', "'nan'"],
  b: ['true', 'false'],
  id: ['0', '7', '44'],
  ts: TIMES,
  tz: TIMES,
  d: DAYS,
  'ts::DATE': DAYS,
  'tz::DATE': DAYS,
  'year(tz)': ['1970', '2023', '2024'],
  'year(d)': ['1970', '2024'],
};

function conditions(layout: string) {
  const subjects = Object.keys(SUBJECTS);
  const own = subjects.filter((subject) =>
    subject.split(/\W/).some((word) => word && layout.split(/\W/).includes(word)),
  );
  const subject = fc.oneof(
    { weight: 5, arbitrary: fc.constantFrom(...own) },
    { weight: 1, arbitrary: fc.constantFrom(...subjects) },
  );
  const comparison = subject.chain((left) => {
    const value = fc.oneof(
      { weight: 12, arbitrary: fc.constantFrom(...SUBJECTS[left]) },
      { weight: 1, arbitrary: fc.constant('NULL') },
    );
    const operator = fc.constantFrom(
      '<',
      '<=',
      '>',
      '>=',
      '=',
      '<>',
      'IS DISTINCT FROM',
      'IN',
      'NOT IN',
      'BETWEEN',
      'IS',
      'IS NOT',
    );
    return fc.tuple(operator, value, value).map(([op, a, b]) => {
      if (op.endsWith('IN')) return `${left} ${op} (${a}, ${b})`;
      return op === 'BETWEEN'
        ? `${left} BETWEEN ${a} AND ${b}`
        : `${left} ${op} ${/^IS( NOT)?$/.test(op) ? 'NULL' : a}`;
    });
  });
  const joined = (part: fc.Arbitrary<string>) =>
    fc.oneof(
      part,
      fc.tuple(part, fc.constantFrom('AND', 'OR'), part).map(([a, op, b]) => `(${a}) ${op} (${b})`),
      fc.tuple(part, fc.constantFrom('NOT (%)', 'NOT (%)', '(%) IS NOT TRUE')).map(([a, form]) => form.replace('%', a)),
    );
  return joined(joined(comparison));
}

test.each(TABLES)('%s by %s: the files hold exactly the rows that DuckDB would delete', async (format, layout) => {
  const pinned = await t.pin(nameOf(format, layout));
  const paths = (await pinned.lake.findFiles([])).files.map(({ address }) => `'${address}'`);
  const stored = await duckdb.rows(
    `SELECT filename, copy FROM read_parquet([${paths}], filename = true, hive_partitioning = false) ORDER BY 2`,
  );
  const abroad = await t.pin(nameOf(format, layout), 'America/New_York');
  let fired = 0;
  const zones = fc.constantFrom('UTC', 'UTC', 'America/New_York');
  const property = fc.asyncProperty(conditions(layout), zones, async (condition, timeZone) => {
    const files = await t.wholeFiles(timeZone === 'UTC' ? pinned : abroad, condition, { timeZone });
    if (!files) return;
    fired += Math.sign(files.length);
    await duckdb.setTimeZone(timeZone);
    const ids = stored.filter(([path]) => files.some(({ address }) => address === path)).map(([, id]) => id);
    expect(ids).toEqual((await duckdb.rows(`SELECT id FROM t WHERE ${condition} ORDER BY id`)).flat());
  });
  await fc.assert(property, { seed: SEED, numRuns: RUNS });
  expect(fired).toBeGreaterThan(0);
});

test.each([
  ['delta', 's, b', "lower(t.s) = 'us' OR s IS NULL AND b", 3],
  ['delta', 's, b', "s <> 'eu'", 6],
  ['delta', 's, b', 's = $region AND id >= 0', 2],
  ['delta', 's, b', "s = 'eu' AND id > 1000", 0],
  ['delta', 's, b', '1 = 0', 0],
  ['delta', 's, b', 'true', 10],
  ['delta', 'd', 'd < current_date - 10 AND dayofweek(d) = 5', 1],
  ['iceberg', 's, f', "s LIKE 'e%' AND isnan(f)", 1],
  ['iceberg', 'day(ts)', "ts < '2024-03-01'", 4],
  ['iceberg', 'day(ts)', "ts::DATE = '2024-03-01' OR ts IS NULL", 2],
  ['iceberg', 'day(ts)', "ts::DATE IN ('2024-03-01', '2024-03-02')", 2],
  ['iceberg', 'month(tz)', "tz >= '2024-03-01' AND tz < '2024-04-01'", 1],
  ['iceberg', 'month(tz)', "tz::DATE < '2024-03-01'", 4],
  ['iceberg', 'month(tz)', 'year(tz) = 2024', 2],
  ['iceberg', 'hour(tz)', "tz >= '2024-03-01 05:00'", 3],
  ['iceberg', 'truncate(10, n)', 'n BETWEEN 0 AND 9', 1],
  ['iceberg', 'truncate(10, n)', 'NOT n >= 10', 2],
])('%s by %s: the log answers %s', async (format, layout, condition, count) => {
  const files = await t.wholeFiles(await t.pin(nameOf(format, layout)), condition, { parameters: { region: 'eu' } });
  expect(files).toHaveLength(count);
});

test.each([
  ['delta', 's, b', "s = 'eu' AND n = 9"],
  ['delta', 's, b', "s = 'eu' AND random() < 2"],
  ['delta', 's, b', "s IN (SELECT 'eu')"],
  ['delta', 's, b', 's::INTEGER = 1'],
  ['delta', 's, b', 'missing = 1'],
  ['delta', 's, b', 'n > -100'],
  ['delta', 'n', 'f < 100'],
  ['iceberg', 'day(ts)', "ts <= '2024-03-01'"],
  ['iceberg', 'truncate(1, s), bucket(2, n)', `s = '${LONG}a'`],
])('%s by %s: the log cannot answer %s', async (format, layout, condition) => {
  const pinned = await t.pin(nameOf(format, layout));
  expect([await t.wholeFiles(pinned, condition), pinned.reads]).toEqual([undefined, []]);
});

test('a day of UTC is no whole day in another zone', async () => {
  const pinned = await t.pin('iceberg_month_tz_', 'America/New_York');
  expect(await t.wholeFiles(pinned, "tz < '2024-03-01'", { timeZone: 'America/New_York' })).toBeUndefined();
});

test.each(['delta', 'iceberg'])('%s: DELETE of partitions and TRUNCATE open no data file', async (format) => {
  const name = `gone_${format}`;
  await t.run(
    `CREATE TABLE ${name} USING ${format} PARTITIONED BY (p) LOCATION @${name} AS SELECT i, i % 3 AS p FROM range(10) t(i)`,
  );
  for (const { address } of await t.filesOf(name)) rmSync(address);
  const { statements } = await t.run(`DELETE FROM ${name} x WHERE x.p = 0; TRUNCATE ${name}`);
  expect([statements.map(({ rows }) => rows?.deleted), await t.filesOf(name)]).toEqual([[4, 6], []]);
});

test('it notes the search that a rival must stay clear of', async () => {
  const pinned = await t.pin('delta_n');
  await t.wholeFiles(pinned, 'n = 9');
  await t.wholeFiles(pinned);
  expect(pinned.reads.map(({ filters }) => filters.flatMap(({ tests }) => tests))).toEqual([
    [{ column: 2, op: 'in', values: ['9'] }],
    [],
  ]);
});

test('Iceberg: former specs are judged by their own partitions, and keys make rows uncountable', async () => {
  const [id, region] = [field(1, 'id', 'int'), field(2, 'region', 'string')];
  const table = t.build('specs', [id, region]);
  await table.commit(await table.file("VALUES (1, 'eu'), (2, 'us')"));
  table.partitionBy([2, 'identity']);
  const [eu, za] = [
    await table.file("VALUES (3, 'eu')", { partition: ['eu'] }),
    await table.file("VALUES (4, 'za'), (5, 'za')", { partition: ['za'] }),
  ];
  await table.commit(eu, za, await table.positionDeletes([[za, 0]]));
  const judge = async (condition?: string) => t.wholeFiles(await t.pin('specs'), condition);
  expect(await judge("region = 'eu'")).toBeUndefined();
  expect(await judge("region = 'za'")).toMatchObject([{ address: za.file_path, deletes: [{ kind: 'positions' }] }]);
  await table.commit(await table.equalityDeletes('VALUES (77)', [id], ['za']));
  expect(await judge("region = 'za' AND id < 10")).toBeUndefined();
  expect([await judge(), await judge('true')].map((files) => files?.length)).toEqual([3, 3]);
});

test('Delta: under a vector, a count of NULLs and cut timestamps prove nothing', async () => {
  const log = logsIn(t);
  const time = '2024-03-01T00:00:00.000Z';
  const stats = {
    numRecords: 3,
    minValues: { n: 1, tz: time },
    maxValues: { n: 2, tz: time },
    nullCount: { n: 1, tz: 0 },
  };
  const rows = "SELECT unnest([1, 2, NULL]) AS n, TIMESTAMPTZ '2024-03-01 00:00:00.0009Z' AS tz";
  const add = await log.add('loose', 'a.parquet', rows, {
    stats: JSON.stringify(stats),
    deletionVector: inlineVector(0),
  });
  log.commit('loose', 0, protocol(['deletionVectors']), metadata({ n: 'integer', tz: 'timestamp' }), add);
  const pinned = await t.pin('loose');
  for (const condition of ['n < 5', 'n IS NULL', "tz <= '2024-03-01'"])
    expect(await t.wholeFiles(pinned, condition)).toBeUndefined();
  expect(await t.wholeFiles(pinned, 'n < 5 OR n IS NULL OR tz IS NOT NULL')).toHaveLength(1);
});
