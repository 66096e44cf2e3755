/** Lays out the write of a compaction from what the log says of its files, so that few files come out small. */
import { foldName } from '../../duckdb/fold-name.ts';
import { VeerError } from '../../job/errors.ts';
import { MAX_PARTITIONS } from '../../job/setting-list.ts';
import { MB, sum } from '../../job/sizes.ts';
import type { Packing, WritePlan } from '../../job/write.ts';
import type { LakeTable } from '../lake/lake-table.ts';
import type { LoggedFile } from '../lake/logged-table.ts';
import { targetBytesOf } from '../write/target.ts';
import { onlyFiles, type PinnedTable } from './pinned-table.ts';

/** A shuffle cannot be cut finely enough for a task to get one file below this size. */
const SMALLEST_TASK_FILE = 64 * MB;
/** With a smaller target, a task takes this much and writes several files. */
const TASK_BYTES = 128 * MB;
/** A task's one file may pass the target by this factor, since a wrong estimate would leave a sliver in every task. */
const MOST_OVERSHOOT = 2;
/** Partitions share a group up to this share of a task. Sizes are estimates, and such a group must never be cut. */
const SHARED_GROUP = 0.25;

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

/** Its files must have the new column's value as the last of their `values`. */
function withConstant(lake: LakeTable, name: string): LakeTable {
  if (lake.columns.some((column) => foldName(column.name) === name)) {
    throw new VeerError('UNSUPPORTED', `${lake.name} has a column with the reserved name ${name}`);
  }
  const columns = [...lake.columns, { name, type: 'INTEGER' }];
  return {
    ...lake,
    columns,
    async findFiles(filters) {
      const { table, files } = await lake.findFiles(filters);
      const fields = table.fields && [...table.fields, { names: [] }];
      return { table: { ...table, columns, fields, constants: [...table.constants, lake.columns.length] }, files };
    },
  };
}

/** The chosen files as a table, and the write of its rows. If the plan has groups, both end in `groupColumn`. */
export function packPartitions(
  pinned: PinnedTable,
  usual: WritePlan,
  partitions: readonly (readonly LoggedFile[])[],
  groupColumn: string,
): { lake: LakeTable; plan: WritePlan } {
  const recipe = usual.target.files;
  const targetBytes = targetBytesOf(recipe);
  const [taskBytes, fileBytes] =
    targetBytes < SMALLEST_TASK_FILE ? [TASK_BYTES, targetBytes] : [targetBytes, targetBytes * MOST_OVERSHOOT];
  const sizes = partitions.map((each) => sum(each.map(liveBytes)));
  const planWith = (inputs: string[], groups?: Packing['groups']): WritePlan => ({
    ...usual,
    packing: { storedBytes: sum(sizes), taskBytes, groups },
    target: { ...usual.target, files: { ...recipe, inputs, fileBytes } },
  });
  const files = partitions.flat();
  // Only its values tell where a row of a former layout belongs, so then the write shuffles by those.
  if (files.length === 0 || recipe.partitions.length === 0 || files.some((file) => file.hasFormerLayout)) {
    return { lake: onlyFiles(pinned, files), plan: planWith(recipe.inputs) };
  }
  const groups = groupPartitions(sizes, taskBytes);
  const grouped = partitions.flatMap((each, i) =>
    each.map((file) => ({ ...file, values: [...file.values, String(groups[i])] })),
  );
  return {
    lake: withConstant(onlyFiles(pinned, grouped), groupColumn),
    plan: planWith([...recipe.inputs, groupColumn], { position: recipe.inputs.length, count: new Set(groups).size }),
  };
}
