import { ANY, risesWith, SINGLE } from '../../plan/distribution.ts';
import type { LimitNode, SortNode } from '../../plan/node.ts';
import { needsOf } from '../../plan/traverse.ts';
import { partitionCountFor } from '../arithmetic/partition-count.ts';
import { measuredAt } from '../context.ts';
import { gathered } from '../rules/gather.ts';
import { exchanged, ifOneTask, type Need, type Place, type Placed, type PlacementContext } from './placed.ts';

/**
 * The input is written once, with a sample of its keys. One task sorts it if it is within the advisory size.
 * Otherwise the sample gives the boundaries of a range shuffle, and the sorted ranges are read in order.
 */
export function placeSort(node: SortNode, need: Need, context: PlacementContext, place: Place): Placed {
  if (!need.ordered) return place(node.input, need, context);
  const below = { columns: needsOf(node, node.input, need.columns), ordered: false };
  const input = place(node.input, below, context);
  const sort = (placed: Placed, ranged: boolean): Placed => ({
    node: { ...node, input: placed.node, ranged },
    distribution: ranged ? ANY : SINGLE,
  });
  if (context.oneTask) return sort(input, false);
  if (risesWith(input.distribution, node.order[0])) return sort(input, true);
  const written = measuredAt(context, input.node)?.exchange.partitioning;
  if (written?.kind === 'range') return sort(input, true);
  const isSampled = written?.kind === 'single' && written.sampled !== undefined;
  const small = isSampled ? undefined : ifOneTask(input, context);
  if (small) return sort(small, false);
  const sampled = isSampled ? input : exchanged(input.node, { kind: 'single', sampled: node.order }, below);
  const bytes = context.estimator.bytes(input.node, below.columns);
  if (bytes <= context.settings.advisoryBytes) return sort(sampled, false);
  const count = partitionCountFor(bytes, context.settings);
  return sort(exchanged(sampled.node, { kind: 'range', order: node.order, count }, below), true);
}

/** Each task keeps as many rows as could be needed, and one task takes the answer from those. */
export function placeLimit(node: LimitNode, need: Need, context: PlacementContext, place: Place): Placed {
  const below = { columns: needsOf(node, node.input, need.columns), ordered: node.order.length === 0 };
  const input = place(node.input, below, context);
  const toOne = (): Placed => {
    if (node.limit === undefined) return gathered(input, below, context, 'OFFSET without LIMIT');
    const partial = { ...node, input: input.node, limit: node.limit + node.offset, offset: 0, partial: true };
    return ifOneTask(input, context) ?? exchanged(partial, { kind: 'single' }, below);
  };
  return { node: { ...node, input: toOne().node }, distribution: SINGLE };
}
