import { joinSources, type Source, spliced } from '../../source.ts';
import { CHANGE } from './change-set.ts';
import { FILE_COLUMN, ROW_COLUMN } from './contract.ts';
import type { Outcomes } from './outcomes.ts';
import { keyIn, keyItems, oncePerRow } from './repeats.ts';
import { type Sides, targetSql, whereSql } from './scopes.ts';
import type { Searched } from './statement.ts';

/** The rows that a DELETE or an UPDATE changes. The table comes last in FROM, where no lateral subquery can see it. */
export function searchedRows(sides: Sides, { from, where }: Searched, outcomes: Outcomes): Source {
  const place = `${FILE_COLUMN}, ${ROW_COLUMN}`;
  const change = spliced`${outcomes.changeSql('MATCHED')} AS ${CHANGE}`;
  if (!from) return spliced`SELECT ${place}, ${change} FROM ${targetSql(sides)}${whereSql(where)}`;
  const pairs = spliced`FROM ${from}, ${targetSql(sides)}${whereSql(where)}`;
  if (outcomes.allowsRepeats) return spliced`SELECT ${place}, ${change} FROM (SELECT DISTINCT ${place} ${pairs})`;
  const key = keyIn(sides, where);
  const items = joinSources([place, change, ...keyItems(sides, key)], ', ');
  return oncePerRow(sides, spliced`SELECT ${items} ${pairs}`, key, false);
}
