// Divides a task whose input is a single piece, row group or partition.
import { must } from '../job/errors.ts';
import { sum } from '../job/sizes.ts';
import { type Cuts, placeToCut, type RowCut } from '../plan/cuts.ts';
import type { PlanNode } from '../plan/node.ts';
import { stageById } from '../plan/stage.ts';
import type { TaskGroup } from '../plan/task-groups.ts';
import { nodesOf } from '../plan/traverse.ts';
import type { LayoutContext } from './layout/layout-context.ts';
import { sizesOf } from './layout/reads.ts';
import { MOST_HALVINGS, type Task } from './ledger.ts';

export function mostParts({ halvings }: Task): number {
  return 2 ** (MOST_HALVINGS - halvings);
}

/** Ranks the tasks that take another's place between its neighbours, so that rows keep their order. */
export function inPlaceOf(task: Task, parts: readonly Partial<Task>[]): Partial<Task>[] {
  const halvings = task.halvings + Math.ceil(Math.log2(parts.length));
  const rankOf = (i: number): number | undefined =>
    task.rank === undefined ? undefined : task.rank + i * 2 ** (MOST_HALVINGS - halvings);
  return parts.map((part, i) => ({ ...part, halvings, rank: rankOf(i), attempts: 0 }));
}

/** The largest input below `under` whose rows may go to several tasks. */
export function cuttableRows(
  task: Task,
  group: TaskGroup,
  context: LayoutContext,
  under = group.node,
): { node: PlanNode; rows: number } | undefined {
  const below = new Set(nodesOf(under));
  const leaves = sizesOf(group, task.reads, context)
    .filter(({ leaf }) => leaf.driving && leaf.splittable)
    .map(({ leaf, rows }) => ({ node: leaf.node, rows }));
  const generated = group.generated ? [{ node: group.generated, rows: group.generated.rows }] : [];
  return [...leaves, ...generated]
    .filter(({ node, rows }) => below.has(node) && rows > 1)
    .sort((a, b) => b.rows - a.rows)[0];
}

/** A cut that a task has already is made finer. */
export function byRows(
  task: Task,
  group: TaskGroup,
  leaf: PlanNode,
  parts: number,
  interleaved: boolean,
): Partial<Task>[] {
  const cut: RowCut = task.rowCut ?? { node: placeToCut(group.node, leaf), index: 0, count: 1, interleaved };
  const indexOf = (i: number): number => (cut.interleaved ? cut.index + i * cut.count : cut.index * parts + i);
  return inPlaceOf(
    task,
    Array.from({ length: parts }, (_, i) => ({ rowCut: { ...cut, index: indexOf(i), count: cut.count * parts } })),
  );
}

function hashKeys(group: TaskGroup, { stages }: LayoutContext): NonNullable<Cuts['keys']>['of'] | undefined {
  const driving = group.leaves.filter((leaf) => leaf.driving);
  const keys = driving.flatMap(({ node }) => {
    const partitioning = node.kind === 'stage' ? stageById(stages, node.stage).exchange.partitioning : undefined;
    return partitioning?.kind === 'hash' ? [[node, partitioning.keys] as const] : [];
  });
  return group.mode === 'aligned' && keys.length > 0 && keys.length === driving.length ? new Map(keys) : undefined;
}

/** Equal keys stay together, on every side of a join, so this suits any operator that the partitions suited. */
export function byKeys(
  task: Task,
  group: TaskGroup,
  parts: number,
  context: LayoutContext,
): Partial<Task>[] | undefined {
  const rows = sum(sizesOf(group, task.reads, context).map((size) => (size.leaf.driving ? size.rows : 0)));
  if (rows < 2 || !hashKeys(group, context)) return undefined;
  const { index, count } = task.keyCut ?? { index: 0, count: 1 };
  return inPlaceOf(
    task,
    Array.from({ length: parts }, (_, i) => ({ keyCut: { index: index + i * count, count: count * parts } })),
  );
}

export function cutsOf({ rowCut, keyCut }: Task, group: TaskGroup, context: LayoutContext): Cuts {
  return {
    rows: rowCut && { ...rowCut, node: must(nodesOf(group.node)[rowCut.node], 'node to cut') },
    keys: keyCut && { ...keyCut, of: must(hashKeys(group, context), 'keys to cut by') },
  };
}
