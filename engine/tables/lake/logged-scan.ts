import { must } from '../../job/errors.ts';
import type { TableContext } from '../context.ts';
import { numberDeletes } from '../deletes/numbering.ts';
import { loadFileFormat } from '../file-formats.ts';
import { checkFileCount } from '../files/listing.ts';
import { cutAfter } from '../first-rows.ts';
import { resolveLocation } from '../location.ts';
import { sampledSnapshot } from '../sample/sampled-snapshot.ts';
import type { Shape } from '../scan.ts';
import { inspectFiles, type ListedFile, takeSnapshot } from '../snapshot.ts';
import type { ScanFilter, TableSnapshot } from '../table.ts';
import type { LoggedFile, LoggedTable } from './logged-table.ts';
import { pin } from './pin.ts';

/** A zone takes about 30 bytes of the stored snapshot. Beyond this many, files keep those of their first columns. */
const MAX_ZONES = 500_000;

/** The snapshot of those files that the format's own pruning has left, in their order. */
export async function scanLoggedFiles(
  context: TableContext,
  table: LoggedTable,
  files: readonly LoggedFile[],
  filters: readonly ScanFilter[],
  wantedRows?: number,
): Promise<TableSnapshot> {
  const { columns, constants, fields, formerKeys } = table;
  checkFileCount(files.length, table.name);
  const granted = (address: string): string => resolveLocation(context.environment, address, 'read');
  const allowed = files.map((file) => ({ ...file, address: granted(file.address) }));
  const { deletes, byFile } = numberDeletes(allowed, granted);
  const hasKeys = deletes.some(({ kind }) => kind === 'equality');
  const shape: Shape = { format: 'parquet', columns, constants, fields };
  if (table.rowNumber !== undefined) shape.rowNumber = table.rowNumber;
  if (hasKeys && formerKeys) shape.formerKeys = [...formerKeys];
  const request = { files: [], declared: columns, fields, options: {}, everyFile: false };
  const opened = await (await loadFileFormat('parquet')).open(context, request);
  const pinned = (await pin(context.store, table, allowed)).map((object, i): ListedFile => {
    const { values, fallbacks, rows, zones, buckets, copiedTo } = must(allowed[i], 'file');
    const kept = zones?.slice(0, Math.floor(MAX_ZONES / files.length));
    const { deletes: ranges, path, ...cost } = byFile[i] ?? {};
    return {
      ...object,
      values,
      fallbacks,
      deletes: ranges,
      path,
      logged: { rows, zones: kept, buckets, copiedTo, ...cost },
    };
  });
  // One key may delete any number of rows.
  const firstRows = hasKeys ? undefined : wantedRows;
  const snapshot =
    (await sampledSnapshot(context, shape, opened, pinned, { filters, firstRows })) ??
    (await takeSnapshot(opened, await inspectFiles(shape, opened, pinned), filters));
  if (deletes.length === 0) return snapshot;
  return {
    ...snapshot,
    // Deleted rows stay in `rows`, by which work is sized: a task must read them all the same.
    exactRows: false,
    files: firstRows === undefined ? snapshot.files : cutAfter(snapshot.source, snapshot.files, firstRows),
    deletes,
  };
}
