import type { Column } from '../../job/column.ts';
import { must } from '../../job/errors.ts';
import type { MergeJoinStep } from '../../job/task-spec.ts';
import type { ColumnId } from '../expression.ts';
import type { SharedPlan } from '../node.ts';
import { isRepeatable } from '../properties.ts';
import type { GroupLeaf, TaskGroup } from '../task-groups.ts';
import { FILLER, OperatorPrinter, type PrintContext } from './operators.ts';

export interface TaskSql {
  readonly query: string;
  readonly columns: Column[];
  readonly mergeJoins: MergeJoinStep[];
}

export function viewName({ index }: GroupLeaf): string {
  return `input${index}`;
}

/** The name under which a stage stores its `position`th column. It does not depend on the query, so caches can be read by others. */
export function storedName(position: number): string {
  return `s${position}`;
}

export function storedColumns(types: readonly string[]): Column[] {
  return types.length > 0 ? types.map((type, i) => ({ name: storedName(i), type })) : [FILLER];
}

/** One that has the shared subplans in its prefix. */
export function printerFor(
  group: TaskGroup,
  shared: readonly SharedPlan[],
  context: Omit<PrintContext, 'view'>,
): OperatorPrinter {
  const printer = new OperatorPrinter({
    ...context,
    // Each side of a merge join computes the shared subplans again.
    mergeAll: context.mergeAll && shared.every(({ node }) => isRepeatable(node)),
    view: (leaf) =>
      viewName(
        must(
          group.leaves.find(({ node }) => node === leaf),
          'leaf',
        ),
      ),
  });
  const definitions: string[] = [];
  for (const { id, node, columns } of shared) {
    definitions.push(`shared${id} AS MATERIALIZED (${printer.select(node, columns)})`);
    printer.prefix = `WITH ${definitions.join(', ')} `;
  }
  return printer;
}

/** The SQL of one task of `group`. Its columns are `ids`, which may repeat, under their stored names. */
export function taskSql(
  group: TaskGroup,
  shared: readonly SharedPlan[],
  ids: readonly ColumnId[],
  context: Omit<PrintContext, 'view'>,
): TaskSql {
  const printer = printerFor(group, shared, context);
  const list = ids.map((id, i) => `${context.name(id)} AS ${storedName(i)}`).join(', ') || `true AS ${FILLER.name}`;
  const body = printer.select(group.node, [...new Set(ids)]);
  return {
    query: `${printer.prefix}SELECT ${list} FROM (${body})`,
    columns: storedColumns(ids.map((id) => context.columns.type(id))),
    mergeJoins: printer.mergeJoins,
  };
}
