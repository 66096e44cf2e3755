import type { PinnedTable } from '../../../tables/change/pinned-table.ts';
import type { LoggedFile } from '../../../tables/lake/logged-table.ts';
import type { StatementContext } from '../../context.ts';
import type { RowChange } from './statement.ts';

/**
 * The files whose every row meets the condition, from a search without filters. Undefined if the log alone cannot tell
 * that no other file has such a row. Otherwise it adds to `pinned.reads` what a rival's new rows must stay clear of.
 */
export async function wholeFiles(
  _context: StatementContext,
  _pinned: PinnedTable,
  _clears: NonNullable<RowChange['clears']>,
): Promise<readonly LoggedFile[] | undefined> {
  return undefined;
}
