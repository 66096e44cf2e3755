import { type ChildProcessByStdio, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { readDeltaLog } from '../../../engine/tables/delta/log.ts';
import { commitAddress } from '../../../engine/tables/delta/paths.ts';
import { lakePython } from '../../support/lake-python.ts';
import { type S3Server, startS3Server } from '../../support/s3-server.ts';
import { inlineVector, lines, vectorFile } from '../../tables/delta/logs.ts';
import { useWrites } from '../../tables/write/harness.ts';

let server: S3Server;
let reader: ChildProcessByStdio<Writable, Readable, null>;
let answers: AsyncIterator<string>;

beforeAll(async () => {
  const program = await lakePython();
  server = await startS3Server();
  Object.assign(process.env, server.env);
  const script = fileURLToPath(new URL('written-tables.py', import.meta.url));
  reader = spawn(program, [script], { stdio: ['pipe', 'pipe', 'inherit'] });
  answers = createInterface(reader.stdout)[Symbol.asyncIterator]();
}, 600_000);

afterAll(async () => {
  reader?.kill();
  await server?.stop();
});

async function python(expression: string) {
  reader.stdin.write(`${expression}\n`);
  const { value, error } = JSON.parse((await answers.next()).value);
  if (error) throw new Error(`${expression}: ${error}`);
  return value;
}

describe.each([
  ['a folder', undefined],
  ['S3', () => `s3://${server.bucket}/lake`],
])('on %s', (_, base) => {
  const { at, store, context, stage, write, read, create, insert, copy, vacuum } = useWrites(base);

  /** The rows, if deltalake's two ways of reading agree on them. */
  const deltaRows = async (name: string) => {
    const found = await python(`rows(delta("${at(name)}").to_pyarrow_table())`);
    expect(await python(`sql("${at(name)}", "SELECT * FROM t")`)).toEqual(found);
    return found;
  };

  /** Leaves only the checkpoint of that version to go by. */
  const forgetBefore = (location: string, version: number) =>
    store.delete(Array.from({ length: version }, (_, older) => commitAddress(location, older)));

  test('deltalake reads every type', async () => {
    const values = [
      ['1::TINYINT', 1],
      ['255::UTINYINT', 255],
      ['4294967295::UINTEGER', 4294967295],
      ['18446744073709551615::UBIGINT', '18446744073709551615'],
      ['(SELECT sum(9223372036854775807) FROM range(3))', '27670116110564327421'],
      ['true', true],
      ['1.5::FLOAT', 1.5],
      ['0.1::DOUBLE', 0.1],
      ['-.5::DECIMAL(1,1)', '-0.5'],
      ['1234567890123456.78', '1234567890123456.78'],
      ["'é'::ENUM('é')", 'é'],
      ["'00000000-0000-0000-0000-00000000000a'::UUID", '00000000-0000-0000-0000-00000000000a'],
      ["'ab'::BLOB", "b'ab'"],
      ["DATE '2026-02-01'", '2026-02-01'],
      ["TIMESTAMP '2026-02-01 01:02:03.456789'", '2026-02-01 01:02:03.456789'],
      ["TIMESTAMPTZ '2026-02-01 01:02:03.456789+01'", '2026-02-01 00:02:03.456789+00:00'],
      ['[1, NULL]', [1, null]],
      ["{'a b': [{'c': 1::HUGEINT}]}", { 'a b': [{ c: '1' }] }],
      ["map {'k': 1}", [['k', 1]]],
      ['NULL', null],
    ];
    const select = values.map(([sql], i) => `${sql} AS "column ${i}"`).join(', ');
    await write(create('types', { notNull: ['column 0'] }), `SELECT ${select}`);
    expect(await deltaRows('types')).toEqual([values.map(([, expected]) => expected)]);
  });

  test.each([
    [
      "['a/b', 'a b+c', '100%', '%41', 'x=y', 'é日本', 'NULL']",
      ['a/b', 'a b+c', '100%', '%41', 'x=y', 'é日本', 'NULL'],
    ],
    ['[-1, 2]', [-1, 2]],
    ['[true]', [true]],
    ['[0.5::DECIMAL(2,2)]', ['0.50']],
    ['[1e20, 0.1]', [1e20, 0.1]],
    ["[DATE '2026-02-01']", ['2026-02-01']],
    ["[TIMESTAMP '2026-02-01 01:02:03.4']", ['2026-02-01 01:02:03.400000']],
    ["[TIMESTAMPTZ '2026-02-01 01:02:03+01']", ['2026-02-01 00:02:03+00:00']],
  ])('deltalake reads the partitions %s and NULL', async (list, expected) => {
    const sql = `SELECT unnest(range(${expected.length + 1})) AS n, unnest(${list}) AS p`;
    await write(create('partitions', { ifExists: 'replace', partitionBy: ['p'] }), sql);
    expect(await deltaRows('partitions')).toEqual([...expected, null].map((value, n) => [n, value]));
  });

  test('our statistics, present or left out, never make deltalake skip a wanted row', async () => {
    const long = 'z'.repeat(300);
    await write(
      create('pruned'),
      `SELECT range AS n, 9007199254740993 AS i, 1.1::FLOAT AS f, [5, 'nan'::DOUBLE][range + 1] AS d, true AS b,
        '${long}' AS s, 1234567890123456.78 AS wide, TIMESTAMP '2026-01-01 00:00:00.0005' AS t FROM range(2)`,
    );
    const conditions = ['i = 9007199254740993', 'f >= CAST(1.1 AS REAL)', 'd >= 5', 'b', `s = '${long}'`];
    conditions.push("wide = CAST('1234567890123456.78' AS DECIMAL(18,2))", "t = '2026-01-01 00:00:00.0005'");
    for (const condition of conditions) {
      expect(await python(`sql("${at('pruned')}", "SELECT n FROM t WHERE ${condition}")`), condition).toEqual([
        [0],
        [1],
      ]);
    }
    for (const [filter, count] of [
      ['("i", "=", 9007199254740993)', 2],
      ['("d", "=", 5.0)', 1],
      ['("b", "=", True)', 2],
      [`("s", "=", "${long}")`, 2],
      ['("wide", "=", Decimal("1234567890123456.78"))', 2],
      ['("n", ">", 1)', 0],
    ]) {
      const found = await python(`delta("${at('pruned')}").to_pyarrow_table(filters=[${filter}]).num_rows`);
      expect(found, String(filter)).toBe(count);
    }
    const bounds = `pa.table(delta("${at('pruned')}").get_add_actions(True)).select(["num_records", "min.n", "max.n"])`;
    expect(await python(`rows(${bounds})`)).toEqual([[2, 0, 1]]);
  });

  test('Veer and deltalake take turns on one table, through checkpoints by both', async () => {
    const location = at('shared');
    const appendMany = async (from: number, to: number) => {
      for (let n = from; n <= to; n++) await write(insert('shared'), `SELECT ${n}, 'c'`);
    };
    await write(create('shared', { partitionBy: ['p'] }), "SELECT 0 AS n, 'a b' AS p");
    const overtaken = await stage(insert('shared'), "SELECT 2, 'c'");
    await python(`append("${location}", n=[1], p=["a b"])`);
    await overtaken.commit();
    await python(`delta("${location}").create_checkpoint()`);
    await overtaken.commit();
    await write(insert('shared', { overwrite: true, partition: [{ name: 'p', value: 'a b' }] }), 'SELECT 3');
    expect(await python(`rows(delta("${location}", 1).to_pyarrow_table())`)).toEqual([
      [0, 'a b'],
      [1, 'a b'],
    ]);
    expect(await python(`[c["operation"] for c in delta("${location}").history()][-1]`)).toBe('CREATE TABLE AS SELECT');
    await appendMany(4, 11);
    await forgetBefore(location, 10);
    expect(await vacuum(location, 0)).toBe(2);
    await python(`append("${location}", n=[12], p=["c"])`);
    await python(`delta("${location}").optimize.compact()`);
    const expected = Array.from({ length: 11 }, (_, i) => [i + 2, i === 1 ? 'a b' : 'c']);
    expect(await deltaRows('shared')).toEqual(expected);
    expect(await read(location)).toEqual(expected);
  });

  test.each(['name', 'id'])('deltalake reads and prunes columns that are mapped by %s', async (mode) => {
    const location = at(`by-${mode}`);
    const properties = { 'delta.columnMapping.mode': mode, 'delta.checkpointInterval': '2' };
    const row = (n: number) => `SELECT ${n} AS n, {a: ${n}, l: [{b: 'x'}]} AS s, 'p${n}' AS p`;
    await write(create(`by-${mode}`, { properties }), 'SELECT 0 AS n');
    await write(create(`by-${mode}`, { ifExists: 'replace', partitionBy: ['p'] }), row(1));
    await write(insert(`by-${mode}`), row(2));
    await forgetBefore(location, 2);
    const expected = [1, 2].map((n) => [n, { a: n, l: [{ b: 'x' }] }, `p${n}`]);
    expect(await python(`sql("${location}", "SELECT * FROM t")`)).toEqual(expected);
    expect(await python(`sql("${location}", "SELECT * FROM t WHERE n > 1 AND p = 'p2'")`)).toEqual([expected[1]]);
  });

  test('Veer and deltalake take turns on a table with vectors, V2 checkpoints and statistics as structs', async () => {
    const location = at('modern');
    const properties = {
      'delta.enableDeletionVectors': 'true',
      'delta.checkpointPolicy': 'v2',
      'delta.checkpointInterval': '3',
      'delta.checkpoint.writeStatsAsJson': 'false',
      'delta.checkpoint.writeStatsAsStruct': 'true',
    };
    await write(
      create('modern', { properties, partitionBy: ['p'] }),
      'SELECT range AS n, range // 3 AS p FROM range(6)',
    );
    // Neither engine makes vectors, so the test does.
    const { name, bytes, descriptors } = vectorFile('', 1, [0]);
    await store.put(`${location}/${name}`, bytes);
    const files = [...((await readDeltaLog(context(), location))?.files.values() ?? [])];
    const deletes = [descriptors[0], inlineVector(0)].flatMap((deletionVector, i) => [
      { remove: { path: files[i].path, dataChange: true, deletionTimestamp: Date.now() } },
      { add: { ...files[i], deletionVector } },
    ]);
    await store.put(commitAddress(location, 1), lines(deletes));
    await python(`append("${location}", n=[6], p=[2])`);
    await write(insert('modern'), 'SELECT 7, 2');
    await forgetBefore(location, 3);
    const ids = async (where = 'true') => (await python(`sql("${location}", "SELECT n FROM t WHERE ${where}")`)).flat();
    expect([await ids(), await ids('n >= 5 AND p < 2')]).toEqual([[1, 2, 4, 5, 6, 7], [5]]);
    await write(insert('modern', { overwrite: true, partition: [{ name: 'p', value: '1' }] }), 'SELECT 8');
    await python(`delta("${location}").create_checkpoint()`);
    await forgetBefore(location, 4);
    await vacuum(location, 0);
    expect(await ids()).toEqual([1, 2, 6, 7, 8]);
    expect((await read(location, 'SELECT n::INT FROM t ORDER BY n')).flat()).toEqual([1, 2, 6, 7, 8]);
  });

  test('deltalake reads an empty table', async () => {
    await write(create('empty'), 'SELECT 1 AS n WHERE false');
    expect(await deltaRows('empty')).toEqual([]);
  });

  test.each(['parquet', 'csv', 'json'])('pyarrow reads a partitioned COPY as %s', async (format) => {
    const sql = "SELECT unnest([1, 2, 3]) AS n, 'x,\"y' AS s, unnest(['a/b c', 'é', NULL]) AS p";
    await stage(copy(format, { format, partition_by: ['p'] }), sql);
    await write(copy(format, { format, partition_by: ['p'] }), sql);
    expect(await python(`files("${at(format)}", "${format}")`)).toEqual([
      [1, 'x,"y', 'a/b c'],
      [2, 'x,"y', 'é'],
      [3, 'x,"y', null],
    ]);
  });
});
