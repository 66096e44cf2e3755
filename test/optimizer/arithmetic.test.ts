import { existsSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { rangeBoundaries } from '../../engine/optimizer/arithmetic/boundaries.ts';
import { coalescePartitions, targetSize, uncoalesced } from '../../engine/optimizer/arithmetic/coalesce.ts';
import { distinctCount } from '../../engine/optimizer/arithmetic/distinct-count.ts';
import { median, splitBySize } from '../../engine/optimizer/arithmetic/split.ts';

const OPTIONS = { advisoryBytes: 50, minCount: 1, minBytes: 0 };

function packed(sizes: number[][], options = {}, tasks = uncoalesced(sizes.length, sizes[0].length)) {
  return coalescePartitions(sizes, tasks, { ...OPTIONS, ...options })?.map(([{ start, end }]) => [start, end]);
}

describe('coalescePartitions', () => {
  test.each([
    [
      'fills a task exactly to the target',
      [[20, 30, 1]],
      {},
      [
        [0, 2],
        [2, 3],
      ],
    ],
    [
      'never passes it by a byte',
      [[20, 31, 1]],
      {},
      [
        [0, 1],
        [1, 3],
      ],
    ],
    [
      'weighs a partition over all shuffles',
      [
        [10, 10, 10],
        [20, 10, 1],
      ],
      {},
      [
        [0, 2],
        [2, 3],
      ],
    ],
    [
      'gives empty partitions beside large ones no task',
      [[0, 70, 0, 70, 0]],
      {},
      [
        [1, 2],
        [3, 4],
      ],
    ],
    ['keeps one task for no rows', [[0, 0, 0]], {}, [[0, 3]]],
    [
      'lowers the target for the minimum count',
      [[8, 8, 8, 8]],
      { minCount: 2 },
      [
        [0, 2],
        [2, 4],
      ],
    ],
    ['but not below the minimum size', [[8, 8, 8, 8]], { minCount: 4, minBytes: 32 }, [[0, 4]]],
    [
      'adds a sliver to a smaller left neighbour',
      [[48, 3, 49]],
      { minBytes: 5 },
      [
        [0, 2],
        [2, 3],
      ],
    ],
    [
      'or to a smaller right one',
      [[49, 3, 48]],
      { minBytes: 5 },
      [
        [0, 1],
        [1, 3],
      ],
    ],
    ['adds a last sliver to the task before it', [[49, 3]], { minBytes: 5 }, [[0, 2]]],
    ['declines when no task is saved', [[40, 40, 40]], {}, undefined],
    [
      'declines shuffles of different widths',
      [
        [1, 1],
        [1, 1, 1],
      ],
      {},
      undefined,
    ],
  ])('%s', (_, sizes, options, expected) => {
    expect(packed(sizes, options)).toEqual(expected);
  });

  test('leaves the slices of a split partition alone, and merges on each side of them', () => {
    const slices = [0, 1].map((i) => [{ start: 2, end: 3, slice: [i, i + 1] }]);
    const tasks = coalescePartitions([[1, 1, 6, 1, 1]], uncoalesced(1, 5).toSpliced(2, 1, ...slices), OPTIONS);
    expect(tasks).toEqual([[{ start: 0, end: 2 }], ...slices, [{ start: 3, end: 5 }]]);
  });

  test('refuses tasks that skip a partition', () => {
    expect(() => packed([[1, 1, 1]], {}, uncoalesced(1, 3).toSpliced(1, 1))).toThrow('skip or reorder');
  });

  test('reads every partition with rows exactly once, in order', () => {
    const sizes = fc.array(fc.oneof(fc.constant(0), fc.nat(80)), { minLength: 1, maxLength: 30 });
    const property = fc.property(sizes, fc.integer({ min: 1, max: 9 }), fc.nat(40), (bytes, minCount, minBytes) => {
      const ranges = packed([bytes], { minCount, minBytes }) ?? [[0, bytes.length]];
      const partitions = [...bytes.keys()];
      const read = ranges.flatMap(([start, end]) => partitions.slice(start, end));
      expect(read.filter((p) => bytes[p] > 0)).toEqual(partitions.filter((p) => bytes[p] > 0));
    });
    fc.assert(property, { seed: 1 });
  });

  test('rounds the target up, so that the minimum count holds every byte', () => {
    expect(targetSize(100, { ...OPTIONS, minCount: 3 })).toBe(34);
  });
});

describe('splitBySize', () => {
  test.each([
    ['nothing', [], []],
    ['one piece, however large', [900], [0]],
    ['pieces that fill slices exactly', [25, 25, 25, 25], [0, 2]],
    ['neighbours just under 1.2 targets', [30, 29], [0]],
    ['neighbours of 1.2 targets', [30, 30], [0, 1]],
    ['a tail just under a fifth of the target', [70, 9], [0]],
    ['a tail of a fifth', [70, 10], [0, 1]],
  ])('%s', (_, sizes, starts) => {
    expect(splitBySize(sizes, 50)).toEqual(starts);
  });

  test('takes another small factor', () => {
    expect(splitBySize([70, 20], 50, 0.5)).toEqual([0]);
  });
});

test.each([
  [[9, 1, 5], 5],
  [[10, 1, 4, 7], 4],
  [[900, 3], 3],
  [[0, 0, 90], 1],
  [[], 1],
])('the median of %j is %d', (sizes, expected) => {
  expect(median(sizes)).toBe(expected);
});

describe('rangeBoundaries', () => {
  test('cuts even samples evenly', () => {
    expect(rangeBoundaries([{ rows: 60, keys: [...'fbdace'] }], 3)).toEqual(['c', 'e']);
  });

  test("weighs a key by its task's rows", () => {
    const samples = [
      { rows: 800, keys: [...'abcd'] },
      { rows: 4, keys: [...'wxyz'] },
    ];
    expect(rangeBoundaries(samples, 2)).toEqual(['d']);
  });

  test('never cuts inside a hot key', () => {
    expect(rangeBoundaries([{ rows: 8, keys: [...'abbbbbbc'] }], 4)).toEqual(['c']);
  });

  test('gives none for no rows', () => {
    expect(rangeBoundaries([{ rows: 0, keys: [] }], 4)).toEqual([]);
  });
});

describe('distinctCount', () => {
  function sketchOf(hashes: number[]) {
    const registers = Array(1024).fill(0);
    for (const hash of hashes) registers[hash & 1023] = Math.max(registers[hash & 1023], Math.clz32(hash | 1023) + 1);
    return registers;
  }
  let state = 1;
  const hashes = Array.from({ length: 30_000 }, () => {
    state = Math.imul(state ^ (state >>> 15), 0x2c1b3c6d) + 0x9e3779b9;
    return (state ^ (state >>> 13)) >>> 0;
  });

  test.each([40, 2000, 30_000])('counts %d values that two tasks partly share within a tenth', (count) => {
    const sketches = [hashes.slice(0, count * 0.75), hashes.slice(count * 0.25, count)].map(sketchOf);
    expect(Math.abs(distinctCount(sketches) / count - 1)).toBeLessThan(0.1);
  });

  test('is 0 for no values', () => {
    expect([distinctCount([]), distinctCount([sketchOf([])])]).toEqual([0, 0]);
  });
});

// Spark's own cases are not part of this repository. They run when a copy lies beside it.
const VECTORS = new URL('../../../shared/spark/partition-vectors.json', import.meta.url);
if (existsSync(VECTORS)) {
  const vectors = JSON.parse(readFileSync(VECTORS, 'utf8'));
  const toRange = ({ kind, start, end, reducer, mapStart, mapEnd, map }) => {
    if (kind === 'slice') return { start: reducer, end: reducer + 1, slice: [mapStart, mapEnd] };
    return kind === 'mapper' ? { start, end, slice: [map, map + 1] } : { start, end };
  };
  /** Spark lists tasks for each shuffle, and Veer shuffles for each task. */
  const byTask = (lists) => {
    const longest = lists.reduce((a, b) => (b.length > a.length ? b : a));
    return longest.map((_, task) => lists.map((list) => toRange(list[task] ?? list.at(-1))));
  };
  const whole = (sizes) => sizes.map((_, start) => ({ kind: 'range', start, end: start + 1 }));

  /** Veer has one task list for all shuffles. Where Spark finds a list missing or short, that shuffle is not split. */
  const OURS = {
    'bad-1-one-side-lacks-specs': [[{ start: 0, end: 5 }], [{ start: 0, end: 5 }]],
    'bad-5-different-lengths': [
      [{ start: 0, end: 4 }, ...[0, 1].map((map) => ({ kind: 'slice', reducer: 4, mapStart: map, mapEnd: map + 1 }))],
      [
        { start: 0, end: 4 },
        { start: 4, end: 5 },
      ],
    ],
  };

  describe("Spark's cases", () => {
    test.each(vectors.coalesce)('$id', ({ id, sizes, inputSpecs, ...given }) => {
      const tasks = byTask(inputSpecs.map((specs, shuffle) => specs ?? whole(sizes[shuffle])));
      const options = {
        advisoryBytes: given.advisorySize,
        minCount: given.minNumPartitions,
        minBytes: given.minPartitionSize,
      };
      const coalesce = () =>
        coalescePartitions(
          sizes.map((each) => each ?? []),
          tasks,
          options,
        );
      const expected = OURS[id] ?? given.expected;
      if (expected === 'error') expect(coalesce).toThrow('bug in Veer');
      else expect(coalesce()).toEqual(expected === 'unchanged' ? undefined : byTask(expected));
    });

    test.each(vectors.split)('$id', ({ sizes, targetSize, smallFactor, expectedStarts }) => {
      expect(splitBySize(sizes, targetSize, smallFactor)).toEqual(expectedStarts);
    });
  });
}
