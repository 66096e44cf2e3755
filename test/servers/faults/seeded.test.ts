import { afterAll, beforeAll, expect, test } from 'vitest';
import { fewSeeds, kindOf } from '../../faults/pairing.ts';
import { PASSING_FAULTS } from '../../faults/saboteur.ts';
import { type Suite, startSuite } from './suite.ts';

// `npm run test:faults:long` runs a thousand seeds.
const SEEDS = fewSeeds();

let suite: Suite;
const met = new Set<string>();

beforeAll(async () => {
  suite = await startSuite();
});
afterAll(() => suite?.stop());

test.each(SEEDS.map((seed) => [seed, kindOf(seed)] as const))('seed %i (%s) ends with the right rows', async (seed) => {
  const { faults, rivals, proxyFaults } = await suite.run(seed);
  for (const fault of [...faults, ...rivals, ...proxyFaults]) met.add(fault);
});

test('those runs met every kind of passing fault, and rivals', () => {
  const ofProxy = ['500', 'slow-down', '409', 'stall', 'cut-body', 'drop-reply'];
  const ofRivals = ['between steps', 'between two queries', 'before a commit'];
  expect([...PASSING_FAULTS, 'process killed', ...ofProxy, ...ofRivals].filter((fault) => !met.has(fault))).toEqual([]);
});
