import type { Rewrite } from '../../../job/write.ts';
import type { Source } from '../../source.ts';
import type { Name } from '../statement.ts';

/** `name.path` is a column and then fields of it. Without a value it is DEFAULT. */
export interface Assignment {
  readonly name: Name;
  readonly value?: Source;
}

/** Where an update or an insert takes its values from. */
export type Values =
  | { readonly kind: 'named'; readonly assignments: readonly Assignment[] }
  | { readonly kind: 'listed'; readonly values: readonly (Source | undefined)[] }
  /** The source's columns. `star` wants one for each of the table's, and `by-name` a place for each of the source's. */
  | { readonly kind: 'star' | 'by-name' | 'by-position'; readonly except?: readonly Name[] };

export type Action =
  | { readonly kind: 'update' | 'insert'; readonly values: Values }
  | { readonly kind: 'delete' | 'nothing' }
  | { readonly kind: 'error'; readonly message?: Source };

export type ClauseKind = 'MATCHED' | 'NOT MATCHED' | 'NOT MATCHED BY SOURCE';

export interface Clause {
  readonly when: ClauseKind;
  readonly condition?: Source;
  readonly action: Action;
  /** The action as it was written, for errors. */
  readonly source: Source;
}

/** DELETE, UPDATE and TRUNCATE. Their one clause is MATCHED, and has no condition of its own. */
export interface Searched {
  readonly kind: 'searched';
  /** What follows USING or FROM. */
  readonly from?: Source;
  readonly where?: Source;
  readonly clauses: readonly Clause[];
}

export interface Merge {
  readonly kind: 'merge';
  readonly from: Source;
  /** What the source is called. A join of several relations has no one name. */
  readonly sourceAlias?: string;
  /** The condition after ON, or the columns after USING. */
  readonly match: { readonly on: Source } | { readonly using: readonly Name[] };
  readonly clauses: readonly Clause[];
}

export interface Replace {
  readonly kind: 'replace';
  readonly where: Source;
  readonly rows: Source;
  readonly columns?: readonly string[];
  readonly byName: boolean;
}

/** DELETE, UPDATE, MERGE, TRUNCATE and INSERT ... REPLACE WHERE. */
export interface RowChange {
  readonly operation: Rewrite;
  readonly name: Name;
  /** What the statement's expressions call the table. */
  readonly alias: string;
  /** A leading WITH clause. */
  readonly ctes?: Source;
  readonly form: Searched | Merge | Replace;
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
