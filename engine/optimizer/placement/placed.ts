import { clusters, type Distribution, exchangeDistribution, SINGLE } from '../../plan/distribution.ts';
import { type ColumnId, column, columnsOf } from '../../plan/expression.ts';
import { type ExchangeNode, type Note, type Partitioning, type PlanNode, withNotes } from '../../plan/node.ts';
import { bareStage } from '../../plan/properties.ts';
import { expressionsOf, nodesOf, outputsOf } from '../../plan/traverse.ts';
import { skewOf } from '../analysis/find-skew.ts';
import { partitionCountFor, partitionCountForGroups } from '../arithmetic/partition-count.ts';
import type { RuleContext } from '../context.ts';
import { applyRule } from '../rule.ts';
import { coalesceIntoOne } from '../rules/coalesce.ts';
import { dividePartitions } from '../rules/repartition.ts';

/** What the operators above ask of a node. */
export interface Need {
  readonly columns: ReadonlySet<ColumnId>;
  readonly ordered: boolean;
}

export interface Placed {
  readonly node: PlanNode;
  readonly distribution: Distribution;
}

export interface PlacementContext extends RuleContext {
  /** Everything is in one task, so no exchange is needed. */
  readonly oneTask: boolean;
  /** No shortcut may keep rows in one task. */
  readonly spread?: boolean;
  /** Collects the hints that cannot be honoured. */
  readonly warnings: string[];
}

/** Places a child. It is passed down so that the operators' files need not import each other. */
export type Place = (node: PlanNode, need: Need, context: PlacementContext) => Placed;

export function exchanged(
  input: PlanNode,
  partitioning: Partitioning,
  need: Need,
  extra: Partial<ExchangeNode> = {},
): Placed {
  const bare: ExchangeNode = { kind: 'exchange', input, partitioning, columns: [], ordered: need.ordered, ...extra };
  const kept = new Set([...need.columns, ...expressionsOf(bare).flatMap(columnsOf)]);
  const node = { ...bare, columns: [...outputsOf(input)].filter((id) => kept.has(id)) };
  return { node, distribution: exchangeDistribution(node) };
}

/** The input as it is if it is in one task, or would be coalesced into one anyway. That saves the next shuffle and its wave. */
export function ifOneTask(input: Placed, context: PlacementContext): Placed | undefined {
  if (input.distribution.kind === 'single') return input;
  if (context.spread) return undefined;
  const { value, notes } = applyRule(coalesceIntoOne, input.node, context);
  return value && { node: withNotes(value, ...notes), distribution: SINGLE };
}

/** With forceOptimizeSkewedJoin, a skewed join gives up its partitioning so that it can be split. */
export function yieldsToSkew(input: Placed, context: RuleContext): boolean {
  const isShuffleJoin = (node: PlanNode): boolean => node.kind === 'join' && node.strategy !== 'broadcast';
  return (
    context.settings.forceSkewJoin &&
    skewOf(input.distribution, context) !== undefined &&
    nodesOf(input.node).some(isShuffleJoin)
  );
}

export function shuffledBy(
  input: PlanNode,
  keys: readonly ColumnId[],
  need: Need,
  context: RuleContext,
  notes?: readonly Note[],
): Placed {
  const countFor =
    input.kind === 'aggregate' && input.phase === 'partial' ? partitionCountForGroups : partitionCountFor;
  const count = countFor(context.estimator.bytes(input, need.columns), context.settings);
  return exchanged(input, { kind: 'hash', keys: keys.map(column), count }, need, { notes });
}

/** The input with equal `keys` in one task, if that needs no shuffle other than one that divides oversized partitions. */
export function ifClustered(
  input: Placed,
  keys: readonly ColumnId[],
  need: Need,
  context: PlacementContext,
): Placed | undefined {
  if (!clusters(input.distribution, keys) || yieldsToSkew(input, context)) return ifOneTask(input, context);
  const divided =
    input.distribution.kind === 'hash' && bareStage(input.node)
      ? applyRule(dividePartitions, input.distribution.stages, context)
      : undefined;
  if (!divided?.value) return input;
  return exchanged(input.node, { kind: 'hash', keys: keys.map(column), count: divided.value }, need, {
    origin: 'divide',
    notes: divided.notes,
  });
}
