import { expect, test } from 'vitest';
import { JOIN_TYPES } from '../../../engine/job/task-spec.ts';
import { filter } from '../../../engine/plan/build.ts';
import { column, sql } from '../../../engine/plan/expression.ts';
import { A_ROW, AQE, keyIn, Sketch, times, valueIn, without } from '../sketch.ts';

function starting(big: number, other: number, settings = {}, type = 'inner') {
  const s = new Sketch(settings);
  return s.start(s.join(type, s.scan('big', big), s.scan('other', other)));
}

test('an input of four advisory sizes starts at once', () => {
  expect(starting(256, 50).tables).toEqual(['big', 'other']);
});

test('one more row waits for the other side', () => {
  const wave = starting(256 + A_ROW, 50);
  expect(wave.tables).toEqual(['other']);
  expect(wave.decided('defer')).toEqual([expect.stringMatching(/^"scan big" is estimated at 256 MB, above 256 MB/)]);
});

test.each(JOIN_TYPES)('a large side of a %s join waits only if a measurement could help it', (type) => {
  expect(starting(1000, 50, {}, type).tables).toEqual(type === 'full' ? ['big', 'other'] : ['other']);
});

test('of two large sides the smaller starts, and of two equal ones both', () => {
  expect(starting(2000, 1000).tables).toEqual(['other']);
  expect(starting(1000, 1000).tables).toEqual(['big', 'other']);
});

test.each([
  ['may prove small enough to broadcast', 20, 1000, ['other']],
  ['is one row larger, with the same keys', 20 + A_ROW, 1000, ['big', 'other']],
  ['is larger, with under nine tenths of the range of keys', 100, 900, ['other']],
  ['is larger, with more of that range', 100, 901, ['big', 'other']],
])('waiting for a plain table that %s', (_, megabytes, distinct, tables) => {
  const s = new Sketch(without('hot-keys'));
  const join = s.join('inner', s.scan('big', 1000, { distinct: 1000 }), s.scan('other', megabytes, { distinct }));
  expect(s.start(join).tables).toEqual(tables);
});

/** Its keys are spread over the whole range of the large table's 1,000. */
function spread(s, megabytes: number, distinct: number) {
  const scan = s.scan('other', megabytes, { distinct });
  return { ...scan, columns: scan.columns.map((each) => ({ ...each, max: '1000' })) };
}

test.each([
  ['half of the keys', 64, 500, ['other']],
  ['one key more', 64, 501, ['big', 'other']],
  ['half of the keys, in too many rows to filter by', 64 + A_ROW, 500, ['big', 'other']],
])('waiting for a plain table with %s', (_, megabytes, distinct, tables) => {
  const s = new Sketch(without('hot-keys'));
  const join = s.join('inner', s.scan('big', 1000, { distinct: 1000 }), spread(s, megabytes, distinct));
  expect(s.start(join).tables).toEqual(tables);
});

test.each(JOIN_TYPES)('a small plain left side of a %s join is awaited only if it may be broadcast', (type) => {
  const s = new Sketch();
  const join = s.join(type, spread(s, 15, 1000), s.scan('big', 1000, { distinct: 1000 }));
  expect(s.start(join).tables).toEqual(['inner', 'right'].includes(type) ? ['other'] : ['big', 'other']);
});

/** Joins a table to an aggregate over a join, which takes two waves. */
function besideTwoWaves(megabytes: number, type = 'inner', settings = {}) {
  const s = new Sketch({ 'spark.sql.autoBroadcastJoinThreshold': -1, ...settings });
  const [a, b] = [s.scan('a', 20), s.scan('b', 20)];
  const slow = s.count(s.join('inner', a, b), [valueIn(a)]);
  return s.start(s.join(type, s.scan('table', megabytes), slow));
}

test('a table above the advisory size waits while its join cannot run next anyway', () => {
  const wave = besideTwoWaves(64 + A_ROW);
  expect(wave.tables).toEqual(['a', 'b']);
  expect(wave.decided('defer')).toEqual([expect.stringMatching(/^"scan table" .* above 64 MB, is not needed next/)]);
  expect(besideTwoWaves(64).tables).toEqual(['a', 'b', 'table']);
  expect(besideTwoWaves(100, 'inner', without('defer')).tables).toEqual(['a', 'b', 'table']);
});

test.each(JOIN_TYPES)('beside a slow side of a %s join, a table waits only if a measurement could help it', (type) => {
  expect(besideTwoWaves(100, type).tables).toEqual(type === 'full' ? ['a', 'b', 'table'] : ['a', 'b']);
});

test('inputs that no join brings together do not wait', () => {
  const s = new Sketch();
  const branches = [s.scan('big', 1000), s.scan('other', 50)].map((scan) => ({
    input: s.count(scan),
    columns: [keyIn(scan)],
  }));
  expect(s.start({ kind: 'union', columns: [s.columns.add('key', 'BIGINT')], branches }).tables).toEqual([
    'big',
    'other',
  ]);
});

test('a large scan counts even when a partial aggregate will shrink it', () => {
  const s = new Sketch({ 'spark.sql.autoBroadcastJoinThreshold': -1 });
  const grouped = s.count(s.scan('big', 1000, { distinct: 10 }));
  expect(s.start(s.join('inner', grouped, s.scan('other', 50, { distinct: 5 }))).tables).toEqual(['other']);
});

test.each([without('defer'), { [`${AQE}enabled`]: false }])('nothing waits under %j', (settings) => {
  expect(starting(1000, 50, settings).tables).toEqual(['big', 'other']);
});

test('a large table that is shuffled whole waits for a larger one that is filtered', () => {
  const s = new Sketch();
  const big = s.scan('big', 8000);
  const filtered = filter(big, [sql`${column(keyIn(big))} % 7 = 0`]);
  expect(s.start(s.join('inner', filtered, s.scan('other', 1000))).tables).toEqual(['big']);
});

test.each([
  [1000, {}, []],
  [256, {}, ['big']],
  [1000, without('defer'), ['big']],
])('a filter over a finished stage is measured before a scan of %d MB under %j', (megabytes, settings, tables) => {
  const s = new Sketch({ 'spark.sql.autoBroadcastJoinThreshold': -1, ...settings });
  const stage = s.stage(times(16, 10));
  const filtered = filter(stage, [sql`${column(valueIn(stage))} % 7 = 0`]);
  expect(s.start(s.join('inner', s.scan('big', megabytes), filtered)).tables).toEqual(tables);
});

/** The tables that start beside three rows of VALUES. */
function besideValues(megabytes: number, type = 'inner', settings = {}, fields = {}) {
  const s = new Sketch(settings);
  const columns = [s.columns.add('key', 'BIGINT')];
  const values = { kind: 'values', source: sql`(VALUES (1), (2), (3))`, columns, rows: 3 };
  return s.start(s.join(type, s.scan('big', megabytes), values, fields)).tables;
}

test.each(JOIN_TYPES)('a large side of a %s join waits for VALUES only if their keys can prune it', (type) => {
  expect(besideValues(256 + A_ROW, type)).toEqual(['inner', 'right', 'semi'].includes(type) ? [] : ['big']);
});

test('it does not wait for VALUES at four advisory sizes, with no key, or with no runtime filters', () => {
  expect(besideValues(256)).toEqual(['big']);
  expect(besideValues(1000, 'inner', {}, { conditions: [] })).toEqual(['big']);
  expect(besideValues(1000, 'inner', without('runtime-filter'))).toEqual(['big']);
});

test.each([
  ['a filtered side', true, 40, false, ['other']],
  ['a filtered side, if its own shuffle is quick,', true, 12, false, ['big', 'other']],
  ['a plain table', false, 40, false, ['big', 'other']],
  ['a filtered side on a stack', true, 200, true, ['big', 'other']],
])('a smaller input facing %s', (_, isFiltered, megabytes, onStack, tables) => {
  const settings = { 'spark.sql.autoBroadcastJoinThreshold': -1 };
  const s = onStack ? Sketch.onStack(100, settings) : new Sketch(settings);
  const other = s.scan('other', 2);
  const side = isFiltered ? filter(other, [sql`f(${column(valueIn(other))})`]) : other;
  expect(s.start(s.join('inner', s.scan('big', megabytes), side)).tables).toEqual(tables);
});
