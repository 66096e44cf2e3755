import { must } from '../../job/errors.ts';
import { aggregate, countRows, distinct, extend, join } from '../build.ts';
import type { ColumnTable } from '../column-table.ts';
import {
  type ColumnId,
  column,
  constant,
  type Expression,
  keyEquality,
  listed,
  operation,
  sql,
} from '../expression.ts';
import type { PlanNode } from '../node.ts';

export interface Rows {
  readonly node: PlanNode;
  readonly columns: readonly ColumnId[];
}

/** The values of a SELECT with no FROM. */
function onlyRow({ node, columns }: Rows): Expression[] | undefined {
  if (node.kind !== 'extend' || node.input.kind !== 'values' || node.input.columns.length > 0 || node.input.rows !== 1)
    return undefined;
  const values = new Map(node.definitions.map(({ id, expression }) => [id, expression]));
  return columns.map((id) => must(values.get(id), 'value'));
}

/** A run of single rows becomes one VALUES. As branches each would be a task, or for DuckDB a pipeline. */
function withRowsJoined(inputs: readonly Rows[], columns: ColumnTable): Rows[] {
  const runs: { first: Rows; rows: Expression[] }[] = [];
  for (const input of inputs) {
    const [values, last] = [onlyRow(input), runs.at(-1)];
    const row = values ? [listed('(', values, ')')] : [];
    if (values && last && last.rows.length > 0) last.rows.push(...row);
    else runs.push({ first: input, rows: row });
  }
  return runs.map(({ first, rows }) => {
    if (rows.length < 2) return first;
    const ids = first.columns.map((id) => columns.copy(id));
    return {
      node: { kind: 'values', source: listed('(VALUES ', rows, ')'), columns: ids, rows: rows.length },
      columns: ids,
    };
  });
}

export function unionAll(all: readonly Rows[], columns: ColumnTable): Rows {
  const inputs = withRowsJoined(all, columns);
  const ids = (inputs[0]?.columns ?? []).map((id) => columns.copy(id));
  const branches = inputs.map((input) => ({ input: input.node, columns: input.columns }));
  return { node: { kind: 'union', columns: ids, branches }, columns: ids };
}

/** INTERSECT and EXCEPT are a semi and an anti join in which NULLs match. */
export function setOperation(kind: 'intersect' | 'except', left: Rows, right: Rows): Rows {
  const conditions = left.columns.map((id, i) => keyEquality(column(id), column(right.columns[i] ?? id), true));
  const joined = join(kind === 'intersect' ? 'semi' : 'anti', left.node, right.node, conditions);
  return { node: distinct(joined, left.columns), columns: left.columns };
}

/** With ALL, each distinct row is counted on both sides and then repeated. Counts combine, so a hot row does no harm. */
export function bagOperation(kind: 'intersect' | 'except', left: Rows, right: Rows, columns: ColumnTable): Rows {
  const marked = ({ node, columns: ids }: Rows, isLeft: boolean): Rows => {
    const id = columns.add('is_left', 'BOOLEAN');
    return { node: extend(node, [{ id, expression: constant(isLeft) }]), columns: [id, ...ids] };
  };
  const union = unionAll([marked(left, true), marked(right, false)], columns);
  const [side = -1, ...ids] = union.columns;
  const [inLeft, inRight] = [countRows(columns, column(side)), countRows(columns, operation('not', column(side)))];
  const [l, r] = [column(inLeft.id), column(inRight.id)];
  const source = kind === 'intersect' ? sql`range(least(${l}, ${r}))` : sql`range(greatest(${l} - ${r}, 0))`;
  const input = aggregate(union.node, ids, [inLeft, inRight]);
  return { node: { kind: 'lateral', input, source, columns: [columns.add('copy', 'BIGINT')] }, columns: ids };
}
