import { describe, expect, test } from 'vitest';
import { runTask } from '../../../engine/task/run-task.ts';
import { PROFILES } from '../../queries/profiles.ts';
import { field } from '../../support/iceberg-builder.ts';
import { inlineVector, logsIn, metadata, protocol } from '../../tables/delta/logs.ts';
import { FORMATS, useLakeSite } from './lake-site.ts';

const t = useLakeSite();
const versionOf = async (name: string) => (await t.pin(name)).state.version;
const TARGET = 'veer.write.targetFileBytes';

const TYPED = `SELECT i, nullif(i % 3, 2) AS p, i % 2 = 0 AS b, i::INTEGER AS n, ['-0.0', 'nan', '-inf', '0.1'][i % 4 + 1]::FLOAT AS f,
  ['-0.0', 'nan', '5e-324', NULL][i % 4 + 1]::DOUBLE AS g, (1e27::DECIMAL(38,10) + i * 0.0000000001)::DECIMAL(38,10) AS v,
  ['', 'a' || chr(0), '😀', NULL][i % 4 + 1] AS s, '\\xFF\\x00'::BLOB AS bytes, DATE '0001-01-01' + (i * 99999)::INTEGER AS d,
  TIMESTAMP '1582-10-10 01:02:03.000004' AS ts, TIMESTAMPTZ '2024-11-03 05:30:00.999999Z' + INTERVAL (i) HOUR AS tz,
  CASE WHEN i % 5 > 0 THEN [{'x': i, 'y': [NULL, 'z']}, NULL] END AS l, MAP {'k': CASE WHEN i % 2 = 0 THEN {'a': NULL::INTEGER} END} AS m,
  CASE WHEN i % 4 > 0 THEN {'x': nullif(i % 4, 1)} END AS r`;
const OWN_TYPES = {
  delta: 'i::TINYINT AS tiny, i::SMALLINT AS small',
  iceberg: "md5(i::VARCHAR)::UUID AS u, TIME '23:59:59.999999' AS clock",
};

describe.each(FORMATS)('%s', (format) => {
  const create = (name: string, layout: string, rows: string) =>
    `CREATE TABLE ${name} USING ${format} ${layout} LOCATION @${name} AS ${rows}`;

  test('every value survives a compaction, a sort and a Z-order, and a second compaction commits nothing', async () => {
    const name = `types_${format}`;
    const rows = (from: number) => `${TYPED}, ${OWN_TYPES[format]} FROM range(${from}, ${from + 12}) t(i)`;
    const all = `SELECT t::VARCHAR FROM ${name} t ORDER BY i`;
    const before = await t.query(
      `${create(name, 'PARTITIONED BY (p)', rows(0))}; INSERT INTO ${name} ${rows(12)}; ${all}`,
    );
    const counts = async () => (await t.filesOf(name)).map(({ rows }) => rows).sort();

    await t.run(`OPTIMIZE ${name} REWRITE DATA USING BIN_PACK WHERE ${name}.p IS NULL OR p = $p`, {}, { p: 7 });
    expect(await counts()).toEqual([4, 4, 4, 4, 8]);
    const { statements } = await t.run(`OPTIMIZE ${name}`, PROFILES.shuffle);
    expect([await counts(), statements[0].rows]).toEqual([[8, 8, 8], { inserted: 0, updated: 0, deleted: 0 }]);
    const version = await versionOf(name);
    const [[plan]] = await t.query(
      `OPTIMIZE ${name}; OPTIMIZE ${name} WHERE false SORT BY i; EXPLAIN OPTIMIZE ${name} ORDER BY i`,
    );
    expect([await versionOf(name), plan]).toEqual([version, expect.stringContaining('Sort')]);

    await t.run(`OPTIMIZE ${name} WHERE p = 0 AND i = 3 SORT BY r.x DESC NULLS FIRST, l`);
    await t.run(`OPTIMIZE ${name} ZORDER BY (s, g, tz, r.x)`);
    expect([await counts(), await versionOf(name), await t.query(all)]).toEqual([[8, 8, 8], version + 2, before]);
  });

  test.each([
    ['an append', 'INSERT INTO $t VALUES (3)', [1, 2], [1, 2, 3], 1],
    ['an overwrite', 'INSERT OVERWRITE $t VALUES (3)', [1], [3], 2],
  ])('beside %s', async (_, rival, files, rows, plans) => {
    const name = `rival_${format}_${plans}`;
    await t.run(`${create(name, '', 'SELECT 1 AS i')}; INSERT INTO ${name} VALUES (2)`);
    let isFirst = true;
    const report = await (await t.submit(`OPTIMIZE ${name}`)).run({
      async task(task) {
        await runTask(task);
        if (isFirst) await t.run(rival.replace('$t', name));
        isFirst = false;
      },
    });
    expect([report.state, report.stages.length]).toEqual(['succeeded', plans]);
    expect((await t.filesOf(name)).map(({ rows }) => rows).sort()).toEqual(files);
    expect((await t.query(`FROM ${name} ORDER BY i`)).flat()).toEqual(rows);
  });

  test("the table's own target goes before the setting", async () => {
    const name = `own_${format}`;
    const key = format === 'delta' ? 'delta.targetFileSize' : 'write.target-file-size-bytes';
    await t.run(
      `${create(name, `TBLPROPERTIES ('${key}' = '100')`, 'SELECT 1 AS i')}; INSERT INTO ${name} VALUES (2); OPTIMIZE ${name}`,
    );
    expect(await t.filesOf(name)).toHaveLength(2);
  });
});

test('files come out near the target, and sorted ones are skipped', async () => {
  const name = 'sorted';
  const rows = 'SELECT i % 2 AS p, (hash(i) % 1000)::INTEGER AS x, md5(i::VARCHAR) AS y FROM range(66000) t(i)';
  const settings = {
    ...PROFILES.shuffle,
    'spark.sql.files.maxPartitionBytes': '1MB',
    'spark.sql.adaptive.advisoryPartitionSizeInBytes': '1MB',
    [TARGET]: '64KB',
  };
  const filesFor = async (column: number, ...values: string[]) => {
    const tests = ['>=', '<='].map((op, i) => ({ column, op, values: [values[i]] }));
    return (await (await t.pin(name)).lake.findFiles([{ sql: 'true', columns: [column], tests }])).files.length;
  };
  const scanned = async (condition: string) =>
    (await t.run(`SELECT max(x), max(y) FROM ${name} WHERE ${condition}`)).stages[0].tasks[0].inputRows;
  await t.run(`CREATE TABLE ${name} PARTITIONED BY (p) LOCATION @${name} AS ${rows}`);
  expect(await scanned('x = 300')).toBe(66000);

  const { stages } = await t.run(`OPTIMIZE ${name} ORDER BY x`, settings);
  expect(stages.find(({ plan }) => plan.includes('Sort'))?.tasks.length).toBeGreaterThan(1);
  const files = await t.filesOf(name);
  expect(files.filter(({ size }) => size < 32 * 1024 || size > 96 * 1024).length).toBeLessThanOrEqual(2);
  expect(files.length).toBeGreaterThan(24);
  expect(await filesFor(1, '300', '300')).toBeLessThanOrEqual(4);
  expect(await scanned('x = 300')).toBeLessThan(66000 / 7);
  expect(await filesFor(2, '50', '51')).toBe(files.length);

  await t.run(`OPTIMIZE ${name} ZORDER BY x, y`, settings);
  const [version, { length }] = [await versionOf(name), await t.filesOf(name)];
  expect(await filesFor(1, '300', '300')).toBeLessThan(length / 2);
  expect(await filesFor(2, '50', '51')).toBeLessThan(length / 2);
  const digest = 'SELECT count(*), sum(hash(p, x, y)) FROM';
  expect(await t.query(`OPTIMIZE ${name}; ${digest} ${name}`, settings)).toEqual(await t.query(`${digest} (${rows})`));
  expect(await versionOf(name)).toBe(version);
});

test('Iceberg: deletes are applied, also those that the WHERE does not reach, and files move to the current spec', async () => {
  const [id, region] = [field(1, 'id', 'int'), field(2, 'region', 'string')];
  const table = t.build('specs', [id, region]);
  const old = await table.file("VALUES (1, 'eu'), (2, 'us'), (3, 'eu'), (9, 'us')");
  await table.commit(old);
  await table.commit(await table.positionDeletes([[old, 0]]), await table.equalityDeletes('VALUES (9)', [id]));
  await table.partitionBy([2, 'identity']).commit(await table.file("VALUES (4, 'eu')", { partition: ['eu'] }));
  await t.run('OPTIMIZE @specs WHERE id < 5', PROFILES.shuffle);
  const files = (await t.filesOf('specs')).map(({ fallbacks, rows, deletes }) => [fallbacks?.[2], rows, deletes]);
  expect(files.sort()).toEqual([
    ['eu', 2, undefined],
    ['us', 1, undefined],
  ]);
  expect((await t.query('SELECT id FROM @specs ORDER BY id')).flat()).toEqual([2, 3, 4]);
});

test('Delta: vectors are applied, and a file with no row left goes', async () => {
  const log = logsIn(t);
  const add = (p: string, ...deleted: number[]) =>
    log.add('vectors', `${p}.parquet`, 'SELECT unnest([1, 2]) AS n', {
      partitionValues: { p },
      deletionVector: inlineVector(...deleted),
    });
  log.commit(
    'vectors',
    0,
    protocol(['deletionVectors']),
    metadata({ n: 'integer', p: 'string' }, ['p']),
    await add('a', 0),
    await add('b', 0, 1),
  );
  expect(await t.query('OPTIMIZE @vectors; FROM @vectors')).toEqual([[2, 'a']]);
  expect(await t.filesOf('vectors')).toMatchObject([{ rows: 1, deletes: undefined }]);
});

test('an Iceberg table with more files than a scan takes can still be listed for it', async () => {
  const table = t.build('crowded', [field(1, 'n', 'int')]);
  const file = { content: 0, file_format: 'PARQUET', partition: [], record_count: 1, file_size_in_bytes: 1 };
  await table.commit(...Array.from({ length: 1000 }, (_, i) => ({ ...file, file_path: `/d/${i}` })));
  table.manifests = Array(101).fill(table.manifests[0]);
  await table.commit();
  expect((await t.filesOf('crowded')).length).toBe(101_000);
});

test.each([
  ['SORT BY nn', 'INVALID_SQL', 'no column nn. Did you mean n?'],
  ['ZORDER BY (n, p.x)', 'INVALID_SQL', 'no column p.x'],
  ['ORDER BY lower(p)', 'INVALID_SQL', 'by columns, not by expressions'],
  ['ZORDER BY n DESC', 'INVALID_SQL', 'found DESC'],
  [`ZORDER BY ${Array(9).fill('n')}`, 'LIMIT_EXCEEDED', 'at most 8 columns'],
  [`SORT BY ${Array(33).fill('n')}`, 'LIMIT_EXCEEDED', 'at most 32 columns'],
  ['WHERE missing = 1', 'INVALID_SQL', '"missing" not found'],
  ['WHERE n = 1 LIMIT 1', 'INVALID_SQL', 'LIMIT'],
  ['WHERE random() < 0.5', 'INVALID_SQL', 'nothing random'],
  ['WHERE n IN (SELECT 1)', 'INVALID_SQL', 'no subquery'],
  ['WHERE n = $absent', 'INVALID_INPUT', '$absent'],
])('%s is refused', async (rest, code, words) => {
  logsIn(t).commit('empty', 0, protocol([]), metadata({ n: 'integer', p: 'string' }));
  await expect(t.query(`OPTIMIZE @empty ${rest}`)).rejects.toMatchObject({
    code,
    message: expect.stringContaining(words),
  });
});
