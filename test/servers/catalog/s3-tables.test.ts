import { S3 } from '@aws-sdk/client-s3';
import { afterAll, expect, test } from 'vitest';
import { execute } from '../../functions/execute.ts';
import { fakeDeployment } from '../../functions/fake-step-functions.ts';
import { startRestCatalog } from '../../support/catalog-servers.ts';
import { errorReply, startFaultProxy } from '../../support/fault-proxy.ts';
import { titleOf } from '../../support/relay.ts';
import { startS3Server } from '../../support/s3-server.ts';

await fakeDeployment();
const [minio, servlet] = await Promise.all([startS3Server(), startRestCatalog('/unused')]);

const isUnsupported = ({ method, url, headers }) =>
  method === 'DELETE' || /[?&](list-type|delete)\b/.test(url) || 'x-amz-copy-source' in headers;
const storage = await startFaultProxy(minio.endpoint, {
  script: (request) => (isUnsupported(request) ? errorReply(405, 'MethodNotAllowed') : undefined),
});
Object.assign(process.env, minio.env, { AWS_ENDPOINT_URL: storage.endpoint });
const s3 = new S3({ endpoint: minio.endpoint, forcePathStyle: true });

// As S3 Tables does, the catalog gives each table a bucket.
const CREATE = /^POST.*tables$/;
servlet.intercept(
  CREATE,
  async (pass, asked) => {
    const table = JSON.parse(asked.body);
    if (table.location) return { status: 400 };
    await s3.createBucket({ Bucket: `${table.name}--table-s3` });
    asked.body = JSON.stringify({ ...table, location: `s3://${table.name}--table-s3` });
    return pass();
  },
  Number.POSITIVE_INFINITY,
);
await fetch(`${servlet.url}/v1/namespaces`, { method: 'POST', body: '{"namespace": ["s"]}' });

const catalog = { kind: 'rest', url: servlet.url, signing: { name: 's3tables', region: 'us-east-1' } };
const environment = JSON.parse(process.env.VEER_ENVIRONMENT);
environment.ceilings.restCatalogs = [
  { name: 'lake', catalog, writable: ['*'] },
  { name: 'shared', catalog: { ...catalog, warehouse: 'shared' }, writable: [] },
];
process.env.VEER_ENVIRONMENT = JSON.stringify(environment);

afterAll(async () => {
  s3.destroy();
  await Promise.all([storage.stop(), minio.stop(), servlet.stop()]);
});

let jobs = 0;
const errorOf = async (sql: string) => (await execute(`job-${++jobs}`, { sql })).error;

test('a stack with no grant on any bucket makes, writes and reads a table, without listing or deleting', async () => {
  const script = `CREATE TABLE lake.s.one USING ICEBERG PARTITIONED BY (part) AS SELECT i AS id, i % 12 AS part FROM range(100) r(i);
    INSERT INTO lake.s.one SELECT id + 100, part FROM lake.s.one;
    CREATE TABLE lake.s.two USING ICEBERG AS FROM lake.s.one WHERE id < 10;
    INSERT OVERWRITE lake.s.two FROM lake.s.one WHERE id < 3;
    SHOW PARTITIONS lake.s.one; DESCRIBE HISTORY lake.s.one; SHOW CREATE TABLE lake.s.one;
    SELECT assert_true(count(*) = 600 AND sum(a.id) = 3 * 19900) FROM lake.s.one a, shared.s.two b`;
  expect(await errorOf(script)).toBeUndefined();
  expect(storage.requests.filter(isUnsupported)).toEqual([]);
});

test('it changes, compacts and restores one too', async () => {
  const script = `CREATE TABLE lake.s.three USING ICEBERG PARTITIONED BY (part) AS SELECT i AS id, i % 3 AS part FROM range(30) r(i);
    DELETE FROM lake.s.three WHERE part = 2;
    UPDATE lake.s.three SET id = -id WHERE id = 1;
    MERGE INTO lake.s.three USING (VALUES (3, 0), (100, 1)) s(id, part) USING (id) WHEN MATCHED THEN DELETE WHEN NOT MATCHED THEN INSERT;
    INSERT INTO lake.s.three REPLACE WHERE id = 100 VALUES (100, 0);
    ALTER TABLE lake.s.three ADD note VARCHAR;
    OPTIMIZE lake.s.three ZORDER BY (id)`;
  expect(await errorOf(script)).toBeUndefined();
  const { metadata } = await (await fetch(`${servlet.url}/v1/namespaces/s/tables/three`)).json();
  const time = new Date(metadata['last-updated-ms']).toISOString();
  const undone = `TRUNCATE lake.s.three; RESTORE lake.s.three TIMESTAMP AS OF '${time}';
    SELECT assert_true(count(*) = 20 AND sum(id) = 280 - 2 - 3 + 100) FROM lake.s.three`;
  expect(await errorOf(undone)).toBeUndefined();
  expect(storage.requests.filter(isUnsupported)).toEqual([]);
});

test.each([
  ["FROM 's3://one--table-s3/data/*/*.parquet'", 'may not read s3://one--table-s3'],
  ["COPY (FROM lake.s.one) TO 's3://one--table-s3/data/x.parquet'", 'may not write s3://one--table-s3'],
  ['INSERT INTO shared.s.one VALUES (1, 1)', 'restCatalogs do not make s writable'],
  ['DROP TABLE shared.s.one', 'restCatalogs do not make s writable'],
])('it refuses %s', async (sql, cause) => {
  expect(await errorOf(sql)).toMatchObject({ code: 'ACCESS_DENIED', message: expect.stringContaining(cause) });
  expect(servlet.requests.map(titleOf).filter((title) => title.startsWith('DELETE'))).toEqual([]);
});

test("one table's metadata cannot lead into another's bucket", async () => {
  const { metadata } = await (await fetch(`${servlet.url}/v1/namespaces/s/tables/one`)).json();
  const list = metadata.snapshots[0]['manifest-list'];
  servlet.intercept(
    /^GET.*two$/,
    async (pass) => {
      const reply = await pass();
      return { ...reply, body: reply.body.replace(/s3:[^"]*\.avro/g, list) };
    },
    Number.POSITIVE_INFINITY,
  );
  expect(await errorOf('FROM lake.s.two')).toMatchObject({
    code: 'ACCESS_DENIED',
    message: expect.stringContaining(list),
  });
});
