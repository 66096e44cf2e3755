import { existsSync, mkdirSync, mkdtempSync, readdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Glue } from '@aws-sdk/client-glue';
import { parse, stringify } from 'lossless-json';
import { connect } from 'veer';
import { afterAll, expect, test } from 'vitest';
import { startGlue, startRestCatalog } from '../../support/catalog-servers.ts';

const folder = realpathSync(mkdtempSync(join(tmpdir(), 'veer-statements-')));
mkdirSync(`${folder}/warehouse`);
const [moto, rest] = await Promise.all([startGlue(), startRestCatalog(`${folder}/warehouse`)]);
process.env.AWS_ENDPOINT_URL_GLUE = moto.url;
const glue = new Glue({ endpoint: moto.url });
for (const Name of ['sales', 'both', 'default']) {
  await glue.createDatabase({ DatabaseInput: { Name, LocationUri: `${folder}/${Name}` } });
}
const namespace = { namespace: ['sales'], properties: { location: `${folder}/warehouse/sales` } };
await fetch(`${rest.url}/v1/namespaces`, { method: 'POST', body: JSON.stringify(namespace) });
const settings = { 'veer.glue.catalog': 'default', 'veer.rest.url': rest.url };
const db = await connect({ home: `${folder}/home`, settings });

afterAll(async () => {
  await db.close();
  glue.destroy();
  await Promise.all([moto.stop(), rest.stop()]);
  rmSync(folder, { recursive: true });
});

const values = async (sql: string) => (await (await db.query(sql)).rows()).flat();
const names = async (sql: string) => (await (await db.query(sql)).rows()).map(([name]) => name);
const inGlue = async (DatabaseName: string) =>
  (await glue.getTables({ DatabaseName })).TableList.map(({ Name }) => Name);

test.each([
  ['sales.d', 'AwsDataCatalog.SALES.D', 'DELTA'],
  ['sales.i', 'glue.sales.i', 'ICEBERG'],
  ['rest.sales.i', 'REST.sales.i', 'ICEBERG'],
])('%s is one table under both its spellings, from CREATE to DROP', async (name, other, format) => {
  const [catalog, table] = [other.split('.')[0], name.at(-1)];
  const script = `CREATE TABLE ${name} USING ${format} PARTITIONED BY (p) AS SELECT 1 AS n, 'a' AS p;
    CREATE TABLE IF NOT EXISTS ${other} (x INT); INSERT INTO ${other} VALUES (2, 'b'); CACHE TABLE c AS FROM ${name};
    INSERT INTO ${name} SELECT sum(n), 'b' FROM ${other}; SELECT sum(n)::INT FROM c`;
  await db.query(script, { dryRun: true });
  expect(await names(`SHOW TABLES IN ${catalog}.sales`)).toEqual([]);
  expect(await values(script)).toEqual([6]);
  expect(await names(`SHOW TABLES IN ${catalog}.sales`)).toEqual([table]);
  expect(await values(`SHOW PARTITIONS ${name}`)).toEqual(['p=a', 'p=b']);
  const first = (await names(`DESCRIBE HISTORY ${name}`)).at(-1);
  expect(await values(`SELECT ${other}.n FROM ${other} VERSION AS OF ${first}`)).toEqual([1]);
  const columns = `SELECT column_name FROM ${catalog}.information_schema.columns WHERE table_schema = 'sales'`;
  expect(await values(columns)).toEqual(['n', 'p']);
  await expect(db.query(`CREATE TABLE ${name} (n INT)`)).rejects.toThrow(/already exists/);
  await expect(db.query(`DROP TABLE ${other}; FROM c`)).rejects.toThrow(/does not exist/);
  await expect(db.query(`DROP TABLE ${name}`)).rejects.toMatchObject({ code: 'NOT_FOUND' });
  await db.query(`DROP TABLE IF EXISTS ${name}; DROP VIEW c`);
});

test.each(['DELTA', 'ICEBERG'])('Glue gives a name to a table USING %s that is there', async (format) => {
  const [name, location] = ['glue.sales.named', `LOCATION '${folder}/${format}'`];
  await db.query(`CREATE OR REPLACE TABLE own USING ${format} ${location} AS SELECT 1 AS n`);
  await db.query(`CREATE TABLE ${name} ${location}; FROM ${name}`, { dryRun: true });
  expect(
    await values(`CREATE TABLE ${name} ${location}; INSERT INTO ${name} VALUES (2); FROM ${name} ORDER BY n`),
  ).toEqual([1, 2]);
  const [text] = await values(`SHOW CREATE TABLE ${name}`);
  expect(text).toContain(location);
  await expect(db.query(`CREATE TABLE ${name} ${location}`)).rejects.toThrow(/already exists/);
  await db.query(`DROP TABLE ${name}; DROP TABLE own`);
});

test.each([
  ['glue', moto],
  ['rest', rest],
])('a query asks %s for its table once, and sees each commit', async (catalog, server) => {
  const name = `${catalog}.sales.once`;
  await db.query(`CREATE TABLE ${name} USING ICEBERG AS SELECT 1 AS n`);
  server.reset();
  expect(await values(`FROM ${name}`)).toEqual([1]);
  expect(server.requests).toHaveLength(1);
  const script = `FROM ${name}; INSERT INTO ${name} VALUES (2); INSERT OVERWRITE ${name} SELECT n + 10 FROM ${name};
    FROM ${name} ORDER BY n`;
  expect(await values(script)).toEqual([11, 12]);
  await db.query(`DROP TABLE ${name}`);
});

test.each(['glue', 'rest'])('changes of rows and of the definition commit through %s', async (catalog) => {
  const name = `${catalog}.sales.changed`;
  await db.query(
    `CREATE TABLE ${name} USING ICEBERG TBLPROPERTIES (old = '1') AS FROM (VALUES (1, 'a'), (2, 'b')) v(n, s)`,
  );
  const script = `ALTER TABLE ${name} ADD COLUMN x INT; ALTER TABLE ${name} RENAME COLUMN s TO t;
    ALTER TABLE ${name} ADD COLUMN y INT; ALTER TABLE ${name} DROP COLUMN y;
    ALTER TABLE ${name} SET TBLPROPERTIES (owner = 'me'); ALTER TABLE ${name} UNSET TBLPROPERTIES (old);
    UPDATE ${name} SET x = 7 WHERE n = 1; INSERT INTO ${name} VALUES (3, 'c', 8); OPTIMIZE ${name};
    MERGE WITH SCHEMA EVOLUTION INTO ${name} t USING (SELECT 2 AS n, 'd' AS t, 9 AS x, 0 AS z) s ON t.n = s.n
      WHEN MATCHED THEN UPDATE SET *;
    DELETE FROM ${name} WHERE n = 3; FROM ${name} ORDER BY n`;
  await db.query(script, { dryRun: true });
  expect(await values(`FROM ${name} ORDER BY n`)).toEqual([1, 'a', 2, 'b']);
  expect(await values(script)).toEqual([1, 'a', 7, null, 2, 'd', 9, 0]);
  const [text] = await values(`SHOW CREATE TABLE ${name}`);
  expect([text.includes('owner'), text.includes("'old'"), text.includes('veer.altered')]).toEqual([true, false, false]);
  if (catalog === 'glue') {
    const { Columns } = (await glue.getTable({ DatabaseName: 'sales', Name: 'changed' })).Table.StorageDescriptor;
    const current = Columns.filter(({ Parameters }) => Parameters['iceberg.field.current'] === 'true');
    expect(current.map(({ Name }) => Name)).toEqual(['n', 't', 'x', 'z']);
  }
  await db.query(`DROP TABLE ${name}`);
});

test('a REST catalog gives a name to a metadata file', async () => {
  // The servlet keeps its metadata files in memory, so this one is copied to where it says that it is.
  await db.query('CREATE TABLE rest.sales.first AS SELECT 1 AS n');
  const loaded = await (await fetch(`${rest.url}/v1/namespaces/sales/tables/first`)).text();
  const { 'metadata-location': file, metadata } = parse(loaded);
  writeFileSync(file, stringify(metadata));
  const script = `DROP TABLE rest.sales.first; CREATE TABLE rest.sales.second LOCATION '${file}';
    INSERT INTO rest.sales.second VALUES (2); FROM rest.sales.second ORDER BY n`;
  expect(await values(script)).toEqual([1, 2]);
});

test("a schema of the home takes new tables and drops, and Glue's of that name is only read", async () => {
  await db.query(
    `CREATE TABLE "both".t AS SELECT 'glue'; CREATE TABLE glue."default".t AS SELECT 'glue'; CREATE SCHEMA "both"`,
  );
  expect(
    await values('DROP TABLE IF EXISTS "both".t; DROP TABLE IF EXISTS "default".t; FROM "both".t, "default".t u'),
  ).toEqual(['glue', 'glue']);
  expect(await values(`CREATE TABLE "both".t AS SELECT 'home'; FROM "both".t, glue."both".t u`)).toEqual([
    'home',
    'glue',
  ]);
  await db.query('DROP SCHEMA "both" CASCADE');
  expect([await inGlue('both'), await inGlue('default')]).toEqual([['t'], ['t']]);
  expect(await values('SHOW SCHEMAS IN glue')).toEqual(['both', 'default', 'sales']);
  expect(await names('SHOW TABLES IN "both"')).toEqual(['t']);
  await expect(db.query('CREATE TABLE absent.t (n INT)')).rejects.toThrow(/absent/);
  await expect(db.query('CREATE VIEW sales.v AS SELECT 1')).rejects.toThrow(/views only in its home/);
});

test("a Glue database called information_schema keeps its tables, and the home's fill the gaps", async () => {
  await glue.createDatabase({ DatabaseInput: { Name: 'information_schema' } });
  await db.query(`COPY (SELECT 'glue' AS s) TO '${folder}/theirs' (FORMAT parquet)`);
  const StorageDescriptor = {
    Location: `${folder}/theirs`,
    Columns: [{ Name: 's', Type: 'string' }],
    SerdeInfo: { SerializationLibrary: 'org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe' },
  };
  for (const Name of ['tables', 'other']) {
    await glue.createTable({ DatabaseName: 'information_schema', TableInput: { Name, StorageDescriptor } });
  }
  expect(await values('FROM information_schema.tables, information_schema.other')).toEqual(['glue', 'glue']);
  expect(await values('SELECT schema_name FROM information_schema.schemata')).toEqual(['main']);
  expect(await values('SELECT count(table_name)::INT FROM veer.information_schema.tables')).toEqual([0]);
});

test.each([
  ['glue', 'DELTA'],
  ['rest', 'ICEBERG'],
])('%s keeps up with the columns and the name of a table USING %s', async (catalog, format) => {
  const [old, next, taken] = ['old', 'next', 'taken'].map((name) => `${catalog}.sales.${name}`);
  const script = `CREATE TABLE ${old} USING ${format} PARTITIONED BY (p) AS SELECT 1 AS n, 'a' AS p;
    CREATE TABLE ${taken} USING ${format} AS SELECT 1 AS n;
    ALTER TABLE ${old} SET TBLPROPERTIES ('delta.columnMapping.mode' = 'name'); ALTER TABLE ${old} RENAME n TO m;
    ALTER TABLE ${old} RENAME TO next; ALTER TABLE IF EXISTS ${old} RENAME TO never;
    INSERT WITH SCHEMA EVOLUTION INTO ${next} SELECT 2 AS m, 'b' AS p, 3 AS x; SELECT m, x FROM ${next} ORDER BY m`;
  const before = await names(`SHOW TABLES IN ${catalog}.sales`);
  await db.query(script, { dryRun: true });
  expect(await names(`SHOW TABLES IN ${catalog}.sales`)).toEqual(before);
  expect(await values(script)).toEqual([1, null, 2, 3]);
  expect(await names(`SHOW TABLES IN ${catalog}.sales`)).toEqual([...before, 'next', 'taken'].sort());
  if (catalog === 'glue') {
    const { Table } = await glue.getTable({ DatabaseName: 'sales', Name: 'next' });
    expect([...Table.StorageDescriptor.Columns, ...Table.PartitionKeys].map(({ Name }) => Name)).toEqual([
      'm',
      'x',
      'p',
    ]);
  }
  await expect(db.query(`ALTER TABLE ${next} RENAME TO taken`)).rejects.toThrow(/already exists/);
  await expect(db.query(`ALTER TABLE ${next} RENAME TO main.here`)).rejects.toThrow(/another catalog/);
  await expect(db.query(`ALTER TABLE ${old} RENAME TO never`)).rejects.toMatchObject({ code: 'NOT_FOUND' });
  await db.query(`DROP TABLE ${next}; DROP TABLE ${taken}`);
});

test('an Iceberg table in Glue is not renamed', async () => {
  await db.query('CREATE TABLE glue.sales.stays USING ICEBERG AS SELECT 1 AS n');
  await expect(db.query('ALTER TABLE glue.sales.stays RENAME TO moved')).rejects.toThrow(/Glue has no rename/);
  await db.query('DROP TABLE glue.sales.stays');
});

test.each([
  ['sales.kept', 'DELTA'],
  ['sales.kept', 'ICEBERG'],
  ['rest.sales.kept', 'ICEBERG'],
])('%s USING %s is restored and vacuumed', async (name, format) => {
  await db.query(`CREATE TABLE ${name} USING ${format} AS SELECT 1 AS n`);
  const [first] = await names(`DESCRIBE HISTORY ${name}`);
  await db.query(`ALTER TABLE ${name} ADD COLUMN m INT; INSERT OVERWRITE ${name} VALUES (2, 2)`);
  const script = `RESTORE ${name} VERSION AS OF ${first}; VACUUM ${name} RETAIN 0 HOURS`;
  await db.query(script, { dryRun: true });
  const [replaced] = await values(`VACUUM ${name} RETAIN 0 HOURS DRY RUN`);
  expect([await values(`FROM ${name}`), existsSync(replaced)]).toEqual([[2, 2], true]);
  expect([await values(script), await values(`FROM ${name}`)]).toEqual([['1'], [1]]);
  expect(await names(`DESCRIBE HISTORY ${name}`)).toHaveLength(1);
  const left = readdirSync(replaced.replace(/(\/data)?\/[^/]*$/, ''), { recursive: true });
  // The test's REST catalog keeps its metadata in memory.
  expect(left.filter((path) => /\.(json|expiry)$/.test(path))).toHaveLength(name.startsWith('rest') ? 0 : 1);
  if (name === 'sales.kept') {
    const { Table } = await glue.getTable({ DatabaseName: 'sales', Name: 'kept' });
    const current = Table.StorageDescriptor.Columns.filter(
      ({ Parameters }) => Parameters?.['iceberg.field.current'] !== 'false',
    );
    expect(current.map(({ Name }) => Name)).toEqual(['n']);
  }
  expect(await values(`INSERT INTO ${name} VALUES (3); FROM ${name} ORDER BY n`)).toEqual([1, 3]);
  await db.query(`DROP TABLE ${name}`);
});
