import { DuckDBInstance } from '@duckdb/node-api';
import { describe, expect, test } from 'vitest';
import { dryRun } from '../../../engine/coordinator/dry-run.ts';
import { plannerStep } from '../../../engine/coordinator/planner-step.ts';
import { VeerError } from '../../../engine/job/errors.ts';
import { jobRequestSchema } from '../../../engine/job/request.ts';
import { runTask } from '../../../engine/task/run-task.ts';
import { filesIn, usePlaces } from '../../coordinator/script-site.ts';
import { watched } from '../../faults/actors.ts';
import { store } from '../../faults/driven-job.ts';

const place = usePlaces();

const ALLOW = `ALTER TABLE t SET TBLPROPERTIES ('delta.columnMapping.mode' = 'name', 'delta.enableTypeWidening' = 'true')`;

/** Each step takes effect, then loses its record and runs again. */
const REPEATING = {
  async plan(call) {
    const dying = ({ address, writes }) => {
      if (writes && address.includes('/steps/')) throw new VeerError('UNAVAILABLE', 'The planner died');
    };
    await expect(watched(dying, () => plannerStep(call))).rejects.toThrow('died');
    return plannerStep(call);
  },
};

/** Runs `between` once, when the first task has run. */
function meanwhile(between: () => Promise<unknown>) {
  let rival: Promise<unknown> | undefined;
  return { task: (task) => runTask(task).then(() => (rival ??= between())) };
}

describe.each(['DELTA', 'ICEBERG'])('on %s', (format) => {
  const create = (rest: string) => `CREATE TABLE t USING ${format} ${rest}`;

  test('altered columns read as in DuckDB, though every step is repeated', async () => {
    const rows = `AS SELECT i::INT AS id, (i % 2)::INT AS p, 'n' || i AS note, (i / 10)::FLOAT AS f, i::DECIMAL(4,1) AS d,
      {a: i, b: [{x: i}]} AS s FROM range(4) r(i)`;
    const changes = `ALTER TABLE t ADD COLUMN s.b.element.y DATE; ALTER TABLE t RENAME COLUMN s.a TO z;
      ALTER TABLE t RENAME p TO q; ALTER TABLE t DROP COLUMN note; ALTER TABLE t ADD COLUMN note VARCHAR;
      ALTER TABLE t ALTER q TYPE BIGINT; ALTER TABLE t ALTER f TYPE DOUBLE; ALTER TABLE t ALTER d TYPE DECIMAL(20,1);
      ALTER TABLE t RENAME TO u;
      INSERT INTO u VALUES (9, 5000000000, 0.1, 1e12, {z: 1, b: [{x: 2, y: DATE '2026-01-01'}]}, 'n1');
      DELETE FROM u WHERE id = 3`;
    const filters = ['true', 'note IS NULL', "note = 'n1'", 'q = 1', 'f > 0.1', 'f = 0.1', 'd > 2', 's.z = 1'];
    const query = `${filters.map((filter, i) => `SELECT ${i}, u::VARCHAR FROM u WHERE ${filter}`).join(' UNION ALL ')} ORDER BY ALL`;
    const plain = await (await DuckDBInstance.create()).connect();
    await plain.run(`CREATE TABLE t ${rows}; ${changes}`);
    const site = place();
    const script = `${create(`PARTITIONED BY (p) ${rows}`)}; ${ALLOW}; ${changes}; ${query}`;
    const environment = { home: site.home, concurrency: 2, architecture: 'x86_64' };
    const request = jobRequestSchema.parse(site.request(script));
    const dry = await dryRun(store, {
      version: 1,
      id: 'dry',
      submittedAt: new Date().toISOString(),
      request,
      environment,
    });
    expect([dry.report.error, filesIn(site.root)]).toEqual([undefined, []]);
    const job = await site.submit(script);
    await job.run(REPEATING);
    expect(await job.rows()).toEqual((await plain.runAndReadAll(query)).getRowsJson());
    plain.closeSync();

    const [[first]] = (await site.rows('DESCRIBE HISTORY u')).slice(-1);
    expect(await site.rows(`SELECT note, p FROM u VERSION AS OF ${first} WHERE s.a = 1`)).toEqual([['n1', 1]]);
    expect(await site.rows(`SHOW TBLPROPERTIES u ('delta.enableTypeWidening')`)).toEqual([
      ['delta.enableTypeWidening', 'true'],
    ]);
    expect(await site.rows('CREATE TABLE t AS SELECT 1 AS n; DROP TABLE t; SELECT count(*)::INT FROM u')).toEqual([
      [4],
    ]);
    await site.rows('DROP TABLE u');
    expect(filesIn(`${site.home}/tables`).filter((name) => name.endsWith('.parquet'))).toEqual([]);
  });

  test('INSERT adds columns and fields with its rows, beside a rival that adds the same', async () => {
    const { rows, submit } = place();
    const evolve = 'INSERT WITH SCHEMA EVOLUTION INTO t';
    await rows(create('AS SELECT 1 AS id, {a: 1} AS s'));
    const hint = /WITH SCHEMA EVOLUTION adds/;
    await expect(rows('INSERT INTO t BY NAME SELECT 2 AS x')).rejects.toThrow(hint);
    await expect(rows('INSERT INTO t VALUES (2, {a: 1, b: 2})')).rejects.toThrow(hint);
    await expect(rows(`${evolve} SELECT 2 AS id, NULL, 1 + 2`)).rejects.toThrow('a column called (1 + 2)');
    await expect(rows(`${evolve} VALUES (2, NULL, 3)`)).rejects.toThrow('a column called col2');
    for (const insert of [evolve, `${evolve} REPLACE WHERE id = 2`]) {
      await expect(rows(`${insert} SELECT 2 AS x, NULL AS s, 3 AS id`)).rejects.toThrow('put x in the column id');
      await expect(rows(`${insert} SELECT 2 AS id, NULL AS x`)).rejects.toThrow('put x in the column s');
    }
    const job = await submit(`${evolve} BY NAME SELECT 'x' AS Note, {B: 3, A: 2} AS S, 2 AS ID`);
    const report = await job.run(meanwhile(() => rows(`${evolve} (id, note, n) VALUES (3, 'y', 4)`)));
    expect(report.error).toBeUndefined();
    expect(await rows('FROM t ORDER BY id')).toEqual([
      [1, { a: 1, B: null }, null, null],
      [2, { a: 2, B: 3 }, 'x', null],
      [3, null, 'y', 4],
    ]);
    expect(await rows('DESCRIBE HISTORY t')).toHaveLength(3);
    const positional = `${evolve} SELECT 2 + 2, NULL, 'z' AS note, 5, 6 AS m;
      ${evolve} REPLACE WHERE id = 5 SELECT 5, NULL, 'w', 6, 7, 8 AS k`;
    expect(await rows(`${positional}; SELECT id, note, n, m, k FROM t WHERE id > 3 ORDER BY id`)).toEqual([
      [4, 'z', 5, 6, null],
      [5, 'w', 6, 7, 8],
    ]);
  });
});

test.each([`"my t"`, "'$OUT/t'"])('the statement that an error asks for runs as it is, on %s', async (table) => {
  const { rows, run } = place();
  await rows(`CREATE TABLE "my t" LOCATION '$OUT/t' AS SELECT 1 AS id`);
  const insert = `INSERT WITH SCHEMA EVOLUTION INTO ${table} SELECT 2 AS id, TIMESTAMP '2026-01-01' AS seen`;
  const asked = /first run (.*\))\. /.exec((await run(insert)).error.message)[1];
  expect(await rows(`${asked}; ${insert}; SELECT count(seen)::INT FROM "my t"`)).toEqual([[1]]);
});

test('an ALTER that changes nothing makes no commit, and caches follow one that does', async () => {
  const { rows } = place();
  const script = `CREATE TABLE t AS SELECT 1 AS n; ALTER TABLE t ADD IF NOT EXISTS N DATE; ALTER TABLE IF EXISTS u DROP x;
    ALTER TABLE IF EXISTS u RENAME TO v; CACHE TABLE t; ALTER TABLE t ADD x INT FIRST; FROM t`;
  expect(await rows(script)).toEqual([[null, 1]]);
  expect(await rows('DESCRIBE HISTORY t')).toHaveLength(2);
  await expect(rows('CACHE TABLE t; ALTER TABLE t RENAME TO u; FROM t')).rejects.toThrow('Table t does not exist');
});

test('a table that is renamed while it is being replaced keeps its rows and its files', async () => {
  const { rows, submit } = place();
  await rows('CREATE TABLE t AS SELECT 1 AS n');
  const job = await submit('CREATE OR REPLACE TABLE t AS SELECT 2 AS n');
  await job.run(meanwhile(() => rows('ALTER TABLE t RENAME TO u')));
  expect(await rows('FROM t')).toEqual([[2]]);
  expect(await rows('DROP TABLE t; FROM u')).toEqual([[1]]);
});

describe('a constraint', () => {
  const CREATE = "CREATE TABLE t PARTITIONED BY (p) AS SELECT 1 AS n, 'a' AS p";
  const ADD = "ALTER TABLE t ADD CONSTRAINT up CHECK (n > 0 AND p <> 'z')";

  test('holds for every write, and NULL breaks it', async () => {
    const { rows, submit } = place();
    await (await submit(`${CREATE}; ${ADD}; COPY (SELECT -4 AS n, 'a' AS p) TO '$OUT/raw/1.parquet'`)).run(REPEATING);
    for (const [sql, values] of [
      ["INSERT INTO t VALUES (2, 'a'), (NULL, 'b')", 'n = NULL, p = b'],
      ["INSERT INTO t PARTITION (p = 'z') VALUES (2)", 'n = 2, p = z'],
      ['UPDATE t SET n = n - 2', 'n = -1, p = a'],
      ["MERGE INTO t USING (SELECT 0 AS n, 'a' AS p) s ON t.n = s.n WHEN NOT MATCHED THEN INSERT *", 'n = 0, p = a'],
      ["COPY INTO t FROM '$OUT/raw'", 'n = -4, p = a'],
      ["CREATE OR REPLACE TABLE t AS SELECT -3 AS n, 'a' AS p", 'n = -3, p = a'],
      ['ALTER TABLE t ADD CONSTRAINT big CHECK (n > 1)', 'n = 1'],
      ["CREATE TABLE u TBLPROPERTIES ('delta.constraints.c' = 'n > 1') AS FROM t", 'n = 1'],
    ]) {
      await expect(rows(sql), sql).rejects.toThrow(`is violated by a row with ${values}`);
    }
    expect(await rows('SHOW TBLPROPERTIES t')).toEqual([['delta.constraints.up', "n > 0 AND p <> 'z'"]]);
    expect(
      await rows("ALTER TABLE t DROP CONSTRAINT UP; INSERT INTO t VALUES (0, 'z'); SELECT n FROM t ORDER BY n"),
    ).toEqual([[0], [1]]);
  });

  test.each([
    [ADD, "INSERT INTO t VALUES (0, 'b')"],
    ["INSERT INTO t VALUES (0, 'b')", ADD],
  ])('%s fails if %s comes first', async (slow, rival) => {
    const { rows, submit } = place();
    await rows(CREATE);
    const report = await (await submit(slow)).run(meanwhile(() => rows(rival)));
    expect(report.error?.message).toContain('The constraint up of t');
  });
});
