import { expect, test } from 'vitest';
import { column, keyEquality } from '../../../engine/plan/expression.ts';
import { nodesOf } from '../../../engine/plan/traverse.ts';
import { keyIn, Sketch, valueIn, without } from '../sketch.ts';

/** (facts JOIN wide) JOIN a stage that kept `megabytes` of a dimension of 500 MB. */
function star(megabytes: number, { settings = {}, lower = 'inner', upper = 'inner', volatile = false } = {}) {
  const s = new Sketch({ ...without('runtime-filter', 'hot-keys'), ...settings });
  const wide = s.scan('wide', 500);
  const facts = s.scan('facts', 4000, { distinct: wide.rows });
  const kept = s.stage([megabytes], { kind: 'any', key: {}, domain: wide.rows });
  const conditions = [{ ...keyEquality(column(valueIn(facts)), column(keyIn(kept)), false), volatile }];
  const planned = s.replan(s.shuffleJoin(upper, s.shuffleJoin(lower, facts, wide), kept, { conditions }));
  const firstJoined = nodesOf(planned.all('join').at(-1)).flatMap(
    (node) => node.name ?? (node.kind === 'stage' ? 'kept' : []),
  );
  return { ...planned, firstJoined: firstJoined.sort() };
}

test.each(['inner', 'semi'])('a side that proves selective moves its %s join first', (upper) => {
  const planned = star(1, { upper });
  expect(planned.firstJoined).toEqual(['facts', 'kept']);
  expect(planned.decided('reorder')).toEqual([expect.stringMatching(/stage 0 \[65,536 rows\].* is below 0.8 times/)]);
});

test.each([
  ['a gain of less than a fifth', 450, {}],
  ['an outer join below', 1, { lower: 'full' }],
  ['an outer join above', 1, { upper: 'left' }],
  ['a volatile condition', 1, { volatile: true }],
  ['the rule off', 1, { settings: without('reorder', 'hot-keys') }],
])('the order stays with %s', (_, megabytes, options) => {
  const planned = star(megabytes, options);
  expect([planned.firstJoined, planned.decided('reorder')]).toEqual([['facts', 'wide'], []]);
});

test('the first plan avoids a cross product that the text has', () => {
  const s = new Sketch();
  const [a, b, link] = [s.scan('a', 100), s.scan('b', 100), s.scan('link', 100)];
  const conditions = [
    [a, keyIn(link)],
    [b, valueIn(link)],
  ].map(([side, id]) => keyEquality(column(keyIn(side)), column(id), false));
  const planned = s.first(s.join('inner', s.join('inner', a, b, { conditions: [] }), link, { conditions }));
  expect(planned.all('join').map((join) => join.conditions.length)).toEqual([1, 1]);
});
