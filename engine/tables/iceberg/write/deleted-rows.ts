import { rm, writeFile } from 'node:fs/promises';
import pMap from 'p-map';
import { MB, sum } from '../../../job/sizes.ts';
import type { TableContext } from '../../context.ts';
import { inTurn } from '../../in-turn.ts';
import { pathsSql, scratchPath } from '../../local-file.ts';
import { FILE_CONTENT } from '../avro/manifest.ts';
import { addressOf } from '../paths.ts';
import type { TableFile } from './replaced.ts';

/** Of position delete files that the planner fetches only to count. */
const MAX_COUNTED_BYTES = 32 * MB;
const FETCHES_AT_ONCE = 32;

/** Two delete files may name one row, and a delete file may name data files that are long gone. */
async function countPositions(
  context: TableContext,
  deletes: readonly TableFile[],
  data: readonly TableFile[],
): Promise<number> {
  const { store, sandbox, environment } = context;
  const copies = deletes.map(({ file_path }) => ({ file_path, local: scratchPath(sandbox.folder) }));
  const paths = copies.map(({ local }) => local);
  const fetch = async ({ file_path, local }: (typeof copies)[number]): Promise<void> =>
    writeFile(local, await store.get(addressOf(environment, file_path, 'read')));
  const sql = `SELECT count(*) FROM (SELECT DISTINCT file_path, pos FROM read_parquet(${pathsSql(paths)}, union_by_name = true)
    WHERE file_path IN (SELECT unnest(from_json($1, '["VARCHAR"]'))))`;
  try {
    await pMap(copies, fetch, { concurrency: FETCHES_AT_ONCE, stopOnError: false });
    const rows = await inTurn(sandbox, () =>
      sandbox.rows(sql, [JSON.stringify(data.map(({ file_path }) => file_path))]),
    );
    return Number(rows[0]?.[0]);
  } finally {
    await Promise.all(paths.map((path) => rm(path, { force: true })));
  }
}

/**
 * The rows of the removed data files, less those that position deletes had deleted. Equality deletes are
 * not taken off: only reading the data would tell what they match. An overwrite is how a damaged table is mended, so
 * delete files that cannot be read are taken at the manifest's word.
 */
export async function countDeletedRows(context: TableContext, removed: readonly TableFile[]): Promise<number> {
  const rowsOf = (files: TableFile[]): number => sum(files.map((file) => Math.max(0, file.record_count)));
  const data = removed.filter(({ content }) => content === FILE_CONTENT.data);
  const shared = [...new Set(data.map(({ sharedDeletes }) => sharedDeletes))].flatMap((files) => files ?? []);
  const deletes = [...removed, ...shared].filter(({ content }) => content === FILE_CONTENT.positionDeletes);
  const isCountable = deletes.length > 0 && sum(deletes.map((file) => file.file_size_in_bytes)) <= MAX_COUNTED_BYTES;
  const counted = isCountable ? await countPositions(context, deletes, data).catch(() => undefined) : undefined;
  return Math.max(0, rowsOf(data) - (counted ?? rowsOf(deletes)));
}
