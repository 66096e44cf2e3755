import { createHash } from 'node:crypto';
import type { RuleContext } from '../optimizer/context.ts';
import { namesByAppearance } from '../plan/expression.ts';
import type { ExchangeNode } from '../plan/node.ts';
import { hasVolatile } from '../plan/properties.ts';
import { OperatorPrinter } from '../plan/sql/operators.ts';
import { partitionSql, sortKeySql } from '../plan/sql/partition.ts';
import { nodesOf } from '../plan/traverse.ts';

/**
 * Equal for two exchanges that write the same rows to the same partitions: their SQL, with columns numbered as they
 * appear. Two calls of random() are not the same, and neither are two random partitionings.
 */
export function signatureOf(exchange: ExchangeNode, { columns, settings }: RuleContext): string | undefined {
  const nodes = nodesOf(exchange);
  const { partitioning } = exchange;
  // Equal subqueries are found as equal stages, and by now nothing says which stages came from one.
  const reuses = settings.exchangeReuse && settings.subqueryReuse;
  if (!reuses || partitioning.kind === 'random' || nodes.some(hasVolatile)) return undefined;
  const name = namesByAppearance();
  const printer = new OperatorPrinter({
    columns,
    name,
    view: (leaf) => (leaf.kind === 'scan' ? `table${leaf.table}` : `stage${leaf.stage}`),
    storedName: (_, id) => `s${id}`,
    task: 0,
    mergeAll: false,
  });
  const parts = [
    printer.select(exchange.input, exchange.columns),
    printer.mergeJoins,
    // Pruning drops rows too, and leaves no trace in the SQL.
    nodes.flatMap((node) =>
      node.kind === 'runtime-filter' ? [name(node.key), node.source.stage, node.source.columns[0]?.from] : [],
    ),
    // Nor does it show whether a step is over each task's rows or over all.
    nodes.map((node) => ('phase' in node && node.phase === 'partial') || ('partial' in node && node.partial === true)),
    [partitioning.kind, 'count' in partitioning && partitioning.count, exchange.origin, exchange.ordered],
    partitionSql(partitioning, [], name),
    partitioning.kind === 'single' && partitioning.sampled && sortKeySql(partitioning.sampled, name),
    partitioning.kind === 'any' && partitioning.samples?.map((order) => sortKeySql(order, name)),
  ];
  return createHash('sha256').update(JSON.stringify(parts)).digest('base64url');
}
