import type { TableUpkeep } from '../../upkeep/table-upkeep.ts';
import type { DeltaState } from '../replay.ts';
import { planRestore, restoredRows } from './restore.ts';
import { vacuum } from './vacuum.ts';

export const deltaUpkeep: TableUpkeep<DeltaState> = { vacuum, planRestore, restoredRows };
