import { readFileSync, utimesSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readDeltaLog } from '../../../engine/tables/delta/log.ts';
import { commitAddress } from '../../../engine/tables/delta/paths.ts';
import { readAsOf } from '../../../engine/tables/delta/time-travel.ts';
import { DAY_MS } from '../../../engine/tables/durations.ts';
import { inlineVector, lines, logFile } from '../delta/logs.ts';
import { counts, stageChange } from '../write/changes.ts';
import { failure, useWrites } from '../write/harness.ts';
import { interrupted, upkeepOf } from './upkeep-contract.ts';

const writes = useWrites();
const { at, store, context, write, create, insert, listed, vacuum, vacuumWarnings, duckdb } = writes;
const { rows, versions, overwrite, back } = upkeepOf(writes);

const logOf = async (name: string) => (await readDeltaLog(context(), at(name))) ?? expect.unreachable();
const delta = (properties: object) =>
  Object.fromEntries(Object.entries(properties).map(([key, value]) => [`delta.${key}`, String(value)]));
const make = (name: string, properties: object, sql = 'SELECT 0 AS n', more = {}) =>
  write(create(name, { properties: delta(properties), ifExists: 'replace', ...more }), sql);
const alter = async (name: string, ...alterations: object[]) =>
  (await stageChange(writes, name, { kind: 'alter' }, { alterations })).commit();
const set = (name: string, properties: object) =>
  alter(name, { kind: 'set-properties', properties: delta(properties) });
const logged = async (name: string) =>
  (await listed(at(`${name}/_delta_log`))).map((file) => file.replace(/0{19}/g, ''));
const age = (address: string, days: number) => utimesSync(address, 0, (Date.now() - days * DAY_MS) / 1000);
const commitForeign = async (name: string, ...actions: object[]) =>
  store.put(commitAddress(at(name), (await logOf(name)).version + 1), lines(actions));

describe('the log', () => {
  async function aged(name: string, properties: object) {
    await make(name, properties);
    for (const n of [1, 2, 3]) await write(insert(name), `SELECT ${n}`);
    for (const [version, days] of [50, 40, 35, 20].entries()) age(commitAddress(at(name), version), days);
  }

  test('starts at the version of 30 days ago, without the checksums and compactions before it', async () => {
    await aged('month', {});
    const compacted = (from: number, to: number) =>
      logFile(at('month'), from, `${String(to).padStart(20, '0')}.compacted.json`);
    for (const file of [
      logFile(at('month'), 1, 'crc'),
      logFile(at('month'), 2, 'crc'),
      compacted(2, 3),
      compacted(3, 4),
    ]) {
      await store.put(file, '{}');
    }
    await vacuum(at('month'));
    expect(await logged('month')).toEqual([
      '2.checkpoint.parquet',
      '2.crc',
      '2.json',
      '3.4.compacted.json',
      '3.json',
      '_last_checkpoint',
    ]);
    expect((await readAsOf(context(), at('month'), { timeMs: Date.now() - 30 * DAY_MS })).files.size).toBe(3);
    await expect(readAsOf(context(), at('month'), { version: '1' })).rejects.toThrow('Its log has the versions 2 to 3');
  });

  test.each([
    [{ logRetentionDuration: 'interval 38 days' }, undefined, '1,2,3'],
    [{ logRetentionDuration: 'interval 38 days' }, 1, '1,2,3'],
    [{ logRetentionDuration: 'interval 38 days' }, 0, '3'],
    [{ logRetentionDuration: 'interval 1 day' }, undefined, '3'],
    [{ logRetentionDuration: 'interval 1 day' }, 38 * 24, '1,2,3'],
    [{}, 168, '2,3'],
    [{ enableExpiredLogCleanup: false }, 0, '0,1,2,3'],
    // The commits' own times count, and not their files'.
    [{ enableInCommitTimestamps: true }, undefined, '0,1,2,3'],
    [{ enableInCommitTimestamps: true, checkpointPolicy: 'v2' }, 0, '3'],
  ])('with %o and RETAIN %s it keeps the versions %s', async (properties, hours, kept) => {
    const name = crypto.randomUUID();
    await aged(name, properties);
    await vacuum(at(name), hours);
    expect(String(await versions(name))).toBe(kept);
    await write(insert(name), 'SELECT 4');
    expect(await rows(name)).toBe('0 1 2 3 4');
  });

  test('stays whole under a retention that Veer cannot read, while files still go', async () => {
    await aged('unread', {});
    const { metadata, files } = await logOf('unread');
    const [[address, { path }]] = files;
    await commitForeign(
      'unread',
      { metaData: { ...metadata, configuration: delta({ logRetentionDuration: 'interval 1 week 2 days' }) } },
      { remove: { path, deletionTimestamp: 1 } },
    );
    expect(await vacuumWarnings(at('unread'))).toEqual([expect.stringContaining('delta.logRetentionDuration')]);
    expect([(await versions('unread'))[0], await store.head(address)]).toEqual(['0', undefined]);
  });

  test('protected checkpoints go all at once, or not at all', async () => {
    await aged('guarded', {});
    const { metadata } = await logOf('guarded');
    await commitForeign(
      'guarded',
      { protocol: { minReaderVersion: 1, minWriterVersion: 7, writerFeatures: ['checkpointProtection'] } },
      { metaData: { ...metadata, configuration: delta({ requireCheckpointProtectionBeforeVersion: 3 }) } },
    );
    expect(await vacuumWarnings(at('guarded'))).toEqual([expect.stringContaining('protects it')]);
    expect(await versions('guarded')).toHaveLength(5);
    const configuration = delta({ requireCheckpointProtectionBeforeVersion: 3, logRetentionDuration: '1 day' });
    await commitForeign('guarded', { metaData: { ...metadata, configuration } });
    await vacuum(at('guarded'));
    expect(await versions('guarded')).toEqual(['3', '4', '5']);
  });

  test('sidecars go with their checkpoints, and change files with their commits', async () => {
    await make('side', { checkpointPolicy: 'v2' });
    const { protocol, metadata, files } = await logOf('side');
    const sidecar = at('side/_delta_log/_sidecars/a.parquet');
    await store.put(at('side/_delta_log/_sidecars/young.parquet'), 'x');
    const [{ path, size }] = files.values();
    await duckdb(`COPY (SELECT {path: '${path}', size: ${size}} AS add) TO '${sidecar}'`);
    const actions = [{ checkpointMetadata: { version: 0 } }, { protocol }, { metaData: metadata }];
    const named = { sidecar: { path: 'a.parquet', sizeInBytes: (await store.head(sidecar)).size } };
    await store.put(logFile(at('side'), 0, 'checkpoint.80a083e8.json'), lines([...actions, named]));
    for (const name of ['done', 'pending']) await store.put(at(`side/_change_data/${name}.parquet`), 'x');
    await commitForeign('side', { cdc: { path: '_change_data/done.parquet' } });
    await write(insert('side'), 'SELECT 1');
    expect([await vacuum(at('side')), await vacuum(at('side'), 0)]).toEqual([0, 1]);
    expect(await logged('side')).toEqual([
      '2.checkpoint.parquet',
      '2.json',
      '_last_checkpoint',
      '_sidecars/young.parquet',
    ]);
    expect([await listed(at('side/_change_data')), await rows('side')]).toEqual([['pending.parquet'], '0 1']);
  });

  test('a reader whose listing has expired lists again', async () => {
    await make('flight', {});
    await commitForeign('flight', { commitInfo: {} });
    const slow = interrupted(store, 'get', /1\.json$/, async () => {
      await overwrite('flight', 'SELECT 1');
      await vacuum(at('flight'), 0);
    });
    expect((await readDeltaLog({ ...context(), store: slow }, at('flight'))).version).toBe(3);
  });
});

test('a long RETAIN keeps a file whose tombstone a checkpoint has dropped', async () => {
  const [{ address }] = (await make('long', { checkpointInterval: 2 })).files;
  const [{ path }] = (await logOf('long')).files.values();
  await commitForeign('long', { remove: { path, deletionTimestamp: Date.now() - 10 * DAY_MS } });
  await write(insert('long'), 'SELECT 1');
  age(address, 40);
  for (const [version, days] of [40, 10].entries()) age(commitAddress(at('long'), version), days);
  expect((await logOf('long')).tombstones).toEqual([]);
  expect([await vacuum(at('long'), 30 * 24), await vacuum(at('long'), 9 * 24)]).toEqual([0, 1]);
});

describe('an erasure that falls short', () => {
  test.each([
    ['its log: a checkpoint by Veer would lose', () => [{ somethingNew: {} }]],
    ['the rows that its deletion vectors hide', (add) => [{ add: { ...add, deletionVector: inlineVector(0) } }]],
    [
      'its log: delta.enableExpiredLogCleanup is false',
      (_, metadata) => [{ metaData: { ...metadata, configuration: delta({ enableExpiredLogCleanup: false }) } }],
    ],
  ])('warns of %s', async (words, actions) => {
    const name = crypto.randomUUID();
    await make(name, { enableDeletionVectors: true }, 'FROM range(3)');
    const { files, metadata } = await logOf(name);
    await commitForeign(name, ...actions([...files.values()][0], metadata));
    expect(await vacuumWarnings(at(name))).toEqual([]);
    expect(await vacuumWarnings(at(name), 0)).toEqual([expect.stringContaining(`may still be in ${words}`)]);
  });
});

describe('RESTORE', () => {
  test('brings a file back with the vector that it had', async () => {
    await make('vectors', { enableDeletionVectors: true }, 'FROM range(3)');
    const [add] = (await logOf('vectors')).files.values();
    await commitForeign(
      'vectors',
      { remove: { path: add.path, deletionTimestamp: 1 } },
      { add: { ...add, deletionVector: inlineVector(0) } },
    );
    expect([await back('vectors', '0'), await rows('vectors')]).toEqual([counts(3, 0, 2), '0 1 2']);
    expect([await back('vectors', '1'), await rows('vectors')]).toEqual([counts(2, 0, 3), '1 2']);
  });

  test('brings the definition back, but not the protocol, the column ids or the clock', async () => {
    await make('defined', { 'columnMapping.mode': 'name' }, 'SELECT 1 AS a, 2 AS b');
    await make('defined', { enableInCommitTimestamps: true, enableRowTracking: true }, "SELECT 'x' AS c, 3 AS p", {
      partitionBy: ['p'],
    });
    const before = await logOf('defined');
    await back('defined', '0');
    const { protocol, metadata, files } = await logOf('defined');
    expect([await rows('defined'), protocol, metadata.partitionColumns]).toEqual(['1,2', before.protocol, []]);
    expect(metadata.configuration).toMatchObject(
      delta({ 'columnMapping.maxColumnId': 4, inCommitTimestampEnablementVersion: 1 }),
    );
    expect([...files.values()]).toMatchObject([{ baseRowId: 1, defaultRowCommitVersion: 2 }]);
    expect(JSON.parse(readFileSync(commitAddress(at('defined'), 2), 'utf8').split('\n')[0]).commitInfo).toMatchObject({
      operation: 'RESTORE',
      inCommitTimestamp: expect.any(Number),
      operationMetrics: { numRestoredFiles: '1', numRemovedFiles: '1' },
    });
  });

  test('may not remove rows from an append-only table', async () => {
    await make('only', { appendOnly: true });
    await write(insert('only'), 'SELECT 1');
    await expect(back('only', '0')).rejects.toMatchObject(failure('ACCESS_DENIED', 'append-only'));
  });
});

describe('statistics', () => {
  const ROW = 'SELECT 9007199254740993 AS id, {"E mail": \'x\', age: 3} AS who, 4 AS p, 5 AS n';
  const bounds = async (name: string) =>
    [...(await logOf(name)).files.values()].map(({ stats }) => /"minValues":(.*),"maxV/.exec(stats)[1]);

  test.each([
    [{ dataSkippingNumIndexedCols: 0 }, '{}'],
    [{ dataSkippingNumIndexedCols: 2 }, '{"id":9007199254740993,"who":{"E mail":"x"}}'],
    [{ dataSkippingNumIndexedCols: -1 }, '{"id":9007199254740993,"who":{"E mail":"x","age":3},"n":5}'],
    [{ dataSkippingNumIndexedCols: 0, dataSkippingStatsColumns: 'N, who.`E mail`' }, '{"who":{"E mail":"x"},"n":5}'],
    [{ dataSkippingStatsColumns: 'who' }, '{"who":{"E mail":"x","age":3}}'],
  ])('%o leaves the bounds %s', async (properties, expected) => {
    const name = crypto.randomUUID();
    await make(name, properties, ROW, { partitionBy: ['p'] });
    await write(insert(name), ROW);
    expect(await bounds(name)).toEqual([expected, expected]);
  });

  test('a checkpoint drops those of earlier files, by physical name', async () => {
    await make('later', { 'columnMapping.mode': 'name', 'checkpoint.writeStatsAsStruct': true }, ROW);
    await set('later', { dataSkippingStatsColumns: 'id' });
    await vacuum(at('later'), 0);
    expect(await bounds('later')).toEqual([`{"${(await logOf('later')).columns[0].physicalName}":9007199254740993}`]);
  });

  test.each(['nope', 'p', 'who.nope', 'id n', 'id,', "'id'"])(
    'the list %s is refused',
    async (dataSkippingStatsColumns) => {
      await expect(make('refused', { dataSkippingStatsColumns }, ROW, { partitionBy: ['p'] })).rejects.toMatchObject(
        failure('INVALID_SQL', 'dataSkippingStatsColumns'),
      );
    },
  );
});
