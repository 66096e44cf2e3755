import { readFileSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import type { Alteration } from '../../../engine/job/alteration.ts';
import { readDeltaLog } from '../../../engine/tables/delta/log.ts';
import { commitAddress } from '../../../engine/tables/delta/paths.ts';
import { markOf } from '../../../engine/tables/delta/write/transaction.ts';
import { counts, onDay, rewrite, rowsOf, stageChange } from '../write/changes.ts';
import { committed, failure, lost, useWrites } from '../write/harness.ts';
import { inlineVector, lines } from './logs.ts';

const writes = useWrites();
const { at, store, context, write, create, insert } = writes;

const logOf = async (name: string) => (await readDeltaLog(context(), at(name))) ?? expect.unreachable();
const shown = async (name: string) => (await writes.read(at(name))).join(' ');
const make = (name: string, properties = {}) =>
  write(create(name, { partitionBy: ['day'], properties }), rowsOf([1, 'a'], [2, 'a'], [3, 'b']));
const actionsOf = (name: string, version: number, kind: string) =>
  readFileSync(commitAddress(at(name), version), 'utf8')
    .trim()
    .split('\n')
    .flatMap((line) => JSON.parse(line)[kind] ?? []);

const update = (name: string) =>
  stageChange(writes, name, rewrite('UPDATE'), {
    replaces: onDay('a'),
    sql: rowsOf([1, 'a'], [20, 'a']),
    rows: counts(0, 1, 0),
  });
const dropDay = (name: string, day: string) => stageChange(writes, name, rewrite('DELETE'), { replaces: onDay(day) });
const compact = (name: string) =>
  stageChange(writes, name, { kind: 'compact' }, { replaces: onDay('a'), sql: rowsOf([1, 'a'], [2, 'a']) });
const add = (name: string) =>
  stageChange(writes, name, rewrite('MERGE'), { sql: rowsOf([4, 'c']), rows: counts(1, 0, 0) });
const alter = async (name: string, ...alterations: Alteration[]) =>
  (await stageChange(writes, name, { kind: 'alter' }, { alterations })).commit();
const set = (name: string, properties: Record<string, string>) => alter(name, { kind: 'set-properties', properties });

test('a table that has become append-only takes new rows and compaction, and loses none', async () => {
  await make('kept');
  const refused = [await update('kept'), await dropDay('kept', 'b')];
  await set('kept', { 'delta.appendOnly': 'true' });
  for (const { commit } of refused)
    await expect(commit()).rejects.toMatchObject(failure('ACCESS_DENIED', 'append-only'));
  await (await add('kept')).commit();
  await (await compact('kept')).commit();
  const moved = [...actionsOf('kept', 3, 'add'), ...actionsOf('kept', 3, 'remove')];
  expect(moved.map(({ dataChange }) => dataChange)).toEqual([false, false]);
  expect(await shown('kept')).toBe('1,a 2,a 3,b 4,c');
});

test('a table that has got a change data feed takes only what whole files tell', async () => {
  await make('fed');
  const { commit } = await update('fed');
  await set('fed', { 'delta.enableChangeDataFeed': 'true' });
  expect(actionsOf('fed', 1, 'protocol')).toEqual([{ minReaderVersion: 1, minWriterVersion: 4 }]);
  await expect(commit()).rejects.toMatchObject(failure('UNSUPPORTED', 'change data feed'));
  for (const stage of [add, compact, (name: string) => dropDay(name, 'b')]) await (await stage('fed')).commit();
  expect(await shown('fed')).toBe('1,a 2,a 4,c');
});

test('new values lose to a constraint that they were not checked against, and moved rows do not', async () => {
  await make('checked');
  const unchecked = [await update('checked'), await writes.stage(insert('checked'), rowsOf([40, 'c']))];
  const harmless = [await compact('checked'), await dropDay('checked', 'b')];
  await alter('checked', { kind: 'add-constraint', name: 'small', condition: 'n < 10' });
  for (const { commit } of unchecked) expect(await commit()).toEqual(lost('added a constraint to checked'));
  for (const { commit } of harmless) await commit();
  await (await add('checked')).commit();
  expect(await shown('checked')).toBe('1,a 2,a 4,c');
});

test('a feature that Veer cannot write refuses a change when it is planned', async () => {
  await make('future');
  const protocol = { minReaderVersion: 1, minWriterVersion: 7, writerFeatures: ['unheardOf'] };
  await store.put(commitAddress(at('future'), 1), lines([{ protocol }]));
  for (const kind of ['compact', 'load'] as const)
    await expect(stageChange(writes, 'future', { kind })).rejects.toMatchObject(failure('UNSUPPORTED', 'unheardOf'));
});

test('rows that move get fresh ids, and the commit says so', async () => {
  await make('tracked', { 'delta.enableRowTracking': 'true' });
  for (const stage of [compact, update, add, (name: string) => dropDay(name, 'b')])
    await (await stage('tracked')).commit();
  const tags = [1, 2, 3, 4].map((version) => actionsOf('tracked', version, 'commitInfo')[0].tags);
  expect(tags.map((each) => each['delta.rowTracking.preserved'])).toEqual(['false', 'false', 'true', 'true']);
  expect([1, 2, 3].map((version) => actionsOf('tracked', version, 'add')[0].baseRowId)).toEqual([3, 5, 7]);
});

test('a new deletion vector is a conflict, and a file leaves with the one that it has', async () => {
  await make('vector', { 'delta.enableDeletionVectors': 'true' });
  const staged = [await update('vector'), await compact('vector')];
  const file = [...(await logOf('vector')).files.values()].find(({ path }) => path.includes('day=a'));
  const deletionVector = inlineVector(0);
  await store.put(commitAddress(at('vector'), 1), lines([{ remove: file }, { add: { ...file, deletionVector } }]));
  for (const { commit } of staged) expect(await commit()).toEqual(lost('changed files that this statement replaces'));
  expect(await (await dropDay('vector', 'a')).commit()).toEqual(committed(0, 1));
  expect(actionsOf('vector', 2, 'remove')).toMatchObject([{ deletionVector, dataChange: true }]);
  expect(await shown('vector')).toBe('3,b');
});

test('a checkpoint has the altered definition and the marks, and needs no earlier commit', async () => {
  await make('summed', { 'delta.checkpoint.writeStatsAsStruct': 'true', 'delta.enableTypeWidening': 'true' });
  const [{ createdTime, id }] = actionsOf('summed', 0, 'metaData');
  await (await stageChange(writes, 'summed', { kind: 'load' }, { marks: [{ key: 'k', to: 5 }] })).commit();
  await alter('summed', { kind: 'widen-column', path: ['n'], type: 'BIGINT' });
  const overwrite = await writes.stage(insert('summed', { overwrite: true }), rowsOf([9, 'a']));
  const pending = await update('summed');
  await set('summed', { 'delta.checkpointInterval': '3', 'delta.enableInCommitTimestamps': 'true' });
  const [{ inCommitTimestamp }] = actionsOf('summed', 3, 'commitInfo');
  for (const version of [0, 1, 2]) rmSync(commitAddress(at('summed'), version));
  const state = await logOf('summed');
  expect(state.metadata).toMatchObject({ id, createdTime });
  expect(state.metadata.configuration).toMatchObject({
    'delta.inCommitTimestampEnablementVersion': '3',
    'delta.inCommitTimestampEnablementTimestamp': String(inCommitTimestamp),
  });
  expect([state.columns[0].type, markOf(state, 'k')]).toEqual(['BIGINT', 5]);
  expect(await pending.commit()).toMatchObject({ kind: 'committed' });
  rmSync(commitAddress(at('summed'), 3));
  expect(await overwrite.commit()).toEqual(lost('no longer tells what other writers have changed'));
  expect(await shown('summed')).toBe('1,a 3,b 20,a');
});
