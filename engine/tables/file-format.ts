import type { Sandbox } from '../duckdb/sandbox.ts';
import type { Column } from '../job/column.ts';
import type { VeerError } from '../job/errors.ts';
import type { ColumnTest, Part, Source, StoredColumn, TableRead } from '../job/scan.ts';
import type { ObjectStore } from '../storage/object-store.ts';
import type { TableContext } from './context.ts';
import type { TableOptions } from './definition.ts';
import type { Expected } from './expected.ts';
import type { PinnedFile, Stripe } from './scan.ts';
import type { Remark } from './table.ts';
import type { Zone } from './zone.ts';

/** Requests in flight for one table or split. */
export const REQUESTS_AT_ONCE = 32;

/** What some rows of a column showed. */
export interface ColumnSample {
  /** Average decoded bytes of a value. */
  readonly width: number;
  readonly rows: number;
  readonly distinct?: number;
  readonly nullFraction?: number;
  readonly zone?: Zone | null;
}

export interface FileContents {
  /** Files with equal columns should share the array, which makes them quick to group. */
  readonly columns: readonly StoredColumn[];
  readonly stripes: readonly Stripe[];
}

/** Files of one format, in the planner. */
export interface OpenedFiles {
  readonly columns: readonly Column[];
  /** Becomes `Source.details`. */
  readonly details?: Source['details'];
  readonly exactRows: boolean;
  readonly remarks?: readonly Remark[];
  contents(file: PinnedFile): Promise<FileContents>;
  /** By the key of a column's name. */
  samples(files: readonly PinnedFile[]): Promise<ReadonlyMap<string, ColumnSample>>;
}

export interface OpenRequest {
  /** Files to take the columns from. At least one, unless columns are declared. */
  readonly files: readonly PinnedFile[];
  readonly declared?: readonly Column[];
  /** For text, in place of `declared`. */
  readonly expected?: Expected;
  /** How Parquet files hold the declared columns, if not under their names. */
  readonly fields?: Source['fields'];
  /** Without those that every format has. */
  readonly options: TableOptions;
  /** Whether the user asked that no file be left out when columns are found. */
  readonly everyFile: boolean;
}

/** A local copy of some row groups of a Parquet file. */
export interface FetchedFile {
  readonly path: string;
  readonly columns: readonly StoredColumn[];
  /** Its `layout` is yet to be set. */
  readonly part: Part;
}

export interface ReadContext {
  readonly store: ObjectStore;
  readonly sandbox: Sandbox;
  readonly folder: string;
  /** How much of what it fetches from S3 the process may keep for later tasks. */
  readonly keepBytes: number;
  /** The delete files that the task has fetched, for its other inputs and batches. */
  readonly deleteFiles?: Map<string, Promise<FetchedFile>>;
}

/** Rows of one or more neighbouring parts, ready for SQL. */
export interface Relation {
  readonly parts: readonly Part[];
  /** What DuckDB opens for each part. */
  readonly paths: readonly string[];
  /** A FROM clause. With several parts it has the column `file_index`. */
  readonly from: string;
  readonly where?: string;
  /** A column of the table that is no constant, in the table's type. */
  column(position: number): string;
  /** The error in the user's terms, if this relation is its cause. */
  explain?(error: VeerError): Promise<VeerError | undefined>;
}

export interface FileFormat {
  open(context: TableContext, request: OpenRequest): Promise<OpenedFiles>;
  /** Fetches the parts. `columns` are the needed positions in the table, and `tests` prune the parts that are unread. */
  read(
    context: ReadContext,
    source: Source,
    parts: readonly Part[],
    columns: readonly number[],
    tests: readonly ColumnTest[],
    deletes?: TableRead['deletes'],
  ): Promise<Relation[]>;
}
