// Sends to one task what has no distributed form. A task that has every row gives the right answer for any operator,
// and there is no other way to give it, so the rule cannot be turned off.
import { formatSize } from '../../job/sizes.ts';
import { SINGLE } from '../../plan/distribution.ts';
import { type Note, type PlanNode, type WholeQueryNode, withNotes } from '../../plan/node.ts';
import { bareStage } from '../../plan/properties.ts';
import { exchanged, ifOneTask, type Need, type Placed, type PlacementContext } from '../placement/placed.ts';
import type { Outcome, Rule } from '../rule.ts';

interface Gathering {
  readonly input: PlanNode;
  readonly need: Need;
  /** The operator that needs all of `input`, in words. */
  readonly what: string;
}

export const gather = {
  name: 'gather',
  runs: 'always',
  apply({ input, need, what }, { estimator }): Required<Outcome<PlanNode>> {
    const size = formatSize(estimator.bytes(input, need.columns));
    return {
      value: bareStage(input) ? { kind: 'coalesce', input, count: 1 } : exchanged(input, { kind: 'single' }, need).node,
      notes: [{ rule: 'gather', reason: `${what} has no distributed form, so about ${size} go to one task` }],
    };
  },
} satisfies Rule<Gathering, PlanNode>;

/** The input in one task. If it would be there anyway, nothing is reported as gathered. */
export function gathered(input: Placed, need: Need, context: PlacementContext, what: string): Placed {
  const already = ifOneTask(input, context);
  if (already) return already;
  const { value, notes } = gather.apply({ input: input.node, need, what }, context);
  return { node: withNotes(value, ...notes), distribution: SINGLE };
}

/** A query that could not be translated into operators is in one task from the start, and carries the cause. */
export function wholeQueryNotes(node: WholeQueryNode): readonly Note[] {
  return [{ rule: 'gather', reason: `${node.cause} has no distributed form, so the whole query runs in one task` }];
}
