import { expect, test } from 'vitest';
import { MB } from '../../engine/job/sizes.ts';
import { shareSmall } from '../../engine/scheduler/layout/share-copy.ts';

const shared = (megabytes: number[], width: number, files = 1) =>
  shareSmall(
    megabytes.map((size) => ({ rows: 1, bytes: size * MB, parts: Array(files).fill({}) })),
    width,
  ).map(({ bytes }) => bytes / MB);

test('a large partition has a task of its own, and small ones share as the width allows', () => {
  expect(shared([5, 30, 4, 9, 1], 1)).toEqual([30, 10, 9]);
  expect(shared([5, 30, 4, 9, 1], 100)).toEqual([30, 9, 5, 4, 1]);
  expect(shared(Array(10).fill(1), 100)).toEqual([4, 4, 2]);
});

test('what a task shares is bounded in bytes and in files', () => {
  expect(shared(Array(10).fill(7), 1)).toEqual([28, 28, 14]);
  expect(shared([1, 1, 1], 1, 256)).toEqual([2, 1]);
  expect(shared([], 1)).toEqual([]);
});
