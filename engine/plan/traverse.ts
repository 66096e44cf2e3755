import { type ColumnId, column, columnsOf, type Expression, type SortKey } from './expression.ts';
import type { AggregateCall, Partitioning, PlanNode, QueryPlan, UnionNode } from './node.ts';

export function childrenOf(node: PlanNode): PlanNode[] {
  switch (node.kind) {
    case 'join':
      return [node.left, node.right];
    case 'union':
      return node.branches.map((branch) => branch.input);
    case 'whole-query':
      return node.views.map((view) => view.input);
    default:
      return 'input' in node ? [node.input] : [];
  }
}

/** Returns `node` itself when no child changed, so that what is cached for it stays. */
export function mapChildren(node: PlanNode, map: (child: PlanNode) => PlanNode): PlanNode {
  const before = childrenOf(node);
  const after = before.map((child) => map(child));
  if (after.every((child, i) => child === before[i])) return node;
  const child = (i: number): PlanNode => after[i] ?? node;
  switch (node.kind) {
    case 'join':
      return { ...node, left: child(0), right: child(1) };
    case 'union':
      return { ...node, branches: node.branches.map((branch, i) => ({ ...branch, input: child(i) })) };
    case 'whole-query':
      return { ...node, views: node.views.map((view, i) => ({ ...view, input: child(i) })) };
    default:
      return 'input' in node ? { ...node, input: child(0) } : node;
  }
}

export function transformUp(node: PlanNode, transform: (node: PlanNode) => PlanNode): PlanNode {
  return transform(mapChildren(node, (child) => transformUp(child, transform)));
}

/** The node and all under it, parents first. */
export function nodesOf(node: PlanNode): PlanNode[] {
  const nodes: PlanNode[] = [];
  const visit = (each: PlanNode): void => {
    nodes.push(each);
    childrenOf(each).forEach(visit);
  };
  visit(node);
  return nodes;
}

/** The shared subplans, then the root. */
export function treesOf(plan: QueryPlan): PlanNode[] {
  return [...plan.shared.map((shared) => shared.node), plan.root];
}

export function mapTrees(plan: QueryPlan, map: (node: PlanNode, needed: ReadonlySet<ColumnId>) => PlanNode): QueryPlan {
  return {
    ...plan,
    shared: plan.shared.map((shared) => ({ ...shared, node: map(shared.node, new Set(shared.columns)) })),
    root: map(plan.root, new Set(plan.outputs)),
  };
}

const outputs = new WeakMap<PlanNode, ReadonlySet<ColumnId>>();

export function outputsOf(node: PlanNode): ReadonlySet<ColumnId> {
  const known = outputs.get(node) ?? new Set(listOutputs(node));
  outputs.set(node, known);
  return known;
}

function listOutputs(node: PlanNode): Iterable<ColumnId> {
  switch (node.kind) {
    case 'scan':
      return node.columns.map(({ id }) => id);
    case 'stage':
    case 'reference':
      return node.columns.map(({ to }) => to);
    case 'values':
    case 'empty':
    case 'union':
    case 'exchange':
    case 'whole-query':
      return node.columns;
    case 'extend':
    case 'unnest':
    case 'window':
      return [...outputsOf(node.input), ...node.definitions.map(({ id }) => id)];
    case 'row-id':
      return [...outputsOf(node.input), node.id];
    case 'lateral':
      return [...outputsOf(node.input), ...node.columns];
    case 'aggregate':
      return [...node.groups, ...node.calls.map(({ id }) => id)];
    case 'join':
      if (node.mark !== undefined) return [...outputsOf(node.left), node.mark];
      if (node.type === 'semi' || node.type === 'anti') return outputsOf(node.left);
      return [...outputsOf(node.left), ...outputsOf(node.right)];
    default:
      return outputsOf(node.input);
  }
}

function sortExpressions(order: readonly SortKey[]): Expression[] {
  return order.map((key) => key.expression);
}

function callExpressions(call: AggregateCall): Expression[] {
  return [...call.args, ...sortExpressions(call.order), ...(call.filter ? [call.filter] : [])];
}

function partitioningExpressions(partitioning: Partitioning): readonly Expression[] {
  if (partitioning.kind === 'hash') return partitioning.keys;
  if (partitioning.kind === 'numbered') return [partitioning.key];
  if (partitioning.kind === 'range') return sortExpressions(partitioning.order);
  if (partitioning.kind === 'any') return sortExpressions(partitioning.samples?.flat() ?? []);
  return partitioning.kind === 'single' ? sortExpressions(partitioning.sampled ?? []) : [];
}

/** What the node itself evaluates over its inputs. */
export function expressionsOf(node: PlanNode): readonly Expression[] {
  switch (node.kind) {
    case 'filter':
    case 'join':
      return node.conditions;
    case 'extend':
    case 'unnest':
      return node.definitions.map(({ expression }) => expression);
    case 'window': {
      const position = node.ranging?.position;
      const ids = position === undefined ? node.keys : [...node.keys, position];
      return [...ids.map(column), ...node.definitions.map(({ expression }) => expression)];
    }
    case 'values':
    case 'lateral':
      return [node.source];
    case 'aggregate':
      return [...node.groups.map(column), ...node.calls.flatMap(callExpressions)];
    case 'distinct-on':
      return [...node.keys.map(column), ...sortExpressions(node.order)];
    case 'sort':
    case 'limit':
      return sortExpressions(node.order);
    case 'exchange':
      return partitioningExpressions(node.partitioning);
    case 'runtime-filter':
      return [column(node.key)];
    case 'whole-query':
      return node.views.flatMap((view) => view.columns.map(column));
    default:
      return [];
  }
}

const branchesByInput = new WeakMap<UnionNode, Map<PlanNode, UnionNode['branches']>>();

/** Looked up once for each branch, of which a union may have thousands. */
function branchesOver(union: UnionNode, child: PlanNode): UnionNode['branches'] {
  let known = branchesByInput.get(union);
  if (!known) {
    known = new Map();
    for (const branch of union.branches) known.set(branch.input, [...(known.get(branch.input) ?? []), branch]);
    branchesByInput.set(union, known);
  }
  return known.get(child) ?? [];
}

/** The columns that `child` must give, for `node` to give `needed`. */
export function needsOf(node: PlanNode, child: PlanNode, needed: ReadonlySet<ColumnId>): Set<ColumnId> {
  const wanted =
    node.kind === 'union'
      ? branchesOver(node, child).flatMap(({ columns }) => columns.filter((_, i) => needed.has(node.columns[i] ?? -1)))
      : [...needed, ...expressionsOf(node).flatMap(columnsOf)];
  const offered = outputsOf(child);
  return new Set(wanted.filter((id) => offered.has(id)));
}
