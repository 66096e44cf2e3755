import { openCatalog } from '../catalog/open-catalog.ts';
import type { TableContext } from '../context.ts';
import type { TablePlace, TableWriter } from '../write/table-writer.ts';

/** Brings the columns that an outside catalog lists in step with the table's latest state. It is safe to repeat. */
export async function relistColumns(context: TableContext, writer: TableWriter, place: TablePlace): Promise<void> {
  const { outside, location } = place;
  if (!outside || writer.commitsToCatalog) return;
  await openCatalog(context, outside.catalog).relistDelta(outside.schema, outside.table, async () => {
    const state = await writer.load({ ...context, firstReads: undefined }, place);
    if (!state) return undefined;
    const { columns, partitions } = writer.insertShape(outside.table, state);
    return { location, columns, partitionColumns: partitions.flatMap((column) => column ?? []) };
  });
}
