import { connect } from 'veer';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { openStore } from '../../../engine/storage/open-store.ts';

const SOURCE = `SELECT range AS id, DATE '2026-03-01' + (CASE WHEN range % 10 < 8 THEN 0 ELSE range % 10 - 7 END)::INT AS day,
  md5(range::VARCHAR) AS note FROM range(60000)`;
const BY_DAY = 'SELECT day, count(*)::INT FROM sales GROUP BY day ORDER BY day';

/** Writing statements from end to end, in several tasks, with the home and all tables under `base()`. */
export function statementContract(base: () => string) {
  let db: Awaited<ReturnType<typeof connect>>;
  const run = async (sql: string) => (await db.query(sql)).rows();
  const listed = async (folder: string) => {
    const objects = [];
    for await (const object of openStore().list(`${base()}/${folder}`)) objects.push(object);
    return objects;
  };

  beforeAll(async () => {
    const settings = { 'veer.singleTaskBytes': 0, 'veer.write.targetFileBytes': '512KB' };
    db = await connect({ home: `${base()}/home`, settings });
    await run(`COPY (${SOURCE}) TO '${base()}/raw' (FORMAT parquet, FILE_SIZE_BYTES '256KB')`);
  });
  afterAll(() => db?.close());

  test('a skewed table is written near the target size, changed, vacuumed and dropped', async () => {
    await run(`CREATE TABLE sales PARTITIONED BY (day) AS FROM '${base()}/raw'`);
    const files = (await listed('home/tables')).filter(({ address }) => address.endsWith('.parquet'));
    expect(files.length).toBeLessThanOrEqual(10);
    expect(Math.max(...files.map(({ size }) => size))).toBeLessThan(2 ** 20);
    expect(await run(`FROM sales EXCEPT ALL (${SOURCE})`)).toEqual([]);
    await run("INSERT INTO sales (day, id) VALUES ('2026-03-04', -1)");
    for (const _ of ['first run', 'rerun']) {
      await run(
        "INSERT OVERWRITE sales PARTITION (day = '2026-03-02') SELECT id, note FROM sales WHERE id IN (1, 2) AND day < '2026-03-02'",
      );
    }
    await run('SET spark.sql.sources.partitionOverwriteMode = dynamic');
    await run("INSERT OVERWRITE sales SELECT 7, DATE '2026-03-03', 'x'");
    expect(Number(await run('VACUUM sales RETAIN 0 HOURS'))).toBeGreaterThanOrEqual(3);
    expect((await run(BY_DAY)).join(' ')).toBe('2026-03-01,48000 2026-03-02,2 2026-03-03,1 2026-03-04,1');
    await run('DROP TABLE sales');
    expect(await listed('home/tables')).toEqual([]);
  });

  test.each(['delta', 'iceberg'])(
    'a statement that fails leaves a %s table as it was, and sums stay exact',
    async (format) => {
      const location = `LOCATION '${base()}/totals-${format}'`;
      await run(`CREATE TABLE totals (id BIGINT NOT NULL, total HUGEINT) USING ${format} ${location}`);
      await run(`INSERT INTO totals SELECT 1, sum(9223372036854775807 - id + id) FROM '${base()}/raw'`);
      await expect(
        run(`INSERT OVERWRITE totals SELECT nullif(id, 59999), 0 FROM '${base()}/raw'`),
      ).rejects.toMatchObject({
        code: 'QUERY_FAILED',
        message: expect.stringContaining('NOT NULL constraint failed: totals.id'),
      });
      await run('CREATE TABLE IF NOT EXISTS totals AS SELECT 0');
      expect(await run('FROM totals')).toEqual([['1', String(9223372036854775807n * 60000n)]]);
      await run(`CREATE OR REPLACE TABLE totals ${location} AS SELECT id + 1 AS next FROM totals`);
      await Promise.all([3, 4, 5].map((n) => run(`INSERT INTO totals VALUES (${n})`)));
      expect(await run('SELECT list(next::INT ORDER BY next) FROM totals')).toEqual([[[2, 3, 4, 5]]]);
      await run('INSERT OVERWRITE totals FROM totals WHERE false');
      expect(await run('FROM totals')).toEqual([]);
      expect((await listed(`totals-${format}/_delta_log`)).length > 0).toBe(format === 'delta');
      await run('DROP TABLE totals');
    },
  );

  test('hidden partitions get one file each, however many tasks read the rows', async () => {
    const rows = `SELECT id, TIMESTAMP '2026-03-01' + to_hours(id % 96) AS "at", id % 1000 AS h FROM '${base()}/raw'`;
    const creation = `CREATE TABLE hidden USING ICEBERG PARTITIONED BY (day("at"), bucket(2, h)) AS ${rows}`;
    expect(String(await run(`EXPLAIN ${creation}`))).toContain('hashpartitioning(day(at), bucket[2](h),');
    await run(creation);
    const files = (await listed('home/tables')).filter(({ address }) => address.endsWith('.parquet'));
    expect(files).toHaveLength(8);
    expect(await run(`(FROM hidden EXCEPT ALL ${rows}) UNION ALL (${rows} EXCEPT ALL FROM hidden)`)).toEqual([]);
    await run('CACHE TABLE hidden');
    await run('INSERT INTO hidden (id) VALUES (-1)');
    expect(await run('SELECT id::INT FROM hidden WHERE "at" IS NULL')).toEqual([[-1]]);
    expect(await run('VACUUM hidden RETAIN 0 HOURS')).toEqual([['0']]);
    await run('DROP TABLE hidden');
    expect(await listed('home/tables')).toEqual([]);
  });

  test.each(['parquet', 'csv', 'json'])('COPY writes partitioned %s that reads back', async (format) => {
    const copy = (more: string) =>
      run(
        `COPY (FROM '${base()}/raw' WHERE id % 7 = 0) TO '${base()}/${format}' (FORMAT ${format}, PARTITION_BY (day)${more})`,
      );
    await copy('');
    await expect(copy('')).rejects.toThrow('is not empty');
    await copy(', OVERWRITE');
    expect(await run(`SELECT id, day, note FROM '${base()}/${format}' ORDER BY id`)).toEqual(
      await run(`FROM '${base()}/raw' WHERE id % 7 = 0 ORDER BY id`),
    );
    expect((await listed(format))[0].address).toBe(`${base()}/${format}/_SUCCESS`);
  });

  test('COPY to one file keeps the order, and an empty result keeps the header', async () => {
    const text = async (name: string) => String(await openStore().get(`${base()}/${name}`));
    await run(`COPY (SELECT id FROM '${base()}/raw' ORDER BY id DESC) TO '${base()}/sorted.csv' (HEADER false)`);
    expect((await text('sorted.csv')).split('\n', 60000).findIndex((line, i) => Number(line) !== 59999 - i)).toBe(-1);
    await run(`COPY (FROM '${base()}/raw' WHERE id < 0) TO '${base()}/empty.csv'`);
    expect(await text('empty.csv')).toBe('id,day,note\n');
  });
}
