import { z } from 'zod';
import { foldName } from '../../duckdb/fold-name.ts';
import { quoteText } from '../../duckdb/quote.ts';
import type { Column } from '../../job/column.ts';
import { VeerError } from '../../job/errors.ts';
import { canonicalType } from '../columns.ts';
import type { TableContext } from '../context.ts';
import { admits, type Expected, expectedColumn, strictnessSchema } from '../expected.ts';
import { uniqueNames } from '../scan.ts';
import type { Remark } from '../table.ts';
import { shown, TextFault } from '../text/fault.ts';
import {
  type Conventions,
  dateFormatsOf,
  gapWords,
  inferRules,
  longNumberRemarks,
  type SampledColumn,
} from '../text/infer.ts';
import { NUMBER_STYLES } from '../text/numbers.ts';
import type { FileSample, SchemaFinder, TextSchema } from '../text/open-text.ts';
import { valueRuleSchema } from '../text/value-rule.ts';
import { LateEscape, UNLOADED_NAME } from './backslashes.ts';
import { sparkNames, startsWithHeader } from './expected-header.ts';
import { type CsvLayout, isFilled } from './layout.ts';
import { cellReader, nullsOf } from './nulls.ts';
import { type CsvOptions, csvOptionsSchema } from './options.ts';
import { csvRows } from './rows.ts';
import { sniffCsv } from './sniff.ts';
import type { CsvRecord } from './tokenizer.ts';

export const csvDetailsSchema = z.object({
  options: csvOptionsSchema,
  /** The names of declared columns, which go by position unless a header has them all. */
  declared: z.array(z.string()).optional(),
  /** For a load, in which each file has a header of its own, or none. */
  expected: strictnessSchema
    .extend({ keys: z.array(z.string()), positional: z.array(z.string()).optional() })
    .optional(),
  rules: z.array(valueRuleSchema),
  /** Where columns go by position alone: how many every file must have, and one file that has. */
  bare: z.object({ width: z.number(), address: z.string() }).optional(),
});
export type CsvDetails = z.infer<typeof csvDetailsSchema>;
type Naming = Pick<CsvDetails, 'options' | 'declared' | 'expected'>;

export function namingOf(options: CsvOptions, declared?: readonly Column[], expected?: Expected): Naming {
  if (!expected) return { options, declared: declared?.map(({ name }) => name) };
  const { isStrict, isGuess, columns, mentioned, positional } = expected;
  const keys = [...columns.map(({ name }) => foldName(name)), ...mentioned];
  return { options, expected: { isStrict, isGuess, keys, positional: positional && [...positional] } };
}

/** Whether a file has a header, and what the table calls each of its columns. */
export function headingOf(layout: CsvLayout, naming: Naming): { hasHeader: boolean; names: string[] } {
  const { options, declared, expected } = naming;
  if (expected && !options.names) {
    const numbered = sparkNames(layout, expected.keys);
    const header =
      options.header ?? (!numbered && options.auto_detect !== false && startsWithHeader(layout, expected.keys));
    const positional = expected.positional ?? numbered;
    return headingOf(layout, { options: { ...options, header }, declared: header ? undefined : positional });
  }
  const [first] = layout.rows;
  if (!first) return { hasHeader: false, names: [] };
  const keys = new Set(first.cells.map((cell) => foldName(cell.trim())));
  const given = declared ?? options.names;
  const isNamed = given?.every((name) => keys.has(foldName(name)));
  const isHeader = isNamed || layout.firstRow === 'header' || (layout.firstRow === 'unknown' && !given);
  const hasHeader = options.header ?? (options.auto_detect !== false && isHeader);
  const own = uniqueNames(first.cells.map((cell) => (hasHeader ? cell.trim() : '')));
  if (!given || (hasHeader && isNamed && declared && !options.columns)) return { hasHeader, names: own };
  const width = layout.rows.some(({ cells }) => isFilled(cells.at(-1) ?? ''))
    ? own.length
    : Math.min(own.length, given.length);
  if ((declared && given.length < width) || (given.length > own.length && !options.null_padding)) {
    throw new TextFault(first.line, `there are ${own.length} columns, but ${given.length} are declared`);
  }
  return { hasHeader, names: own.map((name, i) => given[i] ?? name) };
}

/** Without a header, nothing says which column a narrower file lacks. The changes that DMS writes have one in front. */
export function checkWidth(
  { bare }: Pick<CsvDetails, 'bare'>,
  address: string,
  { hasHeader, names }: Omit<Sniffed, 'layout'>,
): void {
  if (!bare || hasHeader || names.length === 0 || names.length === bare.width) return;
  throw new VeerError(
    'INVALID_INPUT',
    `${address} has ${names.length} columns and ${bare.address} has ${bare.width}, with no header to match them by. ` +
      'Read them as two tables, or set null_padding = true if the missing columns are the last.',
  );
}

/** The parts of one UNLOAD are written alike, even those that happen to hold no escape. */
function checkSameEscapes(files: readonly SampledFile[], { backslash_escapes }: CsvOptions): void {
  const escaped = files.find(({ layout }) => layout.dialect.backslashes);
  if (backslash_escapes !== undefined || !escaped || files.length === 1) return;
  if (files.every(({ address }) => UNLOADED_NAME.test(address)))
    throw new LateEscape(1, 'it has escapes').in(escaped.address);
}

function conventionsOf(options: CsvOptions, layouts: readonly CsvLayout[]): Conventions {
  const point =
    options.decimal_separator ?? (options.thousands === '.' ? ',' : options.thousands === ',' ? '.' : undefined);
  const uses = (delimiter: string): boolean => layouts.some(({ dialect }) => dialect.delimiter === delimiter);
  const allowed = NUMBER_STYLES.filter(
    (style) => (!point || style.at(-2) === point) && (options.thousands !== '' || style.startsWith('1234')),
  );
  return {
    // In a log, "200 200" is a list.
    numberStyles: !point && layouts.some(({ kind }) => kind === 'log' || kind === 'w3c') ? ['1234.5'] : allowed,
    dateFormats: dateFormatsOf(options),
    doubtsPoints: !point && uses(';'),
    doubtsCommas: !point && uses(','),
    isJson: false,
  };
}

export interface Sniffed {
  readonly layout: CsvLayout;
  readonly hasHeader: boolean;
  readonly names: readonly string[];
}
type SampledFile = FileSample<CsvRecord> & Sniffed;

/** A column with neither a name nor a value is only a separator at the end of each row. */
export function isPadding(
  { layout, hasHeader }: Omit<Sniffed, 'names'>,
  at: number,
  rows: readonly CsvRecord[],
): boolean {
  const isBlankFromHere = ({ cells }: CsvRecord): boolean => !cells.slice(at).some(isFilled);
  return hasHeader && layout.rows.every(isBlankFromHere) && rows.every(isBlankFromHere);
}

function namesOf(files: readonly SampledFile[]): string[] {
  const filled = files.filter(({ names }) => names.length > 0);
  const [headed, bare] = [true, false].map((wanted) => filled.find(({ hasHeader }) => hasHeader === wanted));
  if (headed && bare) {
    throw new VeerError(
      'INVALID_INPUT',
      `${headed.address} seems to have a header, but ${bare.address} does not. Set header = true or false.`,
    );
  }
  const names = new Map<string, string>();
  for (const file of filled) {
    const own = file.names.filter((_, at) => !isPadding(file, at, file.rows));
    if (names.size > 0 && !own.some((name) => names.has(foldName(name)))) {
      throw new VeerError(
        'INVALID_INPUT',
        `${file.address} shares no column with ${filled[0]?.address}. If neither has a header, set header = false.`,
      );
    }
    for (const name of own) if (!names.has(foldName(name))) names.set(foldName(name), name);
  }
  return [...names.values()];
}

function expectedNames(files: readonly SampledFile[], expected: Expected): string[] {
  const found = files.flatMap((file) =>
    file.names.filter((name, at) => admits(expected, name) && !isPadding(file, at, file.rows)),
  );
  return [
    ...expected.columns.map(({ name }) => name),
    ...new Map(found.map((name) => [foldName(name), name])).values(),
  ];
}

function sampleColumn(
  name: string,
  files: readonly SampledFile[],
  options: CsvOptions,
): SampledColumn & { all: string[] } {
  const located = files.map((file) => ({ file, at: file.names.findIndex((own) => foldName(own) === foldName(name)) }));
  const all: string[] = [];
  const values = new Set<string>();
  for (const { file, at } of located) {
    const nulls = nullsOf(file.layout, options);
    const read = cellReader(nulls, options, { name, type: 'VARCHAR' });
    for (const row of at < 0 ? [] : file.rows) {
      const cell = read(row, at);
      if (cell === null) continue;
      all.push(cell);
      if (!nulls.typed.includes(cell)) values.add(cell);
    }
  }
  const placeOf = (value: string): string => {
    const places = located.map(({ file, at }) => ({
      file,
      row: file.rows.find((row) => row.cells[at]?.trim() === value),
    }));
    const place = places.find(({ row }) => row);
    return `${place?.file.address}, line ${place?.row?.line}`;
  };
  return { name, all, values: [...values], placeOf };
}

function remarksOn({ name, values, placeOf }: SampledColumn): Remark[] {
  const words = gapWords(values);
  const [word] = words;
  if (word === undefined) return longNumberRemarks(name, values, placeOf);
  const nullstr = ['', ...words].map((text) => quoteText(text)).join(', ');
  const advice = `If that stands for a missing value, set nullstr = [${nullstr}].`;
  return [
    { column: name, text: `Column ${name} is text because ${placeOf(word.trim())} has ${shown(word)}. ${advice}` },
  ];
}

async function givenTypes(
  { sandbox }: TableContext,
  names: readonly string[],
  { types = [], all_varchar }: CsvOptions,
): Promise<(string | undefined)[]> {
  const entries = Array.isArray(types)
    ? types.map((type, i) => [names[i] ?? `#${i + 1}`, type] as const)
    : Object.entries(types);
  const found: (string | undefined)[] = names.map(() => (all_varchar ? 'VARCHAR' : undefined));
  for (const [name, type] of entries) {
    const at = names.findIndex((known) => foldName(known) === foldName(name));
    if (at < 0)
      throw new VeerError('INVALID_INPUT', `The option types names ${name}, but the columns are ${names.join(', ')}`);
    found[at] = await canonicalType(sandbox, type);
  }
  return found;
}

export function csvSchemaFinder(
  context: TableContext,
  options: CsvOptions,
  declared: readonly Column[] | undefined,
  expected?: Expected,
): SchemaFinder<CsvRecord> {
  const naming = namingOf(options, declared, expected);
  const sniffed = new Map<string, Sniffed>();
  const schema = async (samples: readonly FileSample<CsvRecord>[]): Promise<TextSchema> => {
    const files = samples.flatMap((sample) =>
      [sniffed.get(sample.address) ?? []].flat().map((found) => ({ ...sample, ...found })),
    );
    checkSameEscapes(files, options);
    const first = files.find(({ hasHeader, names }) => !hasHeader && names.length > 0);
    const isByPosition = first && !declared && !options.null_padding && !files.some(({ hasHeader }) => hasHeader);
    const bare = isByPosition ? { width: first.names.length, address: first.address } : undefined;
    for (const file of files) checkWidth({ bare }, file.address, file);
    const names = expected ? expectedNames(files, expected) : (naming.declared ?? namesOf(files));
    const given = declared?.map(({ type }) => type) ?? (await givenTypes(context, names, options));
    const types = names.map((name, i) => given[i] ?? (expected && expectedColumn(expected, name)?.type));
    const sampled = names.map((name) => sampleColumn(name, files, options));
    const rules = inferRules(
      sampled.map((column, i) => ({ ...column, declaredType: types[i] })),
      conventionsOf(
        options,
        files.map(({ layout }) => layout),
      ),
    );
    const columns = rules.map(({ type }, i) => ({ name: names[i] ?? '', type }));
    // Tasks must not judge again whether there is a header: a file that was not sampled could lose its first row.
    const header =
      options.header ?? (declared || expected || options.names ? undefined : files.some(({ hasHeader }) => hasHeader));
    return {
      columns,
      details: { ...naming, options: { ...options, header }, rules, bare },
      values: sampled.map(({ all }) => all),
      remarks: sampled.flatMap((column, i) => (types[i] || rules[i]?.type !== 'VARCHAR' ? [] : remarksOn(column))),
    };
  };
  return {
    format: 'csv',
    schema,
    parser: async (file, onRow) => {
      const layout = await sniffCsv(file, options, naming.declared);
      const { hasHeader, names } = headingOf(layout, naming);
      sniffed.set(file.address, { layout, hasHeader, names });
      return csvRows({ layout, options, hasHeader, isStart: true, isEnd: true }, onRow);
    },
  };
}
