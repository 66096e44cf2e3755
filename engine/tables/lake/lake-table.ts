import type { Column } from '../../job/column.ts';
import type { Environment } from '../../job/request.ts';
import type { TableContext } from '../context.ts';
import type { ScanFilter, Table } from '../table.ts';
import { scanLoggedFiles } from './logged-scan.ts';
import type { LoggedFile, LoggedTable } from './logged-table.ts';

export interface FoundFiles {
  readonly table: LoggedTable;
  readonly files: readonly LoggedFile[];
}

/** One state of a Delta or Iceberg table, as its log tells it. */
export interface LakeTable {
  readonly name: string;
  readonly columns: readonly Column[];
  /** What may be read for it. In S3 Tables that is more than the statement may read by a path. */
  readonly environment: Environment;
  /**
   * The files that may hold a row which passes the filters. It opens none of them. Their deletes are complete only for
   * rows that pass, so whoever wants a file's other rows must ask without filters.
   */
  findFiles(filters: readonly ScanFilter[], firstRows?: number): Promise<FoundFiles>;
}

export function scannable(context: TableContext, lake: LakeTable): Table {
  return {
    name: lake.name,
    columns: lake.columns,
    async snapshot(filters, firstRows) {
      const { table, files } = await lake.findFiles(filters, firstRows);
      return scanLoggedFiles({ ...context, environment: lake.environment }, table, files, filters, firstRows);
    },
  };
}
