import {
  type ColumnId,
  column,
  columnsOf,
  type Expression,
  replaceColumns,
  type SortKey,
  sameExpression,
} from './expression.ts';
import type { JoinKey } from './join/keys.ts';
import type { ExchangeNode, Side, StageNode } from './node.ts';
import type { Stage } from './stage.ts';

/** Rows with equal keys are in one task. */
export interface Hashed {
  readonly kind: 'hash';
  /** For each value that was hashed, in order, the expressions known to equal it. */
  readonly keys: readonly (readonly Expression[])[];
  readonly count: number;
  /** The one key is not hashed: it is the number of a range, and of its partition. */
  readonly numbered?: boolean;
  /** The finished stages that feed it directly. */
  readonly stages: readonly number[];
}

/** How a node's rows are spread over the tasks of its stage. */
export type Distribution = Hashed | { readonly kind: 'single' } | { readonly kind: 'any' };

export const SINGLE: Distribution = { kind: 'single' };
export const ANY: Distribution = { kind: 'any' };

/** What the readers of an exchange get. */
export function exchangeDistribution({ partitioning, origin }: ExchangeNode): Distribution {
  const by = (keys: readonly Expression[], count: number): Hashed => ({
    kind: 'hash',
    keys: keys.map((key) => [key]),
    count,
    stages: [],
  });
  if (partitioning.kind === 'hash') return by(partitioning.keys, partitioning.count);
  // The numbers before a write only group its files.
  if (partitioning.kind === 'numbered' && origin !== 'rebalance')
    return { ...by([partitioning.key], partitioning.count), numbered: true };
  return partitioning.kind === 'single' ? SINGLE : ANY;
}

export function stageDistribution(node: StageNode, { exchange }: Stage): Distribution {
  const written = exchangeDistribution(exchange);
  if (written.kind !== 'hash') return written;
  const names = new Map(node.columns.map(({ from, to }) => [from, to]));
  if (
    !written.keys
      .flat()
      .flatMap(columnsOf)
      .every((id) => names.has(id))
  )
    return ANY;
  const keys = written.keys.map((equals) =>
    equals.map((key) => replaceColumns(key, (id) => column(names.get(id) ?? id))),
  );
  return { ...written, keys, stages: [node.stage] };
}

function includes(equals: readonly Expression[] | undefined, expression: Expression): boolean {
  return equals?.some((each) => sameExpression(each, expression)) ?? false;
}

/** Whether rows that agree on `ids` are in one task. */
export function clusters(distribution: Distribution, ids: readonly ColumnId[]): boolean {
  if (distribution.kind !== 'hash') return distribution.kind === 'single';
  return distribution.keys.every((equals) => ids.some((id) => includes(equals, column(id))));
}

/** The join keys, in hash order, by which one side is partitioned already. */
export function keysInUse(distribution: Distribution, keys: readonly JoinKey[], side: Side): JoinKey[] | undefined {
  if (distribution.kind !== 'hash' || distribution.numbered) return undefined;
  const used = distribution.keys.flatMap((equals) => keys.find((key) => includes(equals, key[side])) ?? []);
  return used.length === distribution.keys.length ? used : undefined;
}

/** Key types agree because every join key's do. Range boundaries agree because one task group reads both sides. */
export function partitionedAlike(left: Distribution, right: Distribution, keys: readonly JoinKey[]): boolean {
  if (left.kind !== 'hash' || right.kind !== 'hash') return false;
  if (left.count !== right.count || left.numbered !== right.numbered || left.keys.length !== right.keys.length)
    return false;
  return left.keys.every((equals, i) =>
    keys.some((key) => includes(equals, key.left) && includes(right.keys[i], key.right)),
  );
}

/** Adds what an inner join's keys say is equal. */
export function withEqualities(distribution: Distribution, keys: readonly JoinKey[]): Distribution {
  if (distribution.kind !== 'hash') return distribution;
  const widen = (equals: readonly Expression[]): Expression[] => [
    ...equals,
    ...keys.flatMap(({ left, right }) => {
      if (includes(equals, left) === includes(equals, right)) return [];
      return includes(equals, left) ? [right] : [left];
    }),
  ];
  return { ...distribution, keys: distribution.keys.map(widen) };
}

/** Whether the partitions, in turn, hold rising values of a sort key. */
export function risesWith(distribution: Distribution, key: SortKey | undefined): boolean {
  const isNumbered = distribution.kind === 'hash' && distribution.numbered === true;
  return isNumbered && key !== undefined && !key.descending && includes(distribution.keys[0], key.expression);
}
