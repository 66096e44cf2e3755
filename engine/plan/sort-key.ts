import { quoteText } from '../duckdb/quote.ts';
import { type CallExpression, concatenated, directionSql, type SortKey } from './expression.ts';

/** A BLOB that compares as the keys do. Without the string at its end, DuckDB makes a short one a BIGINT. */
export function sortKey(order: readonly SortKey[]): CallExpression {
  const keys = order.flatMap((key) => [key.expression, `, '${directionSql(key)}', `]);
  return concatenated(['create_sort_key(', ...keys, "'', 'ASC NULLS LAST')"]);
}

/** A binary search, so that a row meets few boundaries however many there are. */
function rangeSql(key: string, boundaries: readonly string[], from: number, to: number): string {
  if (from === to) return String(from);
  const middle = Math.floor((from + to) / 2);
  const [below, above] = [rangeSql(key, boundaries, from, middle), rangeSql(key, boundaries, middle + 1, to)];
  return `CASE WHEN ${key} < unhex(${quoteText(boundaries[middle] ?? '')}) THEN ${below} ELSE ${above} END`;
}

/** `boundaries` are the sort keys, in hex, at which each range but the first starts. */
export function rangeNumber(order: readonly SortKey[], boundaries: readonly string[]): CallExpression {
  const search = rangeSql('key', boundaries, 0, boundaries.length);
  return concatenated(['list_transform([', sortKey(order), `], lambda key: ${search})[1]`]);
}
