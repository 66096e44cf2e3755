import { must } from '../../job/errors.ts';
import { aggregate, extend, filter } from '../../plan/build.ts';
import {
  type CallExpression,
  type ColumnId,
  column,
  constant,
  type Expression,
  isVolatile,
  operation,
  type SortKey,
  sql,
} from '../../plan/expression.ts';
import type { PlanNode } from '../../plan/node.ts';
import type { Rows } from '../../plan/rewrite/set-operations.ts';
import { outputsOf } from '../../plan/traverse.ts';
import { applyAggregation, isAggregate, laterClauses, type Progress, resolveIn } from './aggregation.ts';
import {
  type ExpressionSyntax,
  findIn,
  isUnnest,
  literalOf,
  type ModifierSyntax,
  NoPlanForm,
  type SampleSyntax,
} from './exported-syntax.ts';
import type { Scope } from './expressions.ts';
import { isRowId } from './row-keys.ts';
import type { Translation } from './translation.ts';
import { applyWindows } from './windows.ts';

const RANDOM: CallExpression = { ...sql`random()`, volatile: true };

export function filtered(node: PlanNode, conditions: readonly Expression[]): PlanNode {
  const never = conditions.some((each) => each.kind === 'constant' && (each.value === 'false' || each.value === null));
  return never ? { kind: 'empty', columns: [...outputsOf(node)] } : filter(node, conditions);
}

/** A share of the rows is a filter on chance, and a number of rows is the top N by chance. */
export function sampled(translation: Translation, node: PlanNode, sample: SampleSyntax | null): PlanNode {
  if (!sample) return node;
  const size = sample.sample_size.value;
  if (sample.repeatable) throw new NoPlanForm('a sample with a seed');
  if (sample.is_percentage) {
    if (sample.method === 'Reservoir') throw new NoPlanForm('a reservoir sample of a percentage');
    return filter(node, [operation('<', RANDOM, constant(size / 100))]);
  }
  const id = translation.columns.add('random()', 'DOUBLE');
  const order = [{ expression: column(id), descending: false, nullsFirst: false }];
  return { kind: 'limit', input: extend(node, [{ id, expression: RANDOM }]), order, limit: size, offset: 0 };
}

/** Gives the row ids in `tree` a column. */
function applyRowIds(translation: Translation, progress: Progress, tree: unknown): Progress {
  const found = findIn(tree, isRowId);
  if (found.length === 0) return progress;
  const id = translation.columns.add('monotonically_increasing_id()', 'BIGINT');
  const select = resolveIn(progress.select, found, Array<ColumnId>(found.length).fill(id));
  return { ...progress, node: { kind: 'row-id', input: progress.node, id }, select };
}

async function applyUnnests(translation: Translation, progress: Progress): Promise<Progress> {
  const found = findIn(progress.select.select_list, isUnnest);
  if (found.length === 0) return progress;
  const { ids, definitions } = await translation.define(await translation.expressions(found, progress.scope));
  return {
    ...progress,
    node: { kind: 'unnest', input: progress.node, definitions },
    select: resolveIn(progress.select, found, ids),
  };
}

function countOf(syntax: ExpressionSyntax | null | undefined): number | undefined {
  if (!syntax) return undefined;
  const count = Number(literalOf(syntax)?.text || Number.NaN);
  if (!Number.isSafeInteger(count)) throw new NoPlanForm('a LIMIT or OFFSET that is no constant');
  return count;
}

/** Volatile keys are computed once, so that every stage sorts by the same values. */
async function fixedOrder(
  translation: Translation,
  node: PlanNode,
  order: readonly SortKey[],
): Promise<{ node: PlanNode; order: SortKey[] }> {
  const { ids, definitions } = await translation.define(order.map(({ expression }) => expression).filter(isVolatile));
  const fixed = order.map((key) =>
    isVolatile(key.expression) ? { ...key, expression: column(must(ids.shift(), 'key')) } : key,
  );
  return { node: extend(node, definitions), order: fixed };
}

async function applyModifiers(
  translation: Translation,
  rows: Rows,
  modifiers: readonly ModifierSyntax[],
  scope: Scope,
): Promise<Rows> {
  const [distinct, sort, limit] = ['DISTINCT_MODIFIER', 'ORDER_MODIFIER', 'LIMIT_MODIFIER'].map((type) =>
    modifiers.find((each) => each.type === type),
  );
  if (
    [distinct, sort, limit].filter(Boolean).length < modifiers.length ||
    (limit && limit.limit_type !== 'ROW_COUNT')
  ) {
    throw new NoPlanForm('a LIMIT in percent');
  }
  const { order, ...sorted } = await fixedOrder(
    translation,
    rows.node,
    await translation.order(sort?.orders ?? [], scope),
  );
  let node = sorted.node;
  if (distinct) {
    const targets = distinct.distinct_on_targets ?? [];
    const keys = targets.length > 0 ? await translation.project(node, targets, scope) : { node, columns: rows.columns };
    const isPlain = order.length === 0 && rows.columns.every((id) => keys.columns.includes(id));
    node = isPlain
      ? aggregate(keys.node, keys.columns, [])
      : { kind: 'distinct-on', input: keys.node, keys: keys.columns, order };
  }
  if (limit)
    node = { kind: 'limit', input: node, order, limit: countOf(limit.limit), offset: countOf(limit.offset) ?? 0 };
  else if (order.length > 0) node = { kind: 'sort', input: node, order };
  return { node, columns: rows.columns };
}

/** Everything after FROM, in SQL's order of evaluation. */
export async function applySelect(translation: Translation, from: Progress): Promise<Rows> {
  const { where_clause: where, sample } = from.select;
  const node = filtered(sampled(translation, from.node, sample), await translation.conditions(where, from.scope));
  let progress = applyRowIds(translation, { ...from, node }, findIn(laterClauses(from.select), isAggregate));
  const narrow = async (condition: ExpressionSyntax | null): Promise<Progress> => ({
    ...progress,
    node: filtered(progress.node, await translation.conditions(condition, progress.scope)),
  });
  progress = await applyAggregation(translation, progress);
  progress = await applyWindows(translation, await narrow(progress.select.having));
  progress = await applyUnnests(translation, await narrow(progress.select.qualify));
  progress = applyRowIds(translation, progress, laterClauses(progress.select));
  const rows = await translation.project(progress.node, progress.select.select_list, progress.scope);
  return applyModifiers(translation, rows, progress.select.modifiers, progress.scope);
}
