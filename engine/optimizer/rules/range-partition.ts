import { must } from '../../job/errors.ts';
import { formatCount, formatSize, sum } from '../../job/sizes.ts';
import { SIDES } from '../../plan/join/sides.ts';
import type { AggregateNode, JoinNode, Note, PlanNode, WindowNode } from '../../plan/node.ts';
import { prunePlan } from '../../plan/prune.ts';
import { lowerAsofJoin, lowerRangeJoin } from '../../plan/ranges/joins.ts';
import { lowerQuantiles, quantilesOf } from '../../plan/ranges/quantiles.ts';
import { lowerTotals, lowerWindow } from '../../plan/ranges/windows.ts';
import type { KeySample } from '../../plan/stage.ts';
import { mapTrees, transformUp } from '../../plan/traverse.ts';
import { joinOrdersFor, ordersFor, type SampledInput, sampledInput } from '../analysis/samples.ts';
import { rangeBoundaries } from '../arithmetic/boundaries.ts';
import { rangeCountFor } from '../arithmetic/partition-count.ts';
import type { RuleContext } from '../context.ts';
import type { PlanRule } from '../phases.ts';

/** Quantiles shuffle only the ranges that hold one, so smaller ranges cost nothing. */
const LEAST_QUANTILE_RANGES = 64;

interface Lowered {
  readonly node: PlanNode;
  readonly reason: string;
}

function describe({ stage }: SampledInput): string {
  return `${formatSize(stage.measured.bytes)} of stage ${stage.id}`;
}

function rangesText(boundaries: readonly string[]): string {
  return boundaries.length > 0
    ? `${formatCount(boundaries.length + 1)} ranges`
    : 'one range, as all sampled keys are equal';
}

function lowerOperator(node: WindowNode | AggregateNode, context: RuleContext): Lowered | undefined {
  const { settings, columns } = context;
  const orders = ordersFor(node, context);
  const input = orders && sampledInput(node.input, orders, context);
  if (!input || input.stage.measured.bytes <= settings.advisoryBytes) return undefined;
  const { rows, bytes } = input.stage.measured;
  const count = rangeCountFor(bytes, settings);
  const above = `the ${describe(input)} are above ${formatSize(settings.advisoryBytes)}`;
  const rangesIn = (i: number, wanted: number): Parameters<typeof lowerWindow>[1] => ({
    rows: input.leaf,
    order: must(orders[i], 'order'),
    boundaries: rangeBoundaries([{ rows, keys: must(input.samples[i], 'sample').keys }], wanted),
  });
  if (node.kind === 'aggregate') {
    const measured = quantilesOf(node, columns).map((quantiles, i) => ({
      quantiles,
      ranges: rangesIn(i, Math.max(count, LEAST_QUANTILE_RANGES)),
      count: rows - must(input.samples[i], 'sample').nulls,
    }));
    const reason = `${above}, so rows are counted by range, and only the ranges that hold a quantile are sorted`;
    return { node: lowerQuantiles(node, measured, columns), reason };
  }
  if (orders.length === 0) {
    const reason = `${above}, so a window over all rows becomes an aggregate, which is joined to each`;
    return { node: lowerTotals(node, input.leaf, columns), reason };
  }
  const ranges = rangesIn(0, count);
  const reason = `${above}, so a window with no PARTITION BY is computed in ${rangesText(ranges.boundaries)}`;
  return { node: lowerWindow(node, ranges, columns), reason };
}

function lowerJoin(join: JoinNode, context: RuleContext): Lowered | undefined {
  const orders = joinOrdersFor(join, context) ?? {};
  const wanted = SIDES.flatMap((side) => {
    const order = orders[side]?.[0];
    return order ? [{ side, order, input: sampledInput(join[side], [order], context) }] : [];
  });
  const sides = wanted.flatMap(({ input, ...rest }) => (input ? [{ ...rest, input }] : []));
  if (sides.length === 0 || sides.length < wanted.length) return undefined;
  // A range should hold its share of the bytes of both sides.
  const samples = sides.map(({ input }) => ({
    rows: input.stage.measured.bytes,
    keys: must<KeySample>(input.samples[0], 'sample').keys,
  }));
  const boundaries = rangeBoundaries(samples, rangeCountFor(sum(samples.map(({ rows }) => rows)), context.settings));
  const [first, second] = sides.map(({ side, order, input }) => ({ side, rows: input.leaf, order, boundaries }));
  const cut = must(first, 'side');
  const node = second
    ? lowerAsofJoin(join, { left: cut, right: second }, context.columns)
    : lowerRangeJoin(join, cut.side, cut, context.columns);
  const what = sides.map(({ input }) => describe(input)).join(' and the ');
  return {
    node,
    reason: `neither side of a join without an equality is small, so the ${what} are cut into ${rangesText(boundaries)}`,
  };
}

/**
 * Window(Stage)  =>  Window by range(Exchange(Stage)), joined to what the other ranges add
 *
 * And likewise for exact quantiles, and for joins on inequalities. Placement has the input written with a sample of its
 * keys, which gives the boundaries. Any boundaries give the same rows: the sample only evens out the work.
 */
export const partitionByRange: PlanRule = {
  name: 'range-partition',
  runs: 'unless-disabled',
  apply(plan, context) {
    const notes: Note[] = [];
    const visit = (node: PlanNode): PlanNode => {
      const isWhole = node.kind === 'window' || node.kind === 'aggregate';
      const lowered = isWhole
        ? lowerOperator(node, context)
        : node.kind === 'join'
          ? lowerJoin(node, context)
          : undefined;
      if (lowered) notes.push({ rule: 'range-partition', reason: lowered.reason });
      return lowered?.node ?? node;
    };
    const value = mapTrees(plan, (tree) => transformUp(tree, visit));
    return notes.length > 0 ? { value: prunePlan(value), notes } : undefined;
  },
};
