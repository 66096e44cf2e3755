import { must } from '../../job/errors.ts';
import type { ColumnId } from '../expression.ts';
import type { PlanNode } from '../node.ts';
import { mapChildren, needsOf, outputsOf } from '../traverse.ts';
import { type Candidate, type CostContext, JoinCosts, type Pairing } from './cost.ts';
import { type Shape, startsGraph, toGraph } from './graph.ts';

/** Up to this many inputs, every order is tried. */
const EXHAUSTIVE = 8;

/** Chooses between the present order and the cheapest one, which is searched for only if it is asked for. */
export type OrderChoice = (present: Candidate, cheapest: () => Candidate) => PlanNode | undefined;

/** Orders every run of inner, semi and anti joins. Where `choose` gives nothing, the run stays as it is. */
export function orderJoins(
  node: PlanNode,
  needed: ReadonlySet<ColumnId>,
  context: CostContext,
  choose: OrderChoice,
): PlanNode {
  if (!startsGraph(node)) {
    return mapChildren(node, (child) => orderJoins(child, needsOf(node, child, needed), context, choose));
  }
  const ordered = new Map<PlanNode, PlanNode>();
  const graph = toGraph(node, (relation) => {
    const inside = orderJoins(relation, outputsOf(relation), context, choose);
    ordered.set(relation, inside);
    return inside;
  });
  const costs = new JoinCosts(graph, needed, context);
  const follow = (shape: Shape): Candidate =>
    typeof shape === 'number'
      ? costs.relation(shape)
      : costs.build(must(costs.pair(follow(shape[0]), follow(shape[1])), 'join'));
  const keep = (each: PlanNode): PlanNode => ordered.get(each) ?? mapChildren(each, keep);
  const cheapest = (): Candidate => {
    let inputs = graph.relations.map((_, i) => costs.relation(i));
    while (inputs.length > EXHAUSTIVE) inputs = joinBestPair(inputs, costs);
    return cheapestOrder(inputs, costs);
  };
  return choose(follow(graph.shape), cheapest) ?? keep(node);
}

/** Takes the join that shrinks its larger input most, and a cross product only when nothing else is left. */
function joinBestPair(inputs: readonly Candidate[], costs: JoinCosts): Candidate[] {
  const pairings = inputs.flatMap((a, i) => inputs.slice(i + 1).flatMap((b) => costs.pair(a, b) ?? []));
  const connected = pairings.filter((pairing) => pairing.connected);
  const scored = (connected.length > 0 ? connected : pairings).map((pairing) => {
    const joined = costs.build(pairing);
    const growth = joined.estimate.rows / Math.max(1, pairing.left.estimate.rows, pairing.right.estimate.rows);
    return { pairing, joined, score: (joined.cost - pairing.left.cost - pairing.right.cost) * growth ** 2 };
  });
  const { pairing, joined } = scored.reduce((best, each) => (each.score < best.score ? each : best));
  return [...inputs.filter((input) => input !== pairing.left && input !== pairing.right), joined];
}

function cheapestOrder(inputs: readonly Candidate[], costs: JoinCosts): Candidate {
  const all = 2 ** inputs.length - 1;
  const best: (Candidate | undefined)[] = [];
  inputs.forEach((input, i) => {
    best[2 ** i] = input;
  });
  for (let set = 3; set <= all; set++) {
    let cheapest: Pairing | undefined;
    for (let part = (set - 1) & set; part > set - part; part = (part - 1) & set) {
      const [a, b] = [best[part], best[set - part]];
      const pairing = a && b && costs.pair(a, b);
      if (pairing && (!cheapest || pairing.cost < cheapest.cost)) cheapest = pairing;
    }
    if (cheapest) best[set] = costs.build(cheapest);
  }
  return must(best[all], 'join order');
}
