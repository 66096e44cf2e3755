import { expect, test } from 'vitest';
import { resolveSettings } from '../../../engine/job/settings.ts';
import { A_ROW, AQE, Sketch, without } from '../sketch.ts';

const SMALL = { 'veer.singleTaskBytes': '64MB' };

function joining(megabytes: number, settings = {}, options = {}) {
  const s = new Sketch({ ...SMALL, ...settings });
  return s.replan(s.count(s.join('inner', s.scan('a', 32), s.scan('b', megabytes))), options);
}

test('a query that reads exactly the limit has no exchange', () => {
  const planned = joining(32);
  expect(planned.decided('single-task')).toEqual([expect.stringMatching(/^the query reads .* within 64 MB/)]);
  expect(planned.all('exchange')).toEqual([]);
});

test.each([
  ['one more row', 32 + A_ROW, {}, {}],
  ['a hint', 32, {}, { hinted: true }],
  ['a cache that keeps its partitioning', 32, {}, { keepPartitioning: true }],
  ['a limit of 0', 32, { 'veer.singleTaskBytes': 0 }, {}],
  ['the rule off', 32, without('single-task'), {}],
])('it is distributed with %s', (_, megabytes, settings, options) => {
  const planned = joining(megabytes, settings, options);
  expect(planned.decided('single-task')).toEqual([]);
  expect(planned.all('exchange')).not.toEqual([]);
});

test('what is left of a query is one task over all partitions', () => {
  const s = new Sketch(SMALL);
  const layout = s.layOut(s.shuffleJoin('full', s.stage([9, 9, 9]), s.stage([9, 9, 9])));
  expect(layout.reads).toEqual(['0-2 0-2']);
  expect(layout.decided('single-task')).toEqual(['the rest of the query reads 54 MB, within 64 MB']);
});

test('a small input that a join multiplies is declined', () => {
  const s = new Sketch(SMALL);
  const planned = s.replan(s.join('inner', s.scan('a', 1), s.scan('b', 1), { conditions: [] }));
  expect(planned.declined('single-task')).toEqual([
    'the query reads 2 MB, within 64 MB, but is expected to grow to 128 GB',
  ]);
});

test.each([
  [512, 1],
  [513, 0],
])('%i footers that are left to the tasks count as input', (unreadFiles, decisions) => {
  const s = new Sketch(SMALL);
  expect(s.replan(s.count({ ...s.scan('t', 32), unreadFiles })).decided('single-task')).toHaveLength(decisions);
});

function withOnly(given: object) {
  const s = new Sketch();
  s.settings = resolveSettings(given, { concurrency: 2 }).settings;
  return s;
}

test.each([
  [{}, true],
  [{ 'spark.sql.shuffle.partitions': 50 }, false],
  [{ 'spark.sql.shuffle.partitions': 'auto' }, true],
  [{ [`${AQE}coalescePartitions.minPartitionNum`]: 7 }, false],
  [{ [`${AQE}advisoryPartitionSizeInBytes`]: '30KB' }, false],
  [{ [`${AQE}advisoryPartitionSizeInBytes`]: '4MB' }, true],
  [{ [`${AQE}advisoryPartitionSizeInBytes`]: 4 * 2 ** 20 - 1 }, false],
  [{ 'spark.sql.autoBroadcastJoinThreshold': -1 }, false],
  [{ 'spark.sql.session.timeZone': 'Europe/Paris' }, true],
  [{ 'spark.sql.shuffle.partitions': 50, ...SMALL }, true],
])('where the user gave %j, a join of 4 MB runs in one task: %s', (given, isSingle) => {
  const s = withOnly(given);
  const planned = s.replan(s.count(s.join('inner', s.scan('a', 2), s.scan('b', 2))));
  expect(planned.decided('single-task')).toHaveLength(isSingle ? 1 : 0);
  expect(planned.declined('single-task')).toEqual(
    isSingle ? [] : [expect.stringContaining(`but ${Object.keys(given)[0]} is set`)],
  );
});

test('a count of partitions has no bearing on a query without a shuffle', () => {
  const s = withOnly({ 'spark.sql.shuffle.partitions': 50 });
  expect(s.replan(s.scan('a', 2)).decided('single-task')).toHaveLength(1);
});

test.each([
  [{}, 7],
  [{ [`${AQE}coalescePartitions.minPartitionSize`]: '1MB' }, 1],
])('50 small partitions, with a minPartitionNum of 7 and %j, become %d tasks', (more, tasks) => {
  const s = withOnly({ [`${AQE}coalescePartitions.minPartitionNum`]: 7, ...more });
  expect(
    s.layOut(
      s.median(
        s.stage(
          Array(49)
            .fill(1 / 128)
            .concat(0),
        ),
      ),
    ).tasks,
  ).toHaveLength(tasks);
});
