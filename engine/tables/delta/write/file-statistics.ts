import { quoteIdentifier } from '../../../duckdb/quote.ts';
import { parseType } from '../../../duckdb/types.ts';
import { must } from '../../../job/errors.ts';
import type { DeltaTarget } from '../../../job/write.ts';
import type { ColumnFigures } from '../../write/local-files.ts';

/** Delta's default for `delta.dataSkippingNumIndexedCols`. */
const INDEXED_COLUMNS = 32;
const TEXT_PREFIX_LENGTH = 32;
const LAST_CHARACTER = '\u{10FFFF}';
/** Some readers take JSON numbers as doubles, which would move a longer decimal bound inwards. */
const EXACT_DIGITS = 15;

type Side = 'min' | 'max';

function textBound(text: string, side: Side): string | undefined {
  const characters = [...text];
  if (characters.length <= TEXT_PREFIX_LENGTH) return JSON.stringify(text);
  const prefix = characters.slice(0, TEXT_PREFIX_LENGTH).join('');
  if (side === 'min') return JSON.stringify(prefix);
  return characters[TEXT_PREFIX_LENGTH] === LAST_CHARACTER ? undefined : JSON.stringify(prefix + LAST_CHARACTER);
}

/** Delta's bounds are in milliseconds, so they are rounded outwards. */
function timestampBound(text: string, side: Side, suffix: string): string | undefined {
  const [, date, time, digits = ''] = /^(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)(?:\.(\d{1,6}))?(?:\+00)?$/.exec(text) ?? [];
  if (!date) return undefined;
  const round = side === 'min' ? Math.floor : Math.ceil;
  const iso = new Date(Date.parse(`${date}T${time}Z`) + round(Number(digits.padEnd(6, '0')) / 1000)).toISOString();
  return /^\d/.test(iso) ? `"${iso.slice(0, -1)}${suffix}"` : undefined;
}

function decimalBound(text: string): string | undefined {
  const significant = text.replace(/\D/g, '').replace(/^0+|0+$/g, '');
  return significant.length <= EXACT_DIGITS ? text.replace(/^(-?)\./, (_, sign: string) => `${sign}0.`) : undefined;
}

/** As JSON text, since a JavaScript number would round a large integer. Undefined where JSON cannot spell it. */
function bound(typeName: string, text: string, side: Side): string | undefined {
  switch (typeName) {
    case 'TINYINT':
    case 'SMALLINT':
    case 'INTEGER':
    case 'BIGINT':
      return text;
    case 'DECIMAL':
      return decimalBound(text);
    case 'FLOAT':
    case 'DOUBLE': {
      const value = typeName === 'FLOAT' ? Math.fround(Number(text)) : Number(text);
      return Number.isFinite(value) ? String(value) : undefined;
    }
    case 'VARCHAR':
      return textBound(text, side);
    case 'DATE':
      return /^\d{4}-\d\d-\d\d$/.test(text) ? `"${text}"` : undefined;
    case 'TIMESTAMP':
      return timestampBound(text, side, '');
    case 'TIMESTAMP WITH TIME ZONE':
      return timestampBound(text, side, 'Z');
    default:
      return undefined;
  }
}

/** JSON text, by the names that lead to it. */
type Tree = Map<string, Tree | string>;

function put(tree: Tree, [name = '', ...rest]: readonly string[], json: string): Tree {
  const inner = tree.get(name);
  return tree.set(name, rest.length === 0 ? json : put(inner instanceof Map ? inner : new Map(), rest, json));
}

function jsonOf(tree: Tree | string): string {
  if (typeof tree === 'string') return tree;
  return `{${[...tree].map(([name, inner]) => `${JSON.stringify(name)}:${jsonOf(inner)}`).join(',')}}`;
}

/** The `stats` of an add action. A column with no safe pair of bounds gets none, and readers then keep the file. */
export function fileStatistics(
  { dataColumns, files, clustering = [], indexed }: DeltaTarget,
  rows: number,
  figures: ColumnFigures,
): string {
  const leading = dataColumns
    .slice(0, INDEXED_COLUMNS)
    .map(({ type }, i) => ({ path: [must(files.columns[i], 'column').name], type }));
  const stats: Tree = new Map([['numRecords', String(rows)]]);
  for (const group of ['minValues', 'maxValues', 'nullCount']) stats.set(group, new Map());
  for (const { path, type } of [...(indexed ?? leading), ...clustering]) {
    const parsed = parseType(type);
    const own = figures.get(path.map(quoteIdentifier).join('.'));
    if (!own || parsed.kind !== 'scalar') continue;
    const nulls = own.get('null_count');
    if (nulls !== undefined) put(stats, ['nullCount', ...path], nulls);
    // NaN sorts above every number, but Parquet's bounds leave it out.
    if (own.get('has_nan') === 'true') continue;
    const [min, max] = (['min', 'max'] as const).map((side) => {
      const text = own.get(side);
      return text === undefined ? undefined : bound(parsed.name, text, side);
    });
    if (min === undefined || max === undefined) continue;
    put(stats, ['minValues', ...path], min);
    put(stats, ['maxValues', ...path], max);
  }
  return jsonOf(stats);
}
