// Copies the rows that the frames of one range reach in the others, so that each range can be computed by itself.
// A copy too many does no harm, as long as those of a range lie next to it without a gap.
import { must } from '../../job/errors.ts';
import { countRows, distinct, extend, filter, padWithNulls, unionOf } from '../build.ts';
import type { ColumnTable } from '../column-table.ts';
import {
  type ColumnId,
  column,
  columnsOf,
  constant,
  type Expression,
  listed,
  operation,
  type SortKey,
  sql,
} from '../expression.ts';
import type { AggregateCall, StageNode } from '../node.ts';
import { outputsOf } from '../traverse.ts';
import {
  carry,
  foldCall,
  joinSummary,
  type Numbered,
  numbered,
  type Ranges,
  summarized,
  withCarries,
  withOwnSummary,
} from './ranges.ts';
import { type FrameBound, overRange, ranking } from './window-call.ts';
import type { Reach } from './window-forms.ts';

export interface Neighbourhood {
  /** The widest of the window's frames, which have one unit. */
  readonly reach: Reach;
  readonly bounds: readonly FrameBound[];
  /** What makes rows peers. For ROWS it breaks all ties. */
  readonly order: readonly SortKey[];
  /** The columns that the functions read. */
  readonly read: ReadonlySet<ColumnId>;
}

/** For each range, how many groups of peers it has. */
export function countPeers(rows: Numbered, order: readonly SortKey[], columns: ColumnTable): [Numbered, AggregateCall] {
  const count = countRows(columns);
  const keys = order.flatMap(({ expression }) => columnsOf(expression));
  return [summarized({ ...rows, node: distinct(rows.node, [rows.range, ...keys]) }, [count]), count];
}

function elsewhere(rows: Numbered, target: Numbered, reaches: readonly Expression[]): Numbered {
  const joined = joinSummary(rows.node, target.node, reaches);
  return { node: filter(joined, [operation('<>', column(rows.range), column(target.range))]), range: target.range };
}

/** By their place among all rows, or among all groups of peers. */
function copiesByPlace(ranges: Ranges, { reach, order }: Neighbourhood, columns: ColumnTable): Numbered {
  const counts = reach.counted && operation('not-null', reach.counted);
  const extents = (): { summary: Numbered; start: Expression; size: Expression } => {
    const all = numbered(ranges, columns);
    const rows = countRows(columns, counts);
    const [summary, count] =
      reach.unit === 'GROUPS' ? countPeers(all, order, columns) : [summarized(all, [rows]), rows];
    const before = carry(count, 'before', summary.range, columns);
    return { summary: withCarries(summary, [before]), start: column(before.id), size: column(count.id) };
  };
  const { node, range } = numbered(ranges, columns);
  const id = columns.add('place', 'BIGINT');
  const expression = overRange(ranking(reach.unit === 'GROUPS' ? 'dense_rank' : 'row_number'), range, order);
  const input = filter(node, counts ? [counts] : []);
  const [own, other] = [extents(), extents()];
  const placed = withOwnSummary(
    { node: { kind: 'window', input, keys: [range], definitions: [{ id, expression }] }, range },
    own.summary,
  );
  const [within, before, after] = [column(id), constant(reach.before), constant(reach.after)];
  const atEdge = filter(placed.node, [sql`(${within} <= ${after} OR ${within} > ${own.size} - ${before})`]);
  const place = sql`(${own.start} + ${within})`;
  return elsewhere({ node: atEdge, range }, other.summary, [
    operation('>', place, sql`(${other.start} - ${before})`),
    operation('<=', place, sql`(${other.start} + ${other.size} + ${after})`),
  ]);
}

/** By their sort key, which is held against the lowest and the highest edge of any frame in the other range. */
function copiesByValue(ranges: Ranges, { bounds, order }: Neighbourhood, columns: ColumnTable): Numbered {
  const key = must(order[0], 'sort key').expression;
  const own = { expression: key, type: columns.type(must(columnsOf(key)[0], 'sort key')) };
  const edges = [own, ...bounds.flatMap(({ edge }) => edge ?? [])];
  const [lows = [], highs = []] = ['min', 'max'].map((name) =>
    edges.map(({ expression, type }) => foldCall(name, expression, type, columns)),
  );
  const outermost = (name: string, calls: typeof lows): Expression =>
    listed(
      `${name}(`,
      calls.map(({ id }) => column(id)),
      ')',
    );
  return elsewhere(numbered(ranges, columns), summarized(numbered(ranges, columns), [...lows, ...highs]), [
    operation('>=', key, outermost('least', lows)),
    operation('<=', key, outermost('greatest', highs)),
  ]);
}

/** The rows with their own range, and the copies with the range that needs them. Those are true in `isCopy`. */
export function withNeighbours(
  ranges: Ranges & { readonly rows: StageNode },
  around: Neighbourhood,
  columns: ColumnTable,
): Numbered & { readonly isCopy?: ColumnId } {
  const { reach, bounds, read } = around;
  const own = numbered(ranges, columns);
  const isByValue = reach.unit === 'RANGE';
  if (isByValue ? !bounds.some(({ edge }) => edge) : reach.before + reach.after === 0) return own;
  const rows = { ...ranges.rows, columns: ranges.rows.columns.filter(({ to }) => read.has(to)) };
  const copies = (isByValue ? copiesByValue : copiesByPlace)({ ...ranges, rows }, around, columns);
  const unread = [...outputsOf(ranges.rows)].filter((id) => !read.has(id));
  const isCopy = columns.add('is_copy', 'BOOLEAN');
  const branches = [
    extend(own.node, [{ id: isCopy, expression: constant(false) }]),
    extend(padWithNulls(copies.node, unread, columns), [
      { id: own.range, expression: column(copies.range) },
      { id: isCopy, expression: constant(true) },
    ]),
  ];
  return { node: unionOf([...outputsOf(own.node), isCopy], branches), range: own.range, isCopy };
}
