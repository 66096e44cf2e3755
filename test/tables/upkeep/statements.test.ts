import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { connect } from 'veer';
import { afterAll, describe, expect, test } from 'vitest';
import { Sandbox } from '../../../engine/duckdb/sandbox.ts';
import { VeerError } from '../../../engine/job/errors.ts';
import { sourceOf } from '../../../engine/sql/source.ts';
import { parseStatement } from '../../../engine/sql/statements/parse-statement.ts';

const root = realpathSync(mkdtempSync(join(tmpdir(), 'veer-upkeep-')));
const [db, duckdb] = await Promise.all([connect({ home: `${root}/home` }), Sandbox.open({ folders: [root] })]);
afterAll(async () => {
  await db.close();
  duckdb.close();
  rmSync(root, { recursive: true });
});

const values = async (sql: string, options = {}) => (await (await db.query(sql, options)).rows()).flat();
const filesUnder = (folder: string) =>
  readdirSync(folder, { recursive: true, withFileTypes: true }).flatMap((entry) =>
    entry.isFile() ? join(entry.parentPath, entry.name) : [],
  );

/** Each block follows the file's marker and two variable-length numbers. */
function avroBlocks(bytes: Buffer): Buffer[] {
  const blocks = bytes
    .toString('latin1')
    .split(bytes.toString('latin1', bytes.length - 16))
    .slice(1, -1);
  return blocks.map((block) =>
    inflateRawSync(Buffer.from(block.replace(/^([\x80-\xff]*[^\x80-\xff]){2}/, ''), 'latin1')),
  );
}

/** The endings of the files that hold a text, in their name, their bytes or what those decode to. */
async function holding(folder: string, text: string) {
  const found = new Set<string>();
  for (const path of filesUnder(folder)) {
    const bytes = readFileSync(path);
    const rows = path.endsWith('.parquet') ? await duckdb.rows(`SELECT t::VARCHAR FROM read_parquet('${path}') t`) : [];
    const parts = [path, bytes, String(rows), ...(path.endsWith('.avro') ? avroBlocks(bytes) : [])];
    if (parts.some((part) => part.includes(text))) found.add(path.replace(/.*?(\.checkpoint)?(\.\w+)$/, '$1$2'));
  }
  return [...found].sort();
}

describe.each([
  ['delta', "'delta.checkpointInterval' = 2", ['.checkpoint.parquet', '.json', '.parquet']],
  ['iceberg', "'owner' = 'us'", ['.avro', '.parquet']],
])('%s', (format, properties, places) => {
  test('after DELETE and VACUUM, a person is in no file', async () => {
    const [name, folder] = [`people_${format}`, `${root}/people-${format}`];
    await db.query(`CREATE TABLE ${name} USING ${format} PARTITIONED BY (team) LOCATION '${folder}' TBLPROPERTIES (${properties})
        AS FROM (VALUES ('ann', 'red'), ('zz-erased', 'red'), ('bob', 'zz-erased')) v(who, team);
      INSERT INTO ${name} VALUES ('zz-erased', 'blue'), ('cy', 'green');
      DELETE FROM ${name} WHERE 'zz-erased' IN (who, team)`);
    expect(await holding(folder, 'zz-erased')).toEqual(places);
    const before = filesUnder(folder);
    const listed = await values(`VACUUM ${name} RETAIN 0 HOURS DRY RUN`);
    await db.query(`VACUUM ${name} RETAIN 0 HOURS`, { dryRun: true });
    expect([listed.length, filesUnder(folder)]).toEqual([3, before]);
    const vacuumed = await db.query(`VACUUM ${name} RETAIN 0 HOURS`);
    expect([await vacuumed.rows(), vacuumed.report.warnings]).toEqual([[['3']], []]);
    expect([await holding(folder, 'zz-erased'), filesUnder(folder).filter((path) => listed.includes(path))]).toEqual([
      [],
      [],
    ]);
    expect(await values(`SELECT who FROM ${name} ORDER BY who`)).toEqual(['ann', 'cy']);
  });

  test('the record of loaded files lasts as long as a version that has it', async () => {
    const [name, folder, raw] = [`loads_${format}`, `${root}/loads-${format}`, `${root}/late-${format}`];
    const heads = () => filesUnder(folder).filter((path) => path.includes('/_veer/loads/head-'));
    mkdirSync(raw);
    await db.query(`CREATE TABLE ${name} (n INT) USING ${format} LOCATION '${folder}'`);
    for (const n of [1, 2]) {
      writeFileSync(`${raw}/${n}.json`, `{"n": ${n}}`);
      await db.query(`COPY INTO ${name} FROM '${raw}'`);
    }
    for (const path of heads()) utimesSync(path, 0, 0);
    await db.query(`VACUUM ${name}`);
    expect(heads()).toHaveLength(2);
    const sql = `VACUUM ${name} RETAIN 0 HOURS; COPY INTO ${name} FROM '${raw}'; FROM ${name} ORDER BY n`;
    expect([await values(sql), heads().length]).toEqual([[1, 2], 1]);
  });

  test('RESTORE undoes a load and a change of columns, by time or by version', async () => {
    const [name, raw] = [`undone_${format}`, `${root}/raw-${format}`];
    mkdirSync(raw);
    writeFileSync(`${raw}/a.json`, '{"n": 2, "p": 2}');
    const load = `COPY INTO ${name} FROM '${raw}'`;
    await db.query(`CREATE TABLE ${name} USING ${format} PARTITIONED BY (p) AS SELECT 1 AS n, 1 AS p`);
    const [version, time] = await values(`DESCRIBE HISTORY ${name}`);
    const widen = format === 'iceberg' ? `ALTER TABLE ${name} ALTER COLUMN p TYPE BIGINT;` : '';
    await db.query(`ALTER TABLE ${name} ADD COLUMN more INT; ${widen} ${load}; CACHE TABLE ${name}`);
    await db.query(`RESTORE ${name} VERSION AS OF ${version}`, { dryRun: true });
    expect(await values(`SELECT count(*)::INT FROM ${name}`)).toEqual([2]);
    const result = await db.query(`RESTORE TABLE ${name} TO TIMESTAMP AS OF $time; FROM ${name} WHERE p > 0`, {
      parameters: { time },
    });
    expect(await result.rows()).toEqual([[1, 1]]);
    expect(result.report.statements[0].rows).toEqual({ inserted: 0, updated: 0, deleted: 1 });
    expect(await values(`${load}; VACUUM ${name} RETAIN 0 HOURS; ${load}; FROM ${name} ORDER BY n`)).toEqual([
      1, 1, 2, 2,
    ]);
    await expect(db.query(`RESTORE ${name} VERSION AS OF ${version}`)).rejects.toMatchObject({ code: 'NOT_FOUND' });
  });
});

test.each(['', 'DRY RUN'])('VACUUM %s warns of a file that it has to leave', async (mode) => {
  const folder = `${root}/stray-${mode.length}`;
  await db.query(`CREATE TABLE stray_${mode.length} LOCATION '${folder}' AS SELECT 1 AS n`);
  writeFileSync(`${folder}/part-1.parquet`, '');
  const { report } = await db.query(`VACUUM '${folder}' RETAIN 0 HOURS ${mode}`);
  expect(report.warnings).toEqual([expect.stringContaining(`no commit names, such as ${folder}/part-1.parquet`)]);
});

test('Iceberg leaves a column out of its manifests once it is told to', async () => {
  const folder = `${root}/metrics`;
  await db.query(`CREATE TABLE m (a VARCHAR, s STRUCT(b VARCHAR)) USING ICEBERG LOCATION '${folder}'
      TBLPROPERTIES ('write.metadata.metrics.column.s.b' = 'none');
    ALTER TABLE m SET TBLPROPERTIES ('write.metadata.metrics.column.a' = 'counts'); INSERT INTO m VALUES ('secret', {b: 'secret'})`);
  await db.query(`ALTER TABLE m RENAME COLUMN a TO c; RESTORE m VERSION AS OF ${(await values('DESCRIBE HISTORY m'))[0]};
    INSERT INTO m (a) VALUES ('secret')`);
  expect(await holding(folder, 'secret')).toEqual(['.parquet']);
  await expect(db.query("ALTER TABLE m SET TBLPROPERTIES ('write.metadata.metrics.column.a' = 'few')")).rejects.toThrow(
    'none, counts',
  );
});

test.each([
  ['RESTORE t', 'INVALID_SQL', 'expected VERSION AS OF or TIMESTAMP AS OF'],
  ['RESTORE t VERSION AS OF 1) UNION (FROM u', 'INVALID_SQL', 'expected the end'],
  ['FROM absent; RESTORE t TO VERSION AS OF 1 +', 'INVALID_SQL', 'Parser Error'],
  ['CREATE TEMP VIEW v AS SELECT 1; RESTORE v VERSION AS OF 0', 'INVALID_SQL', 'is a view'],
])('%s is refused', async (sql, code, words) => {
  await expect(db.query(sql)).rejects.toMatchObject({ code, message: expect.stringContaining(words) });
});

test('a damaged RESTORE or VACUUM parses, or fails with a position', () => {
  const words = "TABLE t . 'p' TO VERSION TIMESTAMP AS OF AS_OF 1 1e9 - $v ( ) , ' RETAIN 0.5 HOURS DRY RUN".split(' ');
  const starts = ['RESTORE', 'RESTORE t TO VERSION AS OF', 'VACUUM', 'VACUUM t RETAIN'];
  const property = fc.property(fc.constantFrom(...starts), fc.array(fc.constantFrom(...words)), (start, rest) => {
    try {
      expect(parseStatement(sourceOf([start, ...rest].join(' ')), () => 1).kind).toMatch(/^(restore|vacuum)$/);
    } catch (error) {
      expect(error).toBeInstanceOf(VeerError);
      expect(error.details.position.line).toBe(1);
    }
  });
  fc.assert(property, { seed: 7, numRuns: 1000 });
});
