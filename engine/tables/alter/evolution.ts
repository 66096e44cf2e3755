import type { Alteration } from '../../job/alteration.ts';
import type { Column } from '../../job/column.ts';
import { VeerError } from '../../job/errors.ts';

/** What a table needs added to hold the `incoming` columns, which are matched by name. */
export function additionsFor(_table: readonly Column[], _incoming: readonly Column[]): Alteration[] {
  throw new VeerError('UNSUPPORTED', 'WITH SCHEMA EVOLUTION is not supported');
}
