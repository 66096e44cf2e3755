import type { ColumnTable } from './column-table.ts';
import { type ColumnId, type Expression, expressionSql, type SortKey } from './expression.ts';
import { splitConditions } from './join/keys.ts';
import type { AggregateCall, Definition, JoinNode, Partitioning, PlanNode } from './node.ts';

const LONGEST_DETAIL = 160;

function joinName(join: JoinNode): string {
  const hashes = splitConditions(join).keys.length > 0;
  if (join.asof) return join.strategy === 'broadcast' ? 'BroadcastAsofJoin' : 'AsofJoin';
  if (join.ranged || (!hashes && join.strategy === 'shuffled-hash')) return 'RangeJoin';
  switch (join.strategy) {
    case 'broadcast':
      return hashes ? 'BroadcastHashJoin' : 'BroadcastNestedLoopJoin';
    case 'shuffled-hash':
      return 'ShuffledHashJoin';
    case 'sort-merge':
      return 'SortMergeJoin';
    default:
      return hashes ? 'HashJoin' : 'NestedLoopJoin';
  }
}

/** Drops the casts around constants and the catalog before functions, which the SQL needs and a reader does not. */
function simplified(expression: Expression): Expression {
  if (expression.kind === 'column') return expression;
  if (expression.kind === 'constant')
    return { ...expression, sql: /^CAST\((.*) AS [^']*\)$/s.exec(expression.sql)?.[1] ?? expression.sql };
  const text = expression.text.map((part) =>
    part
      .replaceAll('"system".main.', '')
      .replace(/CAST\(('[^']*'|-?[\d.]+) AS \w+\)/g, '$1')
      .replace(/ COLLATE "?c"?(?!\w)/gi, ''),
  );
  return { ...expression, text, args: expression.args.map(simplified) };
}

export function describeExpression(expression: Expression, columns: ColumnTable): string {
  if (expression.kind === 'call' && expression.title !== undefined) return expression.title;
  return expressionSql(simplified(expression), (id) => columns.name(id)).replace(/\s+/g, ' ');
}

export function shorten(text: string, length = LONGEST_DETAIL): string {
  return text.length > length ? `${text.slice(0, length - 3)}...` : text;
}

/** One line for a node: its operator, then its arguments. */
export function describeNode(node: PlanNode, columns: ColumnTable): { operator: string; detail: string } {
  const list = (items: readonly string[]): string => `[${items.join(', ')}]`;
  const show = (expression: Expression): string => describeExpression(expression, columns);
  const names = (ids: readonly ColumnId[]): string => list(ids.map((id) => columns.name(id)));
  const defined = (definitions: readonly Definition[]): string =>
    list(definitions.map(({ expression }) => show(expression)));
  const order = (keys: readonly SortKey[]): string =>
    list(keys.map((key) => show(key.expression) + (key.descending ? ' DESC' : '')));
  const call = ({ id }: AggregateCall): string => columns.name(id);
  const partitioning = (each: Partitioning): string => {
    if (each.kind === 'numbered') return `numberedpartitioning(${show(each.key)}, ${each.count})`;
    if (each.kind === 'hash') return `hashpartitioning(${each.keys.map(show).join(', ')}, ${each.count})`;
    if (each.kind === 'range') return `rangepartitioning(${order(each.order)}, ${each.count})`;
    if (each.kind === 'random') return `randompartitioning(${each.count})`;
    if (each.kind === 'any' && each.samples?.length)
      return `Unpartitioned, sampled by ${each.samples.map(order).join(' and ')}`;
    return each.kind === 'single' ? 'SinglePartition' : 'Unpartitioned';
  };
  const line = (
    operator: string,
    ...details: (string | false | undefined)[]
  ): { operator: string; detail: string } => ({
    operator,
    detail: details.filter(Boolean).join(', '),
  });
  switch (node.kind) {
    case 'scan':
      return line(`Scan ${node.name}`, names(node.columns.map(({ id }) => id)));
    case 'values':
      return line('Values', show(node.source));
    case 'empty':
      return line('EmptyRelation');
    case 'stage':
      return line(`QueryStage ${node.stage}`);
    case 'reference':
      return line(`SharedScan ${node.shared}`);
    case 'filter':
      return line('Filter', node.conditions.map(show).join(' AND '));
    case 'extend':
      return line('Project', defined(node.definitions));
    case 'row-id':
      return line('Project', '[monotonically_increasing_id()]');
    case 'unnest':
      return line('Generate', defined(node.definitions));
    case 'lateral':
      return line('Generate', show(node.source));
    case 'aggregate':
      return line('HashAggregate', node.phase, `keys=${names(node.groups)}`, `functions=${list(node.calls.map(call))}`);
    case 'window':
      return line('Window', defined(node.definitions));
    case 'distinct-on':
      return line(
        'DistinctOn',
        node.partial && 'partial',
        names(node.keys),
        node.order.length > 0 && order(node.order),
      );
    case 'sort':
      return line('Sort', order(node.order));
    case 'limit': {
      const bounds = [
        node.partial && 'partial',
        node.limit !== undefined && `limit=${node.limit}`,
        node.offset > 0 && `offset=${node.offset}`,
      ];
      return node.order.length > 0 ? line('TopN', ...bounds, order(node.order)) : line('Limit', ...bounds);
    }
    case 'join':
      return line(joinName(node), node.type, node.build && `build=${node.build}`, list(node.conditions.map(show)));
    case 'union':
      return line('Union');
    case 'hint':
      return line('Hint', `${node.strategy}(${node.relation})`);
    case 'exchange':
      return node.partitioning.kind === 'broadcast'
        ? line('BroadcastExchange')
        : line('Exchange', partitioning(node.partitioning), node.origin);
    case 'coalesce':
      return line('Coalesce', String(node.count));
    case 'runtime-filter':
      return line(
        'RuntimeFilter',
        `${columns.name(node.key)} in stage ${node.source.stage}`,
        node.prunes && 'row groups',
        node.joins && 'rows',
      );
    case 'whole-query':
      return line('WholeQuery');
  }
}
