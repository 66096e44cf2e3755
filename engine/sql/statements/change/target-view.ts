import { numbered } from '../../../tables/change/numbered.ts';
import { type LakeTable, scannable } from '../../../tables/lake/lake-table.ts';
import type { Named } from '../../bind/lookup.ts';
import type { StatementContext } from '../../context.ts';
import { FILE_COLUMN, ROW_COLUMN, TARGET_VIEW } from './contract.ts';

/** TARGET_VIEW, as an entry among a query's own names. */
export function targetView(context: StatementContext, lake: LakeTable, numbers: Map<string, number>): [string, Named] {
  const table = scannable(context, numbered(lake, { file: FILE_COLUMN, row: ROW_COLUMN }, numbers));
  return [TARGET_VIEW, { kind: 'rows', key: TARGET_VIEW, name: lake.name, table }];
}
