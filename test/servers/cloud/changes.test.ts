import { connect } from 'veer';
import { describe, expect, onTestFinished, test } from 'vitest';
import { DELIVERIES, NIGHTLY_SQL } from '../../../examples/nightly-job.ts';
import { STACK_NAME } from '../../../localstack/deploy.ts';
import {
  asJson,
  fill,
  parsedRows,
  RAW_FILES,
  referenceTable,
  sampleRows,
  stepsFor,
} from '../../support/change-steps.ts';
import { linesOf, tablesAfter } from '../../support/nightly-reference.ts';
import { db, expectDuckDbRows, IN_PLANNER, keysUnder, putObject, tasksOf } from './stack.ts';

const run = Date.now();
const data = `s3://veer-data/run-${run}`;
const small = { settings: IN_PLANNER };
const rows = async (sql) => (await db.query(sql, small)).rows();
const deliver = (folder: string, files: Record<string, string>) =>
  Promise.all(Object.entries(files).map(([name, text]) => putObject(`${folder}/${name}`, text)));

test('the nightly example runs for two nights', { timeout: 240_000 }, async () => {
  const parameters = { raw: `${data}/raw`, lake: `${data}/shop` };
  // With the stack's own settings, and without the other tests' table of orders.
  const shop = await connect({ stack: STACK_NAME });
  onTestFinished(() => shop.close());
  for (const files of DELIVERIES) {
    await deliver(parameters.raw, files);
    await shop.query(NIGHTLY_SQL, { parameters });
  }
  const expected = await tablesAfter(DELIVERIES.length);
  const lists = Object.keys(expected).map(
    (name) => `(SELECT list(line ORDER BY line) FROM (${linesOf(`'${parameters.lake}/${name}'`)}) l(line))`,
  );
  const result = await shop.query(`DROP TABLE orders; SELECT ${lists}`);
  expect(await result.rows()).toEqual([Object.values(expected)]);
});

describe.each([
  ['DELTA', `changed_${run}`],
  ['ICEBERG', `glue.lake.changed_${run}`],
] as const)('a table of %s', (format, t) => {
  test('takes every kind of change', { timeout: 240_000 }, async () => {
    const raw = `${data}/raw-${format}`;
    await deliver(raw, RAW_FILES);
    const reference = await referenceTable();
    onTestFinished(reference.close);
    // A job takes seconds to start here, so there are two: RESTORE needs a version that the first has made.
    let script = [`CREATE TABLE ${t} USING ${format} PARTITIONED BY (p) AS ${sampleRows(0, 30)}`];
    let version: unknown;
    for (const step of stepsFor(format)) {
      if (step.sql.includes('{version}')) {
        [[version]] = await rows([...script, `DESCRIBE HISTORY ${t} LIMIT 1`].join(';\n'));
        script = [];
      }
      script.push(fill(step.sql, { t, raw, version }));
      await reference.follow(step);
    }
    expect(parsedRows(await rows([...script, asJson(t)].join(';\n')))).toEqual(await reference.rows());
  });
});

test('a Delta table takes a new name', async () => {
  const renamed = await rows(`ALTER TABLE changed_${run} RENAME TO renamed_${run}; DROP TABLE glue.lake.changed_${run};
    SHOW TBLPROPERTIES renamed_${run} ('delta.columnMapping.mode')`);
  expect(renamed.flat()).toContain('name');
});

test('task functions load, merge and compact, and the planner then deletes what they replaced', async () => {
  const [t, raw] = [`'${data}/merged'`, `${data}/raw-merged`];
  await deliver(raw, { 'a.csv': 'id,amount,part\n0,1.5,0\n-1,2.5,1\n' });
  const { report } = await db.query(`
    CREATE TABLE merged_${run} (id BIGINT, amount DECIMAL(9, 2), part BIGINT) PARTITIONED BY (part) LOCATION ${t};
    COPY INTO ${t} FROM '${raw}';
    MERGE INTO ${t} USING (SELECT id, amount, id % 2 AS part FROM orders WHERE id < 5000) USING (id)
      WHEN MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *;
    OPTIMIZE ${t};
    VACUUM ${t} RETAIN 0 HOURS`);
  expect(report.statements[2].rows).toMatchObject({ inserted: 4999, updated: 1, deleted: 0 });
  expect(tasksOf(report).filter(({ inPlanner }) => inPlanner)).toEqual([]);
  expect(await keysUnder(`${data}/merged/part=`)).toHaveLength(2);
  const summary = (from) => `SELECT part, count(*), sum(amount) FROM ${from} GROUP BY part`;
  const expected = '(SELECT amount, id % 2 AS part FROM orders WHERE id < 5000 UNION ALL SELECT 2.5, 1)';
  await expectDuckDbRows(rows(summary(t)), summary(expected));
});
