import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { logFile } from '../tables/delta/logs.ts';
import { usePlaces } from './script-site.ts';

const place = usePlaces();

test('files of a partition in local time are rewritten only in a time zone that the user has named', async () => {
  const { run, rows, out } = place();
  await run(`CREATE TABLE t PARTITIONED BY (ts) LOCATION '$OUT/t'
    AS SELECT range::INT AS n, TIMESTAMPTZ '2026-03-01 00:00:00Z' AS ts FROM range(2)`);
  const first = logFile(`${out}/t`, 0);
  writeFileSync(first, readFileSync(first, 'utf8').replace('"2026-03-01T00:00:00.000000Z"', '"2026-03-01 09:00:00"'));
  for (const sql of ['OPTIMIZE t ORDER BY n', 'UPDATE t SET n = 5 WHERE n = 1', 'DELETE FROM t WHERE n = 1']) {
    const error = { code: 'INVALID_INPUT', message: expect.stringContaining('SET TIME ZONE') };
    expect(await run(sql)).toMatchObject({ error, stages: [] });
  }
  await run("SET TIME ZONE 'Asia/Tokyo'; UPDATE t SET n = 5 WHERE n = 1; RESET TimeZone; DELETE FROM t WHERE n = 0");
  expect(await rows('SELECT n, hour(ts)::INT FROM t')).toEqual([[5, 0]]);
});
