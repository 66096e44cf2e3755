// Joins with no equality, computed range by range.
import { must } from '../../job/errors.ts';
import { filter, unionOf } from '../build.ts';
import type { ColumnTable } from '../column-table.ts';
import {
  type ColumnId,
  column,
  columnsOf,
  constant,
  type Expression,
  isVolatile,
  keyEquality,
  operation,
  sql,
  usesOnly,
} from '../expression.ts';
import { type JoinNode, otherSide, type PlanNode, type Side } from '../node.ts';
import { outputsOf } from '../traverse.ts';
import {
  foldCall,
  joinSummary,
  type Numbered,
  numbered,
  ORDERABLE,
  type Ranges,
  shuffledByRange,
  summarized,
  withCarries,
} from './ranges.ts';

/** A condition that puts a value of one side below or above a value of the other, or level with it. */
export interface Inequality extends Record<Side, Expression> {
  readonly lower: Side;
  readonly type: string;
}

export function inequalitiesOf(join: JoinNode): Inequality[] {
  const [lefts, rights] = [outputsOf(join.left), outputsOf(join.right)];
  return join.conditions.flatMap((condition): Inequality[] => {
    if (condition.kind !== 'call' || isVolatile(condition)) return [];
    const { operator, operandType: type = '', args } = condition;
    const [low, high] = operator?.startsWith('<') ? args : args.toReversed();
    if (!low || !high || !ORDERABLE.test(type)) return [];
    if (usesOnly(low, lefts) && usesOnly(high, rights)) return [{ left: low, right: high, lower: 'left', type }];
    return usesOnly(low, rights) && usesOnly(high, lefts) ? [{ left: high, right: low, lower: 'right', type }] : [];
  });
}

/** The value to cut a side by: at best one that is bounded from both directions, as in BETWEEN. */
export function valueToCutBy(inequalities: readonly Inequality[], side: Side): Expression {
  const merit = (one: Inequality): number => {
    const opposed = inequalities.filter(({ lower, type }) => lower !== one.lower && type === one.type);
    const isShared = opposed.some((other) => columnsOf(other[side]).some((id) => columnsOf(one[side]).includes(id)));
    return Number(opposed.length > 0) + Number(isShared);
  };
  return inequalities.reduce((best, each) => (merit(each) > merit(best) ? each : best))[side];
}

/**
 * Each row of the side that is cut is in one range, and meets a copy of every row of the other side that lies within
 * that range's bounds. So it finds each of its matches once, whatever the join then does with them.
 */
export function lowerRangeJoin(join: JoinNode, side: Side, ranges: Ranges, columns: ColumnTable): JoinNode {
  const other = otherSide(side);
  const bounds = inequalitiesOf(join).map((each) => {
    const call = foldCall(each.lower === side ? 'min' : 'max', each[side], each.type, columns);
    return { call, reaches: operation(each.lower === side ? '>=' : '<=', each[other], column(call.id)) };
  });
  const summary = summarized(
    numbered(ranges, columns),
    bounds.map(({ call }) => call),
  );
  const copies = joinSummary(
    join[other],
    summary.node,
    bounds.map(({ reaches }) => reaches),
  );
  const cut = numbered(ranges, columns);
  // A key for the planner, in a form that DuckDB cannot hash: it would then compare every pair within a range.
  const sameRange = { ...keyEquality(column(cut.range), column(summary.range), false), text: ['(', ' - ', ' = 0)'] };
  return {
    ...join,
    [side]: shuffledByRange(cut, ranges),
    [other]: shuffledByRange({ node: copies, range: summary.range }, ranges),
    conditions: [...join.conditions, sameRange],
    ...RANGED,
  };
}

const RANGED = { fixed: true, ranged: true, rewritten: true, planned: undefined } as const;

/** The last row of each range, for each later range up to the next one that has a row. */
function carriedRows(right: Ranges, target: ColumnId, columns: ColumnTable): PlanNode {
  const key = must(right.order[0], 'sort key');
  const { node, range } = numbered(
    { ...right, rows: filter(right.rows, [operation('not-null', key.expression)]) },
    columns,
  );
  const order = [{ ...key, descending: !key.descending }];
  const last: Numbered = { node: { kind: 'distinct-on', input: node, keys: [range], order }, range };
  const [own, next] = [column(range), columns.add('next', 'INTEGER')];
  const lead = sql`lead(${own}, 1, ${constant(right.boundaries.length)}) OVER (ORDER BY ${own})`;
  const input = withCarries(last, [{ id: next, expression: lead }]).node;
  const expression = sql`unnest(CAST(generate_series(${own} + 1, ${column(next)}) AS INTEGER[]))`;
  return { kind: 'unnest', input, definitions: [{ id: target, expression }], length: 1 };
}

/**
 * Both sides are cut at the same boundaries, in the order in which a left row's match comes before it. That match is
 * then in the row's own range, or is the last right row ahead of that range.
 */
export function lowerAsofJoin(join: JoinNode, sides: Readonly<Record<Side, Ranges>>, columns: ColumnTable): JoinNode {
  const [left, own] = [numbered(sides.left, columns), numbered(sides.right, columns)];
  const carried = carriedRows(sides.right, own.range, columns);
  const right = { ...own, node: unionOf([...outputsOf(own.node)], [own.node, carried]) };
  return {
    ...join,
    left: shuffledByRange(left, sides.left),
    right: shuffledByRange(right, sides.right),
    conditions: [keyEquality(column(left.range), column(right.range), false), ...join.conditions],
    ...RANGED,
  };
}
