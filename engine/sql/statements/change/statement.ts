import type { Rewrite } from '../../../job/write.ts';
import type { Source } from '../../source.ts';
import type { Name } from '../statement.ts';

/** DELETE, UPDATE, MERGE, TRUNCATE and INSERT ... REPLACE WHERE. */
export interface RowChange {
  readonly operation: Rewrite;
  readonly name: Name;
  /** Never run. It holds all of the user's SQL, for what is checked before any table is opened. */
  readonly query: Source;
  /** WITH SCHEMA EVOLUTION. */
  readonly evolves: boolean;
  /**
   * Set if all that it does to the table's rows is to delete those that meet a condition on the table alone. Without
   * `condition` that is every row.
   */
  readonly clears?: { readonly alias: string; readonly condition?: Source };
}
