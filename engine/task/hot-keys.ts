import { decodedRowsSql } from '../duckdb/lossless.ts';
import type { Sandbox } from '../duckdb/sandbox.ts';
import type { Column } from '../job/column.ts';
import { sum } from '../job/sizes.ts';
import type { LocalPiece } from './write-pieces.ts';

const OUTSIZED_FACTOR = 2;
/** Among fewer rows, chance alone makes partitions differ by the factor. */
const FEWEST_ROWS = 64;
/** Each costs a query, and a decision names no more. */
const MOST_PARTITIONS = 3;
const SAMPLE_ROWS = 20_000;
const LONGEST_KEY = 200;

export interface HotKey {
  readonly partition: number;
  readonly key: string;
  readonly rows: number;
}

interface Partition {
  readonly partition: number;
  readonly files: string[];
  rows: number;
  bytes: number;
}

/** Each is compared with the mean of the others, so that a partition which took every row counts. */
function outsizedPartitions(pieces: readonly LocalPiece[]): Partition[] {
  const partitions = new Map<number, Partition>();
  for (const { partition, file, rows, decodedBytes } of pieces) {
    const totals = partitions.get(partition) ?? { partition, files: [], rows: 0, bytes: 0 };
    partitions.set(partition, totals);
    totals.files.push(file);
    totals.rows += rows;
    totals.bytes += decodedBytes;
  }
  const total = sum(pieces.map(({ decodedBytes }) => decodedBytes));
  const others = Math.max(1, partitions.size - 1);
  return [...partitions.values()]
    .filter(({ rows, bytes }) => rows >= FEWEST_ROWS && bytes > (OUTSIZED_FACTOR * (total - bytes)) / others)
    .sort((a, b) => b.bytes - a.bytes)
    .slice(0, MOST_PARTITIONS);
}

/** The commonest key of each outsized partition, from a sample where the partition is large. */
export async function findHotKeys(
  sandbox: Sandbox,
  columns: readonly Column[],
  key: string,
  pieces: readonly LocalPiece[],
): Promise<HotKey[]> {
  const hotKeys: HotKey[] = [];
  for (const { partition, files, rows } of outsizedPartitions(pieces)) {
    // Several times cheaper than a Bernoulli sample, and as even.
    const sample = `QUALIFY hash(row_number() OVER ()) % ${Math.ceil(rows / SAMPLE_ROWS)} = 0`;
    const [[text, share] = []] = await sandbox.rows(`
      SELECT left(hot_key, ${LONGEST_KEY}), count(*) / sum(count(*)) OVER () AS share
      FROM (SELECT CAST(${key} AS VARCHAR) AS hot_key FROM (FROM (${decodedRowsSql(columns, files)}) ${sample}))
      GROUP BY hot_key ORDER BY share DESC, hot_key LIMIT 1`);
    hotKeys.push({ partition, key: String(text ?? 'NULL'), rows: Math.round(Number(share) * rows) });
  }
  return hotKeys;
}
