// Parts of a task's input that are finer than its pieces and row groups. The task reads the whole and keeps its part.
import type { Expression } from './expression.ts';
import type { PlanNode } from './node.ts';
import { hasVolatile } from './properties.ts';
import { nodesOf } from './traverse.ts';

/** One of `count` equal parts. */
export interface Part {
  readonly index: number;
  readonly count: number;
}

/** A run of a node's rows, or with `interleaved` every `count`th. That spreads a hot key, but loses the order. */
export interface RowCut extends Part {
  /** Its place in `nodesOf` the task's operators. */
  readonly node: number;
  readonly interleaved: boolean;
}

/** What a task's SQL leaves out. */
export interface Cuts {
  readonly rows?: Omit<RowCut, 'node'> & { readonly node: PlanNode };
  /** For each stage that is hashed again, its keys over the stage's own columns. */
  readonly keys?: Part & { readonly of: ReadonlyMap<PlanNode, readonly Expression[]> };
}

function feeds(node: PlanNode, leaf: PlanNode): boolean {
  return (
    node === leaf ||
    ((node.kind === 'filter' || node.kind === 'extend') && !hasVolatile(node) && feeds(node.input, leaf))
  );
}

/**
 * Where to cut a leaf's rows: after its filters, so that the parts are equal in what passes. Up to there, every task
 * sees the same rows in the same order.
 */
export function placeToCut(body: PlanNode, leaf: PlanNode): number {
  return nodesOf(body).findIndex((node) => node === leaf || (node.kind === 'filter' && feeds(node, leaf)));
}

/** The condition on a row's number, which counts from 0. */
export function rowPartSql(
  { index, count, interleaved }: Omit<RowCut, 'node'>,
  row: string,
  rowsSql: () => string,
): string {
  if (interleaved) return `${row} % ${count} = ${index}`;
  return `${row} * ${count} // (SELECT greatest(count(*), 1) FROM (${rowsSql()})) = ${index}`;
}

/** Hashed once more than for the partition, all of whose keys would otherwise fall into the same few parts. */
export function keyPartSql({ index, count }: Part, keys: readonly string[]): string {
  return `hash(hash(hash(${keys.join(', ')}))) % ${count} = ${index}`;
}
