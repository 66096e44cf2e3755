import { foldName } from '../../duckdb/fold-name.ts';
import type { Column } from '../../job/column.ts';
import { must } from '../../job/errors.ts';
import type { TableChange, WritePlan } from '../../job/write.ts';
import type { TableContext } from '../context.ts';
import { positionsOf } from '../write/names.ts';
import { withAllFields } from '../write/struct-fields.ts';
import type { PinnedTable } from './pinned-table.ts';

/** Plans the write of a query whose `columns` fill the table's by name. The others get their default. */
export function planChange(
  context: TableContext,
  { writer, state, location, definition: { name, outside }, alterations }: PinnedTable,
  { id, change }: { readonly id: string; readonly change: TableChange },
  columns: readonly Column[],
): WritePlan {
  writer.checkWritable(name, state, false);
  const shape = writer.insertShape(name, state);
  const names = shape.columns.map((column) => column.name);
  const given = columns.map((column) => column.name);
  const inputs = positionsOf(given, names, 'The query', name).map((position) => must(names[position], 'column'));
  const filled = shape.columns.map((column) => {
    const input = columns.find((each) => foldName(each.name) === foldName(column.name));
    const sql = input ? withAllFields(input.type, column, name) : (column.otherwise ?? 'NULL');
    return { ...column, sql: `CAST(${sql} AS ${column.type})` };
  });
  const altering = alterations.length > 0 ? { alterations: [...alterations] } : {};
  const start = { id, name, location, outside, readVersion: state.version, change, ...altering };
  return writer.planInsert(context, start, { inputs, columns: filled }, state);
}
