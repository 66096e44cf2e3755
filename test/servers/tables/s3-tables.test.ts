import { readFileSync, statSync } from 'node:fs';
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { openStore } from '../../../engine/storage/open-store.ts';
import { forgetKeptFiles, trimKeptFiles } from '../../../engine/tables/kept-files.ts';
import { type S3Server, startS3Server } from '../../support/s3-server.ts';
import { filterOf, useTables } from '../../tables/harness.ts';

const t = useTables();
let server: S3Server;
let lake: string;

async function upload(key: string, sql: string, options = '') {
  await t.parquet('upload', sql, options);
  await openStore().put(`${lake}/${key}`, readFileSync(t.path('upload')));
  return statSync(t.path('upload')).size;
}

beforeAll(async () => {
  server = await startS3Server();
  Object.assign(process.env, server.env);
  lake = `s3://${server.bucket}`;
}, 600_000);
afterAll(() => server.stop());

const WIDE = `SELECT i, md5(i::VARCHAR) || md5((-i)::VARCHAR) AS pad, 'k' || i % 50 * 2 AS key, {'a': [i], 'b': i % 3} AS nested,
  md5((i + 1)::VARCHAR) || md5((1 - i)::VARCHAR) AS more FROM range(163840) t(i)`;

test('a task fetches only the needed chunks, and DuckDB misses nothing', async () => {
  const size = await upload('wide', WIDE, 'ROW_GROUP_SIZE 16384');
  expect(
    await t.duckdb(
      `SELECT count(bloom_filter_offset) > 0 FROM parquet_metadata('${t.path('upload')}') WHERE path_in_schema = 'key'`,
    ),
  ).toEqual([[true]]);
  const tests = [{ column: 0, op: 'in' as const, values: ['20000', '100000'] }];
  const { snapshot, splits } = await t.plan(`${lake}/wide`, { tests, positions: [0, 2, 3] });
  const store = openStore();
  const streams = vi.spyOn(store, 'stream');
  const groups = '(c0 // 16384) IN (1, 6)';
  for (const select of [
    "count(*), sum(c3.a[1]) FROM % WHERE c2 = 'k4'",
    "count(*) FROM % WHERE c2 IN ('k5', 'k6') AND c3.b = 1",
    '* FROM % ORDER BY c0 DESC LIMIT 2',
  ]) {
    const reference = `(FROM read_parquet('${t.path('upload')}') t(c0, c1, c2, c3) SELECT c0, c2, c3 WHERE ${groups})`;
    streams.mockClear();
    const rows = await t.read(
      snapshot,
      splits[0],
      [0, 2, 3],
      (sql) => `SELECT ${select.replace('%', `(${sql})`)}`,
      store,
    );
    expect(rows).toEqual(await t.duckdb(`SELECT ${select.replace('%', reference)}`));
  }
  const fetched = streams.mock.calls.reduce((total, [, options]) => total + options.range.length, 0);
  expect(fetched).toBeGreaterThanOrEqual(splits[0].bytes);
  expect(fetched).toBeLessThan(size / 30);
  expect(await t.read(snapshot, splits[0], [], (sql) => `SELECT count(*) FROM (${sql})`)).toEqual([['32768']]);
  const whole = await t.plan(`${lake}/wide`);
  expect(
    await t.read(
      whole.snapshot,
      whole.splits[0],
      [0, 2],
      (sql) => `SELECT count(*), max(c0) FROM (${sql}) WHERE c2 = 'k4'`,
    ),
  ).toEqual([['3277', '163802']]);
});

describe('a warm worker', () => {
  const GB = 2 ** 30;
  const QUERY = (sql: string) => `SELECT count(*), sum(hash(rows)) FROM (${sql}) rows`;
  beforeEach(forgetKeptFiles);

  /** Reads columns of an object as a task would, checks them against the local file, and gives the requests made. */
  async function requestsFor(key: string, positions: number[], { keepBytes = GB, where = 'true', tests = [] } = {}) {
    const { snapshot, splits } = await t.plan(`${lake}/${key}`, { positions, tests });
    const store = openStore();
    const rows = await t.read(
      snapshot,
      splits[0],
      positions,
      (sql) => QUERY(`FROM (${sql}) WHERE ${where}`),
      store,
      keepBytes,
    );
    const local = `read_parquet('${t.path('upload')}') t(c0, c1, c2, c3, c4)`;
    expect(rows).toEqual(await t.duckdb(QUERY(`SELECT ${positions.map((i) => `c${i}`)} FROM ${local} WHERE ${where}`)));
    return store.counts.getRequests;
  }

  test('fetches each chunk once, whatever columns and row groups came before', async () => {
    await upload('kept', WIDE, 'ROW_GROUP_SIZE 16384');
    const first = { tests: [{ column: 0, op: '<', values: ['16384'] }], where: 'c0 < 16384' };
    expect(await requestsFor('kept', [0, 3], first)).toBeGreaterThan(0);
    expect(await requestsFor('kept', [0, 3], first)).toBe(0);
    expect(await requestsFor('kept', [0])).toBe(9);
    expect(await requestsFor('kept', [0, 2], { where: "c2 = 'k4'" })).toBe(10);
    await requestsFor('kept', [0, 1, 2, 3, 4]);
    expect(await requestsFor('kept', [1, 2, 4], { where: "c2 = 'k6'" })).toBe(0);
  });

  test('reads two scans of one file at once', async () => {
    await upload('twice', WIDE, 'ROW_GROUP_SIZE 16384');
    await Promise.all([requestsFor('twice', [0, 1, 4]), requestsFor('twice', [1, 2], { where: "c2 = 'k8'" })]);
    expect(await requestsFor('twice', [0, 1, 2, 4])).toBe(0);
  });

  test('never serves an older version, of a small file or a large one', async () => {
    for (const rows of [10, 30_000]) {
      for (const offset of [0, 1]) {
        await upload('versions', `SELECT * REPLACE (i + ${offset} AS i) FROM (${WIDE}) LIMIT ${rows}`);
        expect(await requestsFor('versions', [0, 1])).toBeGreaterThan(0);
        expect(await requestsFor('versions', [0, 1])).toBe(0);
      }
    }
  });

  test('keeps nothing with no allowance, and drops what was used longest ago', async () => {
    const size = await upload('old', `${WIDE} LIMIT 1000`);
    await upload('new', `${WIDE} LIMIT 1000`);
    const both = async (options = {}) => [
      await requestsFor('old', [0], options),
      await requestsFor('new', [0], options),
    ];
    expect([await both({ keepBytes: 0 }), await both(), await both()].flat()).toEqual([1, 1, 1, 1, 0, 0]);
    trimKeptFiles(size * 1.5);
    expect(await both()).toEqual([1, 0]);
  });
});

test('a file that is replaced during the job is named', async () => {
  await upload('replaced.parquet', 'SELECT 1 AS v');
  await openStore().put(`${lake}/replaced.csv`, 'v\n1\n');
  for (const key of ['replaced.parquet', 'replaced.csv']) {
    const { snapshot, splits } = await t.plan(`${lake}/${key}`);
    await (key.endsWith('csv') ? openStore().put(`${lake}/${key}`, 'v\n2\n') : upload(key, 'SELECT 2 AS v'));
    await expect(t.read(snapshot, splits[0], [0])).rejects.toMatchObject({
      code: 'INVALID_INPUT',
      message: expect.stringContaining(`${lake}/${key}`),
    });
  }
});

test('a query of one day costs the same requests however many days there are', async () => {
  const requests = [];
  for (const days of [5, 25]) {
    for (let day = 1; day <= days; day++)
      await upload(`days${days}/day=${day}/it's a +%20.parquet`, `SELECT ${day} AS v`);
    await openStore().put(`${lake}/days${days}/_SUCCESS`, '');
    const { rows, counts } = await t.scan(`${lake}/days${days}`, { filters: [filterOf(1, 'in', '3')] });
    expect(rows).toEqual([[3, '3']]);
    requests.push(counts);
  }
  expect(requests[1]).toEqual(requests[0]);
});

test('a large text file is read in ranges', async () => {
  await openStore().put(
    `${lake}/large.csv`,
    `i,text\n${Array.from({ length: 9000 }, (_, i) => `${i},"é\n${'x'.repeat(500)}"\n`).join('')}`,
  );
  const { rows, splits } = await t.scan(`${lake}/large.c?v`, { maxSplitBytes: 2 ** 21, positions: [0] });
  expect(splits.length).toBeGreaterThan(2);
  expect(rows.map(Number)).toEqual([...Array(9000).keys()]);
});

test("on a stack, a folder or glob above the home does not reach the home's records", async () => {
  for (const key of ['data/a.json', 'home/tables/b.json', 'home/jobs/1/job.json', 'home/results/1/c.json']) {
    await openStore().put(`${lake}/own/${key}`, JSON.stringify({ key }));
  }
  const ceilings = { concurrency: 1, memorySizesMb: [1024], readable: [`${lake}/own`], writable: [] };
  for (const location of ['own', 'own/**/*.json', 'own/{data,home}/**']) {
    const context = t.context({ home: `${lake}/own/home`, workingDirectory: undefined, ceilings });
    expect((await t.scan(`${lake}/${location}`, { context })).rows).toEqual([['data/a.json'], ['home/tables/b.json']]);
  }
});
