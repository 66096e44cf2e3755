import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from 'veer';
import { afterAll, expect, test } from 'vitest';
import { startSpark } from '../../support/spark-sql.ts';
import { CONDITIONS, letterOf, ROWS, rowSql } from '../../tables/alter/conditions.ts';

const root = realpathSync(mkdtempSync(join(tmpdir(), 'veer-alter-')));
const SLOW = { timeout: 900_000 };
const { run: spark, stop } = await startSpark(root);
const db = await connect({ home: `${root}/home` });

afterAll(async () => {
  stop();
  await db.close();
  rmSync(root, { recursive: true, force: true });
});

test('the conditions give in Spark what is written beside them', SLOW, async () => {
  const rows = [];
  for (const row of ROWS) rows.push(...(await spark(`SELECT ${CONDITIONS.map(([sql]) => sql)} FROM (${rowSql(row)})`)));
  expect(CONDITIONS.map(([sql], i) => [sql, rows.map((row) => letterOf(row[i])).join('')])).toEqual(CONDITIONS);
});

test("each engine honours the other's constraints, on a table that Veer has altered", SLOW, async () => {
  const inSpark = `delta.\`${root}/t\``;
  await db.query(`CREATE TABLE t PARTITIONED BY (p) LOCATION '${root}/t' AS SELECT 1 AS n, 'a' AS p, 2 AS gone, [{x: 1}] AS l;
    ALTER TABLE t SET TBLPROPERTIES ('delta.columnMapping.mode' = 'name', 'delta.enableTypeWidening' = 'true');
    ALTER TABLE t RENAME p TO "p q", DROP gone, ADD gone INT, ALTER l.element.x TYPE BIGINT;
    ALTER TABLE t ADD CONSTRAINT plain CHECK ("p q" <> 'it''s \\n')`);
  expect(await spark(`SELECT n, \`p q\`, gone, l[0].x FROM ${inSpark} WHERE gone IS NULL`)).toEqual([
    [1, 'a', null, 1],
  ]);
  await expect(spark(`INSERT INTO ${inSpark} VALUES (2, "it's \\\\n", NULL, NULL)`)).rejects.toThrow('plain');
  await spark(`ALTER TABLE ${inSpark} ADD CONSTRAINT theirs CHECK (n>=-1 AND \`p q\` != "b")`);
  await expect(db.query('INSERT INTO t (n, "p q") VALUES (2, \'b\')')).rejects.toThrow('constraint theirs');
  await db.query('INSERT INTO t (n, "p q") VALUES (-1, \'c\')');
});
