/** What a table format does for VACUUM and RESTORE. The listing, the leftovers, the tries, the checks and the deleting are written once, above it. */
import type { Basis } from '../../job/basis.ts';
import type { RowCounts } from '../../job/report.ts';
import type { ObjectInfo } from '../../storage/object-store.ts';
import type { TableContext } from '../context.ts';
import type { AsOf } from '../definition.ts';
import type { NamedPlace, TableState } from '../write/table-writer.ts';

export type Marks = NonNullable<Basis['marks']>;

export interface VacuumRequest extends NamedPlace {
  /** The statement's. */
  readonly id: string;
  /** RETAIN, which goes before the table's properties. */
  readonly retainMs?: number;
  /** The table's folder, as it was before any state was loaded. So a file that a state does not name is not newer than it. */
  readonly listed: readonly ObjectInfo[];
  readonly nowMs: number;
}

export interface UnusedFiles {
  /** Files that commits have named, and that the state has given up. They are deleted in this order. */
  readonly expired: readonly (readonly string[])[];
  /** Files past the retention that look like a writer's, and that no commit is known to name. */
  readonly unnamed: readonly ObjectInfo[];
}

export interface RetiredHistory {
  /** Old commits or metadata files, in the order of their deletion. */
  readonly files: readonly (readonly string[])[];
  /** Why history that is past its retention stays, if some does. */
  readonly obstacle?: string;
}

/** One VACUUM of one table. */
export interface Vacuum<State extends TableState = TableState> {
  findUnused(state: State): Promise<UnusedFiles>;
  /**
   * Commits that the table gives up what is past its retention, with the marks, unless there is nothing to commit.
   * After `retry` it may have landed all the same.
   */
  expire(state: State, leftovers: { marks: Marks; count: number }): Promise<'committed' | 'needless' | 'retry'>;
  /** Whether the file holds rows or deletes, and so counts in the result. */
  isData(address: string): boolean;
  /** Called once the unused files are gone. It first stores what the rest of the history needs to stand alone. */
  retireHistory(state: State): Promise<RetiredHistory>;
  /** After a VACUUM with no retention: the places that may still hold deleted values, each to follow the word "in". */
  whatStays(state: State): Promise<readonly string[]>;
  /** What a mark is in each of the states that can still be restored. */
  marksKept(state: State, key: string): Promise<ReadonlySet<number | undefined>>;
}

export interface RestoreRequest extends NamedPlace {
  /** The statement's. */
  readonly id: string;
  readonly at: AsOf;
}

/** The way from one state back to an earlier one. */
export interface RestorePlan {
  /** Such as `version 3`. */
  readonly title: string;
  /** The files that come back, and so must still be there. */
  readonly needed: readonly string[];
  /** Whether a VACUUM may be about to delete one, where the earlier state being on record does not rule that out. */
  isGivenUp?(address: string): boolean;
  markThen(key: string): number | undefined;
  /** One try. Undefined if it has lost, or may have. */
  commit(marks: Marks): Promise<RowCounts | undefined>;
}

export interface TableUpkeep<State extends TableState = TableState> {
  /** Throws if the table must not be vacuumed. */
  vacuum(context: TableContext, request: VacuumRequest, state: State): Vacuum<State>;
  planRestore(context: TableContext, request: RestoreRequest, state: State): Promise<RestorePlan>;
  /** The counts of a RESTORE that has committed. */
  restoredRows(context: TableContext, request: RestoreRequest, state: State): Promise<RowCounts | undefined>;
}

/** What stopped being current by this time has expired. With no retention that is all, whatever a writer's clock said. */
export function cutoffOf(nowMs: number, retainMs: number): number {
  return retainMs === 0 ? Infinity : nowMs - retainMs;
}
