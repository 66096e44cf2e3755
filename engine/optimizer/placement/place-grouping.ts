import { ANY, SINGLE } from '../../plan/distribution.ts';
import type { AggregateNode, DistinctOnNode, Note, PlanNode, WindowNode } from '../../plan/node.ts';
import { dependsOnOrder } from '../../plan/properties.ts';
import { fromState, isCombinable, toState } from '../../plan/rewrite/states.ts';
import { childrenOf, needsOf, outputsOf } from '../../plan/traverse.ts';
import { cutsIntoRanges, ordersFor, sampledInput } from '../analysis/samples.ts';
import type { AggregateRule, Phases } from '../phases.ts';
import { applyRule, type Outcome } from '../rule.ts';
import { gathered } from '../rules/gather.ts';
import { aggregateInSlices } from '../rules/skew-split.ts';
import { skipPartial } from '../rules/skip-partial.ts';
import {
  exchanged,
  ifClustered,
  ifOneTask,
  type Need,
  type Place,
  type Placed,
  type PlacementContext,
  shuffledBy,
} from './placed.ts';

function over(node: AggregateNode | WindowNode | DistinctOnNode, { node: input, distribution }: Placed): Placed {
  return { node: { ...node, input }, distribution };
}

/**
 * The input of an operator that needs all rows. If it may be large, it is first written with a sample. `range-partition`
 * then rebuilds the operator, unless it proves small enough for one task.
 */
function forAllRows(
  node: AggregateNode | WindowNode,
  input: Placed,
  need: Need,
  context: PlacementContext,
  what: string,
): Placed {
  const samples = cutsIntoRanges(context.settings) && !context.oneTask ? ordersFor(node, context) : undefined;
  if (!samples) return gathered(input, need, context, what);
  const isSmall = context.estimator.bytes(input.node, need.columns) <= context.settings.advisoryBytes;
  const ready =
    (isSmall ? ifOneTask(input, context) : undefined) ?? (sampledInput(input.node, samples, context) && input);
  return { node: (ready ?? exchanged(input.node, { kind: 'any', samples }, need)).node, distribution: SINGLE };
}

function joinsInTask(node: PlanNode): boolean {
  return node.kind === 'join' || (node.kind !== 'exchange' && childrenOf(node).some(joinsInTask));
}

function inTwoPhases(
  node: AggregateNode,
  input: Placed,
  ordered: boolean,
  context: PlacementContext,
  notes?: readonly Note[],
): Placed {
  const partial: AggregateNode = { ...node, input: input.node, calls: node.calls.map(toState), phase: 'partial' };
  const states = { columns: outputsOf(partial), ordered };
  const shuffled =
    node.groups.length > 0
      ? shuffledBy(partial, node.groups, states, context, notes)
      : exchanged(partial, { kind: 'single' }, states);
  return over({ ...node, calls: node.calls.map(fromState), phase: 'final' }, shuffled);
}

export function placeAggregate(node: AggregateNode, need: Need, context: PlacementContext, place: Place): Placed {
  const below = { columns: needsOf(node, node.input, need.columns), ordered: node.calls.some(dependsOnOrder) };
  const input = place(node.input, below, context);
  if (node.phase === 'partial')
    return over(node, input.distribution.kind === 'single' ? input : { ...input, distribution: ANY });
  const splits = node.phase !== 'final' && node.calls.every(isCombinable);
  const ask = (rule: AggregateRule): Outcome<Phases> | undefined =>
    splits ? applyRule(rule, { node, distribution: input.distribution }, context) : undefined;
  // Skew comes before the input's partitioning, which would otherwise be kept with its hot key in one task.
  const sliced = ask(aggregateInSlices);
  if (sliced?.value === 'two-phases') return inTwoPhases(node, input, below.ordered, context, sliced.notes);
  // The partial step needs no key in one task, so the join below it can be divided.
  if (splits && context.spread && joinsInTask(input.node)) return inTwoPhases(node, input, below.ordered, context);
  if (!splits && ordersFor(node, context))
    return over(node, forAllRows(node, input, below, context, 'a quantile over all rows'));
  const clustered =
    node.groups.length > 0 ? ifClustered(input, node.groups, below, context) : ifOneTask(input, context);
  if (clustered) return over(node, clustered);
  const skipped = ask(skipPartial);
  if (splits && skipped?.value !== 'one-phase') return inTwoPhases(node, input, below.ordered, context);
  if (node.groups.length > 0) return over(node, shuffledBy(input.node, node.groups, below, context, skipped?.notes));
  const whole =
    node.calls.find((call) => !isCombinable(call) && !call.fractions) ?? node.calls.find((call) => call.fractions);
  return over(node, gathered(input, below, context, `${whole?.name} over all rows`));
}

export function placeWindow(node: WindowNode, need: Need, context: PlacementContext, place: Place): Placed {
  const below = { columns: needsOf(node, node.input, need.columns), ordered: node.keys.length === 0 && !node.small };
  const input = place(node.input, below, context);
  if (node.small) return over(node, ifOneTask(input, context) ?? exchanged(input.node, { kind: 'single' }, below));
  if (node.keys.length === 0)
    return over(node, forAllRows(node, input, below, context, 'a window with no PARTITION BY'));
  return over(node, ifClustered(input, node.keys, below, context) ?? shuffledBy(input.node, node.keys, below, context));
}

export function placeDistinctOn(node: DistinctOnNode, need: Need, context: PlacementContext, place: Place): Placed {
  // With no order of its own it keeps the first row that it meets.
  const below = { columns: needsOf(node, node.input, need.columns), ordered: node.order.length === 0 };
  const input = place(node.input, below, context);
  const partial = { ...node, input: input.node, partial: true };
  return over(node, ifClustered(input, node.keys, below, context) ?? shuffledBy(partial, node.keys, below, context));
}
