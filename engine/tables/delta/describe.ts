import { canonicalColumns } from '../columns.ts';
import type { TableContext } from '../context.ts';
import { inTurn } from '../in-turn.ts';
import type { LocatedTable, Partition, TableDescription } from '../table-format.ts';
import { partitionValue } from './partition-value.ts';
import { readAsOf } from './time-travel.ts';

/** Writers keep these for themselves, and a new table gets its own. */
export const BOOKKEEPING =
  /^delta\.(columnMapping\.maxColumnId$|inCommitTimestampEnablement|rowTracking\.materialized)/;

export async function describeDeltaTable(
  context: TableContext,
  { location, definition }: LocatedTable,
): Promise<TableDescription> {
  const { columns, partitionColumns, metadata } = await readAsOf(context, location, definition.at);
  const spelled = await canonicalColumns(context.sandbox, columns);
  const properties = Object.entries(metadata.configuration).flatMap(([key, value]) =>
    value === null || BOOKKEEPING.test(key) ? [] : [[key, value] as const],
  );
  return {
    location,
    columns: spelled.map((column, i) => ({ ...column, nullable: columns[i]?.field.nullable ?? true })),
    partitionBy: partitionColumns.map(({ name }) => ({ column: name, transform: 'identity' })),
    properties: Object.fromEntries(properties),
  };
}

/** Values go through their columns' types, so that one writer's `1.5` and another's `1.50` are one partition. */
export async function deltaPartitions(
  context: TableContext,
  { location, definition }: LocatedTable,
): Promise<Partition[]> {
  const { sandbox, settings } = context;
  const { files, partitionColumns: columns } = await readAsOf(context, location, definition.at);
  if (columns.length === 0) return [];
  const values = [...files.values()].map((add) =>
    columns.map((column) => partitionValue(add, column, settings.timeZone)),
  );
  const typed = columns.map(({ type }, i) => `CAST(v[${i + 1}] AS ${type}) AS c${i}`);
  const sql = `SELECT CAST(COLUMNS(*) AS VARCHAR)
    FROM (SELECT DISTINCT ${typed.join(', ')} FROM unnest(from_json($1, '[["VARCHAR"]]')) AS t(v)) AS p
    ORDER BY ${columns.map((_, i) => `p.c${i}`).join(', ')}`;
  const rows = await inTurn(sandbox, async () => {
    await sandbox.setTimeZone(settings.timeZone);
    return sandbox.rows(sql, [JSON.stringify(values)]);
  });
  return rows.map((row) => columns.map(({ name }, i) => [name, row[i] === null ? null : String(row[i])]));
}
