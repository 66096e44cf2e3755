import type { Column } from '../../../job/column.ts';
import { VeerError } from '../../../job/errors.ts';
import type { Source } from '../../source.ts';
import type { ChangeQueries, ChangeSetting } from './contract.ts';
import type { RowChange } from './statement.ts';

/** The columns that the change would write, for WITH SCHEMA EVOLUTION. Some may be new, or have new fields. */
export async function incomingColumns(change: RowChange, _setting: ChangeSetting): Promise<Column[]> {
  throw new VeerError('UNSUPPORTED', `${change.operation} is not supported`);
}

export async function changeQueries(change: RowChange, _setting: ChangeSetting): Promise<ChangeQueries> {
  throw new VeerError('UNSUPPORTED', `${change.operation} is not supported`);
}

/** For a change that `clears` whole files: the rows that it adds, if any, under the names of the table's columns. */
export async function addedRows(change: RowChange, _setting: ChangeSetting): Promise<Source | undefined> {
  throw new VeerError('UNSUPPORTED', `${change.operation} is not supported`);
}
