import { describe, expect, test } from 'vitest';
import { RULE_NAMES } from '../../engine/job/rules.ts';
import { SETTING_LIST } from '../../engine/job/setting-list.ts';
import { findSetting, isEnabled, resolveSettings } from '../../engine/job/settings.ts';
import { KB, MB } from '../../engine/job/sizes.ts';

const AQE = 'spark.sql.adaptive.';
const ADVISORY = `${AQE}advisoryPartitionSizeInBytes`;
const resolve = (values, ceilings = undefined) => resolveSettings(values, { concurrency: 3, ceilings });
const settingsOf = (values) => resolve(values).settings;
const refusal = (code: string, message: string) =>
  expect.objectContaining({ code, message: expect.stringContaining(message) });

test('every default is a valid value, and every key is used once', () => {
  const definitions = Object.values(SETTING_LIST);
  expect(definitions.filter(({ kind, defaultText }) => kind.parse(defaultText) === undefined)).toEqual([]);
  const keys = definitions.flatMap(({ key, aliases }) => [key, ...aliases]);
  expect(new Set(keys).size).toBe(keys.length);
});

test.each([
  [ADVISORY, ' 30k ', 'advisoryBytes', 30 * KB],
  [ADVISORY, 4096, 'advisoryBytes', 4096],
  [`${AQE}enabled`, 'FALSE', 'adaptive', false],
  ['spark.sql.autoBroadcastJoinThreshold', -1, 'broadcastBytes', -1],
  ['spark.databricks.adaptive.autoBroadcastJoinThreshold', '30MB', 'adaptiveBroadcastBytes', 30 * MB],
  ['spark.sql.shuffle.partitions', 'AUTO', 'shufflePartitions', null],
  ['spark.sql.sources.partitionOverwriteMode', 'DYNAMIC', 'partitionOverwriteMode', 'dynamic'],
  ['spark.sql.session.timeZone', 'europe/paris', 'timeZone', 'Europe/Paris'],
  ['veer.memorySizesMb', '3008, 512,512', 'memorySizesMb', [512, 3008]],
  [`${AQE}forceApply`, true, 'forceApply', true],
])('%s=%s is read', (key, value, name, expected) => {
  expect(resolve({ [key]: value })).toMatchObject({ settings: { [name]: expected }, warnings: [] });
});

test.each([
  [ADVISORY, '0'],
  [ADVISORY, 'large'],
  [`${AQE}enabled`, 'yes'],
  [`${AQE}skewJoin.skewedPartitionFactor`, ''],
  [`${AQE}skewJoin.skewedPartitionFactor`, 'Infinity'],
  ['spark.sql.autoBroadcastJoinThreshold', '-2'],
  ['spark.sql.shuffle.partitions', '0'],
  ['spark.sql.shuffle.partitions', '2.5'],
  ['spark.sql.shuffle.partitions', '10001'],
  ['spark.sql.session.timeZone', 'Mars/Olympus'],
  ['veer.rules.disabled', 'coalesce,magic'],
  ['veer.memorySizesMb', '1024,128'],
  ['veer.maxCostUsd', '-1'],
])('%s=%s is refused by name', (key, value) => {
  expect(() => resolve({ [key]: value })).toThrow(refusal('INVALID_INPUT', `${key} must be`));
});

test('an unknown key suggests the nearest', () => {
  expect(() => resolve({ 'spark.sql.shuffle.partition': 4 })).toThrow(
    refusal('INVALID_INPUT', 'Did you mean spark.sql.shuffle.partitions?'),
  );
});

test('an alias finds the definition of its key', () => {
  expect(findSetting('spark.databricks.adaptive.autoBroadcastJoinThreshold').key).toBe(
    `${AQE}autoBroadcastJoinThreshold`,
  );
});

describe("Spark's other keys", () => {
  test.each([
    ['spark.executor.memory', '8g'],
    ['spark.dynamicAllocation.enabled', true],
    ['spark.speculation', true],
    ['spark.sql.broadcastTimeout', 600],
    ['spark.sql.cbo.enabled', true],
    ['spark.sql.optimizer.runtime.bloomFilter.numBits', 64],
    ['spark.sql.ansi.enabled', true],
    ['spark.sql.caseSensitive', 'FALSE'],
  ])('%s=%s cannot change an answer, and gives a warning', (key, value) => {
    const { settings, warnings } = resolve({ [key]: value });
    expect(settings).toEqual(settingsOf({}));
    expect(warnings).toEqual([expect.stringContaining(`${key} has no effect`)]);
  });

  test.each([
    ['spark.sql.ansi.enabled', false],
    ['spark.sql.caseSensitive', true],
    ['spark.sql.files.ignoreCorruptFiles', true],
    ['spark.sql.legacy.timeParserPolicy', 'LEGACY'],
  ])('%s=%s would, and is an error', (key, value) => {
    expect(() => resolve({ [key]: value })).toThrow(refusal('UNSUPPORTED', key));
  });

  test('disabling a rule that cannot be turned off gives one warning', () => {
    expect(resolve({ 'veer.rules.disabled': 'gather, defer, gather' }).warnings).toEqual([
      'Rule gather in veer.rules.disabled has no effect: some queries cannot run without it',
    ]);
  });

  test('an excluded rule with no counterpart gives a warning', () => {
    expect(resolve({ [`${AQE}optimizer.excludedRules`]: 'a.B' }).warnings).toEqual([expect.stringContaining('a.B')]);
  });
});

describe('settings that depend on others', () => {
  test('the minimum partition size is at most a fifth of the advisory size, unless it is set', () => {
    expect(settingsOf({ [ADVISORY]: '30KB' }).minPartitionBytes).toBe(6 * KB);
    expect(settingsOf({ [ADVISORY]: '1GB' }).minPartitionBytes).toBe(MB);
    expect(
      settingsOf({ [ADVISORY]: '30KB', [`${AQE}coalescePartitions.minPartitionSize`]: '2MB' }).minPartitionBytes,
    ).toBe(2 * MB);
  });

  const INITIAL = { [`${AQE}coalescePartitions.initialPartitionNum`]: 900 };
  test.each([
    [INITIAL, 900],
    [{ ...INITIAL, [`${AQE}coalescePartitions.enabled`]: false }, 50],
    [{ ...INITIAL, [`${AQE}enabled`]: false }, 50],
    [{ 'spark.databricks.adaptive.autoOptimizeShuffle.enabled': true }, null],
  ])('under %j, 50 shuffle partitions are %s', (values, count) => {
    expect(settingsOf({ 'spark.sql.shuffle.partitions': 50, ...values }).shufflePartitions).toBe(count);
  });

  test.each([
    [{}, []],
    [{ 'veer.rules.disabled': 'reorder, defer' }, ['defer', 'reorder']],
    [{ [`${AQE}skewJoin.enabled`]: false }, ['skew-split']],
    [{ 'veer.singleTaskBytes': 0 }, ['single-task']],
    [{ [`${AQE}enabled`]: false }, RULE_NAMES],
  ])('%j turns rules off', (values, off) => {
    expect(RULE_NAMES.filter((rule) => !isEnabled(settingsOf(values), rule))).toEqual(off);
  });
});

describe("a stack's ceilings", () => {
  const CEILINGS = { concurrency: 10, costUsd: 5, memorySizesMb: [2048, 1024], readable: [], writable: [] };

  test('are the defaults', () => {
    expect(resolve({}, CEILINGS).settings).toMatchObject({ maxCostUsd: 5, memorySizesMb: [1024, 2048] });
  });

  test('can be lowered, and not raised', () => {
    expect(resolve({ 'veer.maxConcurrency': 4, 'veer.maxCostUsd': 6 }, CEILINGS)).toMatchObject({
      settings: { maxConcurrency: 4, maxCostUsd: 5 },
      warnings: [expect.stringContaining('veer.maxCostUsd')],
    });
    expect(resolve({ 'veer.maxCostUsd': 'unset' }, CEILINGS).settings.maxCostUsd).toBe(5);
    expect(() => resolve({ 'veer.memorySizesMb': '3008' }, CEILINGS)).toThrow(refusal('INVALID_INPUT', 'names 3008'));
  });
});

test("a stack has defaults of its own, which a user's values outrank", () => {
  const KEY = 'spark.sql.files.maxPartitionBytes';
  const ceilings = { concurrency: 3, memorySizesMb: [1024] };
  const splits = [resolve({}), resolve({}, ceilings), resolve({ [KEY]: '128MB' }, ceilings)];
  expect(splits.map(({ settings }) => settings.maxSplitBytes / MB)).toEqual([512, 512, 128]);
  const thresholds = [
    resolve({}),
    resolve({}, ceilings),
    resolve({ 'spark.sql.autoBroadcastJoinThreshold': '1MB' }, ceilings),
  ];
  expect(thresholds.map(({ settings }) => settings.broadcastBytes / MB)).toEqual([10, 32, 1]);
});

test.each([
  [10_240, 1024, 512],
  [8192, 1024, 512],
  [4096, 512, 256],
  [512, 64, 128],
])('with a disk of %d MB, tasks read up to %d MB of a shuffle and %d MB of files', (diskMb, shuffle, files) => {
  const ceilings = { concurrency: 3, memorySizesMb: [1024] };
  const { settings } = resolveSettings({}, { concurrency: 3, ceilings, diskMb });
  expect(settings).toMatchObject({ largestReadBytes: shuffle * MB, maxSplitBytes: files * MB });
});
