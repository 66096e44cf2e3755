import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { openStore } from '../../../engine/storage/open-store.ts';
import { OverlayStore } from '../../../engine/storage/overlay-store.ts';
import { extendRecord, findLoaded, openRecord, PAGE_FILES } from '../../../engine/tables/load/record.ts';
import { idOf, MAX_RECORD_BYTES, recordAddress } from '../../../engine/tables/load/record-objects.ts';
import { isUnusedRecord, restoredRecord } from '../../../engine/tables/load/record-upkeep.ts';

const location = mkdtempSync(`${tmpdir()}/veer-record-`);
afterAll(() => rmSync(location, { recursive: true }));

class Counting extends OverlayStore {
  read: string[] = [];
  override get(address: string) {
    this.read.push(address);
    return super.get(address);
  }
}

const name = (source: string, i: number) => `s3://raw/${source}/${String(i).padStart(6, '0')}.json`;
const night = (from: number, count: number, etag = 'v1') =>
  ['a', 'b'].flatMap((source) => Array.from({ length: count }, (_, i) => [name(source, from + i), etag]));

test('a long record finds every file, and a night of new names reads no page and rewrites none', async () => {
  const store = new Counting(openStore());
  let mark: number | undefined;
  const add = async (entries) => (mark = await extendRecord(await openRecord(store, location, mark), 's', entries));
  for (let i = 0; i < 5; i++) await add(night(i * 3000, 3000));
  const record = await openRecord(store, location, mark);
  expect([record.pages.length, record.files.length]).toEqual([3, 30_000 - 3 * PAGE_FILES]);
  const all = night(0, 15_001).map(([address]) => address);
  expect((await findLoaded(record, all)).size).toBe(30_000);

  store.read = [];
  const tonight = night(15_000, 100);
  expect(
    await findLoaded(
      record,
      tonight.map(([address]) => address),
    ),
  ).toEqual(new Map());
  expect(store.read).toEqual([]);
  await add([...tonight, [name('a', 0), 'v2']]);
  const next = await openRecord(store, location, mark);
  expect(next.pages).toEqual(record.pages);
  expect(await findLoaded(next, [name('a', 0), name('a', 1)])).toEqual(
    new Map([
      [name('a', 0), 'v2'],
      [name('a', 1), 'v1'],
    ]),
  );

  await store.delete([recordAddress(location, 'page', record.pages[0].id)]);
  await expect(findLoaded(next, all)).rejects.toThrow(/no longer tells which files it has loaded.*is missing/);
});

test('VACUUM may delete only heads that no state names, and RESTORE needs its head', async () => {
  const store = new OverlayStore(openStore());
  const mark = await extendRecord(await openRecord(store, location), 's', night(0, 1));
  const addresses = [
    recordAddress(location, 'head', mark),
    recordAddress(location, 'head', 7),
    recordAddress(location, 'page', 7),
    `${location}/head-7.json.gz`,
  ];
  expect(addresses.map((address) => isUnusedRecord(location, address, new Set([mark])))).toEqual([
    false,
    true,
    false,
    false,
  ]);
  expect(await restoredRecord(store, location, { now: mark, earlier: undefined })).toEqual([
    { key: 'loads', from: mark, to: 0 },
  ]);
  expect(await restoredRecord(store, location, { now: undefined, earlier: 0 })).toEqual([]);
  await expect(restoredRecord(store, location, { now: mark, earlier: 7 })).rejects.toThrow('is missing');
});

test('damaged bytes are refused, also under the name that they hash to', async () => {
  const store = new OverlayStore(openStore());
  const mark = await extendRecord(await openRecord(store, location), 's', night(0, 3));
  const good = await store.get(recordAddress(location, 'head', mark));
  const refuses = async (bytes: Uint8Array, id: number) => {
    await store.put(recordAddress(location, 'head', id), bytes);
    await expect(openRecord(store, location, id)).rejects.toMatchObject({ code: 'INVALID_INPUT' });
  };
  const flipped = fc
    .tuple(fc.nat(good.length - 1), fc.integer({ min: 1, max: 255 }))
    .map(([at, bits]) => good.map((byte, i) => (i === at ? byte ^ bits : byte)));
  const strange = fc.oneof(
    fc.uint8Array(),
    fc.json().map((text) => gzipSync(text)),
    fc.nat(good.length - 1).map((end) => good.subarray(0, end)),
  );
  const runs = { seed: 7, numRuns: 100 };
  await fc.assert(
    fc.asyncProperty(flipped, (bytes) => refuses(bytes, mark)),
    runs,
  );
  await fc.assert(
    fc.asyncProperty(strange, (bytes) => refuses(bytes, idOf(bytes))),
    runs,
  );
  const head = { version: 1, statement: 's', pages: [], files: [] };
  for (const text of [JSON.stringify({ ...head, version: 2 }), JSON.stringify(head).padEnd(MAX_RECORD_BYTES + 1)]) {
    const bytes = gzipSync(text, { level: 1 });
    await refuses(bytes, idOf(bytes));
  }
});
