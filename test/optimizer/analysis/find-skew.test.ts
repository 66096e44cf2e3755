import { describe, expect, test } from 'vitest';
import { findSkew } from '../../../engine/optimizer/analysis/find-skew.ts';
import { A_ROW, AQE, Sketch, times, without } from '../sketch.ts';

const HOT = [times(6, 64), 40, 40, 40];
const UNSET = {
  [`${AQE}skewJoin.skewedPartitionFactor`]: 'unset',
  [`${AQE}skewJoin.skewedPartitionThresholdInBytes`]: 'unset',
};

describe('findSkew', () => {
  function skewOf(sizes, settings = {}, options = {}, remedy = 'slice') {
    const s = new Sketch(settings);
    s.stage(sizes, options);
    return findSkew(s.stages[0], s.settings, remedy);
  }

  test.each([
    ['at the threshold', [256, 1, 1], undefined],
    ['a row above it', [256 + A_ROW, 1, 1], [0]],
    ['at five medians', [100, 500, 100], undefined],
    ['a row above them', [100, 500 + A_ROW, 100], [1]],
    ['beside equal ones, among empty ones', [0, 0, 300, 0, 300, 0, 0, 300], undefined],
    ['beside smaller ones, among empty ones', [0, 0, 300, 0, 10, 0, 0, 10], [2]],
    ['that has every row', [0, 300, 0], [1]],
    ['that is the only one', [300], undefined],
    ['that is the larger of two', [10, 300], [1]],
    ['in an empty stage', [0, 0, 0], undefined],
  ])('a partition %s', (_, sizes, partitions) => {
    expect(skewOf(sizes)?.partitions).toEqual(partitions);
  });

  test.each([
    ['slice', [16, 1, 1], undefined],
    ['slice', [16 + A_ROW, 1, 1], [0]],
    ['slice', [100, 200, 100], undefined],
    ['slice', [100, 200 + A_ROW, 100], [1]],
    ['replan', [256, 1, 1], undefined],
    ['replan', [256 + A_ROW, 1, 1], [0]],
    ['replan', [100, 500, 100], undefined],
    ['replan', [100, 500 + A_ROW, 100], [1]],
  ])('with no limits set, to %s %j', (remedy, sizes, partitions) => {
    expect(skewOf(sizes, UNSET, {}, remedy)?.partitions).toEqual(partitions);
  });

  test('names the hot key', () => {
    const measured = { hotKeys: [{ partition: 0, key: 'NULL', rows: 20_000_000 }] };
    expect(skewOf(HOT, {}, { measured }).description).toBe(
      'partition 0 (384 MB, hot key NULL with about 20,000,000 rows) of stage 0 is above 256 MB (the median is 40 MB)',
    );
  });

  test.each([
    [{ [`${AQE}skewJoin.enabled`]: false }, {}],
    [without('skew-split'), {}],
    [{}, { origin: 'fixed' }],
    [{}, { origin: 'repartition' }],
    [{}, { kind: 'range' }],
  ])('finds none under %j in %j', (settings, options) => {
    expect(skewOf(HOT, settings, options)).toBeUndefined();
  });
});
