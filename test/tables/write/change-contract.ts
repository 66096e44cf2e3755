import { expect, test } from 'vitest';
import type { Alteration } from '../../../engine/job/alteration.ts';
import { loadTableFormat, loadWriter } from '../../../engine/tables/table-formats.ts';
import { counts, onDay, rewrite, rowsOf, type Staging, stageChange } from './changes.ts';
import { committed, lost, type Writes } from './harness.ts';

/** What commits that rest on a basis promise, in either format. */
export function changeContract(writes: Writes) {
  const { at, format, context, write, create, insert } = writes;
  const make = (name: string) => write(create(name, { partitionBy: ['day'] }), rowsOf([1, 'a'], [2, 'a'], [3, 'b']));
  const shown = async (name: string) => (await writes.read(at(name))).join(' ');
  const commits = async (name: string) => (await writes.commits(at(name))).length;
  const latest = async (name: string) => {
    const table = { definition: { name, locations: [at(name)] }, location: at(name) };
    return (await (await loadTableFormat(format)).history(context(), table, 1))[0];
  };
  const update = (name: string, more: Staging = {}) =>
    stageChange(writes, name, rewrite('UPDATE'), {
      reads: [onDay('a')],
      replaces: onDay('a'),
      sql: rowsOf([1, 'a'], [20, 'a']),
      rows: counts(0, 1, 0),
      ...more,
    });
  const compact = (name: string, day: string, sql: string) =>
    stageChange(writes, name, { kind: 'compact' }, { replaces: onDay(day), sql });
  const load = (name: string, from: number | undefined, to: number, sql?: string) =>
    stageChange(writes, name, { kind: 'load' }, { marks: [{ key: 'k', from, to }], sql });

  const KINDS = [
    {
      change: rewrite('MERGE'),
      staging: { replaces: onDay('a'), sql: rowsOf([10, 'b'], [4, 'c'], [5, 'c']), rows: counts(2, 1, 1) },
      left: '3,b 4,c 5,c 10,b',
      delta: ['MERGE', { numTargetRowsInserted: '2', numTargetRowsUpdated: '1', numTargetRowsDeleted: '1' }],
      iceberg: ['overwrite', { 'added-records': '3', 'deleted-records': '2', 'total-records': '4' }],
    },
    {
      change: rewrite('MERGE'),
      staging: { sql: rowsOf([4, 'c']), rows: counts(1, 0, 0) },
      left: '1,a 2,a 3,b 4,c',
      delta: ['MERGE', { numTargetRowsCopied: '0', numTargetFilesRemoved: '0' }],
      iceberg: ['append', { 'total-data-files': '3' }],
    },
    {
      change: rewrite('UPDATE'),
      staging: { replaces: onDay('a'), sql: rowsOf([1, 'a'], [20, 'a']), rows: counts(0, 1, 0) },
      left: '1,a 3,b 20,a',
      delta: ['UPDATE', { numUpdatedRows: '1', numCopiedRows: '1' }],
      iceberg: ['overwrite', { 'deleted-data-files': '1', 'total-data-files': '2' }],
    },
    {
      change: rewrite('DELETE'),
      staging: { replaces: onDay('a') },
      rows: counts(0, 0, 2),
      left: '3,b',
      delta: ['DELETE', { numDeletedRows: '2', numRemovedFiles: '1', numAddedFiles: '0' }],
      iceberg: ['delete', { 'total-records': '1' }],
    },
    {
      change: rewrite('REPLACE WHERE'),
      staging: { replaces: onDay('a'), sql: rowsOf([1, 'a'], [7, 'a'], [8, 'a']), rows: counts(2, 0, 1) },
      left: '1,a 3,b 7,a 8,a',
      delta: ['WRITE', { numOutputRows: '3', numCopiedRows: '1', numDeletedRows: '1' }],
      iceberg: ['overwrite', { 'total-records': '4' }],
    },
    {
      change: { kind: 'compact' },
      staging: { replaces: onDay('a'), sql: rowsOf([2, 'a'], [1, 'a']) },
      rows: counts(0, 0, 0),
      left: '1,a 2,a 3,b',
      delta: ['OPTIMIZE', { numAddedFiles: '1', numRemovedFiles: '1' }],
      iceberg: ['replace', { 'total-records': '3' }],
    },
    {
      change: { kind: 'load' },
      staging: { sql: rowsOf([4, 'c']), marks: [{ key: 'k', to: 1 }] },
      rows: counts(1, 0, 0),
      left: '1,a 2,a 3,b 4,c',
      delta: ['COPY INTO', { numOutputRows: '1', numFiles: '1' }],
      iceberg: ['append', { 'added-records': '1' }],
    },
  ] satisfies ({ change: Parameters<typeof stageChange>[2]; staging: Staging } & Record<string, unknown>)[];

  test('each kind of change commits once, and its counts are in the history and come back', async () => {
    for (const [i, { change, staging, left, ...expected }] of KINDS.entries()) {
      const name = `kind${i}`;
      await make(name);
      const { commit, recall } = await stageChange(writes, name, change, staging);
      const outcome = { kind: 'committed', rows: expected.rows ?? staging.rows };
      expect(await recall()).toBeUndefined();
      expect([...(await Promise.all([commit(), commit()])), await commit(), await recall()]).toEqual(
        Array(4).fill(outcome),
      );
      const [operation, metrics] = expected[format];
      expect(await latest(name)).toMatchObject({ operation, metrics });
      expect([await shown(name), await commits(name)]).toEqual([left, 2]);
    }
  });

  test('a change of nothing makes no commit, whatever rivals have done', async () => {
    await make('idle');
    const changes = [rewrite('DELETE'), { kind: 'compact' }, { kind: 'load' }, { kind: 'alter' }] as const;
    const staged = [];
    for (const change of changes) staged.push(await stageChange(writes, 'idle', change, { reads: [[]] }));
    await write(insert('idle'), rowsOf([4, 'a']));
    for (const { commit } of staged) expect(await commit()).toEqual(committed(0));
    expect(await commits('idle')).toBe(2);
  });

  test('a change passes rivals that append, change or compact elsewhere', async () => {
    await make('apart');
    const { commit } = await update('apart');
    await write(insert('apart'), rowsOf([4, 'b']));
    await (await compact('apart', 'b', rowsOf([3, 'b'], [4, 'b']))).commit();
    await write(insert('apart', { overwrite: true, partition: [{ name: 'day', value: 'b' }] }), 'SELECT 5');
    expect(await commit()).toMatchObject({ kind: 'committed' });
    expect(await shown('apart')).toBe('1,a 5,b 20,a');
  });

  test('a change loses to rows that it should have seen, and a compaction does not', async () => {
    await make('phantom');
    const [changing, compacting] = [await update('phantom'), await compact('phantom', 'a', rowsOf([1, 'a'], [2, 'a']))];
    await write(insert('phantom'), rowsOf([4, 'a']));
    expect(await changing.commit()).toEqual(lost('changed rows that this statement read from phantom'));
    expect(await compacting.commit()).toEqual(committed(0));
    expect(await shown('phantom')).toBe('1,a 2,a 3,b 4,a');
  });

  test('a change loses to the compaction of a file that it read or replaces', async () => {
    await make('moved');
    const [replacer, reader] = [await update('moved', { reads: [] }), await update('moved', { replaces: onDay('b') })];
    await (await compact('moved', 'a', rowsOf([1, 'a'], [2, 'a']))).commit();
    expect(await replacer.commit()).toEqual(lost('changed files that this statement replaces in moved'));
    expect(await reader.commit()).toEqual(lost('changed rows that this statement read'));
    expect(await shown('moved')).toBe('1,a 2,a 3,b');
  });

  test('of changes to one file that race, one commits', async () => {
    await make('duel');
    const staged = [
      await update('duel'),
      await update('duel'),
      await compact('duel', 'a', rowsOf([1, 'a'], [20, 'a'])),
    ];
    const outcomes = await Promise.all(staged.map(({ commit }) => commit()));
    expect(outcomes.map(({ kind }) => kind).sort()).toEqual(['committed', 'lost', 'lost']);
    expect(await shown('duel')).toBe('1,a 3,b 20,a');
  });

  test('an overwrite takes the files of a compaction with it, but loses to a change of rows', async () => {
    await make('over');
    const request = () => insert('over', { overwrite: true, partition: [{ name: 'day', value: 'a' }] });
    const first = await writes.stage(request(), 'SELECT 7');
    await (await compact('over', 'a', rowsOf([1, 'a'], [2, 'a']))).commit();
    expect(await first.commit()).toEqual(committed(1, 2));
    const second = await writes.stage(request(), 'SELECT 8');
    await (await stageChange(writes, 'over', rewrite('DELETE'), { replaces: onDay('a') })).commit();
    expect(await second.commit()).toEqual(lost('changed rows that this statement replaces'));
    expect(await shown('over')).toBe('3,b');
  });

  test('a mark moves once, with rows or without', async () => {
    await make('marked');
    const [empty, rival] = [await load('marked', undefined, 1), await load('marked', undefined, 1, rowsOf([4, 'a']))];
    expect(await empty.commit()).toEqual(committed(0));
    expect(await rival.commit()).toEqual(lost('Another writer loaded files into marked'));
    const next = await load('marked', 1, 2, rowsOf([5, 'a']));
    await write(insert('marked'), rowsOf([6, 'a']));
    expect(await next.commit()).toEqual(committed(1));
    const writer = await loadWriter(format);
    const state = await writer.load(context(), { location: at('marked') });
    expect(['k', 'other'].map((key) => state && writer.markOf(state, key))).toEqual([2, undefined]);
    expect(await shown('marked')).toBe('1,a 2,a 3,b 5,a 6,a');
  });

  const addColumn = (name: string): Alteration[] => [{ kind: 'add-column', path: [name], type: 'INTEGER' }];
  const alter = (name: string, alterations: Alteration[]) =>
    stageChange(writes, name, { kind: 'alter' }, { alterations });

  test('an alteration commits once, on top of new rows, and loses to another of the columns', async () => {
    await make('altered');
    const [first, same, other] = [
      await alter('altered', addColumn('x')),
      await alter('altered', addColumn('x')),
      await alter('altered', addColumn('y')),
    ];
    const [change, owner] = [await update('altered'), { kind: 'set-properties', properties: { owner: 'me' } } as const];
    await write(insert('altered'), rowsOf([4, 'c']));
    await (await alter('altered', [owner])).commit();
    expect(await Promise.all([first.commit(), first.commit()])).toEqual([committed(0), committed(0)]);
    expect(await first.recall()).toEqual(committed(0));
    expect(await same.commit()).toEqual(lost('changed the definition of altered'));
    for (const { commit } of [other, change]) expect(await commit()).toEqual(lost('changed the columns of altered'));
    expect([await shown('altered'), await commits('altered')]).toEqual(['1,a, 2,a, 3,b, 4,c,', 4]);
    if (format === 'delta') expect(await latest('altered')).toMatchObject({ operation: 'ADD COLUMNS' });
  });

  test('a change that adds a column does both in one commit, and passes a rival elsewhere', async () => {
    await make('evolved');
    const sql = `SELECT *, 5 AS x FROM (${rowsOf([1, 'a'], [2, 'a'])})`;
    const { commit } = await update('evolved', { alterations: addColumn('x'), sql, rows: counts(0, 2, 0) });
    await write(insert('evolved'), rowsOf([4, 'c']));
    for (const _ of [1, 2]) expect(await commit()).toEqual({ kind: 'committed', rows: counts(0, 2, 0) });
    expect([await shown('evolved'), await commits('evolved')]).toEqual(['1,a,5 2,a,5 3,b, 4,c,', 3]);
  });
}
