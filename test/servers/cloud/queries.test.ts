import { connect } from 'veer';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openStore } from '../../../engine/storage/open-store.ts';
import { ADMINISTRATOR } from './iam.ts';
import {
  DISTRIBUTED,
  db,
  expectBilledAsEntered,
  expectDuckDbRows,
  expectedRefusals,
  folder,
  localTables,
  REVENUE,
  rulesOf,
  stack,
  statesEntered,
  tasksOf,
} from './stack.ts';

test('a query adapts over several waves, as it does embedded', async () => {
  // No estimate can know that this filter keeps few rows.
  const sql = `SELECT region, sum(amount) FROM orders JOIN customers ON customer = customers.id
    WHERE md5(name) LIKE '00%' GROUP BY region`;
  const settings = {
    'spark.sql.autoBroadcastJoinThreshold': -1,
    'spark.sql.adaptive.autoBroadcastJoinThreshold': '16KB',
    'spark.sql.shuffle.partitions': 12,
    'veer.maxConcurrency': 4,
  };
  const seen = [];
  const result = await db.query(sql, { settings, onProgress: ({ stages }) => seen.push(stages.length) });
  const { report } = result;
  await expectDuckDbRows(result.rows(), sql);
  expect(rulesOf(report)).toEqual(expect.arrayContaining(['coalesce', 'broadcast']));
  expect(new Set(seen).size).toBeGreaterThan(1);

  const waves = Math.max(...report.stages.map(({ wave }) => wave));
  expect(waves).toBeGreaterThan(1);
  expect((await statesEntered(report.id)).filter((name) => /Launch|InlineWave/.test(name))).toHaveLength(waves);
  await expectBilledAsEntered(report);
  expect(report.totals.costUsd).toBeGreaterThan(report.totals.stateTransitions * 0.000025);
  expect(tasksOf(report)[0].attempts[0].logStream).toMatch(/:.*\[\d+\]/);
  expect(await openStore().children(`s3://${stack.workBucket}/shuffle/${report.id}`)).toEqual({
    objects: [],
    folders: [],
  });

  const embedded = await connect({ home: `${folder}/home`, tables: localTables, settings: DISTRIBUTED });
  const local = await embedded.query(sql, { settings }).finally(() => embedded.close());
  // Sizes and backups depend on the runner.
  expect(result.columns).toEqual(local.columns);
  expect(rulesOf(local.report)).toEqual(expect.arrayContaining(['coalesce', 'broadcast']));
});

test('a skewed partition is split', async () => {
  const sql = 'SELECT region, count(*), min(note) FROM orders JOIN customers ON hot = customers.id GROUP BY region';
  const settings = {
    'spark.sql.autoBroadcastJoinThreshold': -1,
    'spark.sql.shuffle.partitions': 8,
    'spark.sql.adaptive.advisoryPartitionSizeInBytes': '1MB',
    'spark.sql.adaptive.skewJoin.skewedPartitionThresholdInBytes': '1MB',
  };
  const result = await db.query(sql, { settings });
  await expectDuckDbRows(result.rows(), sql);
  expect(rulesOf(result.report)).toContain('skew-split');
});

test('a script runs as one job, and its cache serves the next', async () => {
  const first = await db.query(`
    SET spark.sql.shuffle.partitions = 3;
    CREATE TEMPORARY VIEW revenue AS ${REVENUE};
    CACHE TABLE kept AS SELECT * FROM revenue;
    SELECT * FROM kept`);
  await expectDuckDbRows(first.rows(), REVENUE);
  const second = await db.query('SELECT max(revenue) FROM kept');
  await expectDuckDbRows(second.rows(), `SELECT max(revenue) FROM (${REVENUE})`);
  expect(second.report.totals.scanBytes).toBe(0);
  await db.query('UNCACHE TABLE kept; RESET spark.sql.shuffle.partitions');
});

test("a request cannot raise the stack's ceiling on concurrency, and can set one on cost", async () => {
  const { report } = await db.query('SELECT 1', { settings: { 'veer.maxConcurrency': 5000 } });
  expect(report.warnings.join()).toMatch(/ceiling of 4/);
  const cheap = db.query(REVENUE, { settings: { 'veer.maxCostUsd': 0.000001 } });
  await expect(cheap).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
});

test('an unknown stack is named, to a caller who may not know of it and to one who may', async () => {
  expectedRefusals.push(/veer-Other-api$/);
  await expect(connect({ stack: 'Other' })).rejects.toMatchObject({
    code: 'ACCESS_DENIED',
    message: expect.stringContaining('veer-Other-api'),
  });
  vi.stubEnv('AWS_ACCESS_KEY_ID', ADMINISTRATOR.accessKeyId);
  onTestFinished(() => void vi.unstubAllEnvs());
  await expect(connect({ stack: 'Other' })).rejects.toMatchObject({
    code: 'NOT_FOUND',
    message: expect.stringContaining('no stack Other'),
  });
});

test('a running total, a median and a join that multiplies its rows are divided', async () => {
  const settings = { 'spark.sql.adaptive.advisoryPartitionSizeInBytes': '256KB', 'veer.maxConcurrency': 4 };
  const ranged = 'SELECT median(total) FROM (SELECT sum(amount) OVER (ORDER BY id) AS total FROM orders)';
  const first = await db.query(ranged, { settings });
  await expectDuckDbRows(first.rows(), ranged);
  expect(rulesOf(first.report)).toContain('range-partition');
  expect(rulesOf(first.report)).not.toContain('gather');

  const paired = `WITH few AS (FROM orders WHERE id < 3000)
    SELECT count(*), sum(abs(a.amount - b.amount)) FROM few a JOIN few b USING (hot)`;
  const second = await db.query(paired, { settings });
  await expectDuckDbRows(second.rows(), paired);
  expect(second.report.decisions.map(({ reason }) => reason)).toContainEqual(
    expect.stringContaining('its rows are shared among'),
  );
});
