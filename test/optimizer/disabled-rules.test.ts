import { expect, test } from 'vitest';
import { RULE_NAMES, type RuleName } from '../../engine/job/rules.ts';
import { resolveSettings } from '../../engine/job/settings.ts';
import { NO_WORK } from '../../engine/optimizer/arithmetic/speeds.ts';
import { applyRule } from '../../engine/optimizer/rule.ts';
import { column, keyEquality } from '../../engine/plan/expression.ts';
import { retryTask } from '../../engine/scheduler/retry-task.ts';
import { allowBackups } from '../../engine/scheduler/rules/backup.ts';
import { fallBack } from '../../engine/scheduler/rules/fallback.ts';
import { paceRequests } from '../../engine/scheduler/rules/pace.ts';
import { AQE, keyIn, Sketch, stackSettings, times, valueIn, without } from './sketch.ts';

const HOT = [times(6, 64), 40, 40, 40];
const PREFER_MERGE = {
  'spark.sql.join.preferSortMergeJoin': true,
  [`${AQE}maxShuffledHashJoinLocalMapThreshold`]: '64MB',
};

const ASKING = { work: { ...NO_WORK, readsPerTask: 100_000 }, tasks: 2 };

const plan = (build) => (s: Sketch) => s.replan(build(s)).text;
const tasks = (build) => (s: Sketch) => s.layOut(build(s)).tasks;
const joinOf = (type, left, right) => (s) => s.shuffleJoin(type, s.stage(left), s.stage(right));
const retry = (build) => (s: Sketch) => {
  const {
    tasks: [task],
    groups,
    context,
  } = s.layOut(build(s));
  const error = { code: 'LIMIT_EXCEEDED', message: 'The cause', exhausted: 'memory' };
  return retryTask({ ...task, memoryMb: 3008 }, error, groups[0], context).tasks;
};

/** A large join, and above it one that keeps few of its rows. */
function star(s: Sketch) {
  const wide = s.scan('wide', 500);
  const facts = s.scan('facts', 4000, { distinct: wide.rows });
  const kept = s.stage([1], { kind: 'any', key: {}, domain: wide.rows });
  const conditions = [keyEquality(column(valueIn(facts)), column(keyIn(kept)), false)];
  return s.shuffleJoin('inner', s.shuffleJoin('inner', facts, wide), kept, { conditions });
}

/** For each rule, work that it shapes, without any notes, and the settings that it needs. */
const WORK: Record<RuleName, [(s: Sketch) => unknown, object?]> = {
  coalesce: [tasks((s) => s.median(s.stage(times(8, 20))))],
  broadcast: [plan(joinOf('inner', [500, 500], [1, 1]))],
  'local-read': [tasks(joinOf('inner', [times(4, 56), times(4, 8)], [1, 1]))],
  'shuffled-hash': [plan(joinOf('inner', [60, 60], [30, 30])), PREFER_MERGE],
  'sort-merge': [retry(joinOf('full', [[10, 10]], [[20, 20]]))],
  'skew-split': [tasks(joinOf('inner', HOT, times(4, 40)))],
  'hot-keys': [plan((s) => s.shuffleJoin('left', s.scan('big', 5000, { distinct: 1e6 }), s.scan('other', 500)))],
  'range-partition': [
    plan((s) => {
      const { calls, ...median } = s.median(s.scan('t', 500), []);
      return { ...median, calls: [{ ...calls[0], fractions: 0.5 }] };
    }),
  ],
  fallback: [(s) => applyRule(fallBack, { description: 'It failed', mayFallBack: true }, s.context()).value],
  rebalance: [tasks((s) => s.stage(HOT, { origin: 'rebalance' }))],
  empty: [plan(joinOf('inner', [60, 60], [0, 0]))],
  defer: [(s) => s.start(s.join('inner', s.scan('big', 5000), s.count(s.scan('small', 100)))).tables],
  'runtime-filter': [
    plan((s) => s.shuffleJoin('inner', s.scan('big', 5000), s.stage([1, 1], { key: { min: '1', max: '9' } }))),
  ],
  reorder: [plan(star)],
  repartition: [plan((s) => s.median(s.stage([500, 500])))],
  unbroadcast: [
    plan((s) => s.join('inner', s.scan('big', 2000), s.stage([500], { kind: 'broadcast' }), { planned: 'broadcast' })),
  ],
  resize: [tasks((s) => s.window(s.stage([60, 1400, 60])))],
  'split-task': [retry(joinOf('full', [12, 12], [12, 12]))],
  backup: [(s) => applyRule(allowBackups, 100, s.context()).value],
  'skip-partial': [plan((s) => s.count(s.stage([100], { kind: 'any', key: {} })))],
  'merge-shuffle': [plan((s) => s.count(s.stage(times(1000, 64), { measured: { objects: 2000, blocks: 2_000_000 } })))],
  pace: [
    (s) => applyRule(paceRequests, ASKING, { settings: { ...s.settings, profile: stackSettings().profile } }).value,
  ],
  'single-task': [plan((s) => s.count(s.scan('t', 1))), { 'veer.singleTaskBytes': '64MB' }],
  gather: [plan((s) => s.window(s.scan('t', 500), []))],
};

test.each(RULE_NAMES)('disabling %s either changes the work or gives a warning', (rule) => {
  const [work, settings = {}] = WORK[rule];
  const [on, off] = [settings, { ...settings, ...without(rule) }].map((each) => JSON.stringify(work(new Sketch(each))));
  expect(resolveSettings(without(rule), { concurrency: 2 }).warnings).toHaveLength(on === off ? 1 : 0);
});
