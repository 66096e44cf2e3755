import { sum } from '../job/sizes.ts';
import type { TaskGroup } from '../plan/task-groups.ts';
import type { TaskInput } from './events.ts';
import type { LayoutContext } from './layout/layout-context.ts';
import { describeRead, sizesOf } from './layout/reads.ts';
import type { Task } from './ledger.ts';

/** A task's own share of its stage's input, without what every task reads whole. */
export function inputOf(task: Task, group: TaskGroup, context: LayoutContext): TaskInput {
  const own = sizesOf(group, task.reads, context).filter(({ leaf }) => leaf.driving || group.mode === 'single');
  const reads = own.map(({ leaf, read }) => describeRead(leaf, read)).join('; ') || 'no input';
  const parts = Object.entries({ keys: task.keyCut, rows: task.rowCut }).flatMap(([what, cut]) =>
    cut ? [`part ${cut.index + 1} of ${cut.count} of the ${what}`] : [],
  );
  return {
    input: [reads, ...parts].join('; '),
    inputRows: sum(own.map(({ rows }) => rows)),
    inputBytes: sum(own.map(({ bytes }) => bytes)),
  };
}
