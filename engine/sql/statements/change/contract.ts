/** A change of rows runs as two queries. The first finds the rows, and the second rewrites the files that hold them. */
import type { Column } from '../../../job/column.ts';
import { OWN_PREFIX } from '../../bind/tree.ts';
import type { Source } from '../../source.ts';

/** The table's columns, then FILE_COLUMN and ROW_COLUMN. The second query sees only the files that hold a change. */
export const TARGET_VIEW = `${OWN_PREFIX}target`;
/** For the second query: the rows of the first. */
export const CHANGES_VIEW = `${OWN_PREFIX}changes`;

/** An INTEGER that stands for the row's file. */
export const FILE_COLUMN = `${OWN_PREFIX}file`;
/** A BIGINT that tells the row from the others of its file. */
export const ROW_COLUMN = `${OWN_PREFIX}row`;

export const ACTIONS = { inserted: 0, updated: 1, deleted: 2 } as const;

export interface ChangeQueries {
  /**
   * One row for each row that changes. Its first column is FILE_COLUMN, NULL for a new row, and its second is one of
   * ACTIONS as an INTEGER. All that the user wrote is evaluated here, and so only once.
   */
  readonly find: Source;
  /** The rows that take the place of those files, with the new ones, under the names of the table's columns. */
  readonly rewrite: Source;
}

/** What the queries of a change are built against. */
export interface ChangeSetting {
  readonly table: string;
  /** `otherwise` is the SQL for a column that an insert leaves out, if that is not NULL. */
  readonly columns: readonly (Column & { readonly otherwise?: string })[];
  /** The columns that a query would give. It may read TARGET_VIEW. */
  describe(query: Source): Promise<readonly Column[]>;
}
