import type { Json } from '@duckdb/node-api';
import type { OutsideName } from '../../job/catalog.ts';
import type { TableDefinition, TableFormatName } from '../definition.ts';
import type { PartitionField } from '../partition-field.ts';

interface Statement {
  /** The statement's id: the same when planning is repeated, and different for every other statement. */
  readonly id: string;
  /** From `readVersionOf`. Without it, the statement starts at the version that `planWrite` finds. */
  readonly readVersion?: number;
}

/** CREATE TABLE ... AS. For an empty table, plan this with the declared columns and commit no files. */
export interface CreateRequest extends Statement {
  readonly kind: 'create';
  readonly name: string;
  /** Where it gets its name, if not in the home's catalog. */
  readonly outside?: OutsideName;
  /** Without one a replaced table keeps its format, and a new one is Delta. */
  readonly format?: TableFormatName;
  /** TBLPROPERTIES. */
  readonly properties?: Readonly<Record<string, string>>;
  /** As the user wrote it. Without one the table lies in its schema's folder: in the home, under `<home>/tables`. */
  readonly location?: string;
  readonly partitionBy: readonly PartitionField[];
  /** `replace` is OR REPLACE and `ignore` is IF NOT EXISTS. */
  readonly ifExists: 'fail' | 'replace' | 'ignore';
  /** The columns declared NOT NULL. */
  readonly notNull?: readonly string[];
}

/** One item of `PARTITION (day = '2026-01-01', country)`. A bare name has no `value`: the query supplies it. */
export interface PartitionItem {
  readonly name: string;
  /** The constant's text, without quotes. It is cast to the column's type. */
  readonly value?: string | null;
}

/** INSERT INTO and INSERT OVERWRITE. */
export interface InsertRequest extends Statement {
  readonly kind: 'insert';
  /** Anything but one Delta or Iceberg table is refused. */
  readonly table: TableDefinition;
  /** The column list. For BY NAME, the names of the query's columns. */
  readonly columns?: readonly string[];
  /** WITH SCHEMA EVOLUTION. */
  readonly evolves?: boolean;
  readonly overwrite: boolean;
  readonly partition: readonly PartitionItem[];
}

/** COPY (query) TO. */
export interface CopyRequest extends Statement {
  readonly kind: 'copy';
  /** As the user wrote it. */
  readonly location: string;
  /**
   * Every option, unchecked, FORMAT, PARTITION_BY and OVERWRITE among them. Names may be in any case. An option with no
   * value is `true`, and a list in parentheses is an array.
   */
  readonly options: Readonly<Record<string, Json>>;
}

export type WriteRequest = CreateRequest | InsertRequest | CopyRequest;
