import { describe, expect, test } from 'vitest';
import { A_ROW, Sketch, times, without } from '../sketch.ts';

const counts = (planned) => planned.all('exchange').map(({ partitioning }) => partitioning.count);

describe('repartition', () => {
  function grouping(sizes, settings = {}, options = {}) {
    const s = new Sketch(settings);
    return s.replan(s.median(s.stage(sizes, options)));
  }

  test('partitions of four advisory sizes stay, and larger ones are divided', () => {
    expect(counts(grouping([256, 256]))).toEqual([]);
    expect(counts(grouping([256 + A_ROW, 256 + A_ROW]))).toEqual([10]);
    expect(grouping([640, 640]).decided('repartition')).toEqual([
      'the median partition of stage 0 is 640 MB, above 256 MB: 2 partitions become 20',
    ]);
  });

  test('both sides of a join are divided alike, by their summed sizes', () => {
    const s = new Sketch();
    expect(counts(s.replan(s.shuffleJoin('full', s.stage([160, 160]), s.stage([160, 160]))))).toEqual([10, 10]);
  });

  test.each([
    ['one hot partition', [5000, 10, 10], {}, {}],
    ['a count that the user gave', [640, 640], {}, { origin: 'fixed' }],
    ['what was divided already', [640, 640], {}, { origin: 'divide' }],
    ['a count that could not double', times(1001, 300), {}, {}],
    ['anything when it is off', [640, 640], without('repartition'), {}],
  ])('it leaves %s', (_, sizes, settings, options) => {
    expect(counts(grouping(sizes, settings, options))).toEqual([]);
  });
});

test.each([
  ['that a few tasks would take long over', times(2, 600), 100, 1],
  ['that fill the ceiling', times(100, 600), 100, 0],
  ['where a wider wave would save less than the pass costs', times(100, 600), 1000, 0],
  ['of 2 GB', times(2, 2048), 2, 0],
  ['of over 2 GB, though no more tasks run at once', times(2, 2048 + A_ROW), 2, 1],
])('on a stack, large partitions %s are divided or left', (_, sizes, ceiling, decisions) => {
  const s = Sketch.onStack(ceiling);
  const stage = s.stage(sizes, { measured: { objects: sizes.length } });
  expect(s.replan(s.count(stage)).decided('repartition')).toHaveLength(decisions);
});
