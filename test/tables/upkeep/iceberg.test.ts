import { cpSync, existsSync, mkdirSync, symlinkSync, utimesSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { DAY_MS } from '../../../engine/tables/durations.ts';
import { printMetadata } from '../../../engine/tables/iceberg/metadata-text.ts';
import { retentionOf, withoutExpired } from '../../../engine/tables/iceberg/upkeep/retention.ts';
import { field } from '../../support/iceberg-builder.ts';
import { useIcebergWrites } from '../iceberg/write/harness.ts';
import { counts, stageChange } from '../write/changes.ts';
import { failure } from '../write/harness.ts';
import { upkeepOf } from './upkeep-contract.ts';

const writes = useIcebergWrites();
const { at, store, write, create, insert, listed, vacuum, vacuumWarnings, state, alter, build } = writes;
const { rows, versions, overwrite, back } = upkeepOf(writes);

describe('retention', () => {
  const NOW = 100 * DAY_MS;
  /** A line of snapshots 1 to 5, of these ages in days, and snapshot 6, which is on no branch. */
  const snapshots = [20, 10, 7, 3, 1, 9].map((days, i) => ({
    'snapshot-id': BigInt(i + 1),
    'parent-snapshot-id': i > 0 && i < 5 ? BigInt(i) : undefined,
    'timestamp-ms': NOW - days * DAY_MS,
  }));
  const ref = (type: string, id: bigint, more = {}) => ({ type, 'snapshot-id': id, ...more });
  const expired = (properties: object, refs = {}, retainMs?: number) => {
    const table = {
      snapshots,
      refs: { main: ref('branch', 5n), ...refs },
      'snapshot-log': snapshots.slice(0, 5),
      'metadata-log': [],
    };
    return withoutExpired(table, retentionOf(properties, NOW, retainMs));
  };

  test.each([
    ['3,4,5', {}, {}],
    ['2,3,4,5', { 'history.expire.max-snapshot-age-ms': `${8 * DAY_MS}`, vacuum_max_snapshot_age_seconds: '1' }, {}],
    ['5', { vacuum_max_snapshot_age_seconds: '3600' }, {}],
    ['2,3,4,5', { vacuum_min_snapshots_to_keep: '4' }, {}],
    ['1,3,4,5,6', {}, { a: ref('tag', 1n), b: ref('branch', 6n) }],
    ['1,2,3,4,5', {}, { b: ref('branch', 2n, { 'min-snapshots-to-keep': 2 }) }],
    [
      '3,4,5,6',
      { 'history.expire.max-ref-age-ms': '1' },
      { a: ref('tag', 1n), b: ref('tag', 6n, { 'max-ref-age-ms': NOW }) },
    ],
  ])('%s stay under %o and the refs %o', (ids, properties, refs) => {
    expect(String(expired(properties, refs).snapshots.map((each) => each['snapshot-id']))).toBe(ids);
  });

  test('RETAIN goes before the age, and the log of snapshots has no gap', () => {
    const kept = expired({ vacuum_max_snapshot_age_seconds: '99999999' }, { a: ref('tag', 3n) }, 0);
    expect([kept.snapshots, kept['snapshot-log']]).toEqual([[snapshots[2], snapshots[4]], [snapshots[4]]]);
  });
});

describe('VACUUM', () => {
  test('keeps what a tag needs, and deletes statistics with their snapshot', async () => {
    await write(create('tagged'), 'SELECT 1 AS n');
    for (const n of [2, 3]) await overwrite('tagged', `SELECT ${n}`);
    const ids = (await versions('tagged')).map(BigInt);
    const statistics = ids.map((id) => ({ 'snapshot-id': id, 'statistics-path': at(`tagged/metadata/${id}.stats`) }));
    for (const each of statistics) await store.put(each['statistics-path'], 'x');
    await alter('tagged', ({ refs }) => ({
      statistics,
      refs: { ...refs, first: { type: 'tag', 'snapshot-id': ids[0] } },
    }));
    expect(await vacuum(at('tagged'), 0)).toBe(1);
    expect(statistics.map((each) => existsSync(each['statistics-path']))).toEqual([true, false, false]);
    expect((await listed(at('tagged'))).filter((name) => name.endsWith('.json'))).toHaveLength(1);
    expect(await vacuumWarnings(at('tagged'), 0)).toEqual([expect.stringContaining('a tag')]);
    await back('tagged', 'first');
    expect(await rows('tagged')).toBe('1');
  });

  test('drops equality deletes that apply to no file, and warns of those that do', async () => {
    const fields = [field(1, 'n', 'int')];
    const table = build('keys', fields);
    await table.commit(await table.equalityDeletes('SELECT 7', fields), await table.file('FROM range(2)'));
    await table.commit(await table.equalityDeletes('SELECT 1', fields));
    expect(await vacuumWarnings(at('keys'), 0)).toEqual([expect.stringContaining('its delete files')]);
    const parquet = (await listed(at('keys'))).filter((name) => name.endsWith('.parquet'));
    expect([parquet.length, await rows('keys')]).toEqual([2, '0']);
  });

  test('warns of files that it may not delete', async () => {
    await write(create('far', { properties: { 'write.data.path': at('afar') } }), 'SELECT 1 AS n');
    expect(await vacuumWarnings(at('far'), 0)).toEqual([expect.stringContaining(at('afar'))]);
  });

  test("deletes old orphans, but no stranger's file, other table or linked folder, and nothing of a copy's original", async () => {
    await write(create('tidy'), 'SELECT 1 AS n');
    await overwrite('tidy', 'SELECT 2');
    await write(create('inner', { location: at('tidy/data/inner') }), 'SELECT 1 AS n');
    mkdirSync(at('linked'));
    symlinkSync(at('linked'), at('tidy/data/link'));
    const [orphans, others] = [
      ['data/p=1/a.parquet', 'metadata/b-m0.avro'],
      ['data/link/c.parquet', 'data/d.txt', 'export/e.parquet'],
    ];
    for (const name of [...orphans, ...others]) await store.put(at(`tidy/${name}`), 'x');
    for (const name of await listed(at('tidy'))) utimesSync(at(`tidy/${name}`), 0, 0);
    await store.put(at('tidy/data/young.parquet'), 'x');
    const before = await listed(at('tidy'));
    cpSync(at('tidy'), at('copy'), { recursive: true, preserveTimestamps: true });
    await vacuum(at('copy'), 0);
    expect([await listed(at('tidy')), await rows('copy')]).toEqual([before, '2']);
    expect(await vacuum(at('tidy'))).toBe(1);
    const after = await listed(at('tidy'));
    expect(before.filter((name) => !after.includes(name))).toEqual(orphans);
    expect([await vacuum(at('tidy'), 0), existsSync(at('tidy/data/young.parquet'))]).toEqual([1, true]);
  });

  test('leaves the orphans in a folder that another table shares, and refuses where it may delete nothing', async () => {
    await write(create('shared'), 'SELECT 1 AS n');
    const { metadata } = await state('shared');
    const theirs = [at('shared/data/theirs.parquet'), at(`shared/metadata/00000-${crypto.randomUUID()}.metadata.json`)];
    for (const address of theirs) await store.put(address, printMetadata({ ...metadata, 'table-uuid': 'another' }));
    for (const address of theirs) utimesSync(address, 0, 0);
    expect([await vacuum(at('shared'), 0), theirs.map(existsSync)]).toEqual([0, [true, true]]);
    await alter('shared', ({ properties }) => ({ properties: { ...properties, 'gc.enabled': 'false' } }));
    await expect(vacuum(at('shared'))).rejects.toMatchObject(failure('ACCESS_DENIED', 'gc.enabled'));
    await expect(vacuum('s3://a--table-s3')).rejects.toMatchObject(failure('UNSUPPORTED', 'S3 Tables expires'));
  });
});

describe('RESTORE', () => {
  test('files come back under the deletes that they had', async () => {
    const fields = [field(1, 'n', 'int')];
    const table = build('deletes', fields);
    const file = await table.file('FROM range(4)');
    const whole = await table.commit(file);
    const less = await table.commit(await table.positionDeletes([[file, 0]]));
    const upserted = await table.commit(
      await table.equalityDeletes('FROM range(1, 3)', fields),
      await table.file('SELECT 2'),
    );
    await overwrite('deletes', 'SELECT 9');
    await back('deletes', String(upserted));
    expect(await rows('deletes')).toBe('2 3');
    await back('deletes', String(whole));
    expect([await rows('deletes'), await back('deletes', String(less)), await rows('deletes')]).toEqual([
      '0 1 2 3',
      counts(3, 0, 4),
      '1 2 3',
    ]);
    expect([await vacuum(at('deletes'), 0), await rows('deletes')]).toEqual([3, '1 2 3']);
  });

  test('no manifest keeps the partition values of a column that was wider', async () => {
    await write(create('wide', { partitionBy: ['p'] }), 'SELECT 1 AS n, 1 AS p');
    const alterations = [{ kind: 'widen-column', path: ['p'], type: 'BIGINT' }];
    await (await stageChange(writes, 'wide', { kind: 'alter' }, { alterations })).commit();
    await write(insert('wide'), 'SELECT 2, 5000000000');
    await back('wide', (await versions('wide'))[0]);
    const bounds = (await writes.manifests('wide')).map(({ file }) => file.partitions[0].upper_bound.length);
    expect([await rows('wide'), bounds]).toEqual(['1,1', [4]]);
  });

  test('a replaced table gets its columns and partitioning back, and gives out no id twice', async () => {
    await write(create('replaced', { partitionBy: ['a'] }), 'SELECT 1 AS a, 2 AS b');
    await write(create('replaced', { ifExists: 'replace', partitionBy: ['c'] }), "SELECT 'x' AS c");
    await back('replaced', (await versions('replaced'))[0]);
    await write(insert('replaced'), 'SELECT 3, 4');
    expect(await rows('replaced')).toBe('1,2 3,4');
    expect((await state('replaced')).metadata).toMatchObject({ 'last-column-id': 3, 'default-spec-id': 0 });
  });
});
