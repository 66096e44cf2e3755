import { expect, test } from 'vitest';
import { usePlaces } from './script-site.ts';

const place = usePlaces();

test('a table with a change data feed refuses a change of single rows before any task runs', async () => {
  const { run, rows } = place();
  await run(`CREATE TABLE t PARTITIONED BY (p) TBLPROPERTIES ('delta.enableChangeDataFeed' = 'true')
    AS SELECT i AS id, i % 2 AS p FROM range(4) r(i)`);
  const merge = 'MERGE INTO t USING (SELECT 4 AS id, 0 AS p) s ON t.id = s.id';
  for (const sql of ['UPDATE t SET id = 9', 'DELETE FROM t WHERE id = 2', `${merge} WHEN MATCHED THEN DELETE`]) {
    const error = { code: 'UNSUPPORTED', message: expect.stringContaining('change data feed') };
    expect(await run(sql)).toMatchObject({ error, stages: [] });
  }
  await run(`${merge} WHEN NOT MATCHED THEN INSERT *; DELETE FROM t WHERE p = 1`);
  expect(await rows('SELECT list(id::INT ORDER BY id) FROM t')).toEqual([[[0, 2, 4]]]);
});
