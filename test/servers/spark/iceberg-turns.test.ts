import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from 'veer';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startSpark } from '../../support/spark-sql.ts';
import { sample } from '../interop/iceberg-sample.ts';

const root = realpathSync(mkdtempSync(join(tmpdir(), 'veer-iceberg-turns-')));
const SLOW = { timeout: 900_000 };
const db = await connect({ home: `${root}/home` });
const { run: spark, useIcebergIn, stop } = await startSpark(root);
const veer = async (sql: string) => (await db.query(sql)).rows();
// Spark has no TIME, and takes a UUID for text.
const { query, create } = sample(['clock', 'key']);

beforeAll(async () => {
  await useIcebergIn(root);
  await veer(`COPY (${query}) TO '${root}/expected.parquet'`);
  await spark(`CREATE TEMPORARY VIEW expected AS SELECT * FROM parquet.\`${root}/expected.parquet\``);
}, SLOW.timeout);

afterAll(async () => {
  stop();
  await db.close();
  rmSync(root, { recursive: true, force: true });
});

const FILTERS = [
  'n = -11',
  'big < 0',
  'isnan(ratio)',
  'price = -1.29',
  'wide >= 0',
  "day = DATE '1969-12-31'",
  "local = TIMESTAMP_NTZ '1969-12-31 23:59:59.999999'",
  "instant < TIMESTAMP '1970-01-01 00:00:00'",
  "text = 'a text of more than sixteen characters'",
  "bytes = X'00FF'",
  'text IS NULL',
];

test.each(['identity', 'month', 'hour', 'bucket', 'truncate'])(
  'Spark reads, prunes and partitions as Veer does: %s',
  SLOW,
  async (each) => {
    await veer(create(`${root}/db`, each));
    const table = `ice.db.by_${each}`;
    const all = (from: string) =>
      spark(`SELECT to_json(struct(*)), unix_micros(instant), string(local) FROM ${from} ORDER BY id`);
    expect(await all(table)).toEqual(await all('expected'));
    const filtered = (from: string) =>
      FILTERS.map((filter, i) => `SELECT ${i}, id FROM ${from} WHERE ${filter}`).join(' UNION ALL ');
    expect(await spark(`${filtered(table)} ORDER BY 1, 2`)).toEqual(
      await spark(`${filtered('expected')} ORDER BY 1, 2`),
    );
    const partitions = () => spark(`SELECT count(*) FROM ${table}.partitions`);
    const before = await partitions();
    await spark(`INSERT INTO ${table} SELECT * FROM expected`);
    expect(await partitions()).toEqual(before);
  },
);

test('Spark and Veer take turns on one table', SLOW, async () => {
  const rows = (from: number, to: number) =>
    `SELECT id, id % 3 AS p, 'row ' || id AS note FROM range(${from}, ${to}) r(id)`;
  async function expectIds(expected: number[]) {
    expect((await spark('SELECT id FROM ice.db.turns ORDER BY id')).flat()).toEqual(expected);
    expect((await veer('SELECT id::INT FROM turns ORDER BY id')).flat()).toEqual(expected);
  }
  await veer(`CREATE TABLE turns USING ICEBERG PARTITIONED BY (p) LOCATION '${root}/db/turns'
    TBLPROPERTIES ('write.delete.mode' = 'merge-on-read', 'commit.manifest.min-count-to-merge' = '2') AS ${rows(0, 9)}`);
  await spark('DELETE FROM ice.db.turns WHERE id IN (1, 3)');
  await spark('ALTER TABLE ice.db.turns CREATE TAG early');
  await veer(`INSERT INTO turns ${rows(9, 11)}; INSERT INTO turns ${rows(11, 12)}`);
  await expectIds([0, 2, 4, 5, 6, 7, 8, 9, 10, 11]);

  const { report } = await db.query("INSERT OVERWRITE turns PARTITION (p = 1) VALUES (13, 'new')");
  expect(report.statements[0].rows).toEqual({ inserted: 1, updated: 0, deleted: 3 });
  await expectIds([0, 2, 5, 6, 8, 9, 11, 13]);
  const totals = "summary['total-records'], summary['total-data-files'], summary['total-delete-files']";
  expect(await spark(`SELECT ${totals} FROM ice.db.turns.snapshots ORDER BY committed_at DESC LIMIT 1`)).toEqual(
    await spark(`SELECT string(sum(if(content = 0, record_count, 0))), string(count_if(content = 0)),
      string(count_if(content > 0)) FROM ice.db.turns.files`),
  );

  await spark("CALL ice.system.rewrite_data_files(table => 'db.turns', options => map('rewrite-all', 'true'))");
  await spark("CALL ice.system.expire_snapshots('db.turns', TIMESTAMP '2100-01-01 00:00:00')");
  await spark('ALTER TABLE ice.db.turns RENAME COLUMN note TO remark');
  await spark('ALTER TABLE ice.db.turns ADD PARTITION FIELD truncate(100, id)');
  await veer("SET spark.sql.sources.partitionOverwriteMode = dynamic; INSERT OVERWRITE turns VALUES (14, 2, 'newer')");
  await expectIds([0, 6, 9, 13, 14]);
  expect(await spark('SELECT remark FROM ice.db.turns WHERE id > 9 ORDER BY id')).toEqual([['new'], ['newer']]);
  expect(await spark("SELECT count(*) FROM ice.db.turns VERSION AS OF 'early'")).toEqual([[7]]);

  await veer(
    `CREATE OR REPLACE TABLE turns PARTITIONED BY (bucket(2, id)) LOCATION '${root}/db/turns' AS SELECT p, id FROM turns`,
  );
  await spark('INSERT INTO ice.db.turns VALUES (0, 15)');
  await spark('DELETE FROM ice.db.turns WHERE id = 6');
  await expectIds([0, 9, 13, 14, 15]);
});
