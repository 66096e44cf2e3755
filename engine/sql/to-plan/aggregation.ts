import { must } from '../../job/errors.ts';
import { aggregate, extend } from '../../plan/build.ts';
import { type ColumnId, column, columnsOf, type Expression, isVolatile } from '../../plan/expression.ts';
import type { AggregateCall, Definition, PlanNode } from '../../plan/node.ts';
import { lowerDistinctCalls } from '../../plan/rewrite/distinct-aggregates.ts';
import { lowerGroupingSets } from '../../plan/rewrite/grouping-sets.ts';
import { fractionsOf, stateOf } from './aggregate-states.ts';
import {
  argumentsOf,
  type ExpressionSyntax,
  findIn,
  NoPlanForm,
  present,
  replaceExpressions,
  resolvedTo,
  type SelectSyntax,
} from './exported-syntax.ts';
import type { Scope } from './expressions.ts';
import { AGGREGATES } from './function-kinds.ts';
import type { Translation } from './translation.ts';

/** A SELECT part way through translation. What `select` has left is evaluated over `node`. */
export interface Progress {
  readonly node: PlanNode;
  readonly scope: Scope;
  readonly select: SelectSyntax;
}

/** The clauses that come after grouping. */
export function laterClauses({ select_list, having, qualify, modifiers }: SelectSyntax): Partial<SelectSyntax> {
  return { select_list, having, qualify, modifiers };
}

/** Has the later clauses read `ids` where they had `found`. */
export function resolveIn(
  select: SelectSyntax,
  found: readonly ExpressionSyntax[],
  ids: readonly ColumnId[],
): SelectSyntax {
  const resolved = replaceExpressions(laterClauses(select), (each) =>
    found.includes(each) ? resolvedTo(must(ids[found.indexOf(each)], 'column')) : undefined,
  );
  return { ...select, ...resolved };
}

export function isAggregate(syntax: ExpressionSyntax): boolean {
  return syntax.class === 'FUNCTION' && AGGREGATES.has(syntax.function_name ?? '');
}

/** Arguments are computed below the aggregate, once. Constants stay, since some functions demand them. */
async function toCalls(
  translation: Translation,
  syntaxes: readonly ExpressionSyntax[],
  scope: Scope,
): Promise<{ calls: AggregateCall[]; definitions: Definition[] }> {
  if (syntaxes.some((syntax) => syntax.export_state)) throw new NoPlanForm('EXPORT_STATE');
  const partsOf = (syntax: ExpressionSyntax): ExpressionSyntax[] => [
    ...argumentsOf(syntax),
    ...(syntax.filter ? [syntax.filter] : []),
  ];
  const expressions = await translation.expressions([...syntaxes, ...syntaxes.flatMap(partsOf)], scope);
  const results = await translation.define(expressions.splice(0, syntaxes.length));
  const varies = (expression: Expression): boolean => columnsOf(expression).length > 0 || isVolatile(expression);
  const { ids, definitions } = await translation.define(expressions.filter(varies));
  const parts = expressions.map((expression) =>
    varies(expression) ? column(must(ids.shift(), 'argument')) : expression,
  );
  const calls: AggregateCall[] = [];
  for (const [i, syntax] of syntaxes.entries()) {
    const call: AggregateCall = {
      id: must(results.ids[i], 'aggregate'),
      name: present(syntax.function_name, 'an unknown aggregate'),
      args: parts.splice(0, argumentsOf(syntax).length),
      filter: syntax.filter ? parts.shift() : undefined,
      distinct: syntax.distinct ?? false,
      order: await translation.order(syntax.order_bys?.orders ?? [], scope),
      from: 'rows',
      to: 'value',
    };
    calls.push({ ...call, state: await stateOf(translation, call), fractions: await fractionsOf(translation, call) });
  }
  return { calls, definitions };
}

export async function applyAggregation(translation: Translation, progress: Progress): Promise<Progress> {
  const { select, scope } = progress;
  const syntaxes = findIn(laterClauses(select), isAggregate);
  if (syntaxes.length === 0 && select.group_expressions.length === 0) {
    if (select.group_sets.length > 0 || select.having)
      throw new NoPlanForm('a grouping with no keys and no aggregates');
    return progress;
  }
  const grouped = await translation.project(progress.node, select.group_expressions, scope);
  const { calls, definitions } = await toCalls(translation, syntaxes, scope);
  const plain = aggregate(extend(grouped.node, definitions), grouped.columns, calls);
  const groupings = findIn(laterClauses(select), (each) => each.type === 'GROUPING_FUNCTION');
  const setColumns = select.group_sets.map((set) => set.map((i) => must(grouped.columns[i], 'group')));
  const hasSets = groupings.length > 0 || setColumns.length > 1;
  if (hasSets && plain.groups.length < grouped.columns.length)
    return applyAggregation(translation, withOwnGroups(translation, progress));

  const sets = hasSets ? lowerGroupingSets(plain, setColumns, translation.columns) : undefined;
  const groupingValues: Expression[] = [];
  for (const { children = [] } of groupings) {
    const ids = (await translation.expressions(children, scope)).flatMap(columnsOf);
    groupingValues.push(must(sets, 'grouping sets').grouping(ids));
  }
  const extra = await translation.define(groupingValues);
  return {
    node: extend(lowerDistinctCalls(sets?.node ?? plain, translation.columns), extra.definitions),
    scope: new Map(
      [...scope].flatMap(([name, id]) => (plain.groups.includes(id) ? [[name, sets?.groups.get(id) ?? id]] : [])),
    ),
    select: resolveIn(select, [...syntaxes, ...groupings], [...calls.map(({ id }) => id), ...extra.ids]),
  };
}

/** Two group columns with the same values are blanked in different sets, so each needs to be a column of its own. */
function withOwnGroups(translation: Translation, progress: Progress): Progress {
  const scope = new Map(progress.scope);
  const names = progress.select.group_expressions.map((syntax) => syntax.column_names?.join('.') ?? '');
  if (new Set(names).size < names.length) throw new NoPlanForm('grouping sets that repeat a key');
  const definitions = names.map((name) => {
    const source = present(scope.get(name), 'grouping sets over expressions');
    const id = translation.columns.copy(source);
    scope.set(name, id);
    return { id, expression: column(source) };
  });
  return { ...progress, node: extend(progress.node, definitions), scope };
}
