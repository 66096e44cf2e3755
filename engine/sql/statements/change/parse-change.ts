import type { Cursor } from '../cursor.ts';
import type { Statement } from '../statement.ts';

export function parseChange(cursor: Cursor): Statement {
  throw cursor.error('UNSUPPORTED', 'Statements that change rows are not supported');
}
