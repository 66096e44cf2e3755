import { readFile, rm, writeFile } from 'node:fs/promises';
import { quoteText } from '../../../duckdb/quote.ts';
import type { Sandbox } from '../../../duckdb/sandbox.ts';
import { toVeerError } from '../../../job/errors.ts';
import type { TableContext } from '../../context.ts';
import { inTurn } from '../../in-turn.ts';
import { pathsSql, scratchPath } from '../../local-file.ts';
import type { DeltaMetadata } from '../actions.ts';
import { checkProtocol } from '../features.ts';
import { readSegment } from '../log.ts';
import { hintAddress, versionPrefix } from '../paths.ts';
import type { DeltaState } from '../replay.ts';
import { listRecent, segmentOf } from '../segment.ts';
import { type CheckpointRows, checkpointRows } from './checkpoint-rows.ts';
import { withIndexedStatistics, withStatisticsAsAsked } from './checkpoint-statistics.ts';

export const CHECKPOINT_INTERVAL = 'delta.checkpointInterval';
const DEFAULT_INTERVAL = 10;
const ROWS_PER_WRITE = 1000;
/** DuckDB holds a whole row group in memory, and a row with statistics can take several kilobytes. */
const ROWS_PER_GROUP = 8192;

function* linesOf({ rows, reshape = (row) => row }: CheckpointRows): Iterable<string> {
  for (let from = 0; from < rows.length; from += ROWS_PER_WRITE) {
    yield rows
      .slice(from, from + ROWS_PER_WRITE)
      .map((row) => `${JSON.stringify(reshape(row))}\n`)
      .join('');
  }
}

async function toParquet(sandbox: Sandbox, checkpoint: CheckpointRows): Promise<Buffer> {
  const [source, target] = [scratchPath(sandbox.folder), scratchPath(sandbox.folder)];
  const query = `SELECT action.* FROM (SELECT json_transform(json, ${quoteText(JSON.stringify(checkpoint.shape))}) AS action
    FROM read_ndjson_objects(${pathsSql([source])}, hive_partitioning = false))`;
  const options = `FORMAT parquet, PRESERVE_ORDER true, ROW_GROUP_SIZE ${ROWS_PER_GROUP}`;
  try {
    await writeFile(source, linesOf(checkpoint));
    await inTurn(sandbox, async () => {
      const before = sandbox.timeZone;
      await sandbox.setTimeZone('UTC');
      await sandbox
        .run(`COPY (${query}) TO ${quoteText(target)} (${options})`)
        .finally(() => sandbox.setTimeZone(before));
    });
    return await readFile(target);
  } finally {
    await Promise.all([source, target].map((path) => rm(path, { force: true })));
  }
}

/** False if the state has something that a checkpoint of ours would lose. The hint moves only to the newest checkpoint. */
export async function writeCheckpoint(
  { store, sandbox, settings }: TableContext,
  location: string,
  logged: DeltaState,
  { isNewest = true, expiredMs }: { readonly isNewest?: boolean; readonly expiredMs?: number } = {},
): Promise<boolean> {
  checkProtocol(location, logged.protocol);
  const state = withIndexedStatistics(location, logged);
  const plain = checkpointRows(state, expiredMs);
  if (!plain) return false;
  const file = await toParquet(sandbox, withStatisticsAsAsked(plain, state, settings.timeZone));
  // Not replaced, since readers pin the file that they listed.
  const isOurs = await store.create(`${versionPrefix(location, state.version)}.checkpoint.parquet`, file);
  const hint = { version: state.version, size: plain.rows.length };
  if (isOurs && isNewest) await store.put(hintAddress(location), JSON.stringify(hint));
  return true;
}

async function checkpointLatest(context: TableContext, location: string): Promise<void> {
  const listing = await listRecent(context.store, location);
  const segment = await segmentOf(context.store, location, listing, listing.latest);
  if (segment.commits.length > 0)
    await writeCheckpoint(context, location, await readSegment(context, location, segment));
}

/** Sums up the log every few commits, so that opening a table takes a few requests however old it is. */
export async function checkpointIfDue(
  context: TableContext,
  location: string,
  version: number,
  metadata: DeltaMetadata | undefined,
): Promise<void> {
  const interval = Number(metadata?.configuration[CHECKPOINT_INTERVAL]) || DEFAULT_INTERVAL;
  if (version === 0 || version % interval !== 0) return;
  try {
    await checkpointLatest(context, location);
  } catch (error) {
    // The commit stands and the table reads right without a checkpoint, so the statement has not failed.
    if (toVeerError(error).code === 'INTERNAL') throw error;
  }
}
