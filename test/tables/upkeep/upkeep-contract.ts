import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import type { ObjectStore } from '../../../engine/storage/object-store.ts';
import { loadTableFormat } from '../../../engine/tables/table-formats.ts';
import { restore } from '../../../engine/tables/upkeep/restore.ts';
import { commitWrite } from '../../../engine/tables/write/commit-write.ts';
import { counts } from '../write/changes.ts';
import { failure, lost, type Writes } from '../write/harness.ts';

/** A store that runs `work` just before the first call of `method` whose address matches. */
export function interrupted(store: ObjectStore, method: string, pattern: RegExp, work: () => Promise<unknown>) {
  let isDue = true;
  return new Proxy(store, {
    get(target, key) {
      const value = target[key];
      if (typeof value !== 'function') return value;
      if (key !== method) return value.bind(target);
      return async (...given: unknown[]) => {
        if (isDue && pattern.test(String(given[0]))) {
          isDue = false;
          await work();
        }
        return value.apply(target, given);
      };
    },
  });
}

export function upkeepOf({ at, format, context, read, write, insert, store }: Writes) {
  const table = (name: string) => ({ name, locations: [at(name)] });
  return {
    rows: async (name: string) => (await read(at(name))).join(' '),
    /** Oldest first. */
    versions: async (name: string) => {
      const history = await (await loadTableFormat(format)).history(context(), {
        definition: table(name),
        location: at(name),
      });
      return history.map(({ version }) => version).reverse();
    },
    overwrite: (name: string, sql: string) => write(insert(name, { overwrite: true }), sql),
    back: (name: string, version: string, { id = randomUUID() as string, store: given = store } = {}) =>
      restore({ ...context(), store: given }, table(name), { id, at: { version } }),
  };
}

const VERSION_FILE = /\d\.json$|\.metadata\.json$/;

/** On S3 this rests on time, and on a folder it does not. */
export function stallContract(writes: Writes) {
  const { at, store, context, stage, write, create, insert, vacuum } = writes;
  const { rows, versions, overwrite } = upkeepOf(writes);

  test('a writer that stalls while its version is taken and expired commits after the latest', async () => {
    await write(create('stalled'), 'SELECT 1 AS n');
    const { plan, files } = await stage(insert('stalled'), 'SELECT 2');
    const stalling = interrupted(store, 'create', VERSION_FILE, async () => {
      await overwrite('stalled', 'SELECT 3');
      await vacuum(at('stalled'), 0);
    });
    expect(await commitWrite({ ...context(), store: stalling }, plan, files)).toMatchObject({ kind: 'committed' });
    expect([await rows('stalled'), (await versions('stalled')).length]).toEqual(['2 3', 2]);
  });
}

/** What VACUUM and RESTORE promise beside rivals and crashes, in either format. */
export function upkeepContract(writes: Writes) {
  const { at, store, context, stage, write, create, insert, listed, vacuum } = writes;
  const { rows, versions, overwrite, back } = upkeepOf(writes);
  const parquet = async (name: string) => (await listed(at(name))).filter((path) => /part-.*\.parquet$/.test(path));

  test('VACUUM keeps all within the retention, and with none only the latest state', async () => {
    const first = await write(create('kept'), 'SELECT 1 AS n');
    await overwrite('kept', 'SELECT 2');
    const before = await listed(at('kept'));
    expect([await vacuum(at('kept')), await vacuum(at('kept'), 1)]).toEqual([0, 0]);
    expect(await listed(at('kept'))).toEqual(before);
    const [append, replace] = [
      await stage(insert('kept'), 'SELECT 3'),
      await stage(insert('kept', { overwrite: true }), 'SELECT 4'),
    ];
    await overwrite('kept', 'SELECT 5');
    const [oldest] = await versions('kept');
    expect(await vacuum(at('kept'), 0)).toBe(2);
    expect(await versions('kept')).toHaveLength(1);
    const after = await listed(at('kept'));
    expect([await vacuum(at('kept'), 0), await listed(at('kept'))]).toEqual([0, after]);
    await expect(back('kept', oldest)).rejects.toMatchObject(failure('NOT_FOUND', oldest));
    expect(await replace.commit()).toEqual(lost(''));
    expect(await append.commit()).toMatchObject({ kind: 'committed' });
    // Its commit has expired, and its rows must not come back.
    expect(await first.commit()).toMatchObject({ kind: 'committed' });
    expect(await rows('kept')).toBe('3 5');
  });

  stallContract(writes);

  test('a VACUUM that is cut short after its commit is finished by the next', async () => {
    await write(create('cut'), 'SELECT 1 AS n');
    await overwrite('cut', 'SELECT 2');
    const failing = interrupted(store, 'delete', /\.parquet/, () => Promise.reject(new Error('cut short')));
    const [oldest] = await versions('cut');
    await expect(vacuum(at('cut'), 0, { ...context(), store: failing })).rejects.toThrow('cut short');
    // The file is still there, but has been given up.
    await expect(back('cut', oldest)).rejects.toMatchObject({ code: 'NOT_FOUND' });
    expect([await vacuum(at('cut'), 0), (await parquet('cut')).length, await rows('cut')]).toEqual([1, 1, '2']);
  });

  test('the files of a job that has failed go at once, and its resumed commit notices even before they do', async () => {
    await write(create('left'), 'SELECT 1 AS n');
    const staged = async (job: string, state: string) => {
      const step = { version: 1, step: 1, state, report: 'none', session: { views: {}, caches: {}, settings: {} } };
      await store.put(at(`.veer/jobs/${job}/steps/000001.json`), JSON.stringify(step));
      return stage(insert('left', { id: `${job}-0` }), 'SELECT 2');
    };
    const [failed, running] = [await staged('failed', 'failed'), await staged('busy', 'running')];
    await running.attempt();
    const resuming = interrupted(store, 'delete', /\.parquet/, async () => {
      expect(await failed.commit()).toEqual(lost('was deleted before it was committed'));
    });
    expect(await vacuum(at('left'), 0, { ...context(), store: resuming })).toBe(1);
    expect(await parquet('left')).toHaveLength(3);
    await write(insert('left', { id: 'busy-0' }), 'SELECT 3');
    // Its other attempts are of no use now.
    expect([await vacuum(at('left'), 0), await rows('left')]).toEqual([2, '1 3']);
  });

  test('RESTORE commits once, can be undone, and makes an overwrite from before it lose', async () => {
    await write(create('back', { partitionBy: ['p'] }), 'SELECT range AS n, range % 2 AS p FROM range(4)');
    await write(insert('back', { overwrite: true, partition: [{ name: 'p', value: '1' }] }), 'FROM range(7, 10)');
    const [first, second] = await versions('back');
    const rival = await stage(insert('back', { overwrite: true, partition: [{ name: 'p', value: '1' }] }), 'SELECT 0');
    const id = randomUUID();
    for (const _ of ['run', 'repeat']) expect(await back('back', first, { id })).toEqual(counts(2, 0, 3));
    expect([await rows('back'), (await versions('back')).length]).toEqual(['0,0 1,1 2,0 3,1', 3]);
    expect(await rival.commit()).toEqual(lost('changed rows'));
    const overtaken = interrupted(store, 'create', VERSION_FILE, () => write(insert('back'), 'SELECT 5, 5'));
    expect(await back('back', second, { store: overtaken })).toEqual(counts(3, 0, 3));
    await vacuum(at('back'), 0);
    await back('back', first, { id });
    expect(await rows('back')).toBe('0,0 2,0 7,1 8,1 9,1');
  });

  test('RESTORE changes nothing if a file is gone, or goes while it commits', async () => {
    const { files } = await write(create('gone'), 'SELECT 1 AS n');
    await overwrite('gone', 'SELECT 2');
    await overwrite('gone', 'SELECT 3');
    const before = await versions('gone');
    await store.delete([files[0].address]);
    await expect(back('gone', before[0])).rejects.toMatchObject(
      failure('NOT_FOUND', 'VACUUM has deleted', files[0].address),
    );
    expect(await versions('gone')).toEqual(before);
    const overtaken = interrupted(store, 'create', VERSION_FILE, () => vacuum(at('gone'), 0));
    await expect(back('gone', before[1], { store: overtaken })).rejects.toMatchObject({ code: 'NOT_FOUND' });
    expect(await rows('gone')).toBe('3');
  });
}
