import { expect, test } from 'vitest';
import { openStore } from '../../../engine/storage/open-store.ts';
import { OverlayStore } from '../../../engine/storage/overlay-store.ts';
import { changeEntry, listEntries } from '../../../engine/tables/catalog/home.ts';
import { renameInHome } from '../../../engine/tables/catalog/home-rename.ts';

const tableAt = (name: string, location: string) => ({
  kind: 'table',
  managed: true,
  definition: { name, locations: [location] },
});
const make = (context, name: string, location: string) =>
  changeEntry(context, name, `make ${location}`, () => tableAt(name, location));
const rename = (context, from: string, to: string, id = 'rename', ifExists = false) =>
  renameInHome(context, { from, to, ifExists }, id);
const entries = async (context) => (await listEntries(context)).map(({ entry }) => entry);

/** A home with the table `a`, whose rename to `b` has died after so many of its four writes. */
async function cutShort(writes: number) {
  const store = new OverlayStore(openStore());
  const context = { store, environment: { home: '/nowhere/home' } };
  await make(context, 'a', '/first');
  let left = writes;
  const dying = {
    get: store.get.bind(store),
    children: store.children.bind(store),
    create: (address, body) => (left-- > 0 ? store.create(address, body) : Promise.reject(new Error('died'))),
  };
  await expect(rename({ ...context, store: dying }, 'a', 'b')).rejects.toThrow('died');
  return context;
}

test.each([0, 1, 2, 3].flatMap((writes) => ['rename', 'another job'].map((id) => [writes, id])))(
  'after %i writes the table has a name, no shared name owns its files, and %s finishes',
  async (writes, id) => {
    const context = await cutShort(writes);
    const names = await entries(context);
    expect(names.map(({ managed }) => managed)).toEqual([[true], [false], [false, false], [false]][writes]);
    expect(await rename(context, 'a', 'b', id)).toBe(true);
    expect(await entries(context)).toEqual([tableAt('b', '/first')]);
    await make(context, 'a', '/second');
    await changeEntry(context, 'b', 'drop', () => undefined);
    expect(await rename(context, 'a', 'b', id)).toBe(true);
    expect(await entries(context)).toEqual([tableAt('a', '/second')]);
  },
);

test('a rename whose new name is taken meanwhile is undone', async () => {
  const context = await cutShort(1);
  await make(context, 'b', '/rival');
  await expect(rename(context, 'a', 'b')).rejects.toThrow('b already exists');
  expect(await entries(context)).toEqual([tableAt('a', '/first'), tableAt('b', '/rival')]);
});

test('neither of two names goes on to a third', async () => {
  const context = await cutShort(2);
  for (const name of ['a', 'b']) {
    await expect(rename(context, name, 'c', 'other')).rejects.toThrow('ALTER TABLE a RENAME TO b');
  }
});

test('IF EXISTS of a missing table leaves a later one alone, and letter case can change', async () => {
  const context = await cutShort(0);
  expect(await rename(context, 'x', 'y', 'early', true)).toBe(false);
  await make(context, 'x', '/later');
  await rename(context, 'x', 'y', 'early', true);
  await rename(context, 'a', 'A');
  expect(await entries(context)).toEqual([tableAt('A', '/first'), tableAt('x', '/later')]);
});
