import type { Sandbox } from '../duckdb/sandbox.ts';
import type { Environment } from '../job/request.ts';
import type { Settings } from '../job/settings.ts';
import type { ObjectStore } from '../storage/object-store.ts';
import type { FilesLearnt } from './files/wider-schema.ts';
import type { MayRecall } from './first-reads.ts';
import type { Foreseen } from './foreseen.ts';
import type { LakeTable } from './lake/lake-table.ts';
import type { Sampling } from './sample/sampling.ts';

/** What table code has in the planner. The sandbox reaches only its own folder. */
export interface TableContext extends MayRecall {
  readonly store: ObjectStore;
  readonly sandbox: Sandbox;
  readonly environment: Environment;
  readonly settings: Settings;
  /** From the latest `WiderSchema` of the statement that is being planned. */
  readonly learnt?: FilesLearnt;
  /** Without it, every footer is read. */
  readonly sampling?: Sampling;
  /** The table that the statement changes, as every scan of its latest state must see it. */
  readonly pinned?: { readonly location: string; readonly lake: LakeTable };
  /** While a statement commits: whether another planner call, or a cancel, has stored the step that this one is for. */
  readonly isLate?: () => Promise<boolean>;
  /** Only in a dry run. */
  readonly foreseen?: readonly Foreseen[];
}
