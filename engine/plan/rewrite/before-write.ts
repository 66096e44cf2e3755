import { quoteIdentifier } from '../../duckdb/quote.ts';
import { must } from '../../job/errors.ts';
import type { WritePlan } from '../../job/write.ts';
import { column, type Expression } from '../expression.ts';
import type { ExchangeNode, PlanNode, QueryPlan } from '../node.ts';
import { outputsOf } from '../traverse.ts';

function hasOwnLayout(node: PlanNode): boolean {
  if (node.kind === 'exchange' || node.kind === 'coalesce') return true;
  return (node.kind === 'extend' || node.kind === 'filter') && hasOwnLayout(node.input);
}

/** Rebalances the rows before a write, so that files come out near their target size whatever the skew. */
export function beforeWrite({ root, outputs }: QueryPlan, write: WritePlan, copiedPartitions?: number): PlanNode {
  const { partitionBy, derivedKeys = [], singleFile, packing, target } = write;
  const exchange: ExchangeNode = {
    kind: 'exchange',
    input: root,
    partitioning: { kind: 'any' },
    origin: 'rebalance',
    columns: [...outputsOf(root)],
    ordered: true,
    ...(copiedPartitions && { copiedPartitions }),
  };
  if (singleFile) return { kind: 'coalesce', input: exchange, count: 1, hinted: true };
  if (hasOwnLayout(root)) return root;
  const input = (position: number): Expression => column(must(outputs[position], 'partition column'));
  if (packing?.groups) {
    const { position, count } = packing.groups;
    return { ...exchange, partitioning: { kind: 'numbered', key: input(position), count } };
  }
  // The lambda gives the column the name by which the SQL knows it.
  const derived = derivedKeys.map(({ position, title, sql }): Expression => {
    const name = quoteIdentifier(must(target.files.inputs[position], 'input'));
    return {
      kind: 'call',
      text: ['list_transform([', `], lambda ${name}: ${sql})[1]`],
      args: [input(position)],
      title,
    };
  });
  const keys = [...partitionBy.map(input), ...derived];
  return keys.length > 0 ? { ...exchange, partitioning: { kind: 'hash', keys, count: 0 } } : exchange;
}
