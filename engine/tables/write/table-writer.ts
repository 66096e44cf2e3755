/** The writing half of a table format. Sites, names, INSERT's columns and the commit loop are written once, above it. */
import type { Alteration } from '../../job/alteration.ts';
import type { Basis } from '../../job/basis.ts';
import type { OutsideName } from '../../job/catalog.ts';
import type { Column } from '../../job/column.ts';
import type { RowCounts } from '../../job/report.ts';
import type { PartitionValues, TableTarget, WritePlan, WrittenFile } from '../../job/write.ts';
import type { ObjectStore } from '../../storage/object-store.ts';
import type { TableContext } from '../context.ts';
import type { LakeTable } from '../lake/lake-table.ts';
import type { Commit } from './commit.ts';
import type { LocalFile } from './local-files.ts';
import type { CreateRequest } from './request.ts';

export interface TablePlace {
  readonly location: string;
  readonly outside?: OutsideName;
}

export interface NamedPlace extends TablePlace {
  readonly name: string;
}

/** `id` is the statement's. */
export type AlterRequest = NamedPlace & { readonly id: string; readonly alterations: readonly Alteration[] };

/** A table as it was when it was loaded. Each format adds what it knows. */
export interface TableState {
  /** Tells this state's rows from those of the table's other states. */
  readonly version: number;
}

/** What planning has settled before the format has its say. */
export type WriteStart = Pick<
  TableTarget,
  'id' | 'name' | 'location' | 'outside' | 'readVersion' | 'change' | 'alterations'
>;

interface FilledColumn extends Column {
  /** An expression of the column's type, over the inputs. */
  readonly sql: string;
}

export interface InsertShape {
  /** `otherwise` is the SQL for a column that the statement leaves out, if that is not NULL. */
  readonly columns: readonly (Column & { readonly otherwise?: string })[];
  /** For each partition field, the column that it is. One that is derived from a column has none. */
  readonly partitions: readonly (Column | undefined)[];
}

export interface InsertedRows {
  /** The table's column that each of the query's columns fills, by name. */
  readonly inputs: readonly string[];
  /** All the table's columns, in the order of its schema. */
  readonly columns: readonly FilledColumn[];
  readonly fixedPartition?: PartitionValues;
}

/** How far a statement has got. `created` is a table that it has made and has yet to fill. */
export type Progress = 'none' | 'created' | 'committed';

/** All that one commit does to a state. */
export interface StateChange<State, File> {
  readonly added: readonly WrittenFile[];
  readonly removed: readonly File[];
  /** Without them, every added row is inserted and every row of a removed file deleted. */
  readonly rows?: RowCounts;
  readonly marks: NonNullable<Basis['marks']>;
  /** The state with the target's alterations made, if it has any. */
  readonly altered?: State;
}

/** `File` is a file of a `State`. A writer is handed only the states, targets and files that it made itself. */
export interface TableWriter<
  State extends TableState = TableState,
  Target extends TableTarget = TableTarget,
  File extends object = object,
> {
  /** Undefined where there is no table. With `firstReads`, it is asked for once. */
  load(context: TableContext, place: TablePlace): Promise<State | undefined>;
  /** Like `load`, for a folder that only this statement knows of. */
  loadFresh(context: TableContext, place: TablePlace): Promise<State | undefined>;
  /** Whether a table has been begun in such a folder. */
  wasBegun(store: ObjectStore, location: string): Promise<boolean>;
  /** Whether a CREATE that failed may have left this file, whose path is relative to the table. */
  isLeftover(path: string): boolean;
  /** Whether an outside catalog holds the table's state, so that the first commit is what gives it its name. */
  readonly commitsToCatalog: boolean;

  /** The rows of this very state. */
  open(context: TableContext, place: NamedPlace, state: State): Promise<LakeTable>;
  /** The same version and files under another definition. It stores nothing, and gives the same for the same request. */
  altered(context: TableContext, request: AlterRequest, state: State): Promise<State>;
  /** Throws if the table has a feature that a write would break. */
  checkWritable(name: string, state: State, removesRows: boolean): void;
  /** Throws if a file cannot be replaced by one that keeps some of its rows, changed or not. Compaction always can. */
  checkRewritable?(name: string, state: State): void;
  /** Throws if rows might change by being copied into a new file. */
  checkCopyable?(context: TableContext, name: string, state: State): void;
  /** `replaced` is the table that is at the site. */
  planCreate(
    context: TableContext,
    start: WriteStart,
    request: CreateRequest,
    columns: readonly Column[],
    replaced: State | undefined,
  ): WritePlan;
  insertShape(name: string, state: State): InsertShape;
  /** A value of a partition column as `PartitionValues` spell it. It fails on one that the format cannot hold. */
  partitionTextSql(value: string, column: Column): string;
  planInsert(context: TableContext, start: WriteStart, rows: InsertedRows, state: State): WritePlan;

  /** In a task: where a file goes, and what the commit needs to know of it. `name` is unique. */
  describeFile(target: Target, file: LocalFile, name: string): WrittenFile;

  progressOf(state: State, statementId: string): Progress;
  /** The number that the latest commit with this mark in its `Basis` has left. */
  markOf(state: State, key: string): number | undefined;
  /** Whether the table has forgotten so many commits that `none` proves nothing. */
  mayHaveForgotten?(target: Target, state: State): boolean;
  /** What the statement's commit did, unless another engine has since cleaned that away. */
  recall(
    context: TableContext,
    target: Target,
    state: State,
  ): Promise<{ added: ReadonlySet<string>; rows?: RowCounts } | undefined>;
  /** What another writer did since the statement began that a commit on top of `state` would undo, if anything. */
  findConflict(
    context: TableContext,
    target: Target,
    state: State | undefined,
    added: readonly WrittenFile[],
  ): Promise<string | undefined>;
  /** The files whose rows an overwrite or a CREATE replaces. */
  replacedFiles(
    context: TableContext,
    target: Target,
    state: State,
    added: readonly WrittenFile[],
  ): Promise<readonly File[]>;
  /** The data files at these addresses, which `state` has, and whatever is of no use without them. */
  filesAt(context: TableContext, target: Target, state: State, addresses: readonly string[]): Promise<readonly File[]>;
  /** One try at the state that follows `state`. After `retry` it may have landed all the same, so load and look. */
  commit(
    context: TableContext,
    target: Target,
    state: State | undefined,
    change: StateChange<State, File>,
  ): Promise<Commit | { kind: 'retry' }>;

  /** Makes the table without rows, so that its catalog chooses a location. Its progress is then `created`. */
  reserve?(context: TableContext, target: Target): Promise<void>;
  /** The columns that an outside catalog lists for the table, where it does not learn them from the commit. */
  listedColumns?(target: Target): { columns: readonly Column[]; partitionColumns: readonly Column[] };
}
