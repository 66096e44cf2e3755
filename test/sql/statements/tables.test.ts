import { existsSync, readdirSync } from 'node:fs';
import { afterAll, describe, expect, test } from 'vitest';
import { openWorkbench } from '../workbench.ts';

const bench = await openWorkbench();
afterAll(() => bench.close());
await bench.rows(`COPY (FROM a WHERE k > 0) TO '${bench.folder}/hive' (FORMAT parquet, PARTITION_BY k)`);

const schema = async (sql: string, fields?) =>
  (await bench.bind(sql, fields)).columns.map(({ name, type }) => `${name} ${type}`);

describe('external tables', () => {
  test('are kept by absolute location, and leave their files when dropped', async () => {
    const fields = { home: 'external', tables: {}, parameters: { folder: 'hi' } };
    const create = "CREATE TABLE Sales USING PARQUET LOCATION $folder || 've'";
    expect(await bench.answer(`${create}; SHOW TABLES`, fields)).toEqual([
      ['Sales', 'external table', `${bench.folder}/hive`],
    ]);
    expect((await bench.failure(create, fields)).message).toContain('already exists');
    expect((await bench.answer('DESCRIBE TABLE sales', fields)).map(([name]) => name)).toEqual(['v', 's', 'k']);
    expect(await bench.answer('DROP TABLE SALES; SHOW TABLES', fields)).toEqual([]);
    expect(readdirSync(`${bench.folder}/hive`)).toHaveLength(3);
  });

  test.each([
    "(v LONG, s STRING) USING parquet PARTITIONED BY (k SMALLINT) LOCATION 'hive'",
    "(k SMALLINT COMMENT 'key', v BIGINT, s VARCHAR(9)) USING parquet OPTIONS (path 'hive') PARTITIONED BY (K)",
  ])('take declared types: %s', async (clauses) => {
    expect(await schema(`CREATE OR REPLACE TABLE typed ${clauses}; FROM typed`)).toEqual([
      'v BIGINT',
      's VARCHAR',
      'k SMALLINT',
    ]);
  });
});

test('a CREATE that died before naming its Iceberg table finishes it, and any other is held to its columns', async () => {
  const create = "CREATE TABLE t (n SMALLINT) USING ICEBERG LOCATION 'begun'";
  await bench.prepare(create, { id: 'dying', home: 'lost' });
  expect((await bench.failure(create, { home: 'kept' })).message).toMatch(/has the columns \(n INTEGER\)/);
  expect(await schema(`${create}; FROM t`, { id: 'dying', home: 'kept' })).toEqual(['n INTEGER']);
});

test('an empty managed table has its declared columns, is safe to create twice, and goes with its files', async () => {
  const fields = { home: 'managed', id: 'same' };
  const create =
    'CREATE TABLE t (id BIGINT NOT NULL, m MAP<STRING, ARRAY<INT>>, p DECIMAL(9, 2)) PARTITIONED BY (day DATE)';
  await bench.prepare(create, fields);
  expect(await schema(`${create}; FROM t`, fields)).toEqual([
    'id BIGINT',
    'm MAP(VARCHAR, INTEGER[])',
    'p DECIMAL(9,2)',
    'day DATE',
  ]);
  expect((await bench.prepare('VACUUM t', { home: 'managed' })).acted.value.text).toBe('0');
  const [[, , location]] = await bench.answer("SHOW TABLES LIKE 't'", { home: 'managed' });
  expect(existsSync(String(location))).toBe(true);
  await bench.prepare('DROP TABLE t', { home: 'managed' });
  expect(existsSync(String(location))).toBe(false);
});

test.each([
  ['CREATE TABLE w PARTITIONED BY (v) AS FROM a', [1]],
  ['INSERT INTO days BY NAME SELECT 1 AS day, 2 AS n', [0]],
  ['INSERT INTO TABLE days (n, day) (SELECT 1, 2)', [1]],
  ['INSERT OVERWRITE days PARTITION (day = $day) VALUES (1)', []],
  ["COPY a (s, k) TO 'copied/' || $day (FORMAT parquet, PARTITION_BY (k))", [1]],
])('%s is a write', async (sql, partitionBy) => {
  const script = `CREATE TABLE IF NOT EXISTS days (n INT, day INT) PARTITIONED BY (day); ${sql}`;
  expect(await bench.prepare(script, { parameters: { day: 3 } })).toMatchObject({
    sink: { kind: 'write', plan: { partitionBy } },
  });
});

test.each([
  ["CREATE TABLE x USING parquet LOCATION 'absent'", 'NOT_FOUND', /absent/],
  ["CREATE TABLE x USING orc LOCATION 'hive'", 'UNSUPPORTED', /format orc/],
  ["CREATE TABLE x USING parquet PARTITIONED BY (day) LOCATION 'hive'", 'INVALID_INPUT', /no partition column day/],
  ["CREATE TABLE x LOCATION 'hive' LOCATION 'hive'", 'INVALID_SQL', /given twice/],
  ['CREATE TABLE x USING csv AS FROM a', 'UNSUPPORTED', /COPY/],
  ['CREATE TABLE x (n INT, N INT)', 'INVALID_SQL', /declared twice/],
  ['CREATE TABLE x (n WHOLE)', 'INVALID_SQL', /WHOLE does not exist/],
  ['CREATE TABLE x (n INT PRIMARY KEY)', 'UNSUPPORTED', /PRIMARY/],
  ['CREATE TEMP TABLE x AS FROM a', 'UNSUPPORTED', /CACHE TABLE/],
  ['CREATE TEMP VIEW v AS FROM a; INSERT INTO v FROM a', 'INVALID_SQL', /v is a view/],
  ['INSERT INTO absent FROM a', 'NOT_FOUND', /absent/],
  ["COPY a FROM 'x.csv'", 'UNSUPPORTED', /COPY INTO/],
  ["COPY a TO 'home/catalog/x' (FORMAT json)", 'ACCESS_DENIED', /own records/],
])('%s', async (sql, code, message) => {
  expect(await bench.failure(sql)).toMatchObject({ code, message: expect.stringMatching(message) });
});
