import type { Cursor } from '../cursor.ts';
import type { Name, Statement } from '../statement.ts';

export interface Alter {
  readonly name: Name;
}

export function parseAlter(cursor: Cursor): Statement {
  throw cursor.error('UNSUPPORTED', 'ALTER statements are not supported');
}
