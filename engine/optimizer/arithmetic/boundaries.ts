import { compareText } from '../../job/compare.ts';
import { sum } from '../../job/sizes.ts';

export interface Sample {
  /** The rows that the keys were drawn from. */
  readonly rows: number;
  readonly keys: readonly string[];
}

function inOrder(samples: readonly Sample[]): { key: string; weight: number }[] {
  return samples
    .flatMap(({ rows, keys }) => keys.map((key) => ({ key, weight: rows / keys.length })))
    .sort((a, b) => compareText(a.key, b.key));
}

/** One sample of at most `count` keys that stands for them all. A hot key is in it as often as its rows call for. */
export function thinned(samples: readonly Sample[], count: number): string[] {
  const weighted = inOrder(samples);
  const step = sum(weighted.map(({ weight }) => weight)) / Math.min(count, weighted.length);
  const keys: string[] = [];
  let upTo = 0;
  for (const { key, weight } of weighted) {
    upTo += weight;
    while ((keys.length + 0.5) * step < upTo) keys.push(key);
  }
  return keys;
}

/** Up to `count - 1` rising keys that cut the sampled rows into equal ranges. A hot key gets a boundary only once. */
export function rangeBoundaries(samples: readonly Sample[], count: number): string[] {
  const weighted = inOrder(samples);
  const step = sum(weighted.map(({ weight }) => weight)) / count;
  const boundaries: string[] = [];
  let [below, next] = [0, step];
  for (const [i, { key, weight }] of weighted.entries()) {
    if (below >= next && key !== weighted[i - 1]?.key && boundaries.length < count - 1) {
      boundaries.push(key);
      next = below + step;
    }
    below += weight;
  }
  return boundaries;
}
