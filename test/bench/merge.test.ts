import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { afterAll, expect, it } from 'vitest';
import { filesReadBy } from '../../bench/suite/merge/files-read.ts';
import { checkMerged, referenceFor } from '../../bench/suite/merge/reference.ts';
import { judgeMerge } from '../../bench/suite/merge/report.ts';
import { withResults } from '../../bench/suite/report/page.ts';
import { failures } from '../../bench/suite/report/targets.ts';

const table = mkdtempSync(join(tmpdir(), 'veer-merge-'));
afterAll(() => rmSync(table, { recursive: true }));

it("accepts only a commit that leaves DuckDB's rows", async () => {
  const connection = await (await DuckDBInstance.create()).connect();
  const write = (name, rows, more = '') =>
    connection.run(`COPY (FROM (VALUES ${rows}) t(l_orderkey, l_linenumber, v${more})) TO '${join(table, name)}'`);
  await write('old.parquet', "(1, 1, 'a')");
  await write('recent.parquet', "(2, 1, 'b'), (2, 2, 'c')");
  await write('changes.parquet', "(2, 2, 'new', 7), (3, 1, 'new', 7)", ', l_shipmonth');
  await write('right one.parquet', "(3, 1, 'new'), (2, 1, 'b'), (2, 2, 'new')");
  await write('stale.parquet', "(3, 1, 'new'), (2, 1, 'b'), (2, 2, 'c')");
  mkdirSync(join(table, '_delta_log'));
  const add = (name, month) => ({ add: { path: `${name}.parquet`, partitionValues: { l_shipmonth: `${month}` } } });
  const commit = (version, ...actions) =>
    writeFileSync(
      join(table, '_delta_log', `${String(version).padStart(20, '0')}.json`),
      actions.map((action) => JSON.stringify(action)).join('\n'),
    );
  commit(0, { commitInfo: {} }, add('old', 6), add('recent', 7));
  const reference = await referenceFor(table, join(table, 'changes.parquet'));
  expect(reference).toMatchObject({ affectedFiles: 1, sourceRows: 2, updatedRows: 1 });
  expect(await checkMerged(reference, table)).toBe('0 commits, expected 1');

  const remove = { remove: { path: 'recent.parquet' } };
  const after = (...actions) => {
    commit(1, ...actions);
    return checkMerged(reference, table);
  };
  expect(await after(remove, add('right%20one', 7))).toEqual({ removed: 1, added: 1 });
  expect(await after(add('right%20one', 7))).toBe('6 rows, expected 4');
  expect(await after(remove, add('stale', 7))).toContain('other values');
  expect(await after(remove, add('right%20one', 6))).toContain('other values');
  commit(2, { commitInfo: {} });
  expect(await checkMerged(reference, table)).toBe('2 commits, expected 1');
});

it('counts the files that each query gave to its tasks, or says nothing', () => {
  const stage = (id, title, plan, ...inputs) => ({ id, title, plan, tasks: inputs.map((input) => ({ input })) });
  const finding = [
    stage(0, 'scan s', 'Scan s [k]', 's: 5 rows of /s.parquet'),
    stage(1, 'scan t', 'Scan t [k]', 't: 2,000 rows of /a and 1,200 more', 't: 9 rows of /b', 't: 0 rows of no file'),
    stage(2, 'window, find changes to t', 'Window', 'stage 1: partition 0'),
  ];
  const counted = (...inputs) => filesReadBy({ stages: [...finding, stage(3, 'write t', 'Scan t [k]', ...inputs)] });
  expect(counted('stage 2: partition 0; t: 9 rows of /b and 1 more')).toEqual({ searched: 1202, copied: 2 });
  expect(counted('stage 2: partition 0')).toEqual({ searched: 1202, copied: undefined });
  expect(filesReadBy({ stages: finding.slice(0, 2) })).toBeUndefined();
});

const took = (ms, files = {}) => ({ runs: [{ ms, files: { removed: 2, added: 2, ...files } }] });
const wrong = { runs: [], problem: { kind: 'differs', detail: '6 rows, expected 4' } };
const mergeOf = (name, by) => ({
  ...{ name: 'merge', title: 'Merging', runs: 1, engines: {}, notes: [], queries: [{ name, by }] },
  ...{ tableFiles: 9, affectedFiles: 2, sourceRows: 10, updatedRows: 9 },
});

it('judges the time against Spark, and the files against those that hold a change', () => {
  const verdicts = (name, veer, trial = false) =>
    judgeMerge(mergeOf(name, { veer, spark: took(300) }), trial).map(({ verdict }) => verdict);
  expect(verdicts('month', took(100, { searched: 2, copied: 2 }))).toEqual(['held', 'held']);
  expect(verdicts('month', took(101, { searched: 3, copied: 2 }))).toEqual(['missed', 'missed']);
  expect(verdicts('key', took(100, { searched: 9, copied: 2 }))).toEqual(['held', 'held']);
  expect(verdicts('key', took(100, { searched: 9, copied: 2, removed: 3 }))).toEqual(['held', 'missed']);
  expect(verdicts('month', took(100))).toEqual(['held', 'missed']);
  expect(verdicts('month', wrong)).toEqual(['missed', 'missed']);
  expect(verdicts('month', took(100), true)).toEqual(['not judged', 'not judged']);
  expect(failures({ workloads: [], merge: mergeOf('key', { veer: wrong, spark: wrong }) })).toHaveLength(1);
});

it('publishes the merge and the queries each under its own date, and keeps the one that did not run', () => {
  const empty = ['results', 'merge'].map((name) => `<!-- ${name}:start -->\n<!-- ${name}:end -->`).join('\n');
  const run = { machine: {}, flags: [], engines: {}, notes: [], workloads: [] };
  const workloads = [{ name: 'tpch1', title: 'Suite', runs: 1, queries: [{ name: 'q1', by: { veer: took(5) } }] }];
  const queries = { ...run, startedAt: '2026-01-01', workloads };
  const merge = { ...run, startedAt: '2026-02-02', merge: mergeOf('key', { veer: took(100), deltalake: took(50) }) };
  const page = withResults(withResults(empty, queries), merge);
  expect(page).toBe(withResults(withResults(empty, merge), queries));
  expect(page.match(/2026-\d\d-\d\d|\w+:end/g)).toEqual(['2026-01-01', 'results:end', '2026-02-02', 'merge:end']);
  expect(page.replace(/ +/g, ' ')).toContain('| `key` | deltalake | 0.050 s | 0.50× | - | - | 2 | 2 |');
});
