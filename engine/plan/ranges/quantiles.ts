// An exact quantile is the value at a known place, or lies between two. Counting the rows of each range shows which
// ranges hold those places, and only their values are sorted.
import { quoteText } from '../../duckdb/quote.ts';
import { must } from '../../job/errors.ts';
import { aggregate, countRows, extend, filter } from '../build.ts';
import type { ColumnTable } from '../column-table.ts';
import {
  type ColumnId,
  cast,
  column,
  concatenated,
  constant,
  type Expression,
  expressionSql,
  listed,
  operation,
  sql,
} from '../expression.ts';
import type { AggregateCall, AggregateNode, JoinNode, PlanNode } from '../node.ts';
import { dependsOnOrder } from '../properties.ts';
import { lowerDistinctCalls } from '../rewrite/distinct-aggregates.ts';
import {
  ascending,
  carry,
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

const DECIMAL_DIGITS = 15;

/** The fractions as decimals, if all are short enough to have been written so. */
export function asDecimals(fractions: readonly number[]): string[] | undefined {
  const texts = fractions.map((fraction) => fraction.toFixed(DECIMAL_DIGITS));
  return texts.every((text, i) => Number(text) === fractions[i]) ? texts : undefined;
}

/** The place of a discrete quantile, as DuckDB finds it for a decimal fraction or for a DOUBLE. */
function discretePlace(share: number, count: number, isDecimal: boolean): number {
  const scale = 10n ** BigInt(DECIMAL_DIGITS);
  const above = isDecimal
    ? Number((BigInt(count) * (scale - BigInt(share.toFixed(DECIMAL_DIGITS).replace('.', '')))) / scale)
    : Math.floor(count - count * share);
  return Math.max(1, count - above) - 1;
}

/** A call's values, of `count` in all. Places count from 0, and a negative fraction counts from the top. */
function valuesOf(
  { name, fractions = [] }: AggregateCall,
  count: number,
  valueAt: (place: number) => Expression,
): Expression[] {
  const all = [fractions].flat();
  const isDecimal = asDecimals(all) !== undefined;
  return all.map((fraction) => {
    const share = Math.abs(fraction);
    const at = (place: number): Expression => valueAt(fraction < 0 ? count - 1 - place : place);
    if (name === 'quantile' || name === 'quantile_disc') return at(discretePlace(share, count, isDecimal));
    const place = (count - 1) * share;
    const rest = place - Math.floor(place);
    // DuckDB interpolates, in the way of the type. Between a value and itself that would round it.
    const around = rest === 0 ? [at(place)] : [at(Math.floor(place)), at(Math.ceil(place))];
    const setting = name === 'median' ? '' : `, CAST('${fraction < 0 ? -rest : rest}' AS DOUBLE)`;
    return listed('list_aggregate([', around, `], ${quoteText(name)}${setting})`);
  });
}

/** A row for each of `places`, with the value there and with its number in that list. */
function valuesAt(
  ranges: Ranges,
  { value, type }: Quantiles,
  places: readonly number[],
  columns: ColumnTable,
): { node: PlanNode; value: ColumnId; number: ColumnId } {
  const present = { ...ranges, rows: filter(ranges.rows, [operation('not-null', value)]) };
  const holding = (rows: PlanNode, start: Expression, size: Expression): { node: JoinNode; number: ColumnId } => {
    const [place, number] = [columns.add('place', 'BIGINT'), columns.add('number', 'BIGINT')];
    const source = concatenated([`unnest(CAST([${places.join(', ')}] AS BIGINT[])) WITH ORDINALITY`]);
    const wanted: PlanNode = { kind: 'values', source, columns: [place, number], rows: places.length };
    const within = [operation('<=', start, column(place)), operation('>', sql`(${start} + ${size})`, column(place))];
    return { node: joinSummary(rows, wanted, within), number };
  };
  const size = countRows(columns);
  const counts = summarized(numbered(present, columns), [size]);
  const before = carry(size, 'before', counts.range, columns);
  const held = holding(withCarries(counts, [before]).node, column(before.id), column(size.id)).node;
  const { node, range } = withOwnSummary(numbered(present, columns), { ...counts, node: { ...held, type: 'semi' } });
  // Equal values are counted first, so that a common one is not sorted.
  const [id, repeats, upTo] = [columns.add('value', type), countRows(columns), columns.add('up_to', 'HUGEINT')];
  const input = aggregate(extend(node, [{ id, expression: value }]), [range, before.id, id], [repeats]);
  const running = { name: 'sum', args: [column(repeats.id)], isAggregate: true, frame: RUNNING };
  const definitions = [{ id: upTo, expression: overRange(running, range, [ascending(column(id))]) }];
  const start = sql`(${column(before.id)} + CAST(${column(upTo)} AS BIGINT) - ${column(repeats.id)})`;
  return { ...holding({ kind: 'window', input, keys: [range], definitions }, start, column(repeats.id)), value: id };
}

export interface MeasuredQuantiles {
  readonly quantiles: Quantiles;
  readonly ranges: Ranges;
  /** Of the values that are not NULL. */
  readonly count: number;
}

/** One row with the calls' results. */
function select({ quantiles, ranges, count }: MeasuredQuantiles, columns: ColumnTable): PlanNode {
  const found = columns.add('values', `${quantiles.type}[]`);
  const numbers = new Map<number, number>();
  const valueAt = (place: number): Expression => {
    const number = numbers.get(place) ?? numbers.set(place, numbers.size + 1).size;
    return sql`${column(found)}[${constant(number)}]`;
  };
  const results = quantiles.calls.map((call) => {
    const values = valuesOf(call, Math.max(1, count), valueAt);
    const result = typeof call.fractions === 'number' ? must(values[0], 'quantile') : listed('[', values, ']');
    // Without any value, a list of quantiles is NULL too.
    const expression = sql`CASE WHEN ${column(found)} IS NOT NULL THEN ${cast(result, columns.type(call.id))} END`;
    return { id: call.id, expression: { ...expression, title: columns.name(call.id) } };
  });
  const { node, value, number } = valuesAt(ranges, quantiles, [...numbers.keys()], columns);
  // The limit keeps every row. It tells placement that they are few.
  const few: PlanNode = { kind: 'limit', input: node, order: [], limit: numbers.size, offset: 0 };
  const order = [ascending(column(number))];
  const list: AggregateCall = {
    id: found,
    name: 'list',
    args: [column(value)],
    distinct: false,
    order,
    from: 'rows',
    to: 'value',
  };
  return extend(aggregate(few, [], [list]), results);
}

export function lowerQuantiles(node: AggregateNode, all: readonly MeasuredQuantiles[], columns: ColumnTable): PlanNode {
  const others = node.calls.filter((call) => !isQuantile(call, columns));
  const parts = all.map((each) => select(each, columns));
  if (others.length > 0) parts.push(lowerDistinctCalls({ ...node, calls: others }, columns));
  return parts.reduce((left, right) => joinSummary(left, right, []));
}
