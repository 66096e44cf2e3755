import type { TableUpkeep } from '../../upkeep/table-upkeep.ts';
import type { IcebergState } from '../write/state.ts';
import { planRestore, restoredRows } from './restore.ts';
import { vacuum } from './vacuum.ts';

export const icebergUpkeep: TableUpkeep<IcebergState> = { vacuum, planRestore, restoredRows };
