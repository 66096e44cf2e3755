import { type Source, wrapSource } from '../../source.ts';
import type { Cursor } from '../cursor.ts';
import { queryOfName } from '../parse-write.ts';
import type { Name, Statement } from '../statement.ts';

const MAX_SORT_COLUMNS = 32;
/** Each column takes bits from all the others, and beyond this none is left with a useful order. */
const MAX_ZORDER_COLUMNS = 8;
const ORDERINGS = ['ZORDER BY', 'SORT BY', 'ORDER BY'];

export interface OrderColumn {
  /** A column, or a field inside one. */
  readonly name: Name;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface Ordering {
  readonly interleaves: boolean;
  readonly columns: readonly OrderColumn[];
}

export interface Optimize {
  readonly name: Name;
  readonly condition?: Source;
  readonly ordering?: Ordering;
  /** Never run. It holds the user's SQL, for what is checked before any table is opened. */
  readonly query: Source;
}

function readOrderColumn(cursor: Cursor, interleaves: boolean): OrderColumn {
  const name = cursor.name();
  if (cursor.sees('(')) throw cursor.error('INVALID_SQL', 'OPTIMIZE sorts by columns, not by expressions');
  if (interleaves) return { name, descending: false, nullsFirst: false };
  const descending = !cursor.accept('ASC') && cursor.accept('DESC');
  return { name, descending, nullsFirst: !cursor.accept('NULLS LAST') && cursor.accept('NULLS FIRST') };
}

function readOrdering(cursor: Cursor): Ordering | undefined {
  const [start, interleaves] = [cursor.index, cursor.sees('ZORDER')];
  if (!cursor.accept(...ORDERINGS)) return undefined;
  const isBracketed = cursor.accept('(');
  const [columns, most] = [[] as OrderColumn[], interleaves ? MAX_ZORDER_COLUMNS : MAX_SORT_COLUMNS];
  do {
    if (columns.push(readOrderColumn(cursor, interleaves)) > most) {
      throw cursor.error(
        'LIMIT_EXCEEDED',
        `${interleaves ? 'ZORDER BY' : 'A sort'} takes at most ${most} columns`,
        start,
      );
    }
  } while (cursor.accept(','));
  if (isBracketed) cursor.expect(')');
  return { interleaves, columns };
}

export function parseOptimize(cursor: Cursor): Statement {
  cursor.accept('TABLE');
  const name = cursor.name();
  if (cursor.accept('REWRITE')) cursor.expect('DATA USING BIN_PACK');
  const condition = cursor.accept('WHERE') ? cursor.until('a condition', ORDERINGS) : undefined;
  const table = queryOfName(name);
  const query = condition ? wrapSource(`${table.text} WHERE (`, condition, '\n)') : table;
  return { kind: 'optimize', name, condition, ordering: readOrdering(cursor), query };
}
