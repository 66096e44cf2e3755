import fc from 'fast-check';
import { expect, test } from 'vitest';
import { VeerError } from '../../../../engine/job/errors.ts';
import { MAX_MERGE_CLAUSES } from '../../../../engine/job/limits.ts';
import { errorAt, joinSources, sliceSource, sourceOf, spliced, wrapSource } from '../../../../engine/sql/source.ts';
import { parseStatement } from '../../../../engine/sql/statements/parse-statement.ts';
import { tokenize } from '../../../../engine/sql/tokens.ts';
import { CASES } from './cases.ts';

const parse = (sql: string) => parseStatement(sourceOf(sql), () => 'p');
const MERGE = 'MERGE INTO t USING s ON a = b';

function failure(sql: string): VeerError | undefined {
  try {
    parse(sql);
  } catch (error) {
    return error;
  }
}

// ^ marks where the error points.
test.each([
  ['DELETE FROM t WHERE a = 1 ^RETURNING *', 'UNSUPPORTED', 'RETURNING is not supported'],
  [`${MERGE} WHEN MATCHED THEN DELETE ^RETURNING *`, 'UNSUPPORTED', 'RETURNING is not supported'],
  ['DELETE FROM t WHERE a = 1 ^LIMIT 1', 'INVALID_SQL', 'expected the end of the statement'],
  ['DELETE FROM t WHERE a^) OR (true', 'INVALID_SQL', 'expected the end of the statement'],
  ['DELETE FROM t WHERE (a^', 'INVALID_SQL', 'expected a closing bracket'],
  ['DELETE FROM t WHERE^', 'INVALID_SQL', 'expected a condition'],
  ['DELETE FROM t ^AT (VERSION => 1)', 'INVALID_SQL', 'expected the end of the statement'],
  ['DELETE FROM t WHERE ^COLUMNS(*) IS NULL', 'UNSUPPORTED', 'by *, COLUMNS or position'],
  ["DELETE FROM t WHERE (^* LIKE '%row')", 'UNSUPPORTED', 'by *, COLUMNS or position'],
  ['DELETE FROM t WHERE ^#7 = 0', 'UNSUPPORTED', 'by *, COLUMNS or position'],
  ['UPDATE t x SET a = (SELECT row(*COLUMNS(^"X".*)))', 'UNSUPPORTED', 'by *, COLUMNS or position'],
  [`${MERGE} WHEN NOT MATCHED THEN INSERT VALUES (^s.*)`, 'UNSUPPORTED', 'by *, COLUMNS or position'],
  ['DELETE FROM t WHERE ^__veer_row = 0', 'INVALID_SQL', 'are reserved'],
  ['UPDATE t SET (a, b) = ^(1)', 'INVALID_SQL', 'the list of values has 1'],
  ['UPDATE t SET (a, b) = ^(SELECT 1, 2)', 'UNSUPPORTED', 'One subquery cannot fill a list'],
  ['TRUNCATE t ^PARTITION (p)', 'INVALID_SQL', 'needs a value'],
  ['INSERT OVERWRITE t ^REPLACE WHERE a FROM s', 'INVALID_SQL', 'goes with INSERT INTO'],
  ['INSERT INTO t REPLACE WHERE a^', 'INVALID_SQL', 'expected a query'],
  [`${MERGE}^`, 'INVALID_SQL', 'expected WHEN'],
  ['MERGE INTO a.t USING ^b.t ON true', 'INVALID_SQL', 'both called t'],
  [`${MERGE} WHEN MATCHED THEN ^INSERT *`, 'INVALID_SQL', 'expected UPDATE, DELETE'],
  [`${MERGE} WHEN NOT MATCHED BY SOURCE THEN UPDATE ^SET *`, 'INVALID_SQL', 'has no source row'],
  [`${MERGE} WHEN MATCHED THEN DELETE ^WHEN MATCHED AND a THEN DELETE`, 'INVALID_SQL', 'No row can reach'],
])('%s', (marked, code, message) => {
  expect(failure(marked.replace('^', ''))).toMatchObject({
    code,
    message: expect.stringContaining(message),
    position: { line: 1, column: marked.indexOf('^') + 1 },
  });
});

test.each([
  ['db.feed', 'feed'],
  ['"my feed" TABLESAMPLE 5%', 'my feed'],
  ["'data/day 1.parquet'", 'day 1'],
  ["'feed.csv'", 'feed'],
  ["read_csv('x', header = true) AS f(a, b)", 'f'],
  ['unnest([1]) WITH ORDINALITY u', 'u'],
  ['feed VERSION AS OF 3', 'feed'],
  ['feed f AT (VERSION => 3)', 'f'],
  ['(a JOIN b USING (k)) j', 'j'],
  ['feed UNPIVOT (v FOR k IN (a, b)) AS long', 'long'],
  ['((SELECT 1) UNION (SELECT 2))', 'unnamed_subquery'],
  ['(a JOIN b ON true)', undefined],
  ['a CROSS JOIN b LEFT JOIN c USING (k) NATURAL JOIN d', undefined],
])('the source %s is called %s', (from, sourceAlias) => {
  const statement = parse(`MERGE INTO t USING ${from} USING (k) WHEN MATCHED THEN DELETE`);
  expect(statement).toMatchObject({ form: { from: { text: from }, sourceAlias } });
});

test.each([
  ['a = 1', '(SELECT 1) UNION ALL (SELECT 2)'],
  ['a IN (SELECT 1) AND NOT EXISTS (FROM s)', '((FROM s))'],
  ["a > TIMESTAMP WITH TIME ZONE '2026-01-01'", 'WITH q AS (FROM s) FROM q'],
  ['a IS DISTINCT FROM (SELECT 1) OR coalesce((FROM s), t.values)', 'TABLE s'],
])('REPLACE WHERE %s ends before %s', (where, rows) => {
  const statement = parse(`INSERT INTO t REPLACE WHERE ${where} ${rows}`);
  expect(statement).toMatchObject({ form: { where: { text: where }, rows: { text: rows } } });
});

test('only a condition that stands by itself may clear whole files', () => {
  const clears = (sql: string) => 'clears' in parse(sql) && parse(sql).clears;
  expect(clears('DELETE FROM t x WHERE x.a')).toMatchObject({ alias: 'x', condition: { text: 'x.a' } });
  expect(clears('TRUNCATE db.t')).toEqual({ alias: 't' });
  expect(clears('DELETE FROM t USING s')).toBeUndefined();
  expect(clears('WITH s AS (SELECT 1) DELETE FROM t WHERE a IN (FROM s)')).toBeUndefined();
});

test('a WITH before a query stays with the query', () => {
  for (const sql of ['WITH a AS (SELECT 1) SELECT (1) update', 'WITH a AS (SELECT 1), merge AS (FROM a) FROM merge']) {
    expect(parse(sql)).toMatchObject({ kind: 'query', query: { text: sql } });
  }
});

test('a MERGE has a limited number of clauses', () => {
  const merge = (count: number) => MERGE + ' WHEN MATCHED AND a THEN DELETE'.repeat(count);
  expect(failure(merge(MAX_MERGE_CLAUSES))).toBeUndefined();
  expect(failure(merge(MAX_MERGE_CLAUSES + 1))?.code).toBe('LIMIT_EXCEEDED');
});

test('an error in a text of several pieces points at the piece', () => {
  const script = sourceOf('one\ntwo three');
  const [one, three] = [sliceSource(script, 0, 3), sliceSource(script, 8)];
  const text = wrapSource('<<', joinSources([spliced`(${three}) ours ours ours`, one, three], ' '));
  const at = (source, index: number) => Object.values(errorAt(source, index, 'INVALID_SQL', '').position).join(':');
  expect([0, 4, 10, text.text.indexOf('ne'), text.text.length - 1].map((index) => at(text, index))).toEqual([
    '2:5',
    '2:6',
    '2:10',
    '1:2',
    '2:9',
  ]);
  expect(at(sliceSource(text, text.text.indexOf('ne')), 1)).toBe('1:3');
});

test('a damaged change parses, or fails with a position inside it', () => {
  const samples = CASES.map(({ sql }) => [...tokenize(sql)].map(({ text }) => text));
  const edit = fc.tuple(fc.nat(), fc.nat(2), fc.constantFrom('', "'", '/*', '"', '😀', ...new Set(samples.flat())));
  const property = fc.property(fc.constantFrom(...samples), fc.array(edit, { maxLength: 4 }), (words, edits) => {
    const sql = edits
      .reduce((all, [at, cut, word]) => all.toSpliced(at % (all.length + 1), cut, word), words)
      .join(' ');
    const error = failure(sql);
    if (!error) return;
    expect(error).toBeInstanceOf(VeerError);
    expect(error.code).not.toBe('INTERNAL');
    expect(error.position?.column).toBeLessThanOrEqual(sql.length + 1);
  });
  fc.assert(property, { seed: 7, numRuns: 2000 });
});
