import {
  type ColumnId,
  column,
  columnsOf,
  type Expression,
  isVolatile,
  replaceColumns,
  sameExpression,
  usesOnly,
} from '../expression.ts';
import type { PlanNode, Renaming, ScanNode, SharedPlan, StageNode, ValuesNode } from '../node.ts';
import { childrenOf, outputsOf } from '../traverse.ts';

/** A leaf, and a join's keys as expressions over it. */
export interface KeyOrigin {
  readonly leaf: ScanNode | StageNode | ValuesNode;
  readonly keys: readonly Expression[];
}

function replaced(keys: readonly Expression[], by: ReadonlyMap<ColumnId, Expression>): Expression[] {
  return keys.map((key) => replaceColumns(key, (id) => by.get(id) ?? column(id)));
}

export function beforeRenaming(keys: readonly Expression[], columns: readonly Renaming[]): Expression[] {
  return replaced(keys, new Map(columns.map(({ from, to }) => [to, column(from)])));
}

/**
 * The leaves whose rows give the values of `keys` in `node`, filters aside. None if the keys cannot repeat there, and
 * undefined if no one leaf has them all.
 */
export function keyOrigins(
  node: PlanNode,
  keys: readonly Expression[],
  shared: readonly SharedPlan[],
): KeyOrigin[] | undefined {
  const from = (input: PlanNode | undefined, asThere = keys): KeyOrigin[] | undefined =>
    input && asThere.every((key) => usesOnly(key, outputsOf(input)) && !isVolatile(key))
      ? keyOrigins(input, asThere, shared)
      : undefined;
  switch (node.kind) {
    case 'scan':
    case 'stage':
    case 'values':
      return [{ leaf: node, keys }];
    case 'empty':
      return [];
    case 'reference':
      return from(shared.find(({ id }) => id === node.shared)?.node, beforeRenaming(keys, node.columns));
    case 'extend':
      return from(node.input, replaced(keys, new Map(node.definitions.map(({ id, expression }) => [id, expression]))));
    case 'union': {
      const branches = node.branches.map(({ input, columns }) =>
        from(
          input,
          beforeRenaming(
            keys,
            node.columns.map((to, i) => ({ from: columns[i] ?? -1, to })),
          ),
        ),
      );
      return branches.every((origins) => origins !== undefined) ? branches.flat() : undefined;
    }
    case 'aggregate': {
      const isKey = (id: ColumnId): boolean => keys.some((key) => sameExpression(key, column(id)));
      return node.phase !== 'partial' && node.groups.every(isKey) ? [] : from(node.input);
    }
    default:
      return from(childrenOf(node).find((child) => keys.flatMap(columnsOf).every((id) => outputsOf(child).has(id))));
  }
}
