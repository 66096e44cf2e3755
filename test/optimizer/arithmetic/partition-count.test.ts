import { expect, test } from 'vitest';
import { MB } from '../../../engine/job/sizes.ts';
import { partitionCountFor } from '../../../engine/optimizer/arithmetic/partition-count.ts';
import { Sketch, stackSettings } from '../sketch.ts';

test.each([
  [0, {}, 2],
  [640, {}, 10],
  [641, {}, 12],
  [1281, {}, 21],
  [2000, { 'veer.maxConcurrency': 50 }, 50],
  [648, { 'veer.maxConcurrency': 50 }, 36],
  [649, { 'veer.maxConcurrency': 50 }, 37],
  [20, { 'veer.maxConcurrency': 50 }, 5],
  [1e9, {}, 2000],
  [1e9, { 'spark.sql.shuffle.partitions': 7 }, 7],
])('a shuffle of %d MB under %j starts with %d partitions', (megabytes, settings, count) => {
  expect(partitionCountFor(megabytes * MB, new Sketch(settings).settings)).toBe(count);
});

test.each([
  [10_240, 1, {}, 10],
  [10_241, 1, {}, 12],
  [12_288, 2, {}, 6],
  [10_240, 2, { 'spark.sql.adaptive.advisoryPartitionSizeInBytes': '64MB' }, 160],
])(
  'on a stack that runs two tasks, %d MB in %d sides under %j get %d partitions',
  (megabytes, sides, values, count) => {
    expect(partitionCountFor(megabytes * MB, stackSettings(2, values), sides)).toBe(count);
  },
);

test.each([
  [4096, {}, 1],
  [4097, {}, 2],
  [10, { 'spark.sql.shuffle.partitions': 7 }, 7],
])('the partial counts of %d groups under %j get %d partitions', (distinct, settings, count) => {
  const s = new Sketch(settings);
  expect(s.first(s.count(s.scan('t', 500, { distinct }))).all('exchange')[0].partitioning.count).toBe(count);
});
