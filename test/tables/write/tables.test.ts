import { existsSync, rmSync, utimesSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readDeltaLog } from '../../../engine/tables/delta/log.ts';
import { commitAddress } from '../../../engine/tables/delta/paths.ts';
import { failure, lost, useWrites } from './harness.ts';

const { at, store, context, stage, write, read, listed, duckdb, text, locationOf, create, insert, vacuum } =
  useWrites();
const DYNAMIC = { 'spark.sql.sources.partitionOverwriteMode': 'dynamic' };
const rows = async (name: string) => (await read(at(name))).join(' ');
const logOf = async (name: string) => (await readDeltaLog(context(), at(name))) ?? expect.fail('no log');

/** Commits as another engine would. */
async function commitForeign(name: string, ...actions: object[]) {
  const version = ((await readDeltaLog(context(), at(name)))?.version ?? -1) + 1;
  await store.put(commitAddress(at(name), version), actions.map((action) => JSON.stringify(action)).join('\n'));
}

const field = (name: string, type: unknown, more = {}) => ({ name, type, nullable: true, metadata: {}, ...more });

function foreignTable(name: string, { protocol = {}, fields = [field('n', 'integer')], configuration = {} }) {
  const schemaString = JSON.stringify({ type: 'struct', fields });
  return commitForeign(
    name,
    { protocol: { minReaderVersion: 1, minWriterVersion: 2, ...protocol } },
    { metaData: { id: name, description: 'kept', schemaString, partitionColumns: [], configuration } },
  );
}

describe('types', () => {
  const KEPT = `bool, tinyint, smallint, int, bigint, date, timestamp, timestamp_tz, float, double, dec_4_1, dec_9_4,
    dec_18_6, dec38_10, varchar, blob, int_array, double_array, date_array, timestamp_array, timestamptz_array,
    varchar_array, nested_int_array, struct, struct_of_arrays, array_of_structs, map`;

  test("Delta's own come back unchanged, at their extremes", async () => {
    const sql = `SELECT ${KEPT} FROM test_all_types()`;
    await write(create('kept'), sql);
    expect(await read(at('kept'), 'FROM t')).toEqual(await duckdb(sql));
  });

  test.each([
    ['255::UTINYINT', 'SMALLINT'],
    ['65535::USMALLINT', 'INTEGER'],
    ['4294967295::UINTEGER', 'BIGINT'],
    ['18446744073709551615::UBIGINT', 'DECIMAL(20,0)'],
    ['(SELECT sum(9223372036854775807) FROM range(3))', 'DECIMAL(38,0)'],
    ["'b'::ENUM('a', 'b')", 'VARCHAR'],
    ["'00000000-0000-0000-0000-00000000000a'::UUID", 'VARCHAR'],
    [`'{"a": 1}'::JSON`, 'VARCHAR'],
    ["TIMESTAMP_S '2026-01-01 01:02:03'", 'TIMESTAMP'],
    ["TIMESTAMP_NS '2026-01-01 01:02:03.123456'", 'TIMESTAMP'],
    [
      "[{'k': map {1::UTINYINT: 9007199254740993::HUGEINT}}]::STRUCT(k MAP(UTINYINT, HUGEINT))[1]",
      'STRUCT(k MAP(SMALLINT, DECIMAL(38,0)))[]',
    ],
    ['NULL', 'INTEGER'],
  ])('%s is widened to %s', async (value, type) => {
    await write(create('widened', { ifExists: 'replace' }), `SELECT ${value} AS v`);
    const [[spelled]] = await duckdb(`SELECT (${value})::VARCHAR`);
    expect(await read(at('widened'), 'SELECT v::VARCHAR, typeof(v) FROM t')).toEqual([[spelled, type]]);
  });

  test.each(['time', 'time_tz', 'interval', 'bit', 'bignum', 'union', 'geometry', 'tuple', 'empty_struct'])(
    '%s is refused by name',
    async (column) => {
      const refused = stage(create('refused'), `SELECT ["${column}"] AS culprit FROM test_all_types()`);
      await expect(refused).rejects.toMatchObject(failure('UNSUPPORTED', 'no type for', 'culprit'));
    },
  );

  test('a value that widening cannot keep fails the write', async () => {
    await expect(write(create('lossy'), "SELECT [TIMESTAMP_NS '2026-01-01 00:00:00.000000001'] AS at")).rejects.toThrow(
      'no nanoseconds, but the column at does',
    );
    await expect(write(create('lossy'), 'SELECT hugeint FROM test_all_types()')).rejects.toThrow('DECIMAL(38,0)');
    expect(await locationOf('lossy')).toBeUndefined();
  });

  test('the protocol rises only for timestamps without a zone', async () => {
    await write(create('protocol'), 'SELECT now() AS t');
    expect((await logOf('protocol')).protocol).toEqual({ minReaderVersion: 1, minWriterVersion: 2 });
    await write(create('protocol', { ifExists: 'replace' }), "SELECT [TIMESTAMP '2026-01-01'] AS t");
    expect((await logOf('protocol')).protocol).toEqual({
      minReaderVersion: 3,
      minWriterVersion: 7,
      readerFeatures: ['timestampNtz'],
      writerFeatures: ['appendOnly', 'invariants', 'timestampNtz'],
    });
  });
});

describe('CREATE', () => {
  const managed = (name: string, more = {}) => create(name, { location: undefined, ...more });

  test('a managed table lives in the home, and is replaced in place', async () => {
    await write(managed('My/../Table'), 'SELECT 1 AS n');
    const location = String(await locationOf('my/../table'));
    expect(location.slice(at('.veer/tables/').length)).toMatch(/^my-2f-2e-2e-2ftable-\w+$/);
    await expect(stage(managed('MY/../TABLE'), 'SELECT 2')).rejects.toThrow('already exists');
    await write(managed('My/../Table', { ifExists: 'replace', partitionBy: ['b'] }), "SELECT 'x' AS a, 2 AS b");
    expect(await read(location)).toEqual([['x', 2]]);
    await write(create('My/../Table', { ifExists: 'replace', location: at('moved') }), 'SELECT 3 AS n');
    expect(existsSync(location)).toBe(false);
  });

  test('replacing an external table by a managed one leaves its files', async () => {
    await write(create('external'), 'SELECT 1 AS n');
    await write(managed('external', { ifExists: 'replace' }), 'SELECT 2 AS n');
    expect([await rows('external'), await read(String(await locationOf('external')))]).toEqual(['1', [[2]]]);
  });

  test('whoever is second to a name fails or, with IF NOT EXISTS, does nothing, and leaves no files', async () => {
    const fails = await stage(managed('taken'), 'SELECT 1 AS n');
    const yields = await stage(managed('taken', { ifExists: 'ignore' }), 'SELECT 2 AS n');
    await write(managed('taken'), 'SELECT 3 AS n');
    await expect(fails.commit()).rejects.toMatchObject(failure('INVALID_SQL', 'taken already exists'));
    await yields.commit();
    await write(create('taken', { ifExists: 'ignore' }), 'SELECT 4 AS n');
    expect(await read(String(await locationOf('taken')))).toEqual([[3]]);
    expect((await listed(at('.veer/tables'))).filter((name) => name.startsWith('taken'))).toHaveLength(2);
    expect(existsSync(at('taken'))).toBe(false);
  });

  test("needs an empty folder, though a failed CREATE's files may be in it", async () => {
    await stage(create('again'), 'SELECT 1 AS n');
    await write(create('again'), 'SELECT 2 AS n');
    expect(await rows('again')).toBe('2');
    await expect(stage(create('other', { location: at('again') }), 'SELECT 1')).rejects.toThrow(
      'already holds a Delta',
    );
    await store.put(at('theirs/data.parquet'), 'x');
    await expect(stage(create('theirs', { ifExists: 'replace' }), 'SELECT 1')).rejects.toThrow('holds data.parquet');
    for (const location of ['.veer/tables/x', '.veer/catalog', 'again/_delta_log/x']) {
      await expect(stage(create('x', { location }), 'SELECT 1')).rejects.toMatchObject({ code: 'ACCESS_DENIED' });
    }
  });

  test.each([
    [[], 'SELECT 1 AS a, 2 AS "A"', 'appears twice'],
    [['days'], 'SELECT 1 AS a, 2 AS day', 'Did you mean day?'],
    [['a'], 'SELECT 1 AS a', 'leaves none'],
    [['p'], 'SELECT 1 AS a, [1] AS p', 'cannot name a partition'],
    [['p'], "SELECT 1 AS a, '' AS p", 'an empty string, which Delta reads as NULL'],
    [['p'], "SELECT 1 AS a, 'infinity'::DATE AS p", 'outside the years'],
    [['p'], "SELECT 1 AS a, repeat('x', 300) AS p", 'partition column p is too long'],
  ])('partitioned by %j, %s is refused', async (partitionBy, sql, message) => {
    await expect(write(create('bad', { partitionBy }), sql)).rejects.toThrow(message);
  });

  test('files come out near the target size', async () => {
    const sql = 'SELECT md5(range::VARCHAR) AS m, range % 100 > 0 AS p FROM range(200000)';
    const { files, plan } = await write(create('sized', { partitionBy: ['P'] }), sql, {
      'veer.write.targetFileBytes': '1MB',
    });
    expect(plan.partitionBy).toEqual([1]);
    expect(files.filter(({ bytes }) => bytes < 2 ** 20 * 0.9).length).toBeLessThanOrEqual(2);
    expect(Math.max(...files.map(({ bytes }) => bytes))).toBeLessThan(2 ** 20 * 1.75);
    expect(await read(at('sized'), 'SELECT count(DISTINCT m)::INT FROM t')).toEqual([[200000]]);
  });

  test('statistics bound every value, and are left out where they could not', async () => {
    const { files } = await write(
      create('stats'),
      `FROM (VALUES (9007199254740993, repeat('é', 40), TIMESTAMPTZ '2026-01-01 00:00:00.0009Z', 1.1::FLOAT,
        'nan'::DOUBLE, -.5::DECIMAL(1,1), 1234567890123456.78, 'infinity'::DATE),
        (NULL, 'a"', NULL, 1, 1, 0, 0, DATE '2026-01-01')) t(i, s, t, f, nan, d, wide, "the end")`,
    );
    expect(files[0].details).toMatchObject({
      stats:
        '{"numRecords":2,"minValues":{"i":9007199254740993,"s":"a\\"","t":"2026-01-01T00:00:00.000Z","f":1,"d":-0.5},' +
        `"maxValues":{"i":9007199254740993,"s":"${'é'.repeat(32)}\u{10FFFF}","t":"2026-01-01T00:00:00.001Z",` +
        '"f":1.100000023841858,"d":0.0},"nullCount":{"i":1,"s":0,"t":1,"f":0,"nan":0,"d":0,"wide":0,"the end":0}}',
    });
  });
});

describe('INSERT', () => {
  test('casts by position or by a column list, and keeps NOT NULL', async () => {
    await write(create('list', { notNull: ['ID'] }), "SELECT 1 AS id, 'x' AS name, 1.50 AS price WHERE false");
    expect(await rows('list')).toBe('');
    await write(insert('list'), "SELECT '1', 2, 3");
    await write(insert('list', { columns: ['PRICE', 'id'] }), 'SELECT 4.5, 2::TINYINT');
    for (const [columns, sql, error] of [
      [['name'], "SELECT 'x'", failure('QUERY_FAILED', 'NOT NULL constraint failed: list.id')],
      [['id'], 'SELECT unnest([1, NULL])', failure('QUERY_FAILED', 'NOT NULL')],
      [['id'], "SELECT 'one'", failure('QUERY_FAILED', "'one'")],
      [undefined, 'SELECT 1', failure('INVALID_SQL', 'takes 3 columns (id, name, price), but the query has 1')],
      [['id', 'Id'], 'SELECT 1, 2', failure('INVALID_SQL', 'twice')],
    ] as const) {
      await expect(write(insert('list', { columns }), sql)).rejects.toMatchObject(error);
    }
    expect(await rows('list')).toBe('1,2,3.00 2,,4.50');
  });

  test("keeps another engine's NOT NULL inside nested values", async () => {
    const item = { type: 'struct', fields: [field('x', 'integer', { nullable: false })] };
    const list = { type: 'array', elementType: item, containsNull: true };
    await foreignTable('nested', {
      fields: [field('m', { type: 'map', keyType: 'string', valueType: list, valueContainsNull: false })],
    });
    await write(insert('nested'), "SELECT unnest([map {'a': [{'x': 1}, NULL]}, NULL])");
    for (const value of ["map {'a': NULL}", "map {'a': [{'x': NULL}]}"]) {
      await expect(write(insert('nested'), `SELECT ${value}`)).rejects.toThrow('NOT NULL constraint failed: nested.m');
    }
  });

  test.each([
    ['the table', [], "SELECT 9, 1, 'x'", {}, '9,1,x'],
    ['the table with nothing', [], "SELECT 9, 1, 'x' WHERE false", {}, ''],
    [
      'one partition',
      [
        ['a', '01'],
        ['B', 'x'],
      ],
      'SELECT 9',
      {},
      '2,1,y 3,2,x 4,,x 9,1,x',
    ],
    ['the NULL partition', [['a', null]], "SELECT 9, 'z'", {}, '1,1,x 2,1,y 3,2,x 9,,z'],
    ['all under a value', [['a', '1'], ['b']], "SELECT 9, 'x'", {}, '3,2,x 4,,x 9,1,x'],
    ['what it writes under a value', [['a', '1'], ['b']], "SELECT 9, 'x'", DYNAMIC, '2,1,y 3,2,x 4,,x 9,1,x'],
    ['what it writes', [], "SELECT 9, unnest([2, NULL]), 'x'", DYNAMIC, '1,1,x 2,1,y 9,2,x 9,,x'],
    ['nothing', [], "SELECT 9, 1, 'x' WHERE false", DYNAMIC, '1,1,x 2,1,y 3,2,x 4,,x'],
    [
      'a named partition with nothing',
      [
        ['a', '1'],
        ['b', 'x'],
      ],
      'SELECT 9 WHERE false',
      DYNAMIC,
      '2,1,y 3,2,x 4,,x',
    ],
  ])('OVERWRITE replaces %s', async (_, items, sql, settings, expected) => {
    const start = "FROM (VALUES (1, 1, 'x'), (2, 1, 'y'), (3, 2, 'x'), (4, NULL, 'x')) t(n, a, b)";
    await write(create('over', { ifExists: 'replace', partitionBy: ['a', 'b'] }), start);
    const partition = items.map(([name, value]) => ({ name: String(name), value }));
    await write(insert('over', { overwrite: true, partition }), sql, settings);
    expect(await rows('over')).toBe(expected);
  });

  test.each([
    ['DECIMAL(2,2)', '0.5', '.50'],
    ['DOUBLE', '-inf', '-Infinity'],
    ['DOUBLE', '-0.0', '0'],
    ['BOOLEAN', 'true', 'TRUE'],
    ['TIMESTAMP', '2026-01-01 10:00:00', '2026-01-01 10:00:00.0'],
    ['TIMESTAMPTZ', '2026-01-01 10:00:00+05:30', '2026-01-01 10:00:00'],
  ])('a %s partition is found by its value, however another engine spelled it', async (type, value, foreign) => {
    await write(
      create('spelt', { ifExists: 'replace', partitionBy: ['p'] }),
      `SELECT 1 AS n, '${value}'::${type} AS p`,
    );
    const [add] = (await logOf('spelt')).files.values();
    await commitForeign('spelt', { add: { ...add, partitionValues: { p: foreign } } });
    const partition = [{ name: 'p', value: value.replace('+05:30', '') }];
    await write(insert('spelt', { overwrite: true, partition }), 'SELECT 2', {
      'spark.sql.session.timeZone': 'Asia/Kolkata',
    });
    expect(await read(at('spelt'), `SELECT n, p = '${value}'::${type} FROM t`)).toEqual([[2, true]]);
  });

  test('a PARTITION clause may name its columns in any order', async () => {
    await write(create('named', { partitionBy: ['a', 'b'] }), 'SELECT 1 AS n, 2 AS a, 3 AS b WHERE false');
    const partition = Object.entries({ b: '3', a: '2' }).map(([name, value]) => ({ name, value }));
    const { plan, files } = await write(insert('named', { partition }), 'SELECT 1');
    expect([plan.partitionBy, await rows('named')]).toEqual([[], '1,2,3']);
    expect(files[0].address).toContain('/named/a=2/b=3/part-');
  });

  test('a bad PARTITION clause is refused before anything runs', async () => {
    await write(create('clause', { partitionBy: ['p'] }), 'SELECT 1 AS n, 1 AS p');
    const refusal = (name: string, value: string, columns?: string[]) =>
      expect(stage(insert('clause', { partition: [{ name, value }], columns }), 'SELECT 1')).rejects;
    await refusal('n', '1').toMatchObject(failure('INVALID_SQL', 'not a column of the partitioning of clause'));
    await refusal('p', "1' OR '1").toMatchObject(failure('INVALID_SQL', 'Bad value for the partition column p'));
    await refusal('p', '1', ['p']).toThrow('both PARTITION and the query');
  });

  test('fails if the table was changed or deleted meanwhile, but not if it was only compacted', async () => {
    await write(create('moving'), 'SELECT 1 AS n');
    const overwrite = await stage(insert('moving', { overwrite: true }), 'SELECT 2');
    const [[address, add]] = (await logOf('moving')).files;
    await store.copy({ address, size: add.size }, at('moving/packed.parquet'));
    const moved = { ...add, dataChange: false };
    await commitForeign('moving', { remove: moved }, { add: { ...moved, path: 'packed.parquet' } });
    await overwrite.commit();
    expect(await rows('moving')).toBe('2');
    const append = await stage(insert('moving'), 'SELECT 3');
    await write(create('moving', { ifExists: 'replace' }), "SELECT 'x' AS n");
    expect(await append.commit()).toEqual(lost('changed the columns'));
    await store.deleteFolder(at('moving'));
    expect(await append.commit()).toEqual(lost('Another writer deleted'));
  });

  test.each([
    ['collations', { protocol: { minWriterVersion: 7, writerFeatures: ['appendOnly', 'collations'] } }],
    ['icebergCompatV2', { configuration: { 'delta.enableIcebergCompatV2': 'true' } }],
    ['writer version 8', { protocol: { minWriterVersion: 8 } }],
    ['generatedColumns', { fields: [field('n', 'integer', { metadata: { 'delta.generationExpression': '1' } })] }],
    ['identityColumns', { fields: [field('n', 'long', { metadata: { 'delta.identity.start': 1 } })] }],
  ])('a table that needs %s is refused by name', async (feature, table) => {
    await foreignTable(feature, table);
    await expect(stage(insert(feature), 'SELECT 1')).rejects.toMatchObject(failure('UNSUPPORTED', 'needs', feature));
  });

  test("another engine's invariant is checked, and a constraint that cannot be stops the write", async () => {
    const metadata = { 'delta.invariants': '{"expression":{"expression":"`n` > 0"}}' };
    await foreignTable('invariant', { fields: [field('n', 'integer', { metadata })] });
    await write(insert('invariant'), 'SELECT 1');
    await expect(stage(insert('invariant'), 'SELECT 0')).rejects.toThrow(/invariant of n .* with n = 0/);
    await foreignTable('hashed', { configuration: { 'delta.constraints.odd': 'hash(n) > 0' } });
    await expect(stage(insert('hashed'), 'SELECT 1')).rejects.toMatchObject(failure('UNSUPPORTED', 'odd', 'hash'));
  });

  test('an append-only table takes only appends, and plain files take none', async () => {
    await foreignTable('ledger', { protocol: { minWriterVersion: 4 }, configuration: { 'delta.appendOnly': 'true' } });
    await write(insert('ledger'), 'SELECT 1');
    await expect(stage(insert('ledger', { overwrite: true }), 'SELECT 2')).rejects.toThrow('append-only');
    await expect(stage(insert('plain'), 'SELECT 2')).rejects.toMatchObject(
      failure('UNSUPPORTED', 'needs a Delta table'),
    );
  });
});

describe('upkeep', () => {
  test('checkpoints hold the whole table without the commits before them', async () => {
    await foreignTable('long', { configuration: { 'delta.checkpointInterval': '3' } });
    const longAgo = Date.now() - 40 * 86_400_000;
    await commitForeign(
      'long',
      { txn: { appId: 'stream', version: 7, lastUpdated: longAgo } },
      { txn: { appId: 'veer-old', version: 0, lastUpdated: longAgo } },
      { remove: { path: 'expired.parquet', deletionTimestamp: longAgo } },
    );
    for (const n of [2, 3, 4, 5, 6]) await write(insert('long', { overwrite: n === 4 }), `SELECT ${n}`);
    for (let version = 0; version <= 6; version++) rmSync(commitAddress(at('long'), version));
    expect(JSON.parse(await text(at('long/_delta_log/_last_checkpoint')))).toEqual({ version: 6, size: 13 });
    expect(await read(at('long'), 'FROM t')).toEqual([[4], [5], [6]]);
    const { transactions, tombstones } = await logOf('long');
    expect([transactions.get('stream')?.version, transactions.size, tombstones.length]).toEqual([7, 6, 2]);
    const checkpoint = `FROM '${at('long/_delta_log/*6.checkpoint.parquet')}'`;
    expect(await duckdb(`SELECT max(metaData.description), min(add.modificationTime) > 0 ${checkpoint}`)).toEqual([
      ['kept', true],
    ]);
  });

  test('VACUUM deletes expired and abandoned files, and nothing else', async () => {
    const { files: replaced } = await write(create('tidy', { partitionBy: ['p'] }), 'SELECT 1 AS n, 1 AS p');
    await write(insert('tidy', { overwrite: true }), 'SELECT 2, 2');
    const { files: abandoned } = await stage(insert('tidy'), 'SELECT 3, 2');
    await write(create('inner', { location: at('tidy/x=1') }), 'SELECT 1 AS n');
    for (const name of ['notes.txt', 'export/a.parquet', '_hidden.parquet']) await store.put(at(`tidy/${name}`), 'x');
    for (const name of await listed(at('tidy'))) utimesSync(at(`tidy/${name}`), 0, 0);
    const running = await stage(insert('tidy'), 'SELECT 4, 2');
    const besideLog = async () => (await listed(at('tidy'))).filter((name) => !name.startsWith('_delta_log/'));
    const before = await besideLog();
    expect(await vacuum('tidy')).toBe(1);
    expect([abandoned, replaced].map(([{ address }]) => existsSync(address))).toEqual([false, true]);
    expect(await vacuum('tidy', 0)).toBe(1);
    expect(await besideLog()).toHaveLength(before.length - 2);
    expect(existsSync(at('tidy/p=1'))).toBe(false);
    await running.commit();
    expect(await rows('tidy')).toBe('2,2 4,2');
    await expect(vacuum('tidy/export', 0)).rejects.toThrow('needs a Delta table');
  });

  test('a statement that is resumed after its files were vacuumed fails', async () => {
    await write(create('resumed'), 'SELECT 1 AS n');
    const { plan, files, commit } = await stage(insert('resumed'), 'SELECT 2');
    Object.assign(Object(plan.target), { plannedAtMs: 0 });
    await store.delete([files[0].address]);
    expect(await commit()).toEqual(lost('was deleted before it was committed'));
  });
});
