import { writeFileSync } from 'node:fs';
import { tableFromArrays, tableToIPC } from 'apache-arrow';
import { describe, expect, test } from 'vitest';
import { jsonLines, LOAD, useLandings } from './landing.ts';

const landing = useLandings();
const EVOLVE = `${LOAD} WITH SCHEMA EVOLUTION`;
const selecting = (list: string) => `COPY INTO t FROM (SELECT ${list} FROM '$OUT/raw')`;
/** So many files that each has only its start sampled, and that one of them has nothing sampled. */
const many = (extension: string, text: string) =>
  Object.fromEntries(Array.from({ length: 129 }, (_, i) => [`${String(i).padStart(3, '0')}.${extension}`, text]));

test("text is read in the table's types, and each CSV file by its own header", async () => {
  const { rowsAfter, land, failure } = await landing('id INT, zip VARCHAR, amount DECIMAL(38, 10)', {
    'a.csv': 'ZIP,id,amount\n12345,1,1234567890123456789.0123456789\n',
    'b.csv': 'id;zip\n2;00123\n',
    'c.csv': '3,1.50,0.1\n',
    'd.csv': 'amount,id\n',
    'empty.csv': '\n',
  });
  const rows = ['1|12345|1234567890123456789.0123456789', '2|00123|-', '3|1.50|0.1000000000'];
  expect(await rowsAfter(LOAD)).toEqual(rows);
  land({ 'e.json': '{"id": 4, "zip": 1.50, "amount": 1234567890123456789.0123456789, "none": null}' });
  expect(await rowsAfter(LOAD)).toEqual([...rows, '4|1.50|1234567890123456789.0123456789']);
  land({ 'h.csv': '07,8\n', 'i.csv': 'id,zip\n9,010\n' });
  expect((await rowsAfter("COPY INTO t (zip, id) FROM '$OUT/raw'")).slice(-2)).toEqual(['8|07|-', '9|010|-']);
  land({ 'f.csv': 'id,colour\n5,red\n', 'g.csv': 'x,y,z\na,b,c\n' });
  expect(await failure(`${LOAD} PATTERN = 'f*'`)).toMatch(/f.csv, line 1: the table has no column or field "colour"/);
  expect(await failure(`${LOAD} PATTERN = 'g*'`)).toMatch(/g.csv, line 1: this may be a header/);
});

test('a load with nothing new shows the mistakes that no file could mend, and no others', async () => {
  const { failure } = await landing('id INT, zip VARCHAR');
  expect(await failure(selecting('lowr(code) AS zip'))).toMatch(/lowr does not exist/);
  expect(await failure(selecting('code AS zipp'))).toMatch(/zipp, which is not a column of t/);
  expect(await failure(`${LOAD} (hedaer)`)).toMatch(/hedaer is not supported/);
  expect(await failure(`${LOAD} (format parquet, header)`)).toMatch(/header is not supported for Parquet/);
  const sound = `${selecting('p.n + 1 AS id, _metadata.file_name AS zip')} (sep ';', types {'n': 'INT'});
    ${selecting('*, n * 2 AS twice')} (format json, merge_schema, all_varchar)`;
  expect(await failure(sound)).toBeUndefined();
});

test('Arrow files and streams load by name, and add columns', async () => {
  const { rowsAfter, failure, out } = await landing('id BIGINT, zip VARCHAR', { _keep: '' });
  const drifted = { ZIP: ['x'], id: Int32Array.of(2), n: Float64Array.of(1.5) };
  writeFileSync(`${out}/raw/a.arrow`, tableToIPC(tableFromArrays({ id: Int32Array.of(1) }), 'file'));
  writeFileSync(`${out}/raw/b.arrow`, tableToIPC(tableFromArrays(drifted), 'stream'));
  expect(await failure(LOAD)).toMatch(/b.arrow: the table has no column or field "n"/);
  expect(await rowsAfter(EVOLVE)).toEqual(['1|-|-', '2|x|1.5']);
});

describe.each(['DELTA', 'ICEBERG'])('on %s', (format) => {
  test('a field of Parquet that the table lacks is an error, or is added', async () => {
    const { rowsAfter, run, failure } = await landing('id INT, p STRUCT(a INT)[]', {}, format);
    await run(`COPY (SELECT 1::BIGINT AS ID) TO '$OUT/raw/a.parquet';
      COPY (SELECT [{'b': 'x', 'a': 2}] AS p, 2 AS id) TO '$OUT/raw/b.parquet';
      COPY (SELECT 3 AS id, true AS flag) TO '$OUT/raw/c.parquet'`);
    expect(await failure(LOAD)).toMatch(/b.parquet: the table has no column or field "p.b"/);
    expect(await rowsAfter(EVOLVE)).toEqual(['1|-|-', "2|[{'a': 2, 'b': x}]|-", '3|-|true']);
  });
});

test('a key beyond the sample is an error, even with ignore_errors, or is added', async () => {
  const usual = jsonLines({ id: 1, p: { a: 'x'.repeat(1000) } });
  const text = usual.repeat(4500) + jsonLines({ id: 2, p: { b: 1 } }, { id: 3, p: { b: 2.5 }, late: 'y' });
  const { rows, failure } = await landing('id INT, p STRUCT(a VARCHAR)', { 'a.json': text });
  expect(await failure(`${LOAD} (ignore_errors)`)).toMatch(/a.json, line 4501: the table has no column or field "p.b"/);
  expect(await rows(`${EVOLVE}; SELECT count(*)::INT, sum(p.b), max(late) FROM t`)).toEqual([[4502, 3.5, 'y']]);
});

test('a column of a CSV file that was not sampled is added', async () => {
  const { run, rows } = await landing('id INT', { ...many('csv', 'id\n1\n'), '064.csv': 'n,id\n7,1\n' });
  const report = await run(EVOLVE, { 'spark.sql.files.openCostInBytes': 0 });
  expect(report.warnings).toEqual([expect.stringContaining('064.csv has other columns')]);
  expect(await rows('SELECT count(*)::INT, sum(n)::INT FROM t')).toEqual([[129, 7]]);
});

test('folders and file names are columns', async () => {
  const { rowsAfter, failure, land, out } = await landing('id INT, month VARCHAR, source VARCHAR', {
    'month=01/a"\\.json': '{"id": 1}',
    'month=02/b.json': '{"id": 2}',
  });
  const named = ['1|01|a"\\.json', '2|02|b.json'];
  expect(await rowsAfter(selecting('*, _metadata.file_name AS source'))).toEqual(named);
  land({ 'month=03/day=1/c.json': '{"id": 3}', 'month=03/day=2/d.json': '{"id": 4}' });
  expect(await failure(LOAD)).toMatch(/c.json: the table has no column or field "day"/);
  const both = `COPY INTO t FROM '$OUT/raw/month=03/day=1' (filename 'source'); ${selecting('id, day AS month, filename AS source')}`;
  expect(await rowsAfter(both)).toEqual([
    ...named,
    `3|03|${out}/raw/month=03/day=1/c.json`,
    `4|2|${out}/raw/month=03/day=2/d.json`,
  ]);
});

test('a query renames, computes and leaves out columns', async () => {
  const { rowsAfter, run, land, failure } = await landing('zip VARCHAR, day DATE, n INT', {
    'a.csv': 'code,day,junk,n\n1.50,20260131,x,2\n',
  });
  expect(await rowsAfter(selecting("code AS zip, strptime(day::VARCHAR, '%Y%m%d') AS day, n"))).toEqual([
    '1.50|2026-01-31|2',
  ]);
  land({ 'b.json': '{"zip": 10, "junk": {"a": 1}, "n": 3}' });
  expect(await failure(selecting('*, current_date AS day'))).toMatch(/b.json, line 1: .*"junk"/);
  expect(await rowsAfter(selecting('* EXCLUDE (junk) REPLACE (trim(zip) AS zip, n + 1 AS n)'))).toContain('10|-|4');
  land({ 'd.json': '{"p": {"day": "2026-02-01"}, "code": " 7 "}' });
  expect(await rowsAfter(selecting('p.*, trim(code) AS zip, length(zip) AS n'))).toContain('7|2026-02-01|1');
  land({ 'e.csv': '08,x,9\n' });
  expect(await failure(selecting('zip, n'))).toContain('there is no header');
  expect(await rowsAfter(selecting('_c0 AS zip, _c2 AS n'))).toContain('08|-|9');
  land({ 'c.json': '{"code": 1}' });
  expect((await run(selecting('cdoe AS zip'))).warnings).toEqual([expect.stringContaining('cdoe has no value')]);
});
