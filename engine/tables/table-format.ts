import type { Column } from '../job/column.ts';
import type { ObjectInfo } from '../storage/object-store.ts';
import type { TableContext } from './context.ts';
import type { TableDefinition } from './definition.ts';
import type { PartitionField } from './partition-field.ts';
import type { Table } from './table.ts';
import type { TableUpkeep } from './upkeep/table-upkeep.ts';
import type { TableWriter } from './write/table-writer.ts';

export type { PartitionField };

/** A table whose format is known, at an address that the job may read. */
export interface LocatedTable {
  readonly definition: TableDefinition;
  readonly location: string;
  /** What a listing has shown directly in its folder, if one was made. */
  readonly top?: readonly ObjectInfo[];
  /** The Iceberg metadata file that was current when the table was found. */
  readonly metadataFile?: ObjectInfo;
}

export interface HistoryEntry {
  /** As `AsOf` takes it. */
  readonly version: string;
  readonly timeMs: number;
  /** In the format's own words, such as `WRITE` or `append`. */
  readonly operation: string | null;
  readonly parameters: Readonly<Record<string, string>>;
  readonly metrics: Readonly<Record<string, string>>;
  readonly engine: string | null;
}

/** Enough to make the table again. */
export interface TableDescription {
  readonly location: string;
  readonly columns: readonly (Column & { readonly nullable: boolean })[];
  readonly partitionBy: readonly PartitionField[];
  readonly properties: Readonly<Record<string, string>>;
}

/** The name and the readable value of each partition field. Files of an older partitioning have its fields. */
export type Partition = readonly (readonly [name: string, value: string | null])[];

/** A way of keeping a table as files and a record of which of them count. */
export interface TableFormat {
  /** As of `definition.at`, with the columns that it had then. */
  open(context: TableContext, table: LocatedTable): Promise<Table>;
  describe(context: TableContext, table: LocatedTable): Promise<TableDescription>;
  /** The commits that are still on record, newest first. */
  history(context: TableContext, table: LocatedTable, limit?: number): Promise<HistoryEntry[]>;
  /** Each partition that has a file, once. */
  partitions(context: TableContext, table: LocatedTable): Promise<Partition[]>;
  /** Loaded apart, since most queries only read. */
  writer(): Promise<TableWriter>;
  upkeep(): Promise<TableUpkeep>;
}
