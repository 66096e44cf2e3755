// The parts from which an operator that needs all rows in order is rebuilt, range by range.
import { aggregate, extend, join } from '../build.ts';
import type { ColumnTable } from '../column-table.ts';
import { type ColumnId, cast, column, type Expression, keyEquality, type SortKey, sql } from '../expression.ts';
import type { AggregateCall, Definition, JoinNode, PlanNode } from '../node.ts';
import { rangeNumber } from '../sort-key.ts';
import { outputsOf } from '../traverse.ts';

/** Types whose comparisons, bounds and sort keys all agree. A month equals 30 days, but has another sort key. */
export const ORDERABLE =
  /^(U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(.*\)|DATE|TIME|TIMESTAMP.*|VARCHAR|BLOB|UUID|BOOLEAN)(?<!\])$/;

/** The rows of a finished stage, and the sort keys at which each range but the first starts. */
export interface Ranges {
  readonly rows: PlanNode;
  readonly order: readonly SortKey[];
  readonly boundaries: readonly string[];
}

/** Rows with the number of a range in the column `range`. */
export interface Numbered {
  readonly node: PlanNode;
  readonly range: ColumnId;
}

export function ascending(expression: Expression): SortKey {
  return { expression, descending: false, nullsFirst: false };
}

/** The number's column is new each time, so two uses of one stage can be joined on it. */
export function numbered({ rows, order, boundaries }: Ranges, columns: ColumnTable): Numbered {
  const range = columns.add('range', 'INTEGER');
  const expression = { ...rangeNumber(order, boundaries), title: 'range', values: boundaries.length + 1 };
  return { node: extend(rows, [{ id: range, expression }]), range };
}

export function shuffledByRange({ node, range }: Numbered, { boundaries }: Ranges): PlanNode {
  return {
    kind: 'exchange',
    input: node,
    partitioning: { kind: 'numbered', key: column(range), count: boundaries.length + 1 },
    origin: 'ranges',
    columns: [...outputsOf(node)],
    ordered: false,
  };
}

/** A call of a function that gives the whole result from its own partial results, as `min` and `sum` do. */
export function foldCall(
  name: string,
  value: Expression,
  type: string,
  columns: ColumnTable,
  filter?: Expression,
): AggregateCall {
  const id = columns.add(name, type);
  const state = { id: columns.copy(id), type };
  return { id, name, args: [value], filter, distinct: false, order: [], from: 'rows', to: 'value', state };
}

/** One row for each range that has rows. */
export function summarized({ node, range }: Numbered, calls: readonly AggregateCall[]): Numbered {
  return { node: aggregate(node, [range], calls), range };
}

const FRAMES = {
  before: 'UNBOUNDED PRECEDING AND 1 PRECEDING',
  after: '1 FOLLOWING AND UNBOUNDED FOLLOWING',
};

/** For a summary: one of its calls over all the ranges before or after each. A count is 0 where there are none. */
export function carry(
  { id, name }: AggregateCall,
  which: keyof typeof FRAMES,
  range: ColumnId,
  columns: ColumnTable,
): Definition {
  const isCount = name === 'count_star';
  const over: Expression = {
    kind: 'call',
    text: [`${isCount ? 'sum' : name}(`, ') OVER (ORDER BY ', ` ROWS BETWEEN ${FRAMES[which]})`],
    args: [column(id), column(range)],
  };
  const type = columns.type(id);
  return { id: columns.add(which, type), expression: cast(isCount ? sql`coalesce(${over}, 0)` : over, type) };
}

/** Adds windows over a summary, which one task computes. */
export function withCarries(summary: Numbered, definitions: readonly Definition[]): Numbered {
  return { ...summary, node: { kind: 'window', input: summary.node, keys: [], definitions, small: true } };
}

/** A summary is small whatever the thresholds say, and the rows that it is joined to must stay where they are. */
export function joinSummary(rows: PlanNode, summary: PlanNode, conditions: readonly Expression[]): JoinNode {
  const hinted: PlanNode = { kind: 'hint', input: summary, strategy: 'broadcast', relation: 'ranges' };
  return { ...join('inner', rows, hinted, conditions), fixed: true };
}

/** Gives each row the columns that a summary has for its own range. */
export function withOwnSummary({ node, range }: Numbered, summary: Numbered): Numbered {
  return { node: joinSummary(node, summary.node, [keyEquality(column(range), column(summary.range), false)]), range };
}
