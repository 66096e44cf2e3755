import { existsSync, promises, readFileSync, rmSync, utimesSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { readDeltaLog } from '../../../engine/tables/delta/log.ts';
import { commitAddress } from '../../../engine/tables/delta/paths.ts';
import { committed, failure, lost, useWrites } from '../write/harness.ts';
import { inlineVector, lines, mapped, metadata, protocol, struct, vectorFile } from './logs.ts';

vi.mock('node:fs/promises', async (original) => {
  const real = await original<typeof promises>();
  return { ...real, writeFile: vi.fn(real.writeFile) };
});

const { at, store, context, stage, write, read, create, insert, duckdb, listed, vacuum } = useWrites();

const logOf = async (name: string) => (await readDeltaLog(context(), at(name))) ?? expect.unreachable();
const delta = (properties: object) =>
  Object.fromEntries(Object.entries(properties).map(([key, value]) => [`delta.${key}`, String(value)]));
const make = (name: string, properties: object, sql: string, more = {}) =>
  write(create(name, { properties: delta(properties), ifExists: 'replace', ...more }), sql);
const commitOf = (name: string, version: number) =>
  readFileSync(commitAddress(at(name), version), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
const actionsOf = (name: string, version: number, kind: string) =>
  commitOf(name, version).flatMap((action) => action[kind] ?? []);
const checkpointOf = (name: string, version: number) =>
  commitAddress(at(name), version).replace(/json$/, 'checkpoint.parquet');

async function commitForeign(name: string, ...actions: object[]) {
  const version = ((await readDeltaLog(context(), at(name)))?.version ?? -1) + 1;
  await store.put(commitAddress(at(name), version), lines(actions));
}

/** Deletes rows of the table's first file as Spark does. */
async function giveVector(name: string, deletionVector: object, deletionTimestamp = Date.now()) {
  const [add] = (await logOf(name)).files.values();
  const remove = { path: add.path, deletionVector: add.deletionVector, deletionTimestamp };
  await commitForeign(name, { remove }, { add: { ...add, deletionVector } });
}

describe('deletion vectors', () => {
  test('an overwrite removes a file with its vector, and counts the rows that were left', async () => {
    await make('over', { enableDeletionVectors: true }, 'FROM range(5)');
    await giveVector('over', inlineVector(0, 1));
    expect((await write(insert('over', { overwrite: true }), 'SELECT 9')).outcome).toEqual(committed(1, 3));
    expect(await read(at('over'))).toEqual([['9']]);
  });

  test('an overwrite loses to a delete of its rows', async () => {
    await make('race', { enableDeletionVectors: true }, 'FROM range(5)');
    const overwrite = await stage(insert('race', { overwrite: true }), 'SELECT 9');
    await giveVector('race', inlineVector(0));
    expect(await overwrite.commit()).toEqual(lost('changed rows'));
  });

  test('VACUUM keeps the vectors of live files and of recent versions, and no others', async () => {
    await make('tidy', { enableDeletionVectors: true }, 'FROM range(5)');
    const files = [
      vectorFile('', 1, [0]),
      vectorFile('ab', 2, [0, 1]),
      vectorFile('', 3, [0], [0, 1, 2]),
      vectorFile('cd', 4, [4]),
    ];
    for (const { name, bytes } of files) await store.put(at(`tidy/${name}`), bytes);
    const [expired, recent, shared] = files.map(({ descriptors }) => descriptors);
    await giveVector('tidy', expired[0], 1);
    await giveVector('tidy', shared[0], 1);
    await giveVector('tidy', recent[0], 1);
    await giveVector('tidy', shared[1]);
    for (const name of await listed(at('tidy'))) utimesSync(at(`tidy/${name}`), 0, 0);
    const left = () => files.map(({ name }) => existsSync(at(`tidy/${name}`)));
    expect([await vacuum('tidy'), left()]).toEqual([2, [false, true, true, false]]);
    expect([await vacuum('tidy', 0), left()]).toEqual([1, [false, false, true, false]]);
    expect(await read(at('tidy'))).toEqual([['3'], ['4']]);
    // The data file's oldest tombstone has long expired, but its newest counts.
    await write(insert('tidy', { overwrite: true }), 'SELECT 9');
    expect(await vacuum('tidy')).toBe(0);
    expect(await vacuum('tidy', 0)).toBe(2);
  });
});

describe('column mapping', () => {
  const NESTED = "SELECT 1 AS id, {a: 2, l: [{b: 3}, NULL]} AS s, MAP {{k: 4}: {v: 5}} AS m, 'x' AS p";

  test.each(['name', 'id'])('in %s mode, files and the log get physical names and ids', async (mode) => {
    const { files } = await make(mode, { 'columnMapping.mode': mode }, NESTED, { partitionBy: ['p'] });
    await write(insert(mode, { overwrite: true, partition: [{ name: 'p', value: 'y' }] }), 'SELECT 2, NULL, NULL');
    await write(insert(mode, { overwrite: true, partition: [{ name: 'p', value: 'y' }] }), 'SELECT 3, NULL, NULL');
    expect(await read(at(mode))).toEqual(await duckdb(`${NESTED} UNION ALL SELECT 3, NULL, NULL, 'y'`));
    const { columns, metadata, protocol } = await logOf(mode);
    expect([protocol, metadata.configuration['delta.columnMapping.maxColumnId']]).toEqual([
      { minReaderVersion: 2, minWriterVersion: 5 },
      '9',
    ]);
    const stored = await duckdb(
      `SELECT name, field_id::INT FROM parquet_schema('${files[0].address}') WHERE field_id > 0`,
    );
    expect(stored).toEqual([1, 2, 3, 4, 5, 6, 7, 8].map((id) => [expect.stringMatching(/^col-[-0-9a-f]{36}$/), id]));
    const [{ partitionValues, stats }] = actionsOf(mode, 0, 'add');
    expect(partitionValues).toEqual({ [columns[3].physicalName]: 'x' });
    expect(JSON.parse(stats).minValues).toEqual({ [columns[0].physicalName]: 1 });
  });

  test('a write keeps renamed fields apart, and checks NOT NULL by their present names', async () => {
    const swapped = struct(mapped('b', 'integer', 2, 'a'), { ...mapped('a', 'integer', 3, 'b'), nullable: false });
    await commitForeign(
      'swap',
      protocol(['columnMapping']),
      metadata([mapped('s', swapped, 1, "it's")], [], delta({ 'columnMapping.mode': 'name' })),
    );
    const { files } = await write(insert('swap'), 'SELECT {a: 1, b: 2}');
    expect(await duckdb(`SELECT "it's" FROM '${files[0].address}'`)).toEqual([[{ a: 2, b: 1 }]]);
    await expect(stage(insert('swap'), 'SELECT {a: NULL, b: 2}')).rejects.toThrow('NOT NULL constraint failed');
  });

  test('OR REPLACE gives fresh ids and names, and loses if another writer has used them', async () => {
    await make('fresh', { 'columnMapping.mode': 'id' }, 'SELECT 1 AS a, 2 AS b');
    const before = await logOf('fresh');
    await make('fresh', {}, 'SELECT 3 AS a');
    const { columns, metadata: metaData } = await logOf('fresh');
    expect(columns[0].field.metadata['delta.columnMapping.id']).toBe(3);
    expect(columns[0].physicalName).not.toBe(before.columns[0].physicalName);
    const replace = await stage(create('fresh', { ifExists: 'replace' }), 'SELECT 4 AS a');
    const configuration = { ...metaData.configuration, 'delta.columnMapping.maxColumnId': '4' };
    await commitForeign('fresh', { metaData: { ...metaData, configuration } });
    expect(await replace.commit()).toEqual(lost('changed the columns'));
  });

  test('an insert loses if mapping was turned off meanwhile', async () => {
    await make('off', { 'columnMapping.mode': 'name' }, 'SELECT 1 AS a');
    const append = await stage(insert('off'), 'SELECT 2');
    await commitForeign('off', { metaData: { ...(await logOf('off')).metadata, configuration: {} } });
    expect(await append.commit()).toEqual(lost('changed the columns'));
  });
});

test('in-commit timestamps come first and rise, even past a clock that is behind', async () => {
  await make('timed', {}, 'SELECT 1 AS n');
  const future = Math.ceil(Date.now() / 1000) * 1000 + 3_600_000;
  utimesSync(commitAddress(at('timed'), 0), new Date(future), new Date(future));
  await make('timed', { enableInCommitTimestamps: true }, 'SELECT 1 AS n');
  await write(insert('timed'), 'SELECT 2');
  await make('timed', {}, 'SELECT 3 AS n');
  const times = [0, 1, 2, 3].map((version) => commitOf('timed', version)[0].commitInfo.inCommitTimestamp);
  expect(times).toEqual([undefined, future + 1, future + 2, future + 3]);
  expect((await logOf('timed')).metadata.configuration).toMatchObject(
    delta({ inCommitTimestampEnablementVersion: 1, inCommitTimestampEnablementTimestamp: future + 1 }),
  );
});

test('row ids are never given twice, even by a commit that was overtaken or that replaces the table', async () => {
  await make('ids', { enableRowTracking: true }, 'FROM range(3)');
  const { configuration } = (await logOf('ids')).metadata;
  const overtaken = await stage(insert('ids'), 'FROM range(2)');
  await write(insert('ids'), 'FROM range(4)');
  await overtaken.commit();
  await make('ids', {}, 'FROM range(1)');
  const idsIn = (version: number, kind: string) =>
    actionsOf('ids', version, kind).map((file) => [file.baseRowId, file.defaultRowCommitVersion]);
  expect([0, 1, 2, 3].flatMap((version) => idsIn(version, 'add'))).toEqual([
    [0, 0],
    [3, 1],
    [7, 2],
    [9, 3],
  ]);
  expect(idsIn(3, 'remove')).toEqual([
    [0, 0],
    [3, 1],
    [7, 2],
  ]);
  const state = await logOf('ids');
  expect(state.domains.get('delta.rowTracking')?.configuration).toBe('{"rowIdHighWaterMark":9}');
  expect([Object.keys(configuration).length, state.metadata.configuration]).toEqual([3, configuration]);
});

test('clustering columns get statistics wherever they are, until the table is replaced', async () => {
  const many = Array.from({ length: 40 }, (_, i) => `${i} AS c${i}`).join(', ');
  await make('clustered', {}, `SELECT ${many}, {x: 1, y: 2} AS s`);
  const configuration = JSON.stringify({ clusteringColumns: [['c39'], ['s', 'y'], 'c38'] });
  await commitForeign('clustered', protocol([], 'clustering', 'domainMetadata'), {
    domainMetadata: { domain: 'delta.clustering', configuration, removed: false },
  });
  await write(insert('clustered'), `SELECT ${many}, {x: 1, y: 2}`);
  const { minValues, nullCount } = JSON.parse(actionsOf('clustered', 2, 'add')[0].stats);
  expect([Object.keys(minValues).length, minValues.c39, minValues.c38, minValues.s, nullCount.s]).toEqual([
    35,
    39,
    38,
    { y: 2 },
    { y: 0 },
  ]);
  await expect(make('clustered', {}, 'SELECT 1 AS n, 2 AS p', { partitionBy: ['p'] })).rejects.toMatchObject(
    failure('UNSUPPORTED', 'clustered', 'partition'),
  );
  await make('clustered', {}, 'SELECT 1 AS n');
  expect((await logOf('clustered')).domains.get('delta.clustering')?.configuration).toBe('{"clusteringColumns":[]}');
});

test('a commit that would be too large to read is not made', async () => {
  await make('huge', {}, 'SELECT 1 AS n');
  const { files, commit } = await stage(insert('huge'), 'SELECT 2');
  const wordy = { ...files[0], details: { ...files[0].details, stats: ' '.repeat(2 ** 20) } };
  const many = Array.from({ length: 256 }, (_, i) => ({ ...wordy, address: at(`huge/${i}.parquet`) }));
  await expect(commit(many)).rejects.toMatchObject({
    code: 'LIMIT_EXCEEDED',
    message: expect.stringContaining('over 256 MB'),
  });
  expect(await read(at('huge'))).toEqual([[1]]);
});

describe('checkpoints', () => {
  const forget = (name: string, last: number) => {
    for (let version = 0; version <= last; version++) rmSync(commitAddress(at(name), version));
  };

  test('keep vectors, row ids, tags, domains and 64-bit transactions', async () => {
    await make(
      'kept',
      { enableDeletionVectors: true, enableRowTracking: true, checkpointPolicy: 'v2', checkpointInterval: 5 },
      'FROM range(3)',
    );
    await giveVector('kept', inlineVector(0));
    await giveVector('kept', { ...inlineVector(0, 1), maxRowIndex: 1 });
    const [file] = (await logOf('kept')).files.values();
    const add = { ...file, tags: { by: 'them' }, clusteringProvider: 'liquid' };
    const domain = (name: string, removed: boolean) => ({
      domainMetadata: { domain: name, configuration: 'c', removed },
    });
    await commitForeign('kept', { add }, domain('theirs', false), domain('gone', false));
    await store.put(
      commitAddress(at('kept'), 4),
      `${lines([domain('gone', true)])}{"txn":{"appId":"a","version":9007199254740993}}`,
    );
    await write(insert('kept'), 'SELECT 9');
    forget('kept', 5);
    const { files, tombstones, domains, transactions } = await logOf('kept');
    expect([...files.values()][0]).toMatchObject({ ...add, dataChange: false });
    expect(tombstones.map(({ deletionVector }) => deletionVector?.cardinality)).toEqual([undefined, 1]);
    expect([...domains.keys()]).toEqual(['delta.rowTracking', 'theirs']);
    expect(transactions.get('a')?.version).toBe('9007199254740993');
    expect(await duckdb(`SELECT max(checkpointMetadata.version) FROM '${checkpointOf('kept', 5)}'`)).toEqual([['5']]);
    expect(await read(at('kept'))).toEqual([['2'], ['9']]);
  });

  test.each([
    ['action', { later: { a: 1 } }],
    ['field', { txn: { appId: 'a', version: 1, later: true } }],
  ])('are not written where they would lose an unknown %s', async (name, action) => {
    await make(name, { checkpointInterval: 2 }, 'SELECT 1 AS n');
    await commitForeign(name, action);
    await write(insert(name), 'SELECT 2');
    expect([existsSync(checkpointOf(name, 2)), await read(at(name))]).toEqual([false, [[1], [2]]]);
  });

  test.each([
    [true, false, ['stats']],
    [true, true, ['stats', 'stats_parsed', 'partitionValues_parsed']],
    [false, true, ['stats_parsed', 'partitionValues_parsed']],
    [false, undefined, ['stats_parsed', 'partitionValues_parsed']],
    [false, false, []],
  ])('hold statistics as JSON: %s, as structs: %s', async (asJson, asStruct, expected) => {
    const name = `stats-${asJson}-${asStruct}`;
    const sql = `SELECT 9007199254740993 AS n, 'é"' AS s, TIMESTAMPTZ '2024-01-01 10:00:00+01' AS t, 1.50 AS d, [1] AS l, DATE '2024-01-02' AS p`;
    const asked = {
      'checkpoint.writeStatsAsJson': asJson,
      ...(asStruct !== undefined && { 'checkpoint.writeStatsAsStruct': asStruct }),
    };
    await make(name, { ...asked, 'columnMapping.mode': 'name', checkpointInterval: 2 }, sql, { partitionBy: ['p'] });
    const [add] = (await logOf(name)).files.values();
    const stats = `${add.stats?.slice(0, -1)},"tightBounds":false}`;
    await commitForeign(name, { add: { ...add, stats } });
    // The second checkpoint is made from the first.
    for (const _ of [2, 3, 4]) await write(insert(name), `${sql} WHERE false`);
    const [[written]] = await duckdb(`SELECT add FROM '${checkpointOf(name, 4)}' WHERE add IS NOT NULL`);
    expect(Object.keys(Object(written)).filter((key) => /^stats|_parsed/.test(key))).toEqual(expected);
    if (asStruct) expect(Object.values(Object(written).partitionValues_parsed)).toEqual(['2024-01-02']);
    const [after] = (await logOf(name)).files.values();
    expect(after.stats?.replaceAll('.000000Z', '.000Z')).toBe(expected.length > 0 ? stats : undefined);
  });

  test('keep the row count of a file with a vector, even if the table wants no statistics', async () => {
    const none = { 'checkpoint.writeStatsAsJson': false, 'checkpoint.writeStatsAsStruct': false };
    await make('counted', { ...none, enableDeletionVectors: true, checkpointInterval: 2 }, 'FROM range(3)');
    await giveVector('counted', inlineVector(0));
    await write(insert('counted'), 'SELECT 9');
    const counts = `SELECT add.stats ->> 'numRecords' FROM '${checkpointOf('counted', 2)}' WHERE add IS NOT NULL`;
    expect(await duckdb(counts)).toEqual([['3'], [null]]);
  });

  test('that find the scratch disk full leave the statement committed', async () => {
    await make('full', { checkpointInterval: 1 }, 'SELECT 1 AS n');
    const staged = await stage(insert('full'), 'SELECT 2');
    const full = Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
    vi.mocked(writeFile).mockImplementation((path, ...rest) =>
      String(path).startsWith(context().sandbox.folder) ? Promise.reject(full) : promises.writeFile(path, ...rest),
    );
    onTestFinished(() => void vi.mocked(writeFile).mockRestore());
    expect(await staged.commit()).toEqual(committed(1));
    expect([existsSync(checkpointOf('full', 1)), await read(at('full'))]).toEqual([false, [[1], [2]]]);
  });

  test('of more actions than are cached are held in memory once, and damage late in one is an error', async () => {
    await make('large', {}, 'SELECT 1 AS n');
    const head = `FROM read_json('${commitAddress(at('large'), 0)}') SELECT protocol, metaData`;
    const adds = "SELECT {path: 'f' || range, size: 1} AS add FROM range(100001)";
    await duckdb(`COPY (${head} UNION ALL BY NAME ${adds}) TO '${checkpointOf('large', 0)}' (ROW_GROUP_SIZE 8192)`);
    // The planner's other queries go on meanwhile.
    const others = setInterval(() => context().sandbox.rows('SELECT 1'), 50);
    const first = await logOf('large').finally(() => clearInterval(others));
    const second = await logOf('large');
    expect(first.files.size).toBe(100_001);
    expect(second.files.get(at('large/f7'))).toBe(first.files.get(at('large/f7')));
    const [[offset]] = await duckdb(`SELECT max(data_page_offset)::INT
      FROM parquet_metadata('${checkpointOf('large', 0)}') WHERE path_in_schema = 'add, path'`);
    const bytes = readFileSync(checkpointOf('large', 0)).fill(0xff, Number(offset), Number(offset) + 40);
    await store.put(checkpointOf('large', 0), bytes);
    await expect(logOf('large')).rejects.toThrow(/damaged at .*checkpoint.parquet/);
  });
});

describe('TBLPROPERTIES', () => {
  const listing = (reader: number, readerFeatures: string[] | undefined, ...more: string[]) => ({
    minReaderVersion: reader,
    minWriterVersion: 7,
    readerFeatures,
    writerFeatures: ['appendOnly', 'invariants', ...more],
  });

  test.each([
    [
      { appendOnly: true, enableDeletionVectors: false, 'columnMapping.mode': 'none' },
      { minReaderVersion: 1, minWriterVersion: 2 },
    ],
    [{ enableChangeDataFeed: true }, { minReaderVersion: 1, minWriterVersion: 4 }],
    [
      { minReaderVersion: 2, minWriterVersion: 5 },
      { minReaderVersion: 2, minWriterVersion: 5 },
    ],
    [{ enableRowTracking: true }, listing(1, undefined, 'rowTracking', 'domainMetadata')],
    [
      { enableInCommitTimestamps: true, 'columnMapping.mode': 'id' },
      listing(2, undefined, 'inCommitTimestamp', 'columnMapping'),
    ],
    [{ 'feature.deletionVectors': 'supported' }, listing(3, ['deletionVectors'], 'deletionVectors')],
  ])('%j raise the protocol only as far as they need', async (asked, expected) => {
    const name = `asked${Object.keys(asked).join('').replace(/\W/g, '')}`;
    await make(name, asked, 'SELECT 1 AS n');
    const state = await logOf(name);
    expect(state.protocol).toEqual(expected);
    expect(Object.keys(state.metadata.configuration).filter((key) => /\.(min|feature)/.test(key))).toEqual([]);
  });

  test('OR REPLACE keeps properties, the description and every feature that the old versions implied', async () => {
    const { metaData } = metadata({ n: 'integer' }, [], { mine: 'old', other: 'kept' });
    await commitForeign(
      'raised',
      { protocol: { minReaderVersion: 2, minWriterVersion: 5 } },
      { metaData: { ...metaData, description: 'kept' } },
    );
    const properties = { mine: "It's New", 'DELTA.CHECKPOINTINTERVAL': ' 7' };
    await write(create('raised', { ifExists: 'replace', properties }), "SELECT TIMESTAMP '2024-01-01' AS t");
    const state = await logOf('raised');
    expect(state.metadata).toMatchObject({
      description: 'kept',
      configuration: { mine: "It's New", other: 'kept', 'delta.checkpointInterval': '7' },
    });
    expect(state.protocol).toEqual(
      listing(
        3,
        ['columnMapping', 'timestampNtz'],
        'checkConstraints',
        'changeDataFeed',
        'generatedColumns',
        'columnMapping',
        'timestampNtz',
      ),
    );
  });

  test.each([
    [{ 'constraints.positive': 'n > 0' }, 'INVALID_SQL', 'has no column n'],
    [{ 'columnMapping.maxColumnId': 1 }, 'UNSUPPORTED', 'maxColumnId'],
    [{ 'feature.clustering': 'supported' }, 'UNSUPPORTED', 'delta.feature.clustering'],
    [{ appendOnly: 'yes' }, 'INVALID_SQL', "true or false, not 'yes'"],
    [{ deletedFileRetentionDuration: '1 month' }, 'INVALID_SQL', 'a time such as'],
    [{ enableChangeDataFeed: true }, 'INVALID_SQL', '_Change_Type'],
  ])('%j are refused before anything runs', async (asked, code, words) => {
    const request = create('refused', { properties: delta(asked) });
    await expect(stage(request, 'SELECT 1 AS _Change_Type')).rejects.toMatchObject(failure(code, words));
  });
});
