import type { ExchangeOrigin, PlanNode } from '../../plan/node.ts';
import { rejoin } from '../../plan/rewrite/states.ts';
import { transformUp } from '../../plan/traverse.ts';

const REQUESTED: readonly (ExchangeOrigin | undefined)[] = ['repartition', 'fixed', 'rebalance', 'ranges'];

function strip(node: PlanNode): PlanNode {
  switch (node.kind) {
    case 'exchange':
      return REQUESTED.includes(node.origin) ? node : node.input;
    case 'coalesce':
      return node.hinted ? node : node.input;
    case 'runtime-filter':
      return node.input;
    case 'limit':
    case 'distinct-on':
      return node.partial ? node.input : node;
    case 'aggregate':
      return node.phase === 'final' && node.input.kind === 'aggregate' && node.input.phase === 'partial'
        ? rejoin(node.input, node)
        : node;
    case 'join':
      return { ...node, strategy: undefined, build: undefined, notes: undefined };
    default:
      return node;
  }
}

/** The logical plan again, above the stages that have started. */
export function unplace(tree: PlanNode): PlanNode {
  return transformUp(tree, strip);
}
