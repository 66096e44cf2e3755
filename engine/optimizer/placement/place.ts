import { internalError } from '../../job/errors.ts';
import { ANY, SINGLE, stageDistribution } from '../../plan/distribution.ts';
import type { ExchangeNode, PlanNode, UnionNode } from '../../plan/node.ts';
import { stageById } from '../../plan/stage.ts';
import { mapChildren, needsOf } from '../../plan/traverse.ts';
import { partitionCountFor } from '../arithmetic/partition-count.ts';
import { wholeQueryNotes } from '../rules/gather.ts';
import { placeAggregate, placeDistinctOn, placeWindow } from './place-grouping.ts';
import { placeJoin } from './place-join.ts';
import { placeLimit, placeSort } from './place-order.ts';
import { exchanged, type Need, type Placed, type PlacementContext } from './placed.ts';

function placeChild(node: PlanNode, child: PlanNode, need: Need, context: PlacementContext): Placed {
  return place(child, { columns: needsOf(node, child, need.columns), ordered: need.ordered }, context);
}

/** An exchange that a hint or a write asked for. */
function placeRequested(node: ExchangeNode, need: Need, context: PlacementContext): Placed {
  const keepsOrder = { ...need, ordered: need.ordered && node.ordered };
  const input = placeChild(node, node.input, keepsOrder, context);
  if (context.oneTask) return input;
  const { partitioning, origin, copiedPartitions } = node;
  const count = partitionCountFor(context.estimator.bytes(node.input, need.columns), context.settings);
  return exchanged(
    input.node,
    'count' in partitioning ? { ...partitioning, count: partitioning.count || count } : partitioning,
    keepsOrder,
    { origin, ...(copiedPartitions && { copiedPartitions }) },
  );
}

function placeUnion(node: UnionNode, need: Need, context: PlacementContext): Placed {
  const branches = node.branches.map((branch) => ({
    ...branch,
    input: placeChild(node, branch.input, need, context).node,
  }));
  return { node: { ...node, branches }, distribution: context.oneTask ? SINGLE : ANY };
}

/** Gives a logical plan its join strategies, partial steps and exchanges. An exchange goes only where a need is not met. */
export function place(node: PlanNode, need: Need, context: PlacementContext): Placed {
  switch (node.kind) {
    // Leaves are copied, because a stage tells them apart by identity and a rewrite may have used one twice.
    case 'scan':
    case 'reference':
      return { node: { ...node }, distribution: context.oneTask ? SINGLE : ANY };
    case 'stage':
      return {
        node: { ...node },
        distribution: context.oneTask ? SINGLE : stageDistribution(node, stageById(context.stages, node.stage)),
      };
    case 'values':
      return { node: { ...node }, distribution: context.spread && !context.oneTask && node.rows > 1 ? ANY : SINGLE };
    case 'empty':
      return { node, distribution: SINGLE };
    case 'whole-query':
      return {
        node: mapChildren({ ...node, notes: wholeQueryNotes(node) }, (child) => ({ ...child })),
        distribution: SINGLE,
      };
    case 'filter':
    case 'extend':
    case 'row-id':
    case 'unnest':
    case 'lateral': {
      // Row ids record the order, even where nothing above needs it.
      const input = placeChild(node, node.input, { ...need, ordered: need.ordered || node.kind === 'row-id' }, context);
      return { ...input, node: { ...node, input: input.node } };
    }
    case 'hint':
      return place(node.input, need, context);
    case 'coalesce': {
      const input = placeChild(node, node.input, need, context);
      return { node: { ...node, input: input.node }, distribution: node.count === 1 ? SINGLE : input.distribution };
    }
    case 'aggregate':
      return placeAggregate(node, need, context, place);
    case 'window':
      return placeWindow(node, need, context, place);
    case 'distinct-on':
      return placeDistinctOn(node, need, context, place);
    case 'sort':
      return placeSort(node, need, context, place);
    case 'limit':
      return placeLimit(node, need, context, place);
    case 'join':
      return placeJoin(node, need, context, place);
    case 'union':
      return placeUnion(node, need, context);
    case 'exchange':
      return placeRequested(node, need, context);
    case 'runtime-filter':
      throw internalError('a runtime filter in a logical plan');
  }
}
