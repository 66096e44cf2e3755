import { filter } from '../build.ts';
import { type ColumnId, columnsOf, type Expression, expressionSql, isVolatile, keyEquality } from '../expression.ts';
import type { JoinNode, PlanNode } from '../node.ts';
import { outputsOf } from '../traverse.ts';
import { asEquality } from './keys.ts';

/** A set of relations, one bit each. */
export type Mask = bigint;

export interface Relation {
  readonly node: PlanNode;
  /** Set for the right side of a semi or anti join, which may go wherever the relations `needs` have met. */
  readonly filtering?: { readonly join: JoinNode; readonly needs: Mask };
}

export interface Term {
  readonly expression: Expression;
  /** The relations whose columns it reads. */
  readonly mask: Mask;
}

/** The order that the plan has now: a relation's index, or a pair. */
export type Shape = number | readonly [Shape, Shape];

/** A run of inner, semi and anti joins with their order taken out. */
export interface JoinGraph {
  readonly relations: readonly Relation[];
  /** Values that are all equal to each other, one for each relation at most. */
  readonly classes: readonly (readonly Term[])[];
  readonly conditions: readonly Term[];
  readonly shape: Shape;
}

export function bit(index: number): Mask {
  return 1n << BigInt(index);
}

export function covers(outer: Mask, inner: Mask): boolean {
  return (outer & inner) === inner;
}

/** A join that commutes with its neighbours. A volatile condition must see the same pairs of rows, so it stays. */
export function isReorderable(node: PlanNode): node is JoinNode {
  if (node.kind !== 'join' || node.asof || node.fixed || node.conditions.some(isVolatile)) return false;
  return node.type === 'inner' || node.type === 'semi' || node.type === 'anti';
}

/** Whether a graph can start at this node. */
export function startsGraph(node: PlanNode): boolean {
  return node.kind === 'filter' ? !node.conditions.some(isVolatile) && isReorderable(node.input) : isReorderable(node);
}

/** `prepare` is applied to each relation. */
export function toGraph(root: PlanNode, prepare: (node: PlanNode) => PlanNode): JoinGraph {
  const relations: Relation[] = [];
  const owners = new Map<ColumnId, Mask>();
  const terms: Term[] = [];
  const termOf = (expression: Expression): Term => ({
    expression,
    mask: columnsOf(expression).reduce((mask, id) => mask | (owners.get(id) ?? 0n), 0n),
  });
  const visit = (node: PlanNode): Shape => {
    if (node.kind === 'filter' && startsGraph(node)) {
      const shape = visit(node.input);
      terms.push(...node.conditions.map(termOf));
      return shape;
    }
    if (!isReorderable(node)) {
      for (const id of outputsOf(node)) owners.set(id, bit(relations.length));
      return relations.push({ node: prepare(node) }) - 1;
    }
    const first = relations.length;
    const left = visit(node.left);
    if (node.type === 'inner') {
      const shape = [left, visit(node.right)] as const;
      terms.push(...node.conditions.map(termOf));
      return shape;
    }
    const needs = node.conditions.reduce((mask, condition) => mask | termOf(condition).mask, 0n) || bit(first);
    return [left, relations.push({ node: prepare(node.right), filtering: { join: node, needs } }) - 1];
  };
  const shape = visit(root);
  return { ...classify(relations, terms, termOf), shape };
}

function isOneRelation(mask: Mask): boolean {
  return mask !== 0n && (mask & (mask - 1n)) === 0n;
}

function classify(
  relations: readonly Relation[],
  terms: readonly Term[],
  termOf: (expression: Expression) => Term,
): Omit<JoinGraph, 'shape'> {
  let classes: Map<string, Term>[] = [];
  const others: Term[] = [];
  for (const term of terms) {
    const key = asEquality(term.expression);
    const members = key && !key.nullSafe ? [termOf(key.left), termOf(key.right)] : [];
    if (members.length === 0 || isOneRelation(term.mask) || !members.every(({ mask }) => isOneRelation(mask))) {
      others.push(term);
      continue;
    }
    const named = members.map((member) => [expressionSql(member.expression), member] as const);
    const touched = classes.filter((each) => named.some(([name]) => each.has(name)));
    classes = [
      ...classes.filter((each) => !touched.includes(each)),
      new Map([...touched.flatMap((each) => [...each]), ...named]),
    ];
  }
  // Two members in one relation are a filter on that relation.
  const onePerRelation = classes.map((members) => {
    const firsts = new Map<Mask, Term>();
    for (const member of members.values()) {
      const first = firsts.get(member.mask);
      if (first) others.push(termOf(keyEquality(first.expression, member.expression, false)));
      else firsts.set(member.mask, member);
    }
    return [...firsts.values()];
  });
  // A condition on no column goes to the first relation.
  const placed = others.map((term) => (term.mask === 0n ? { ...term, mask: bit(0) } : term));
  return {
    relations: relations.map((relation, i) => ({
      ...relation,
      node: filter(
        relation.node,
        placed.filter(({ mask }) => mask === bit(i)).map(({ expression }) => expression),
      ),
    })),
    classes: onePerRelation,
    conditions: placed.filter(({ mask }) => !isOneRelation(mask)),
  };
}
