import { expect, test } from 'vitest';
import { must } from '../../../../engine/job/errors.ts';
import type { ContentFile } from '../../../../engine/tables/iceberg/avro/manifest.ts';
import { markAt } from '../../../../engine/tables/iceberg/write/record.ts';
import { field } from '../../../support/iceberg-builder.ts';
import { counts, rewrite, stageChange } from '../../write/changes.ts';
import { committed, failure, lost } from '../../write/harness.ts';
import { useIcebergWrites } from './harness.ts';

const writes = useIcebergWrites();
const { at, write, create, insert, state, liveEntries, build, alter } = writes;

const COLUMNS = [field(1, 'n', 'int'), field(2, 'p', 'int')];
const shown = async (name: string) => (await writes.read(at(name))).join(' ');
const is =
  (...files: ContentFile[]) =>
  ({ address }: { address: string }) =>
    files.some(({ file_path }) => file_path === address);
const liveDeletes = async (name: string) =>
  (await liveEntries(name)).flatMap(({ data_file }) => (data_file.content === 0 ? [] : data_file.file_path)).sort();
const pathsOf = (...files: ContentFile[]) => files.map(({ file_path }) => file_path).sort();

test('a delete file goes with the last data file that needs it, in any spec', async () => {
  const table = build('shed', COLUMNS);
  const [a, b] = [await table.file('SELECT range, 0 FROM range(4)'), await table.file('SELECT range, 1 FROM range(4)')];
  await table.commit(a, b);
  const own = await table.positionDeletes([[a, 0]]);
  const shared = await table.positionDeletes([
    [a, 1],
    [b, 0],
  ]);
  const keys = await table.equalityDeletes('SELECT 3', COLUMNS.slice(0, 1));
  await table.commit(own, shared, keys);
  await table.partitionBy([2, 'identity']).save();

  const compaction = { replaces: is(a), sql: 'SELECT 2 AS n, 0 AS p' };
  await (await stageChange(writes, 'shed', { kind: 'compact' }, compaction)).commit();
  expect([await liveDeletes('shed'), await shown('shed')]).toEqual([pathsOf(shared, keys), '1,1 2,0 2,1']);
  expect((await state('shed')).snapshot?.summary).toMatchObject({ 'removed-position-deletes': '1' });

  // The new row has the deleted key, and is newer than the delete.
  const update = { replaces: is(b), sql: 'FROM (VALUES (1, 1), (3, 1)) v(n, p)', rows: counts(0, 1, 0) };
  await (await stageChange(writes, 'shed', rewrite('UPDATE'), update)).commit();
  expect([await liveDeletes('shed'), await shown('shed')]).toEqual([[], '1,1 2,0 3,1']);
  expect((await state('shed')).snapshot?.summary).toMatchObject({ 'removed-delete-files': '2' });
});

test('rows that a shared delete file had deleted are not counted again', async () => {
  const table = build('counted', COLUMNS);
  const [a, b] = [await table.file('SELECT range, 0 FROM range(4)'), await table.file('SELECT 7, 1')];
  await table.commit(a, b);
  await table.commit(
    await table.positionDeletes([
      [a, 1],
      [b, 0],
    ]),
  );
  const { commit } = await stageChange(writes, 'counted', rewrite('DELETE'), { replaces: is(a) });
  expect([await commit(), await shown('counted')]).toEqual([committed(0, 3), '']);
});

test.each(['position', 'equality'])("a compaction loses to a rival's %s delete, which it would undo", async (kind) => {
  const table = build(kind, COLUMNS);
  const file = await table.file('SELECT 1, 0');
  await table.commit(file);
  const { commit } = await stageChange(writes, kind, { kind: 'compact' }, { replaces: [], sql: 'SELECT 1 n, 0 p' });
  const deletes =
    kind === 'position' ? table.positionDeletes([[file, 0]]) : table.equalityDeletes('SELECT 1', COLUMNS.slice(0, 1));
  await table.commit(await deletes);
  expect([await commit(), await shown(kind)]).toEqual([lost('changed files that this statement replaces'), '']);
});

test('a rollback is a conflict only if it changes what was read, even among snapshots with no sequence number', async () => {
  await write(create('back'), 'SELECT 1 AS n');
  await write(insert('back'), 'SELECT 2');
  await alter('back', ({ snapshots }) => ({ snapshots: snapshots.map((one) => ({ ...one, 'sequence-number': 0 })) }));
  const rollBack = (to: number) =>
    alter('back', ({ snapshots }) => ({ 'current-snapshot-id': snapshots[to]['snapshot-id'], refs: {} }));
  const merge = { reads: [[]], sql: 'SELECT 3 AS n', rows: counts(1, 0, 0) };
  const { commit } = await stageChange(writes, 'back', rewrite('MERGE'), merge);
  await rollBack(0);
  expect(await commit()).toEqual(lost('changed rows that this statement read'));
  await rollBack(1);
  expect([await commit(), await shown('back')]).toEqual([committed(1), '1 2 3']);
});

test('an alteration has no snapshot, and is remembered until 30 others have followed', async () => {
  await write(create('bare'), 'SELECT 1 AS n');
  const set = (value: string) =>
    stageChange(
      writes,
      'bare',
      { kind: 'alter' },
      { alterations: [{ kind: 'set-properties', properties: { value } }] },
    );
  const first = await set('first');
  await first.commit();
  // A rival through a REST catalog writes the list of commits as it has last seen it.
  await alter('bare', ({ properties }) => ({ properties: { ...properties, 'veer.commits': '1:x' } }));
  const time = (await state('bare')).metadata['last-updated-ms'];
  const others = Array.from({ length: 28 }, (_, i) => [`veer.altered.${i}`, String(time)]);
  await alter('bare', ({ properties }) => ({ properties: { ...properties, ...Object.fromEntries(others) } }));
  await (await set('second')).commit();
  expect(await first.commit()).toEqual(committed(0));
  expect((await state('bare')).metadata).toMatchObject({ snapshots: { length: 1 }, properties: { value: 'second' } });
  await (await set('third')).commit();
  await expect(first.commit()).rejects.toMatchObject(failure('INVALID_INPUT', 'no longer tells'));
});

test('a snapshot tells the marks of its time, also if another engine made it', async () => {
  await write(create('marks'), 'SELECT 1 AS n');
  await (await stageChange(writes, 'marks', { kind: 'load' }, { marks: [{ key: 'k', to: 1 }] })).commit();
  await write(insert('marks'), 'SELECT 2');
  await (await stageChange(writes, 'marks', { kind: 'load' }, { marks: [{ key: 'k', from: 1, to: 2 }] })).commit();
  const { metadata } = await state('marks');
  expect(metadata.snapshots.map((snapshot) => markAt(metadata, snapshot, 'k'))).toEqual([undefined, 1, 1, 2]);
  const foreign = { ...must(metadata.snapshots[2], 'snapshot'), summary: {} };
  expect(markAt(metadata, foreign, 'k')).toBe(1);
  expect(() => markAt({ ...metadata, snapshots: [foreign] }, foreign, 'k')).toThrow('have expired');
});
