// An exact quantile is the value at a known place, or lies between two. Counting the rows of each range shows which
// ranges hold those places, and only their values are sorted.
import { quoteText } from '../../duckdb/quote.ts';
import { must } from '../../job/errors.ts';
import { aggregate, countRows, extend, filter } from '../build.ts';
import type { ColumnTable } from '../column-table.ts';
import {
  cast,
  column,
  constant,
  type Expression,
  expressionSql,
  listed,
  nullOf,
  operation,
  sql,
} from '../expression.ts';
import type { AggregateCall, AggregateNode, PlanNode } from '../node.ts';
import { dependsOnOrder } from '../properties.ts';
import { lowerDistinctCalls } from '../rewrite/distinct-aggregates.ts';
import {
  ascending,
  carry,
  foldCall,
  joinSummary,
  numbered,
  ORDERABLE,
  type Ranges,
  summarized,
  withCarries,
  withOwnSummary,
} from './ranges.ts';
import { overRange, RUNNING } from './window-call.ts';

/** The calls that read the same values. */
export interface Quantiles {
  /** NULL in the rows that do not count. */
  readonly value: Expression;
  readonly type: string;
  readonly calls: readonly AggregateCall[];
}

function isQuantile({ fractions, distinct, order, args: [value] }: AggregateCall, columns: ColumnTable): boolean {
  return (
    Boolean(fractions) &&
    !distinct &&
    order.length === 0 &&
    value?.kind === 'column' &&
    ORDERABLE.test(columns.type(value.id))
  );
}

/** None unless every other call has a distributed form too. */
export function quantilesOf({ groups, calls, phase }: AggregateNode, columns: ColumnTable): Quantiles[] {
  const others = calls.filter((call) => !isQuantile(call, columns));
  const hasDistinct = others.some(({ distinct }) => distinct);
  if (groups.length > 0 || phase || others.some((call) => !call.state || (hasDistinct && dependsOnOrder(call))))
    return [];
  const byValue = new Map<string, Quantiles>();
  for (const call of calls) {
    const [argument] = call.args;
    if (others.includes(call) || argument?.kind !== 'column') continue;
    const value = call.filter ? sql`CASE WHEN ${call.filter} THEN ${argument} END` : argument;
    const earlier = byValue.get(expressionSql(value))?.calls ?? [];
    byValue.set(expressionSql(value), { value, type: columns.type(argument.id), calls: [...earlier, call] });
  }
  return [...byValue.values()];
}

/** DuckDB's arithmetic, over `count` values. Places count from 0, and a negative fraction counts from the top. */
function quantileAt(name: string, fraction: number, count: number, valueAt: (place: number) => Expression): Expression {
  const share = Math.abs(fraction);
  const at = (place: number): Expression => valueAt(fraction < 0 ? count - 1 - place : place);
  if (name === 'quantile' || name === 'quantile_disc')
    return at(Math.max(1, count - Math.floor(count - count * share)) - 1);
  const place = (count - 1) * share;
  const rest = place - Math.floor(place);
  // DuckDB interpolates between the two, in the way of their type.
  const setting = name === 'median' ? '' : `, CAST('${fraction < 0 ? -rest : rest}' AS DOUBLE)`;
  return listed('list_aggregate([', [at(Math.floor(place)), at(Math.ceil(place))], `], ${quoteText(name)}${setting})`);
}

/** Each distinct value of the ranges that hold `places`, with the place of its first row and the one after its last. */
function valuesAround(
  ranges: Ranges,
  { value, type }: Quantiles,
  places: readonly number[],
  columns: ColumnTable,
): { node: PlanNode; value: Expression; holds(place: number): Expression } {
  const present = { ...ranges, rows: filter(ranges.rows, [operation('not-null', value)]) };
  const spans = (start: Expression, size: Expression, place: number): Expression =>
    sql`(${constant(place)} - ${start} BETWEEN 0 AND ${size} - 1)`;
  const size = countRows(columns);
  const counts = summarized(numbered(present, columns), [size]);
  const before = carry(size, 'before', counts.range, columns);
  const holding = operation('or', ...places.map((place) => spans(column(before.id), column(size.id), place)));
  const wanted = { ...counts, node: filter(withCarries(counts, [before]).node, [holding]) };
  const { node, range } = withOwnSummary(numbered(present, columns), wanted);
  const [id, repeats, upTo] = [columns.add('value', type), countRows(columns), columns.add('up_to', 'HUGEINT')];
  const input = aggregate(extend(node, [{ id, expression: value }]), [range, before.id, id], [repeats]);
  const running = { name: 'sum', args: [column(repeats.id)], isAggregate: true, frame: RUNNING };
  const definitions = [{ id: upTo, expression: overRange(running, range, [ascending(column(id))]) }];
  const start = sql`(${column(before.id)} + CAST(${column(upTo)} AS BIGINT) - ${column(repeats.id)})`;
  return {
    node: { kind: 'window', input, keys: [range], definitions },
    value: column(id),
    holds: (place) => spans(start, column(repeats.id), place),
  };
}

export interface MeasuredQuantiles {
  readonly quantiles: Quantiles;
  readonly ranges: Ranges;
  /** Of the values that are not NULL. */
  readonly count: number;
}

/** One row with the calls' results. */
function select({ quantiles, ranges, count }: MeasuredQuantiles, columns: ColumnTable): PlanNode {
  const { calls, type } = quantiles;
  const picks = new Map<number, AggregateCall>();
  const valueAt = (place: number): Expression => {
    if (!picks.has(place)) picks.set(place, foldCall('min', nullOf(type), type, columns));
    return column(must(picks.get(place), 'place').id);
  };
  const results = calls.map(({ id, name, fractions }) => {
    const wanted = must(fractions, 'fractions');
    const values = [wanted].flat().map((fraction) => quantileAt(name, fraction, Math.max(1, count), valueAt));
    const result = cast(
      typeof wanted === 'number' ? must(values[0], 'quantile') : listed('[', values, ']'),
      columns.type(id),
    );
    // Without any value, a list of quantiles is NULL too.
    const first = must([...picks.values()][0], 'place').id;
    return {
      id,
      expression: { ...sql`CASE WHEN ${column(first)} IS NOT NULL THEN ${result} END`, title: columns.name(id) },
    };
  });
  const { node, value, holds } = valuesAround(ranges, quantiles, [...picks.keys()], columns);
  const picked = [...picks].map(([place, pick]) => ({ ...pick, args: [value], filter: holds(place) }));
  return extend(aggregate(node, [], picked), results);
}

export function lowerQuantiles(node: AggregateNode, all: readonly MeasuredQuantiles[], columns: ColumnTable): PlanNode {
  const others = node.calls.filter((call) => !isQuantile(call, columns));
  const parts = all.map((each) => select(each, columns));
  if (others.length > 0) parts.push(lowerDistinctCalls({ ...node, calls: others }, columns));
  return parts.reduce((left, right) => joinSummary(left, right, []));
}
