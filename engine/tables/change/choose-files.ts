/** Which files OPTIMIZE rewrites, and which of them go through one task. */
import { MAX_PARTITIONS } from '../../job/setting-list.ts';
import { sum } from '../../job/sizes.ts';
import type { LoggedFile } from '../lake/logged-table.ts';

/** Below this share of the target a file is small. Any two such files fit in one. */
const SMALL_SHARE = 0.5;
/** Partitions share a group up to this share of a task. Sizes are estimates, and such a group must never be cut. */
const SHARED_GROUP = 0.25;

export interface Wishes {
  readonly targetBytes: number;
  /** A sort takes every file. */
  readonly sorts: boolean;
  readonly mostFiles: number;
}

export interface Choice {
  /** The chosen files of each partition, in their order. */
  readonly partitions: readonly (readonly LoggedFile[])[];
  /** How many more would have been chosen but for `mostFiles`. */
  readonly postponed: number;
}

function byPartition(files: readonly LoggedFile[]): LoggedFile[][] {
  const partitions = new Map<string, LoggedFile[]>();
  for (const file of files) {
    const key = JSON.stringify([file.values, file.partition, Boolean(file.hasFormerLayout)]);
    if (!partitions.get(key)?.push(file)) partitions.set(key, [file]);
  }
  return [...partitions.values()];
}

/** The most crowded partitions go first, so that each run gains the most. Only one above the limit itself is cut. */
function withinLimit(wanted: readonly LoggedFile[][], mostFiles: number): readonly LoggedFile[][] {
  if (sum(wanted.map(({ length }) => length)) <= mostFiles) return wanted;
  let room = mostFiles;
  return wanted
    .toSorted((a, b) => b.length - a.length)
    .flatMap((files) => {
      const taken = files.slice(0, mostFiles);
      if (taken.length > room) return [];
      room -= taken.length;
      return [taken];
    });
}

/**
 * With a target of 128 MB, a partition of 10, 20 and 100 MB gives the first two, and one of 10 and 100 MB gives none.
 * A lone small file goes along where another file may come out small beside it, or the next run would find a pair.
 */
export function chooseFiles(files: readonly LoggedFile[], { targetBytes, sorts, mostFiles }: Wishes): Choice {
  // The log does not say in which of today's partitions such a file's rows will land.
  const moves = files.some(({ hasFormerLayout }) => hasFormerLayout);
  const isDue = ({ deletes, hasFormerLayout }: LoggedFile): boolean => sorts || !!deletes?.length || !!hasFormerLayout;
  const wanted = byPartition(files)
    .map((all) => all.filter((file) => isDue(file) || file.size < targetBytes * SMALL_SHARE))
    .filter((some) => some.length > (moves || some.some(isDue) ? 0 : 1));
  const partitions = withinLimit(wanted, mostFiles);
  return { partitions, postponed: wanted.flat().length - partitions.flat().length };
}

/** About what the rows that its deletes leave take. Nothing tells how many rows a key deletes. */
export function liveBytes({ size, rows, deletes = [] }: LoggedFile): number {
  // A file of positions may name other data files too.
  const deleted = sum(deletes.map((each) => (each.kind.endsWith('vector') ? each.rows : 0)));
  return rows ? size * Math.max(0, 1 - deleted / rows) : size;
}

/**
 * The group of each partition. A hash would put two large partitions together now and then, and cutting that into
 * tasks would give each a fragment of both. At 128 MB a task, partitions of 10, 10, 500 and 10 MB are 0, 0, 1 and 2.
 */
export function groupPartitions(sizes: readonly number[], taskBytes: number): number[] {
  // Any two neighbouring groups are above `most` together, which bounds their number.
  const most = Math.max(taskBytes * SHARED_GROUP, (2 * sum(sizes)) / (MAX_PARTITIONS - 1));
  let [group, filled] = [0, 0];
  return sizes.map((size, i) => {
    if (i > 0 && filled + size > most) [group, filled] = [group + 1, 0];
    filled += size;
    return group;
  });
}
