import { readFileSync, rmSync, utimesSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { dryRun } from '../../engine/coordinator/dry-run.ts';
import { plannerStep } from '../../engine/coordinator/planner-step.ts';
import { VeerError } from '../../engine/job/errors.ts';
import { jobRequestSchema } from '../../engine/job/request.ts';
import { runTask } from '../../engine/task/run-task.ts';
import { watched } from '../faults/actors.ts';
import { store } from '../faults/driven-job.ts';
import { jsonLines, LOAD, useLandings } from './landing.ts';
import { filesIn, firstWaves } from './script-site.ts';

const landing = useLandings();
const ids = (...numbers: number[]) => Object.fromEntries(numbers.map((id) => [`${id}.json`, jsonLines({ id })]));
const inserted = ({ statements }) => statements.map(({ rows }) => rows?.inserted);

/** Runs `rival` after each task, until it returns false. */
function racing(rival: () => Promise<unknown>) {
  let goesOn = true;
  return {
    async task(task) {
      await runTask(task);
      if (goesOn) goesOn = (await rival()) === true;
    },
  };
}

describe.each(['DELTA', 'ICEBERG'])('on %s', (format) => {
  test('late files are loaded, and a load with nothing new opens no file and stores nothing', async () => {
    const { run, land, rowsAfter, out } = await landing('id INT', ids(5, 6), format);
    expect(inserted(await run(LOAD))).toEqual([2]);
    land({ ...ids(1), '6.json': jsonLines({ id: 66 }) });
    utimesSync(`${out}/raw/1.json`, 1, 1);
    const late = await run(LOAD);
    expect([inserted(late), late.warnings]).toEqual([[1], [expect.stringMatching(/6.json has changed since/)]]);
    const [before, opened] = [filesIn(`${out}/t`), []];
    const idle = await watched(
      ({ method, address }) => void (/get|stream/.test(method) && address.includes('/raw/') && opened.push(address)),
      () => run(LOAD),
    );
    expect([inserted(idle), idle.totals.scanBytes, opened, filesIn(`${out}/t`)]).toEqual([[0], 0, [], before]);
    const forced = `${LOAD} FILES = ('6.json') COPY_OPTIONS ('force' = 'true')`;
    expect(await rowsAfter(`DELETE FROM t WHERE id = 5; ${forced}; ${LOAD}`)).toEqual(['1', '6', '66']);
    expect(
      await rowsAfter(`CREATE OR REPLACE TABLE t USING ${format} LOCATION '$OUT/t' AS FROM t LIMIT 0; ${LOAD}`),
    ).toEqual(['1', '5', '66']);
  });

  test('a rival with other files is not in the way, and one with the same leaves the rest', async () => {
    const { run, submit, rowsAfter } = await landing('id INT', ids(1, 2, 3, 4), format);
    const apart = await (await submit(`${LOAD} PATTERN = '1*'`)).run(racing(() => run(`${LOAD} PATTERN = '2*'`)));
    expect([inserted(apart), apart.warnings]).toEqual([[1], []]);
    const loser = await (await submit(LOAD)).run(racing(() => run(`${LOAD} PATTERN = '3*'`)));
    expect([inserted(loser), loser.warnings]).toEqual([[1], [expect.stringContaining('Another writer loaded')]]);
    expect(await rowsAfter(LOAD)).toEqual(['1', '2', '3', '4']);
  });
});

test('a load outlasts many rivals that each take one of its files', async () => {
  const { run, submit, rows } = await landing('id INT', ids(1, 2, 3, 4, 5));
  let id = 0;
  const job = await submit(LOAD, { 'spark.sql.files.openCostInBytes': 0, 'spark.sql.files.maxPartitionBytes': '64MB' });
  const report = await job.run(racing(async () => (await run(`${LOAD} FILES = ('${++id}.json')`)) && id < 4));
  expect([inserted(report), report.warnings.length]).toEqual([[1], 4]);
  expect(await rows('SELECT count(*)::INT, sum(id)::INT FROM t')).toEqual([[5, 15]]);
});

test('a forced load commits once, though its planner dies after the record and after the commit', async () => {
  const { submit, rowsAfter } = await landing('id INT', ids(1));
  const fatal = ['/_veer/loads/', '/_delta_log/'];
  const plan = (call) =>
    watched(
      ({ writes, after, address }) => {
        if (writes && after && address.includes(fatal[0] ?? '\0') && fatal.shift())
          throw new VeerError('UNAVAILABLE', 'Died');
      },
      () => plannerStep(call),
    ).catch(() => plan(call));
  expect([inserted(await (await submit(`${LOAD} (force)`)).run({ plan })), fatal]).toEqual([[1], []]);
  expect(await rowsAfter(LOAD)).toEqual(['1']);
});

test('a bad file records nothing, and a resume takes it once mended, with what has come since', async () => {
  const { submit, land, rowsAfter, out } = await landing('id INT', { ...ids(1), 'bad.json': '{"id": 2.5}' });
  const job = await submit(LOAD);
  expect((await job.run()).error?.message).toMatch(/bad.json, line 1: column id is INTEGER/);
  expect(filesIn(`${out}/t/_veer`)).toEqual([]);
  land({ ...ids(3), 'bad.json': '{"id": 2}' });
  expect(inserted(await job.resume())).toEqual([3]);
  expect(await rowsAfter(LOAD)).toEqual(['1', '2', '3']);
});

test('a file that is replaced after planning is not loaded under its old version', async () => {
  const { submit, land } = await landing('id INT', ids(1));
  const task = (each) => {
    land({ '1.json': jsonLines({ id: 100 }) });
    return runTask(each);
  };
  expect((await (await submit(LOAD)).run({ task })).error?.message).toContain('1.json');
});

test('the record outlives transaction retention, and its loss is an error', async () => {
  const { run, failure, out } = await landing('id INT', ids(1));
  await run(LOAD);
  const actions = readFileSync(`${out}/t/_delta_log/${'1'.padStart(20, '0')}.json`, 'utf8')
    .trim()
    .split('\n');
  const mark = actions.map((line) => JSON.parse(line).txn).find((txn) => txn?.appId === 'veer.mark.loads');
  expect(new Date(mark.lastUpdated).getUTCFullYear()).toBe(9999);
  rmSync(`${out}/t/_veer`, { recursive: true });
  expect(await failure(LOAD)).toMatch(/no longer tells which files it has loaded.*is missing/);
});

test('a missing folder warns, and a missing name or a table fails', async () => {
  const { run, failure } = await landing('id INT');
  expect(await run(LOAD)).toMatchObject({ state: 'succeeded', warnings: [expect.stringContaining('no data files')] });
  expect(await failure(`${LOAD} FILES = ('a.json')`)).toContain('a.json, which does not exist');
  expect(await failure("COPY INTO t FROM '$OUT/t'")).toContain('is a Delta table');
  expect(await failure("INSERT INTO t VALUES (1); COPY INTO t FROM '$OUT/t/*.parquet'")).toContain(
    'folder of the table',
  );
});

test('it waits for a COPY to its location, beside loads of other tables, and rehearsals store nothing', async () => {
  const { run, request, home, out } = await landing('id INT', ids(1));
  const script = `COPY (SELECT 7 AS id) TO '$OUT/more/7.csv'; ${LOAD}; COPY INTO u FROM $dir || '/more'`;
  const fields = { parameters: { dir: out } };
  await run('CREATE TABLE u (id INT)');
  const before = filesIn(out);
  const environment = { home, concurrency: 2, architecture: 'x86_64' as const };
  const record = { version: 1 as const, id: 'dry', submittedAt: new Date().toISOString(), environment };
  const dry = await dryRun(store, { ...record, request: jobRequestSchema.parse(request(script, {}, fields)) });
  expect(dry.report).toMatchObject({ state: 'succeeded', warnings: [] });
  expect([(await run(`EXPLAIN ${LOAD}`)).state, filesIn(out)]).toEqual(['succeeded', before]);
  const report = await run(script, {}, fields);
  const [copy, load, later] = firstWaves(report);
  expect([inserted(report), load === copy, later > copy]).toEqual([[1, 1, 1], true, true]);
});
