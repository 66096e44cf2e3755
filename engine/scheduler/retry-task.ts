import { type ErrorRecord, must } from '../job/errors.ts';
import type { Growth } from '../job/manifest.ts';
import { formatCount, formatSize, sum } from '../job/sizes.ts';
import { applyFirst, applyRule, type Outcome, type Rule } from '../optimizer/rule.ts';
import { retryLarger } from '../optimizer/rules/resize.ts';
import { splitByOutput } from '../optimizer/rules/skew-split.ts';
import { retryHalfMerging, retryMerging } from '../optimizer/rules/sort-merge.ts';
import type { Note } from '../plan/node.ts';
import type { TaskGroup } from '../plan/task-groups.ts';
import { byRows, cuttableRows, mostParts } from './cut-task.ts';
import { type Checked, joinsOf } from './join-checks.ts';
import type { LayoutContext } from './layout/layout-context.ts';
import { sizesOf } from './layout/reads.ts';
import type { Task } from './ledger.ts';
import { fallBack } from './rules/fallback.ts';
import { cutTask, type ExhaustedTask, splitTask } from './rules/split-task.ts';

/** Transient failures that one task may have before its job fails. */
export const MOST_MISHAPS = 5;

export type Retry =
  /** One task to run again, or those that take its place. */
  | { readonly tasks: readonly Task[]; readonly note?: Note }
  /** Its stage is given up, and planned again. */
  | { readonly fallBack: Note }
  | { readonly error: ErrorRecord };

type Remedy = readonly Partial<Task>[] | 'fall-back';

/** Recovery stays on when adaptivity is off: the only other choice is to fail. */
const RECOVERY_RULES: readonly Rule<ExhaustedTask, Remedy, LayoutContext>[] = [
  // Each larger size would run for the whole time limit again.
  { ...fallBack, apply: (input, context) => (input.resource === 'time' ? fallBack.apply(input, context) : undefined) },
  retryLarger,
  // Before another split: if halving did not help once, the build side is the likelier cause.
  retryHalfMerging,
  splitTask,
  fallBack,
  // Merging is slow, so a task that is still whole does it only if it cannot be split.
  retryMerging,
  // Last, since each new task reads the whole input again.
  cutTask,
];

function remedied(task: Task, { value, notes }: Outcome<Remedy>): Retry | undefined {
  if (value === 'fall-back') return { fallBack: must(notes.at(-1), 'note') };
  return value && { tasks: value.map((changes) => ({ ...task, ...changes })), note: notes.at(-1) };
}

/** The task has stopped before a join. Without a remedy, as after a change of settings, it runs unchecked. */
export function retryGrown(growth: Growth, checked: Checked, context: LayoutContext): Retry {
  const { task, group, mayFallBack } = checked;
  const { pairs, key, left, right } = growth;
  const rows = sum(sizesOf(group, task.reads, context).map((size) => size.rows));
  const description = `a join of task ${task.id} would give ${formatCount(pairs)} pairs of rows (hot key ${key}, with ${formatCount(left)} by ${formatCount(right)} rows)`;
  const leaf = cuttableRows(task, group, context, joinsOf(checked)[growth.join]);
  const most = leaf ? Math.min(leaf.rows, mostParts(task)) : 1;
  const { value: parts, notes } = applyRule(splitByOutput, { pairs, rows, most, description }, context);
  const outcome =
    leaf && parts
      ? { value: byRows(task, group, leaf.node, parts, true), notes }
      : applyRule(fallBack, { description, mayFallBack }, context);
  return remedied(task, outcome) ?? { tasks: [{ ...task, unchecked: true }] };
}

function afterExhaustion(
  { task, group, mayFallBack }: Omit<Checked, 'shared'>,
  error: ErrorRecord,
  context: LayoutContext,
): Retry | undefined {
  const resource = error.exhausted;
  if (!resource) return undefined;
  const description = `task ${task.id} ran out of ${resource} at ${task.memoryMb} MB`;
  const exhausted = { task, group, body: group.node, resource, description, mayFallBack };
  const retry = remedied(task, applyFirst(RECOVERY_RULES, exhausted, context));
  if (retry) return retry;
  const bytes = sum(sizesOf(group, task.reads, context).map(({ decodedBytes }) => decodedBytes));
  const advice =
    resource === 'disk'
      ? "Free some space on the task's scratch disk (TMPDIR), or give it a larger one"
      : 'A larger size in veer.memorySizesMb may help';
  const message = `A task ran out of ${resource} at ${task.memoryMb} MB, and its input of ${formatSize(bytes)} cannot be divided further. ${advice}. ${error.message}`;
  return { error: { code: 'LIMIT_EXCEEDED', message } };
}

/** A user's error or a bug fails the job at once, a transient failure is tried again, and exhaustion changes the task. */
export function retryTask(
  task: Task,
  error: ErrorRecord,
  group: TaskGroup,
  context: LayoutContext,
  mayFallBack = false,
): Retry {
  const changed = afterExhaustion({ task, group, mayFallBack }, error, context);
  if (changed && !('error' in changed)) return changed;
  // An unexplained death is only guessed to be for memory. With nothing left to change, it is transient after all.
  if (error.code !== 'UNAVAILABLE') return changed ?? { error };
  if (task.mishaps < MOST_MISHAPS) return { tasks: [{ ...task, mishaps: task.mishaps + 1 }] };
  return {
    error: {
      code: 'UNAVAILABLE',
      message: `A task failed ${task.attempts} times. The last cause: ${error.message}`,
    },
  };
}
