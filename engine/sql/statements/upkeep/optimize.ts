import { formatCount, MB, sum } from '../../../job/sizes.ts';
import type { WritePlan } from '../../../job/write.ts';
import { chooseFiles, groupPartitions, liveBytes } from '../../../tables/change/choose-files.ts';
import { onlyFiles, type PinnedTable, replacing, withAllDeletes } from '../../../tables/change/pinned-table.ts';
import { planChange } from '../../../tables/change/plan-change.ts';
import { MAX_FILES_PER_TABLE } from '../../../tables/files/listing.ts';
import { type LakeTable, scannable } from '../../../tables/lake/lake-table.ts';
import type { LoggedFile } from '../../../tables/lake/logged-table.ts';
import { targetBytesOf } from '../../../tables/write/target.ts';
import type { Analysis } from '../../analysis.ts';
import type { StatementContext } from '../../context.ts';
import { errorAt, sourceOf } from '../../source.ts';
import { bindCondition } from '../change/file-condition.ts';
import { judgeFiles } from '../change/file-verdicts.ts';
import { type OwnQuery, pinNamed, writePinned } from '../pinned-write.ts';
import type { StatementOf } from '../statement.ts';
import { FILES_VIEW, GROUP_COLUMN, rowsSql } from './optimize-query.ts';
import type { Optimize } from './parse-optimize.ts';

const CHANGE = { kind: 'compact' } as const;
/** A shuffle cannot be cut finely enough for a task to get one file below this size. */
const SMALLEST_TASK_FILE = 64 * MB;
/** With a smaller target, a task takes this much and writes several files. */
const TASK_BYTES = 128 * MB;
/** A task's one file may pass the target by this factor, since a wrong estimate would leave a sliver in every task. */
const MOST_OVERSHOOT = 2;

/** The files that may hold a row which meets the condition. */
async function candidates(
  context: StatementContext,
  pinned: PinnedTable,
  { name, condition }: Optimize,
): Promise<readonly LoggedFile[]> {
  if (!condition) return (await pinned.lake.findFiles([])).files;
  const bound = await bindCondition(context, pinned.lake, name.path.at(-1) ?? '', condition);
  if (!bound) {
    const message =
      'The WHERE of OPTIMIZE picks files by the columns of the table. It takes no subquery, and nothing random';
    throw errorAt(condition, 0, 'INVALID_SQL', message);
  }
  const found = await pinned.lake.findFiles(bound.filters);
  const verdicts = await judgeFiles(context, found, bound.expression);
  return withAllDeletes(
    pinned,
    found.files.filter((_, i) => verdicts[i] !== 'none'),
  );
}

/** Its files must have their group as the last of their `values`. */
function withGroupColumn(lake: LakeTable): LakeTable {
  const columns = [...lake.columns, { name: GROUP_COLUMN, type: 'INTEGER' }];
  return {
    ...lake,
    columns,
    async findFiles(filters) {
      const { table, files } = await lake.findFiles(filters);
      const [constants, fields] = [
        [...table.constants, lake.columns.length],
        table.fields && [...table.fields, { names: [] }],
      ];
      return { table: { ...table, columns, constants, fields }, files };
    },
  };
}

function packed(plan: WritePlan, packing: NonNullable<WritePlan['packing']>, targetBytes: number): WritePlan {
  const { inputs, fileBytes } = plan.target.files;
  const files = {
    ...plan.target.files,
    inputs: packing.groups ? [...inputs, GROUP_COLUMN] : inputs,
    fileBytes: packing.taskBytes === targetBytes ? targetBytes * MOST_OVERSHOOT : fileBytes,
  };
  return { ...plan, packing, target: { ...plan.target, files } };
}

/** It notes no scan in `pinned.reads`: rows that a rival adds are none of its business. */
export async function optimizeTable(context: StatementContext, statement: StatementOf<'optimize'>): Promise<Analysis> {
  const { name, ordering } = statement;
  const pinned = await pinNamed(context, name, 'OPTIMIZE');
  const { name: table, columns } = pinned.lake;
  const plan = planChange(context, pinned, { id: context.statementId, change: CHANGE }, columns);
  const targetBytes = targetBytesOf(plan.target.files);
  const taskBytes = targetBytes < SMALLEST_TASK_FILE ? TASK_BYTES : targetBytes;
  const wishes = { targetBytes, sorts: ordering !== undefined, mostFiles: MAX_FILES_PER_TABLE };
  const { partitions, postponed } = chooseFiles(await candidates(context, pinned, statement), wishes);
  const files = partitions.flat();
  const sizes = partitions.map((each) => sum(each.map(liveBytes)));
  // Only its values tell where a row of a former layout belongs, so then the write shuffles by those.
  const isGrouped =
    partitions.length > 0 && plan.target.files.partitions.length > 0 && !files.some((file) => file.hasFormerLayout);
  const numbers = groupPartitions(sizes, taskBytes);
  const grouped = partitions.flatMap((each, i) =>
    each.map((file) => ({ ...file, values: [...file.values, String(numbers[i])] })),
  );
  const lake = isGrouped ? withGroupColumn(onlyFiles(pinned, grouped)) : onlyFiles(pinned, files);
  const query: OwnQuery = {
    source: sourceOf(rowsSql({ table, columns, isGrouped }, ordering)),
    own: new Map([[FILES_VIEW, { kind: 'rows', key: FILES_VIEW, name: table, table: scannable(context, lake) }]]),
  };
  const groups = isGrouped ? { position: columns.length, count: (numbers.at(-1) ?? 0) + 1 } : undefined;
  const packing = { storedBytes: sum(sizes), taskBytes, groups };
  const warnings =
    postponed > 0
      ? [
          `OPTIMIZE rewrites at most ${formatCount(MAX_FILES_PER_TABLE)} files, and left ${formatCount(postponed)} of ${table}. Run it again.`,
        ]
      : [];
  const write = await writePinned(context, pinned, {
    ...query,
    change: CHANGE,
    replaced: replacing(files),
    plan: packed(plan, packing, targetBytes),
  });
  return { ...write, query: { ...write.query, warnings: [...write.query.warnings, ...warnings] } };
}
