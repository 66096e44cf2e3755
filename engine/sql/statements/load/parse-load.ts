import type { Cursor } from '../cursor.ts';
import type { Name, Statement } from '../statement.ts';

export interface Load {
  readonly name: Name;
}

export function parseLoad(cursor: Cursor): Statement {
  throw cursor.error('UNSUPPORTED', 'COPY INTO statements are not supported');
}
