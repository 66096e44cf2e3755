import { type ColumnNamer, expressionSql, type SortKey } from '../expression.ts';
import type { Partitioning } from '../node.ts';
import { rangeNumber, sortKey } from '../sort-key.ts';

export function sortKeySql(order: readonly SortKey[], name: ColumnNamer): string {
  return expressionSql(sortKey(order), name);
}

/** A row's partition. */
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
    case 'range':
      return expressionSql(rangeNumber(partitioning.order, boundaries), name);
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
