import { mkdirSync } from 'node:fs';
import { connect } from 'veer';
import { afterAll, describe, expect, test } from 'vitest';
import { openWorkbench, sorted } from './workbench.ts';

const bench = await openWorkbench();
const folder = `${bench.folder}/days`;
mkdirSync(folder);
// A file for each day in UTC, with a row at each hour and at the microsecond before the next.
for (let day = 0; day < 12; day++) {
  await bench.rows(`COPY (
    SELECT ${day} AS n, timezone('UTC', ts) AS z, ts, ts::DATE AS d FROM (
      SELECT TIMESTAMP '2024-12-26' + to_hours(${day * 24} + range) + to_microseconds(late) AS ts
      FROM range(24), (VALUES (0), (3599999999)) AS v(late))
  ) TO '${folder}/${day}.parquet'`);
}
const db = await connect({ home: `${bench.folder}/home`, settings: { 'veer.singleTaskBytes': 0 } });
afterAll(async () => {
  await db.close();
  bench.close();
});

const CONDITIONS: [condition: string, daysInUtc: number][] = [
  ["z::DATE = '2024-12-30'", 1],
  ["'2024-12-30' >= z::DATE", 5],
  ["z::DATE > '2025-01-04'", 2],
  ["date(z) BETWEEN '2024-12-30' AND '2025-01-01'", 3],
  ["z::DATE IN ('2024-12-28', '2024-12-30')", 3],
  ["ts::DATE IN ('2024-12-28', '2024-12-30')", 3],
  ["z::TIMESTAMP <= '2024-12-28 00:00:00'", 3],
  ["ts >= TIMESTAMPTZ '2025-01-04 23:59:59.999999+00'", 3],
  ["d <= TIMESTAMPTZ '2024-12-28 00:00:00+00'", 3],
  ['year(z) = 2025', 6],
  ['n = 1 OR n = 7', 2],
  ["(n = 1 AND d > '2020-01-01') OR n IN (3, 7)", 3],
  ["n = 1 OR d = '2025-01-01'", 12],
  ["z::DATE <> '2024-12-30'", 12],
  ["z::DATE < '1500-01-01' OR z::DATE IN ('2024-12-30', NULL)", 12],
];

describe.each(['UTC', 'Pacific/Kiritimati', 'America/Adak'])('in %s', (zone) => {
  test.each(CONDITIONS)('%s keeps its rows, and skips what it can', async (condition, daysInUtc) => {
    const sql = `SELECT n, epoch_us(ts)::VARCHAR FROM '${folder}/*.parquet' WHERE ${condition}`;
    const result = await db.query(sql, { settings: { 'spark.sql.session.timeZone': zone } });
    await bench.rows(`SET TimeZone = '${zone}'`);
    expect(sorted(await result.rows())).toEqual(sorted(await bench.rows(sql)));
    const days = result.report.stages[0].tasks.reduce((total, task) => total + task.inputRows, 0) / 48;
    if (zone === 'UTC') expect(days).toBe(daysInUtc);
    else expect(days).toBeLessThanOrEqual(daysInUtc + 2);
  });
});

test('a year before the common era is found under the number that DuckDB gives it', async () => {
  const eras = `${bench.folder}/eras`;
  mkdirSync(eras);
  for (const [n, day] of ['2025-06-01 (BC)', '0001-06-01', '2024-06-01', '2025-06-01'].entries()) {
    await bench.rows(`COPY (SELECT ${n} AS n, TIMESTAMPTZ '${day} 00:00:00+00' AS z) TO '${eras}/${n}.parquet'`);
  }
  for (const condition of ['year(z) = 2025', 'year(z) >= 2025']) {
    const result = await db.query(`SELECT n FROM '${eras}/*.parquet' WHERE ${condition} ORDER BY n`);
    const expected = await bench.rows(
      `SELECT n FROM (FROM '${eras}/*.parquet' OFFSET 0) WHERE ${condition} ORDER BY n`,
    );
    expect(expected).toHaveLength(2);
    expect(await result.rows()).toEqual(expected);
    expect(result.report.stages[0].tasks.reduce((total, task) => total + task.inputRows, 0)).toBe(2);
  }
});
