import type { Cursor } from '../cursor.ts';
import type { Name, Statement } from '../statement.ts';

export interface Optimize {
  readonly name: Name;
}

export function parseOptimize(cursor: Cursor): Statement {
  throw cursor.error('UNSUPPORTED', 'OPTIMIZE statements are not supported');
}
