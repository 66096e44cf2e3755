import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MAX_PARTITIONS } from '../../../engine/job/setting-list.ts';
import { chooseFiles } from '../../../engine/tables/change/choose-files.ts';
import { groupPartitions, liveBytes } from '../../../engine/tables/change/packing.ts';

const vector = (rows: number) => ({ deletes: [{ kind: 'inline-vector', base64: '', rows }] });
const file = (size: number, value: string | null = 'a', more = {}) => ({ address: '', size, values: [value], ...more });
const choose = (files, more = {}) => chooseFiles(files, { targetBytes: 100, sorts: false, mostFiles: 9, ...more });
const sizes = (files, more = {}) => choose(files, more).partitions.map((each) => each.map(({ size }) => size));

test.each([
  ['no files', [], []],
  ['a lone small file', [file(1), file(100)], []],
  ['two just under half the target', [file(49), file(100), file(49)], [[49, 49]]],
  ['one at half the target', [file(49), file(50)], []],
  ['a file far above the target', [file(1000), file(1000)], []],
  ['small files of different partitions', [file(1), file(2, 'b'), file(3, null), file(4, 'null')], []],
  ['the NULL partition', [file(1, null), file(2), file(3, null)], [[1, 3]]],
  ['partitions that only a key tells apart', [1, 2, 3].map((n) => file(n, 'a', { partition: `${n % 2}` })), [[1, 3]]],
  ['a large file with deletes', [file(500, 'a', vector(1)), file(100)], [[500]]],
  ['a small file beside one with deletes', [file(1), file(500, 'a', vector(1)), file(2, 'b')], [[1, 500]]],
  ['an empty list of deletes', [file(1, 'a', { deletes: [] })], []],
  ['a former layout', [file(500, 'a', { hasFormerLayout: true }), file(1, 'b'), file(60, 'b')], [[500], [1]]],
])('%s', (_, files, chosen) => {
  expect(sizes(files)).toEqual(chosen);
});

test('a sort takes every file', () => {
  expect(sizes([file(500), file(1, 'b'), file(60)], { sorts: true })).toEqual([[500, 60], [1]]);
});

test('beyond the limit, whole partitions go by how crowded they are, and one that is too large is cut', () => {
  const files = [2, 4, 3].flatMap((count) => Array(count).fill(file(count, String(count))));
  const taken = (mostFiles: number) => {
    const { partitions, postponed } = choose(files, { mostFiles });
    return [partitions.map(({ length }) => length), postponed];
  };
  expect([9, 8, 6, 3].map(taken)).toEqual([
    [[2, 4, 3], 0],
    [[4, 3], 2],
    [[4, 2], 3],
    [[3], 6],
  ]);
});

test('a vector takes its share off a file', () => {
  const files = [{ rows: 10, ...vector(4) }, { rows: 10, ...vector(11) }, vector(4), { rows: 0 }];
  expect(files.map((more) => liveBytes(file(100, 'a', more)))).toEqual([60, 0, 100, 100]);
});

test('small partitions share a group, and a large one has its own', () => {
  expect(groupPartitions([500, 10, 15, 1, 500, 500, 0], 100)).toEqual([0, 1, 1, 2, 3, 4, 5]);
  const lengths = fc.array(fc.nat(1000), { minLength: 1, maxLength: 5 });
  const property = fc.property(lengths, (some) => {
    const all = Array.from({ length: 30_000 }, (_, i) => some[i % some.length]);
    expect(groupPartitions(all, 100).at(-1)).toBeLessThan(MAX_PARTITIONS);
  });
  fc.assert(property, { seed: 3, numRuns: 20 });
});
