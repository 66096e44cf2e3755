import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { Sandbox } from '../../../engine/duckdb/sandbox.ts';
import { describeQuery } from '../../../engine/duckdb/types.ts';
import { VeerError } from '../../../engine/job/errors.ts';
import { violationSql } from '../../../engine/tables/delta/constraints/checks.ts';
import { sparkName, sparkString, sparkTokens } from '../../../engine/tables/delta/constraints/spark-tokens.ts';
import { CONDITIONS, letterOf, ROWS, rowSql } from './conditions.ts';

const sandbox = await Sandbox.open();
afterAll(() => sandbox.close());

const FROM = `FROM (${ROWS.map((row) => `(${rowSql(row)}, ${row} AS i)`).join(' UNION ALL ')}) ORDER BY i`;
const columns = (await describeQuery(sandbox, FROM)).map((column) => ({ ...column, sql: `"${column.name}"` }));
const testOf = (condition: string) =>
  violationSql('t', { title: 'constraint c', condition }, columns, 'UNSUPPORTED').test;

test('a condition gives what it gives in Spark', async () => {
  const values = CONDITIONS.map(([condition]) => testOf(condition).replace(/ IS NOT TRUE$/, ''));
  const rows = await sandbox.rows(`SELECT ${values} ${FROM}`);
  const answers = CONDITIONS.map(([condition], i) => [condition, rows.map((row) => letterOf(row[i])).join('')]);
  expect(answers).toEqual(CONDITIONS);
});

test('a division by zero, and a letter whose case engines change differently, pass no row', async () => {
  expect(await sandbox.rows(`SELECT ${testOf('n / tiny < 0')} ${FROM}`)).toEqual([[true], [true], [true]]);
  await expect(sandbox.rows(`SELECT ${testOf("upper('ß') <> 'SS'")}`)).rejects.toThrow('engines differ on upper()');
});

test.each([
  ['n IN (SELECT 1)', 'a subquery'],
  ["length(getenv('HOME')) > 0", 'getenv is not among'],
  ['n > 0) OR (true', 'because of )'],
  ['n > 0 -- more', 'because of --'],
  ['n > 0; DROP TABLE t', 'because of ;'],
  ['gone > 0', 'no column gone'],
  ['n.x > 0', 'no column n.x'],
  ['day <= current_date', 'no column current_date'],
  ["n = '5'", 'integer and text'],
  ["day = '2026-1-31'", 'is not written as'],
  ["day = '2026-02-30'", 'is not written as'],
  ['d / 3 > 0', 'divides decimals'],
  ['f * 2 > 0', '* takes only'],
  ['CAST(d AS INT) = 1', 'a cast is only to'],
  ["s = 'a''b'", 'because of b'],
  ["s = '\\u0041'", 'u0041'],
  ["s LIKE 'a\\_'", 'backslash'],
  ["s RLIKE 'a$'", 'RLIKE'],
  ['n = 1 IN (true)', 'because of IN'],
  ['n', 'neither true nor false'],
  ['', 'ends too soon'],
  [`${'('.repeat(41)}true${')'.repeat(41)}`, 'nested more than 40'],
  [`${'n + '.repeat(201)}1 > 0`, 'more than 200 operators'],
  [`${'upper('.repeat(30)}s${')'.repeat(30)} = s`, 'too long'],
  [`s = '${'x'.repeat(20_000)}'`, 'more than 20000 characters'],
])('condition %# is refused with its cause', (condition, words) => {
  expect(() => testOf(condition)).toThrow(words);
});

test('a damaged condition is refused, or is SQL that DuckDB can bind', async () => {
  const samples = CONDITIONS.map(([condition]) => condition.split(/(?<=[ (,])|(?=\))/));
  const word = fc.oneof(fc.constantFrom('', 'NULL ', ...samples.flat()), fc.constantFrom(...`'"\`\\-/*.e1;😀`));
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(1), word), { maxLength: 3 });
  const accepted = new Set<string>();
  for (const [words, changes] of fc.sample(fc.tuple(fc.constantFrom(...samples), edits), { seed: 3, numRuns: 3000 })) {
    const text = changes.reduce((all, [at, n, one]) => all.toSpliced(at % all.length, n, one), words).join('');
    try {
      accepted.add(testOf(text));
    } catch (error) {
      expect(error, text).toBeInstanceOf(VeerError);
    }
  }
  expect(accepted.size).toBeGreaterThan(2 * CONDITIONS.length);
  const bound = await describeQuery(sandbox, `SELECT ${[...accepted]} ${FROM}`);
  expect(new Set(bound.map(({ type }) => type))).toEqual(new Set(['BOOLEAN']));
});

test('any text and any name come back from their Spark spelling', () => {
  const text = fc.string({ unit: fc.constantFrom(...`'"\`\\u0%_n\né😀 `) });
  const property = fc.property(text, (given) => {
    expect(sparkTokens(`${sparkString(given)} ${sparkName(given)}`).map((token) => token.text)).toEqual([given, given]);
  });
  fc.assert(property, { seed: 3, numRuns: 500 });
});
