import { expect, test } from 'vitest';
import { plannerStep } from '../../engine/coordinator/planner-step.ts';
import { filesIn, usePlaces } from './script-site.ts';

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

test('a feed that comes just before the commit fails an update, whose files go once a resume has committed', async () => {
  const { run, rows, submit, out } = place();
  const setFeed = (on: boolean) => run(`ALTER TABLE t SET TBLPROPERTIES ('delta.enableChangeDataFeed' = '${on}')`);
  const files = () => filesIn(`${out}/t`).filter((name) => name.endsWith('.parquet'));
  await run("CREATE TABLE t LOCATION '$OUT/t' AS SELECT 1 AS n");
  const job = await submit('UPDATE t SET n = 2');
  const plan = async (call) => {
    if (call.step === 2) await setFeed(true);
    return plannerStep(call);
  };
  expect((await job.run({ plan })).error?.message).toContain('change data feed');
  expect([await rows('FROM t'), files().length]).toEqual([[[1]], 2]);
  await setFeed(false);
  await job.resume();
  expect([await rows('FROM t'), files().length]).toEqual([[[2]], 2]);
});
