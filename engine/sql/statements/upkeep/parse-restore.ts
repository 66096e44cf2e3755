import { joinSources, type Source } from '../../source.ts';
import type { Cursor } from '../cursor.ts';
import type { Name, Statement } from '../statement.ts';

export interface Restore {
  readonly name: Name;
  /** A query of the table as it is to become. It is resolved for its version or time, and never run. */
  readonly past: Source;
}

export function parseRestore(cursor: Cursor): Statement {
  cursor.accept('TABLE');
  const name = cursor.name();
  cursor.accept('TO');
  const unit = cursor.sees('VERSION') ? 'VERSION' : 'TIMESTAMP';
  cursor.expect('VERSION AS OF', 'TIMESTAMP AS OF');
  const value = cursor.until(unit === 'VERSION' ? 'a version' : 'a time', [',']);
  return { kind: 'restore', name, past: joinSources(['FROM ', name.source, ` AT (${unit} => `, value, ')']) };
}
