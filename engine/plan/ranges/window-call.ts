import { quoteIdentifier } from '../../duckdb/quote.ts';
import {
  type ColumnId,
  column,
  concatenated,
  type Expression,
  listed,
  orderParts,
  type SortKey,
} from '../expression.ts';
import type { AggregateCall, CallState } from '../node.ts';

export interface FrameBound {
  readonly kind: 'UNBOUNDED' | 'CURRENT ROW' | 'PRECEDING' | 'FOLLOWING';
  readonly offset?: Expression;
  /** In a RANGE frame with an offset: the value of the sort key at this bound. */
  readonly edge?: { readonly expression: Expression; readonly type: string };
}

export interface Frame {
  readonly unit: 'ROWS' | 'RANGE' | 'GROUPS';
  readonly start: FrameBound;
  readonly end: FrameBound;
  readonly exclude?: string;
}

/** A window function in parts, without its partitions and their order. */
export interface WindowCall {
  readonly name: string;
  readonly args: readonly Expression[];
  readonly isAggregate: boolean;
  readonly distinct?: boolean;
  readonly ignoreNulls?: boolean;
  readonly filter?: Expression;
  /** An ORDER BY among its arguments. */
  readonly argOrder?: readonly SortKey[];
  readonly frame: Frame;
  /** For an aggregate over all rows. */
  readonly state?: CallState;
  readonly fractions?: AggregateCall['fractions'];
}

export const UNBOUNDED: FrameBound = { kind: 'UNBOUNDED' };
export const CURRENT_ROW: FrameBound = { kind: 'CURRENT ROW' };
export const RUNNING: Frame = { unit: 'RANGE', start: UNBOUNDED, end: CURRENT_ROW };

type Part = string | Expression;

function boundParts({ kind, offset }: FrameBound, direction: string): Part[] {
  if (kind === 'UNBOUNDED') return [`UNBOUNDED ${direction}`];
  return offset ? [offset, ` ${kind}`] : [kind];
}

/** The call over the rows of one range. */
export function overRange(call: WindowCall, range: ColumnId, order: readonly SortKey[]): Expression {
  const { name, args, distinct, ignoreNulls, filter, argOrder = [], frame } = call;
  const orderBy = (keys: readonly SortKey[]): Part[] => (keys.length > 0 ? [' ORDER BY ', ...orderParts(keys)] : []);
  return concatenated([
    listed(`${quoteIdentifier(name)}(${distinct ? 'DISTINCT ' : ''}`, args, ''),
    ...orderBy(argOrder),
    ignoreNulls ? ' IGNORE NULLS)' : ')',
    ...(filter ? [' FILTER (WHERE ', filter, ')'] : []),
    ' OVER (PARTITION BY ',
    column(range),
    ...orderBy(order),
    ` ${frame.unit} BETWEEN `,
    ...boundParts(frame.start, 'PRECEDING'),
    ' AND ',
    ...boundParts(frame.end, 'FOLLOWING'),
    frame.exclude ? ` EXCLUDE ${frame.exclude})` : ')',
  ]);
}

/** `row_number` and its like, which have no arguments and ignore their frame. */
export function ranking(name: string): WindowCall {
  return { name, args: [], isAggregate: false, frame: RUNNING };
}
