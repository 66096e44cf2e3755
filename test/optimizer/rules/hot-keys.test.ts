import { afterAll, expect, test } from 'vitest';
import { profileOf } from '../../../dist/engine/job/profile.js';
import { AQE, openShop } from '../shop.ts';
import { Sketch } from '../sketch.ts';

const shop = await openShop();
const run = (sql: string, settings = {}) =>
  shop.run(sql, { 'spark.sql.autoBroadcastJoinThreshold': '10KB', ...settings });

// Beside such waves, even this shuffle is long. The planner runs in this process.
const { waveMs, taskStartMs } = profileOf({});
Object.assign(profileOf({}), { waveMs: 0.001, taskStartMs: 0.001 });
afterAll(() => void Object.assign(profileOf({}), { waveMs, taskStartMs }));

const shuffledRows = ({ stages }) =>
  Math.max(
    ...stages
      .filter(({ partitionBytes }) => partitionBytes?.length > 1)
      .map(({ tasks }) => tasks.reduce((rows, task) => rows + task.outputRows, 0)),
  );
const joinOf = (type: string, on: string, from = 'sales') =>
  `SELECT count(*), sum(amount), sum(id)${/SEMI|ANTI/.test(type) ? '' : ', count(code)'} FROM ${from} ${type} JOIN items ON ${on}`;

test.each(['', 'LEFT', 'SEMI'])('in a %j join, the rows of a hot key are not shuffled', async (type) => {
  const sql = joinOf(type, 'favourite = items.item');
  const [on, off] = [await run(sql), await run(sql, { 'veer.rules.disabled': 'hot-keys' })];
  expect(on.reasons('hot-keys')).toEqual([
    expect.stringMatching(/in favourite have 67% of the first 24,000 rows of sales/),
  ]);
  expect([shuffledRows(on) <= 8000, shuffledRows(off)]).toEqual([true, 24_000]);
});

test.each([
  ['a right join', 'SELECT count(*), sum(amount), count(code) FROM items RIGHT JOIN sales ON favourite = items.item'],
  ['NULL as the hot key', joinOf('LEFT', 'coupon = items.item')],
  ['NULL that may match', joinOf('LEFT', 'coupon IS NOT DISTINCT FROM items.item')],
  ['a further condition', joinOf('LEFT', 'favourite = items.item AND amount < ascii(code)')],
])('it applies to %s', async (_, sql) => {
  expect((await run(sql)).reasons('hot-keys')).toHaveLength(1);
});

test.each([
  ['a full join', joinOf('FULL', 'favourite = items.item'), {}],
  ['a side that is not kept', joinOf('RIGHT', 'favourite = items.item'), {}],
  ['two keys', joinOf('', 'favourite = items.item AND amount = ascii(code)'), {}],
  ['a side that differs each time', joinOf('', 'favourite = items.item', '(FROM sales WHERE random() < 2) sales'), {}],
  [
    'a side that can be broadcast',
    joinOf('', 'favourite = items.item'),
    { 'spark.sql.autoBroadcastJoinThreshold': '1MB' },
  ],
  ['broadcasts that are off', joinOf('', 'favourite = items.item'), { 'spark.sql.autoBroadcastJoinThreshold': -1 }],
  ['a plan without adaptivity', joinOf('', 'favourite = items.item'), { [`${AQE}enabled`]: false }],
])('no sample is taken for %s', async (_, sql, settings) => {
  const report = await run(sql, settings);
  expect(report.stages.filter(({ title }) => title.includes('limit'))).toEqual([]);
});

test.each([
  ['has no hot keys', 'half', []],
  ['has hot keys with too few rows', 'tenth', [expect.stringMatching(/have 10% .* which is under 30%$/)]],
  ['has hot keys with too many matches', 'item', [expect.stringMatching(/too much to broadcast$/)]],
])('a sample that %s leaves the join as it was', async (_, key, declined) => {
  const keyed = 'SELECT id, amount, item, id // 2 AS half, if(id % 10 = 0, 7, id // 2) AS tenth FROM sales';
  await shop.db.query(`CREATE TABLE IF NOT EXISTS keyed AS ${keyed}`);
  const sql = joinOf('LEFT', `keyed.${key} = items.item`, 'keyed');
  const report = await shop.run(
    sql,
    { 'spark.sql.autoBroadcastJoinThreshold': '10KB' },
    `WITH keyed AS (${keyed}) ${sql}`,
  );
  expect(report.stages.some(({ title }) => title.includes('limit'))).toBe(true);
  expect(report.declined.filter(({ rule }) => rule === 'hot-keys').map(({ reason }) => reason)).toEqual(declined);
  expect([report.reasons('hot-keys'), report.reasons('empty'), shuffledRows(report)]).toEqual([[], [], 24_000]);
});

test.each([
  ['a laptop', 100, false],
  ['a laptop', 300, true],
  ['a stack', 10_000, false],
  ['a stack', 1_000_000, true],
])('on %s, a side of %d MB is worth a sample: %s', (where, megabytes, samples) => {
  const s = where === 'a stack' ? Sketch.onStack() : new Sketch();
  const other = s.scan('other', 80);
  const planned = s.replan(s.shuffleJoin('inner', s.scan('big', megabytes, { distinct: other.rows / 2 }), other));
  expect(planned.all('limit').length > 0).toBe(samples);
});
