import { must } from '../../job/errors.ts';
import type { Rule } from '../../optimizer/rule.ts';
import type { PlanNode } from '../../plan/node.ts';
import { isCombinable } from '../../plan/rewrite/states.ts';
import { nodesOf } from '../../plan/traverse.ts';
import type { Changed } from '../events.ts';
import type { Query, StageRun } from '../query.ts';
import { abandoned } from '../rewind.ts';

/** What keeps rows in one task only to save a shuffle. */
function isShortcut(node: PlanNode): boolean {
  if (node.kind === 'coalesce') return !node.hinted && !node.notes?.some(({ rule }) => rule === 'gather');
  if (node.kind !== 'aggregate' && node.kind !== 'window' && node.kind !== 'sort') return false;
  const below = nodesOf(node.input);
  if (below.some((each) => each.kind === 'values' && each.rows > 1)) return !('phase' in node && node.phase);
  return (
    node.kind === 'aggregate' &&
    !node.phase &&
    node.calls.every(isCombinable) &&
    below.some(({ kind }) => kind === 'join')
  );
}

/** Whether a plan without shortcuts would give these operators more tasks. */
export function takesShortcut(body: PlanNode): boolean {
  const nodes = nodesOf(body);
  return !nodes.some(({ kind }) => kind === 'whole-query') && nodes.some(isShortcut);
}

/** A stage that writes files is given up only if no other task of it can have written any. */
export function canFallBack(
  { fallback, lastStage, sink }: Query,
  stage: StageRun,
  tasks: number,
  body: PlanNode,
): boolean {
  const leavesFiles = stage.id === lastStage && (sink.kind === 'write' || sink.kind === 'cache') && tasks > 1;
  return fallback !== undefined && !leavesFiles && takesShortcut(body);
}

/** Gives up the stages that opened last. They are planned again, and from now on the query takes no shortcut. */
export function fallenBack(query: Query): Changed {
  const { plan, stages: kept } = must(query.fallback, 'plan to fall back on');
  return {
    query: {
      ...query,
      plan,
      stages: query.stages.slice(0, kept),
      lastStage: undefined,
      fallback: undefined,
      spread: true,
    },
    events: abandoned(query.stages.slice(kept)),
  };
}

/**
 * Coalesce(x, 1)  =>  x in stages, when the one task cannot compute it. `single-task` and `coalesce` go by what is read,
 * and what an operator makes of that shows only as it runs. Nothing of the stage has been used, so it can be given up.
 */
export const fallBack: Rule<{ readonly description: string; readonly mayFallBack: boolean }, 'fall-back'> = {
  name: 'fallback',
  runs: 'unless-disabled',
  apply({ description, mayFallBack }) {
    const reason = `${description}, so its work is planned again in stages that can be divided`;
    return mayFallBack ? { value: 'fall-back', notes: [{ rule: 'fallback', reason }] } : undefined;
  },
};
