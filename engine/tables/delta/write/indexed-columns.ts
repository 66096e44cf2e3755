/** The properties that say which columns have statistics in the log. */
import { parse, stringify } from 'lossless-json';
import { foldName } from '../../../duckdb/fold-name.ts';
import { VeerError } from '../../../job/errors.ts';
import type { DeltaTarget } from '../../../job/write.ts';
import { namedPaths, sparkTokens } from '../constraints/spark-tokens.ts';
import { physicalName } from '../mapping.ts';
import type { DeltaDefinition } from '../replay.ts';
import { fieldsOf, type StructField, sqlType } from '../schema.ts';

export const STATS_COLUMNS = 'delta.dataSkippingStatsColumns';
export const INDEXED_COUNT = 'delta.dataSkippingNumIndexedCols';

/** A field that is no struct. `path` has the names in the files, and `names` the table's. */
interface Leaf {
  readonly names: readonly string[];
  readonly path: string[];
  readonly type: string;
}

function leavesOf({ columns, partitionColumns, mapping }: DeltaDefinition): Leaf[] {
  const visit = (field: StructField, above: Omit<Leaf, 'type'>): Leaf[] => {
    const own = { names: [...above.names, foldName(field.name)], path: [...above.path, physicalName(field, mapping)] };
    const inner = fieldsOf(field.type);
    return inner.length > 0 ? inner.flatMap((each) => visit(each, own)) : [{ ...own, type: sqlType(field.type) }];
  };
  const data = columns.filter((column) => !partitionColumns.includes(column));
  return data.flatMap(({ field }) => visit(field, { names: [], path: [] }));
}

function isUnder({ names }: Leaf, named: readonly string[]): boolean {
  return named.every((name, i) => foldName(name) === names[i]);
}

/** Undefined if the table says nothing. As in Spark, the names go before the count, which is of leaves. */
export function indexedColumns(table: DeltaDefinition): DeltaTarget['indexed'] {
  const { [STATS_COLUMNS]: list, [INDEXED_COUNT]: count } = table.metadata.configuration;
  const [named, isCounted] = [typeof list === 'string' && namedPaths(list), /^(-1|\d+)$/.test(count ?? '')];
  if (!named && !isCounted) return undefined;
  const chosen = leavesOf(table).filter((leaf, i) =>
    named ? named.some((path) => isUnder(leaf, path)) : count === '-1' || i < Number(count),
  );
  return chosen.map(({ path, type }) => ({ path, type }));
}

export function checkIndexedColumns(name: string, table: DeltaDefinition): void {
  const list = table.metadata.configuration[STATS_COLUMNS] ?? '';
  const shape = sparkTokens(list).map(({ kind, text }) =>
    kind === 'word' || kind === 'name' ? 'n' : kind === 'symbol' ? text : '?',
  );
  const refuse = (why: string): VeerError => new VeerError('INVALID_SQL', `The table property ${STATS_COLUMNS} ${why}`);
  if (shape.some((part, i) => !(i % 2 ? ['.', ','] : ['n']).includes(part)) || (shape.at(-1) ?? 'n') !== 'n') {
    throw refuse('must be names with commas between them. Put an unusual name in backticks.');
  }
  const leaves = leavesOf(table);
  const stray = namedPaths(list).find((path) => !leaves.some((leaf) => isUnder(leaf, path)));
  if (stray) throw refuse(`names ${stray.join('.')}, which is not a column in the files of ${name}`);
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

function onlyAt(values: Record<string, unknown>, paths: readonly (readonly string[])[]): object {
  const kept = Object.entries(values).flatMap(([name, value]) => {
    const below = paths.flatMap(([first, ...rest]) => (first === name ? [rest] : []));
    return below.length > 0 ? [[name, isObject(value) ? onlyAt(value, below) : value]] : [];
  });
  return Object.fromEntries(kept);
}

/** A file's statistics, with those of these columns alone. Numbers keep their digits. Undefined for text that is no statistics. */
export function statsOnlyOf(stats: string, columns: NonNullable<DeltaTarget['indexed']>): string | undefined {
  const paths = columns.map(({ path }) => path);
  try {
    const groups = parse(stats);
    if (!isObject(groups)) return undefined;
    const kept = Object.entries(groups).map(([key, value]) => [key, isObject(value) ? onlyAt(value, paths) : value]);
    return stringify(Object.fromEntries(kept));
  } catch {
    return undefined;
  }
}
