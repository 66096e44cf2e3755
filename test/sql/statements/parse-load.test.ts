import fc from 'fast-check';
import { expect, test } from 'vitest';
import { VeerError } from '../../../engine/job/errors.ts';
import { sourceOf } from '../../../engine/sql/source.ts';
import { MAX_NAMED_FILES } from '../../../engine/sql/statements/load/parse-load.ts';
import { hidingFromStar } from '../../../engine/sql/statements/load/star.ts';
import { parseStatement } from '../../../engine/sql/statements/parse-statement.ts';

const parse = (sql: string) => parseStatement(sourceOf(sql), () => "s3://b/it's");

const SAMPLES = [
  "COPY INTO db . t FROM $p || '/x' FILEFORMAT = CSV PATTERN = '*.csv' FORMAT_OPTIONS ( 'header' = 'true' , 'nullValue' = '-' , 'inferSchema' = 'true' , 'dateFormat' = 'dd.MM.yyyy' ) COPY_OPTIONS ( 'mergeSchema' = 'true' , 'force' = 'true' )",
  "COPY INTO t WITH SCHEMA EVOLUTION FROM ( SELECT a IS DISTINCT FROM b AS c , * FROM $p AS s ) FILES = ( 'a' , 'b/c' )",
  "COPY WITH SCHEMA EVOLUTION INTO t ( a , b ) FROM 'raw' WITH ( format csv , delim ';' , force )",
];

test("Databricks' spelling and our own give the readers' options", () => {
  expect(SAMPLES.map(parse)).toMatchObject([
    {
      landing: { location: "s3://b/it's/x", pattern: '*.csv', isForced: true },
      reading: { format: 'csv', options: { header: 'true', nullstr: '-', dateformat: '%d.%m.%Y' } },
      evolves: true,
    },
    {
      landing: { files: ['a', 'b/c'], isForced: false },
      query: { text: "SELECT a IS DISTINCT FROM b AS c , * FROM 's3://b/it''s' s" },
      evolves: true,
    },
    {
      landing: { isForced: true },
      reading: { format: 'csv', columns: ['a', 'b'], options: { delim: ';' } },
      query: { text: "SELECT * FROM './raw'" },
      evolves: true,
    },
  ]);
});

test.each([
  ['other', 'a location in single quotes'],
  ["(SELECT a FROM 'x' WHERE a > 1)", 'each file is loaded whole'],
  ["(SELECT a FROM 'x' LIMIT 1)", 'each file is loaded whole'],
  ["'x' FILES = ('../y')", 'not a path below'],
  ["'x' PATTERN = '/y'", 'not a path below'],
  ["'x' FILES = ('a') PATTERN = 'b'", 'one of FILES and PATTERN'],
  ["'x' FILEFORMAT = AVRO", 'not AVRO'],
  ["'x' FILEFORMAT = CSV (format json)", 'given twice'],
  ["'x' COPY_OPTIONS ('froce' = 'true')", 'not froce'],
  ["'x' COPY_OPTIONS ('force' = 'maybe')", 'true or false'],
  ["'x' FORMAT_OPTIONS ('mode' = 'PERMISSIVE')", 'FAILFAST'],
  ["'x' FORMAT_OPTIONS ('dateFormat' = 'YYYY')", 'YYYY is not supported'],
])('FROM %s is refused', (rest, message) => {
  expect(() => parse(`COPY INTO t FROM ${rest}`)).toThrow(message);
});

test('FILES has a limit', () => {
  const naming = (count: number) => `COPY INTO t FROM 'x' FILES = (${Array(count).fill("'a'")})`;
  expect(parse(naming(MAX_NAMED_FILES)).kind).toBe('load');
  expect(() => parse(naming(MAX_NAMED_FILES + 1))).toThrow('at most 1,000');
});

test.each([
  ['a * b, count(*)', 'a * b, count(*)'],
  ['a, s.*, b', 'a, s.* EXCLUDE (filename), b'],
  ['* EXCLUDE a, b', '* EXCLUDE (a, filename), b'],
  ['* EXCLUDE ("a, ., b", s.c) REPLACE (1 AS d)', '* EXCLUDE ("a, ., b", s.c, filename) REPLACE (1 AS d)'],
  ['* EXCLUDE (FILENAME)', '* EXCLUDE (FILENAME)'],
])('a star leaves out the file name: %s', (list, hiding) => {
  expect(hidingFromStar(sourceOf(`SELECT ${list} FROM s`), ['filename']).text).toBe(`SELECT ${hiding} FROM s`);
});

test('a damaged statement parses, or fails with a position', () => {
  const samples = SAMPLES.map((sql) => sql.split(' '));
  const word = fc.oneof(
    fc.constantFrom('', ...samples.flat()),
    fc.string({ unit: fc.constantFrom(...`'"$/*(),.é a`) }),
  );
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), word), { maxLength: 4 });
  const property = fc.property(fc.constantFrom(...samples), edits, (words, changes) => {
    const sql = changes.reduce(
      (all, [at, removed, added]) => all.toSpliced(at % (all.length + 1), removed, added),
      words,
    );
    try {
      parse(sql.join(' '));
    } catch (error) {
      expect(error).toBeInstanceOf(VeerError);
      expect(error.position).toBeDefined();
    }
  });
  fc.assert(property, { seed: 7, numRuns: 2000 });
});
