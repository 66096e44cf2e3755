import type { Cursor } from '../cursor.ts';
import type { Name, Statement } from '../statement.ts';

export interface Restore {
  readonly name: Name;
}

export function parseRestore(cursor: Cursor): Statement {
  throw cursor.error('UNSUPPORTED', 'RESTORE statements are not supported');
}
