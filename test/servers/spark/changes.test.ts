import { cpSync, mkdtempSync, readdirSync, realpathSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from 'veer';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { fill, parsedRows, sampleRows, stepsFor } from '../../support/change-steps.ts';
import { startSpark } from '../../support/spark-sql.ts';
import { sharedTable } from '../interop/shared-table.ts';

const root = realpathSync(mkdtempSync(join(tmpdir(), 'veer-spark-changes-')));
const SLOW = { timeout: 900_000 };
const db = await connect({ home: `${root}/home` });
const { run: spark, deleteByKeys, useIcebergIn, stop } = await startSpark(root);

beforeAll(async () => {
  await useIcebergIn(root);
  const settings = {
    'databricks.delta.retentionDurationCheck.enabled': false,
    'databricks.delta.vacuum.parallelDelete.enabled': false,
    'sql.sources.parallelPartitionDiscovery.parallelism': 1,
  };
  for (const [key, value] of Object.entries(settings)) await spark(`SET \`spark.${key}\` = ${value}`);
  await db.query(`COPY (${sampleRows(0, 30)}) TO '${root}/sample.parquet'`);
  await spark(`CREATE TEMPORARY VIEW sample AS SELECT * FROM parquet.\`${root}/sample.parquet\``);
}, SLOW.timeout);

afterAll(async () => {
  stop();
  await db.close();
  rmSync(root, { recursive: true, force: true });
});

const rowsIn = async (from: string) =>
  parsedRows(await spark(`SELECT to_json(struct(*), map('ignoreNullFields', 'false')) FROM ${from} ORDER BY id`));

/** A table of the sample that Spark has made. */
async function made(name: string, format: string, properties: string[] = [], layout = 'PARTITIONED BY (p)') {
  const location = `${root}/db/${name}`;
  const t = format === 'DELTA' ? `delta.\`${location}\`` : `ice.db.${name}`;
  const pairs = properties.map((pair) => pair.replace(/(.*)=(.*)/, "'$1' = '$2'"));
  const given = pairs.length > 0 ? `TBLPROPERTIES (${pairs})` : '';
  await spark(`CREATE TABLE ${t} USING ${format} ${layout} ${given} AS SELECT * FROM sample`);
  const table = await sharedTable(db, location, () => rowsIn(t));
  /** Spark runs it, and DuckDB follows. */
  async function theirs(sql: string, reference = sql) {
    await spark(fill(sql, { t }));
    await table.reference.follow({ sql, reference });
  }
  return { ...table, t, location, theirs };
}

async function madeForTest(...args: Parameters<typeof made>) {
  const table = await made(...args);
  onTestFinished(table.reference.close);
  return table;
}

function filesUnder(folder: string) {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => join(parentPath, name));
}

const VECTORS = 'delta.enableDeletionVectors=true';
const ON_READ = ['delete', 'update', 'merge'].map((change) => `write.${change}.mode=merge-on-read`);

describe.each([
  ['plain', 'DELTA', []],
  ['vectors', 'DELTA', [VECTORS, 'delta.checkpointPolicy=v2', 'delta.enableInCommitTimestamps=true']],
  ['positions', 'ICEBERG', [...ON_READ, 'write.delete.granularity=partition']],
] as const)('the table %s', SLOW, (name, format, properties) => {
  let table: Awaited<ReturnType<typeof made>>;
  beforeAll(async () => {
    table = await made(name, format, [...properties]);
    return table.reference.close;
  }, SLOW.timeout);

  // Where the table has them, each of Spark's updates leaves a vector or a delete file for Veer's next step.
  test.for(stepsFor(format).map((step, i) => ({ ...step, i })))('Spark reads and writes after $name', async (step) => {
    await table.change(step);
    await table.expectAgreement(step.name);
    await table.theirs(
      step.i % 3 === 2
        ? `INSERT INTO {t} (id, p) VALUES (${1000 + step.i}, 'p1')`
        : `UPDATE {t} SET n = n + 1 WHERE id % 11 = ${step.i % 11}`,
    );
  });

  test("Spark's own upkeep leaves the record of loads working", async () => {
    const { location, theirs, change } = table;
    const stray = `${location}/${format === 'DELTA' ? '' : 'data/'}stray.parquet`;
    writeFileSync(stray, '');
    // Only the log's times are versions' times. All else must be old enough to count as an orphan.
    for (const file of filesUnder(location)) if (!file.includes('_delta_log')) utimesSync(file, 1e9, 1e9);
    const upkeep = {
      DELTA: [
        "ALTER TABLE {t} SET TBLPROPERTIES ('delta.checkpointInterval' = 1, 'delta.setTransactionRetentionDuration' = 'interval 0 seconds')",
        'OPTIMIZE {t}',
        'VACUUM {t} RETAIN 0 HOURS',
      ],
      ICEBERG: [
        `CALL ice.system.rewrite_data_files('db.${name}', options => map('rewrite-all', 'true'))`,
        `CALL ice.system.rewrite_manifests('db.${name}')`,
        `CALL ice.system.expire_snapshots('db.${name}', TIMESTAMP '2100-01-01 00:00:00')`,
        `CALL ice.system.remove_orphan_files('db.${name}')`,
      ],
    };
    for (const sql of upkeep[format]) await theirs(sql, '');
    expect(filesUnder(location)).not.toContain(stray);
    if (format === 'DELTA') {
      const last = String(await table.version()).padStart(20, '0');
      const log = readdirSync(`${location}/_delta_log`);
      expect(log.filter((file) => file.startsWith(`${last}.checkpoint`))).not.toEqual([]);
      for (const file of log) if (/^\d/.test(file) && file < last) rmSync(`${location}/_delta_log/${file}`);
    }
    writeFileSync(`${location}-raw/c.json`, '{"id": 303, "p": "p0"}\n');
    await change({ sql: "COPY INTO {t} FROM '{raw}'", reference: "INSERT INTO t (id, p) VALUES (303, 'p0')" });
    await table.expectAgreement('a load');
  });

  test('Spark reads what is left once Veer has expired all history', async () => {
    await table.theirs('DELETE FROM {t} WHERE id % 4 = 1');
    await table.change({ sql: 'OPTIMIZE {t}; VACUUM {t} RETAIN 0 HOURS', reference: '' });
    if (format === 'DELTA') {
      // Spark has cached the table under its own path.
      cpSync(table.location, `${root}/${name}-copy`, { recursive: true });
      expect(await rowsIn(`delta.\`${root}/${name}-copy\``)).toEqual(await table.reference.rows());
    } else {
      expect(await spark(`SELECT count(*) FROM ${table.t}.snapshots`)).toEqual([[1]]);
      expect(await spark(`SELECT count(*) FROM ${table.t}.all_delete_files`)).toEqual([[0]]);
    }
    await table.theirs('DELETE FROM {t} WHERE id % 4 = 2');
    await table.expectAgreement('VACUUM');
  });
});

test("each engine's changes of rows keep to the other's constraints", SLOW, async () => {
  const { theirs, veer, expectAgreement } = await madeForTest('checked', 'DELTA');
  await theirs('ALTER TABLE {t} ADD CONSTRAINT theirs CHECK (s.a < 100 AND p IS NOT NULL)', '');
  await veer('ALTER TABLE {t} ADD CONSTRAINT ours CHECK (n IS NULL OR price BETWEEN 0 AND 99.5)');
  const merge = (set: string) =>
    `MERGE INTO {t} t USING (SELECT 4 AS k) f ON id = k WHEN MATCHED THEN UPDATE SET ${set}`;
  for (const sql of ['UPDATE {t} SET price = 99.51 WHERE id = 4', merge('price = NULL')]) {
    await expect(theirs(sql)).rejects.toThrow('CHECK constraint ours');
  }
  for (const sql of ['UPDATE {t} SET s.a = 100 WHERE id = 4', merge('p = NULL'), "COPY INTO {t} FROM '{raw}/a.json'"]) {
    await expect(veer(sql)).rejects.toThrow('constraint theirs');
  }
  await expectAgreement('the refusals');
});

test("Spark's change feed is right after whole-file deletes, OPTIMIZE and RESTORE", SLOW, async () => {
  const table = await madeForTest('feed', 'DELTA', [VECTORS, 'delta.enableChangeDataFeed=true']);
  await table.theirs('DELETE FROM {t} WHERE id IN (1, 2)');
  await expect(table.veer('DELETE FROM {t} WHERE id = 5')).rejects.toThrow('enableChangeDataFeed');
  const key = (row) => JSON.stringify([row.id, row.p, row.n]);
  const whole = { version: await table.version(), rows: await table.reference.rows() };
  let before = whole.rows;
  for (const sql of [
    "DELETE FROM {t} WHERE p = 'p1'",
    "INSERT INTO {t} BY NAME REPLACE WHERE p = 'p0' SELECT 77 AS id, 'p0' AS p",
    'OPTIMIZE {t}',
    `RESTORE {t} TO VERSION AS OF ${whole.version}`,
    'TRUNCATE {t}',
  ]) {
    await table.veer(sql);
    const feed = await rowsIn(`table_changes('${table.t}', ${await table.version()})`);
    const of = (type: string) => feed.filter(({ _change_type }) => _change_type === type).map(key);
    const after = await rowsIn(table.t);
    expect([...before.map(key), ...of('insert')].sort(), sql).toEqual([...after.map(key), ...of('delete')].sort());
    expect(feed.length === 0, sql).toBe(sql.startsWith('OPTIMIZE'));
    if (sql.startsWith('RESTORE')) expect(after).toEqual(whole.rows);
    before = after;
  }
  expect(before).toEqual([]);
});

const ROW_CHANGES = [
  { sql: "DELETE FROM {t} WHERE p = 'p2'" },
  { sql: "UPDATE {t} SET p = 'moved' WHERE id IN (3, 4, 6, 7, 43)" },
  ...stepsFor('ICEBERG').filter(({ name }) => name === 'MERGE'),
  { sql: 'DELETE FROM {t} WHERE id > 0; RESTORE {t} TO VERSION AS OF {version}', reference: '' },
  { sql: 'OPTIMIZE {t}; VACUUM {t} RETAIN 0 HOURS', reference: '' },
];

test('Veer changes an Iceberg table with equality deletes and three partition specs', SLOW, async () => {
  const { t, theirs, reference, change, expectAgreement } = await madeForTest('keys', 'ICEBERG', ON_READ);
  const more = (by: number) => `INSERT INTO {t} SELECT id + ${by}, p, n, note, price, s, gone FROM {t} WHERE id < 15`;
  await deleteByKeys(t, 'SELECT CAST(id AS INT) AS id FROM range(7)', 'p=p0');
  await reference.follow({ sql: "DELETE FROM t WHERE id < 7 AND p = 'p0'" });
  await theirs('ALTER TABLE {t} DROP PARTITION FIELD p', '');
  await theirs(more(40));
  await deleteByKeys(t, "SELECT * FROM VALUES (70, 'p1'), (80, 'p2') AS k(n, p)");
  await reference.follow({ sql: 'DELETE FROM t WHERE n IN (70, 80)' });
  // Newer than the deletes, so they must not reach it, wherever Veer moves it.
  await theirs("INSERT INTO {t} (id, p, n) VALUES (3, 'p0', 1), (7, 'p1', 70)");
  await theirs('ALTER TABLE {t} ADD PARTITION FIELD bucket(2, id)', '');
  await theirs(more(80));
  await theirs('DELETE FROM {t} WHERE id % 10 = 0');
  for (const step of ROW_CHANGES) {
    await change(step);
    await expectAgreement(step.sql);
  }
  expect(await spark(`SELECT DISTINCT content, spec_id FROM ${t}.files`)).toEqual([[0, 2]]);
});

test('Veer changes a clustered Delta table with ids for columns and rows', SLOW, async () => {
  const properties = [VECTORS, 'delta.columnMapping.mode=id', 'delta.enableRowTracking=true'];
  const { t, theirs, change, expectAgreement } = await madeForTest('tracked', 'DELTA', properties, 'CLUSTER BY (n)');
  await theirs('UPDATE {t} SET n = -1 WHERE id % 10 = 0');
  for (const step of ROW_CHANGES) {
    await change(step);
    await expectAgreement(step.sql);
  }
  await theirs('OPTIMIZE {t}', '');
  expect(await spark(`SELECT count(DISTINCT _metadata.row_id) = count(*) FROM ${t}`)).toEqual([[true]]);
});

test.for(['DELTA', 'ICEBERG'])('Spark follows a renamed partition column and field on %s', SLOW, async (format) => {
  const { theirs, change, expectAgreement } = await madeForTest(`renamed_${format}`, format);
  await change({ sql: "ALTER TABLE {t} SET TBLPROPERTIES ('delta.columnMapping.mode' = 'name')", reference: '' });
  await change({ sql: 'ALTER TABLE {t} RENAME p TO q; ALTER TABLE {t} RENAME s.a TO b' });
  await theirs("UPDATE {t} SET q = 'p9' WHERE s.b < 4 AND q = 'p0'");
  await change({ sql: "DELETE FROM {t} WHERE q = 'p1' OR s.b = 3" });
  await expectAgreement('renaming');
  await change({
    sql: 'ALTER TABLE {t} DROP note; DELETE FROM {t} WHERE n > 100; RESTORE {t} TO VERSION AS OF {version}',
    reference: '',
  });
  await theirs("INSERT INTO {t} (id, q, note) VALUES (99, 'p0', 'back')");
  await expectAgreement('a dropped column came back');
});
