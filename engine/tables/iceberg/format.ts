import { withOwnStorage } from '../catalog/grants.ts';
import type { TableContext } from '../context.ts';
import type { LocatedTable, TableFormat } from '../table-format.ts';
import { describe, history, partitions } from './read/inspect.ts';
import { openIcebergTable } from './read/table.ts';

function reaching(context: TableContext, { definition, location }: LocatedTable): TableContext {
  return withOwnStorage(context, definition.outside, location);
}

export const icebergFormat: TableFormat = {
  open: (context, table) => openIcebergTable(reaching(context, table), table),
  describe: (context, table) => describe(reaching(context, table), table),
  history,
  partitions: (context, table) => partitions(reaching(context, table), table),
  writer: async () => (await import('./write/writer.ts')).icebergWriter,
  upkeep: async () => (await import('./upkeep/upkeep.ts')).icebergUpkeep,
};
