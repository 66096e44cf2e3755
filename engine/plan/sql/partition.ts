import { quoteText } from '../../duckdb/quote.ts';
import { type ColumnNamer, directionSql, expressionSql, type SortKey } from '../expression.ts';
import type { Partitioning } from '../node.ts';

/** A BLOB that compares as the keys do. Without the string at its end, DuckDB makes a short one a BIGINT. */
export function sortKeySql(order: readonly SortKey[], name: ColumnNamer): string {
  return `create_sort_key(${order.map((key) => `${expressionSql(key.expression, name)}, '${directionSql(key)}'`).join(', ')}, '', 'ASC NULLS LAST')`;
}

/** A binary search, so that a row meets few boundaries however many there are. */
function rangeSql(key: string, boundaries: readonly string[], from: number, to: number): string {
  if (from === to) return String(from);
  const middle = Math.floor((from + to) / 2);
  const [below, above] = [rangeSql(key, boundaries, from, middle), rangeSql(key, boundaries, middle + 1, to)];
  return `CASE WHEN ${key} < unhex(${quoteText(boundaries[middle] ?? '')}) THEN ${below} ELSE ${above} END`;
}

/** A row's partition. `boundaries` are the sort keys, in hex, at which each range but the first starts. */
export function partitionSql(
  partitioning: Partitioning,
  boundaries: readonly string[],
  name: ColumnNamer,
): string | undefined {
  switch (partitioning.kind) {
    case 'hash': {
      // Hashed twice: DuckDB's own hash tables would otherwise find all of a partition's keys in the same few slots.
      const keys = partitioning.keys.map((key) => expressionSql(key, name));
      return `CAST(hash(hash(${keys.join(', ')})) % ${partitioning.count} AS INTEGER)`;
    }
    case 'numbered':
      return expressionSql(partitioning.key, name);
    case 'random':
      return `CAST(least(floor(random() * ${partitioning.count}), ${partitioning.count - 1}) AS INTEGER)`;
    case 'range': {
      const key = sortKeySql(partitioning.order, name);
      return `list_transform([${key}], lambda key: ${rangeSql('key', boundaries, 0, boundaries.length)})[1]`;
    }
    default:
      return undefined;
  }
}

/** A row's hash key as text, for naming hot keys. */
export function keyTextSql(partitioning: Partitioning, name: ColumnNamer): string | undefined {
  if (partitioning.kind !== 'hash') return undefined;
  const texts = partitioning.keys.map((key) => `coalesce(CAST(${expressionSql(key, name)} AS VARCHAR), 'NULL')`);
  return texts.join(" || ', ' || ");
}
