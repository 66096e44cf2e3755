import type { OutsideName } from '../../job/catalog.ts';
import type { Column } from '../../job/column.ts';
import type { TableDefinition } from '../definition.ts';

export type TableName = Pick<OutsideName, 'schema' | 'table'>;

export interface ListedTable {
  readonly location: string;
  readonly columns: readonly Column[];
  readonly partitionColumns: readonly Column[];
}

/** A Delta table that is to be given a name. An Iceberg table gets its name with its first commit. */
export interface NewEntry extends ListedTable {
  readonly ifExists: 'fail' | 'replace' | 'ignore';
}

/** Glue, or an Iceberg REST catalog. A change takes effect once for each `statementId`. */
export interface CatalogRequests {
  schemas(): Promise<string[]>;
  /** Undefined if there is no such schema. */
  tables(schema: string): Promise<string[] | undefined>;
  /** With `outside` set. For Iceberg the location is the table's folder, and the catalog knows its metadata. */
  find(schema: string, table: string): Promise<TableDefinition | undefined>;
  /** The folder under which the schema keeps new tables, if it names one. NOT_FOUND if there is no such schema. */
  folderOf(schema: string): Promise<string | undefined>;
  /** Whether this statement has made a table of that name, which may have been dropped since. */
  wasMadeBy(schema: string, table: string, statementId: string): Promise<boolean>;
  registerDelta(schema: string, table: string, entry: NewEntry, statementId: string): Promise<void>;
  /** Lists the columns that `latest` gives, if the name still leads to that table. */
  relistDelta(schema: string, table: string, latest: () => Promise<ListedTable | undefined>): Promise<void>;
  /** False if there was no such table. Glue can rename only a Delta table. */
  rename(from: TableName, to: TableName, statementId: string): Promise<boolean>;
  /** False if there was no such table. */
  drop(schema: string, table: string, statementId: string): Promise<boolean>;
}

export interface Catalog extends CatalogRequests {
  /** Throws if the job may not make, change or drop this table. It sends no request: call it when a write is planned. */
  checkWritable(schema: string, table: string, options?: { readonly isNew: boolean }): void;
}
