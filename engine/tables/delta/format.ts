import type { TableFormat } from '../table-format.ts';
import { openDeltaTable } from './delta-table.ts';
import { deltaPartitions, describeDeltaTable } from './describe.ts';
import { deltaHistory } from './history.ts';

export const deltaFormat: TableFormat = {
  open: openDeltaTable,
  describe: describeDeltaTable,
  history: deltaHistory,
  partitions: deltaPartitions,
  writer: async () => (await import('./write/writer.ts')).deltaWriter,
  upkeep: async () => (await import('./upkeep/upkeep.ts')).deltaUpkeep,
};
