/** What a table format hands to the scan, which knows no log. */
import type { Column } from '../../job/column.ts';
import type { Deletes, FieldMapping } from '../../job/scan.ts';
import type { ObjectInfo } from '../../storage/object-store.ts';
import type { LogFacts } from '../scan.ts';

export interface LoggedTable {
  readonly name: string;
  readonly location: string;
  /** For errors, such as "Delta log". */
  readonly record: string;
  /** In DuckDB's own spelling. */
  readonly columns: Column[];
  /** Positions of the columns that no file holds, and for which each has one of its `values`. */
  readonly constants: number[];
  /** The position of a column that gives each row's position in its file. */
  readonly rowNumber?: number;
  /** One for each column. Without them, a file's columns are found by the table's names. */
  readonly fields?: FieldMapping[];
  /** Columns that the table has dropped, and by which equality deletes still name rows. */
  readonly formerKeys?: readonly (Column & { readonly field: FieldMapping })[];
  /** About how many objects lie under the location, and whether all data files lie directly in it. */
  readonly folder: { readonly objects: number; readonly isFlat: boolean };
  /** What a listing has shown directly in its folder. */
  readonly seen?: readonly ObjectInfo[];
}

/** A Parquet file that counts. Its address and those of its deletes are not yet held to the job's grants. */
export interface LoggedFile extends Pick<LogFacts, 'rows' | 'zones' | 'buckets' | 'copiedTo'> {
  readonly address: string;
  readonly size: number;
  /** One for each of the table's constants. */
  readonly values: (string | null)[];
  /** Tells its partition from the table's others, where `values` do not. */
  readonly partition?: string;
  /** It is from before the table's partitioning changed. */
  readonly hasFormerLayout?: boolean;
  /** Files that have the same ones should share the array. */
  readonly deletes?: readonly Deletes[];
  /** By field id: the value of a field that this file lacks. It goes before the field's names and `fallback`. */
  readonly fallbacks?: Readonly<Record<number, string | null>>;
}
