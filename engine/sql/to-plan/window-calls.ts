// One window function: its definition, and for one with no PARTITION BY its parts.
import { must } from '../../job/errors.ts';
import { type ColumnId, columnsOf, type Expression, isVolatile, type SortKey, sql } from '../../plan/expression.ts';
import type { Definition, Ranging } from '../../plan/node.ts';
import { type Frame, type FrameBound, UNBOUNDED, type WindowCall } from '../../plan/ranges/window-call.ts';
import { windowForm } from '../../plan/ranges/window-forms.ts';
import { fractionsOf, stateOf } from './aggregate-states.ts';
import { argumentsOf, type ExpressionSyntax, resolvedTo } from './exported-syntax.ts';
import type { Scope } from './expressions.ts';
import { AGGREGATES } from './function-kinds.ts';
import type { Translation } from './translation.ts';

/** Keys to which DuckDB adds an offset without wrapping round. */
const MEASURABLE =
  /^(U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(.*\)|DATE|TIMESTAMP( WITH TIME ZONE)?)$/;

export interface Translated {
  readonly keys: readonly ColumnId[];
  readonly definition: Definition;
  readonly order: readonly SortKey[];
  /** For one with no keys that can be computed in ranges. */
  readonly ranged?: Ranging['calls'][number];
}

/** Collects the columns that are computed below the windows. Equal expressions share one. */
export class Inputs {
  readonly definitions: Definition[] = [];
  readonly #translation: Translation;
  readonly #scope: Scope;
  readonly #known = new Map<string, ColumnId>();

  constructor(translation: Translation, scope: Scope) {
    this.#translation = translation;
    this.#scope = scope;
  }

  async expression(syntax: ExpressionSyntax): Promise<Expression> {
    return must((await this.#translation.expressions([syntax], this.#scope))[0], 'expression');
  }

  async column(syntax: ExpressionSyntax): Promise<ColumnId> {
    const expression = await this.expression(syntax);
    const name = JSON.stringify(expression);
    const known = isVolatile(expression) ? undefined : this.#known.get(name);
    if (known !== undefined) return known;
    const { ids, definitions } = await this.#translation.define([expression]);
    this.definitions.push(...definitions);
    return must(this.#known.set(name, must(ids[0], 'column')).get(name), 'column');
  }

  /** Constants stay, since some functions demand them. */
  async argument(syntax: ExpressionSyntax): Promise<ExpressionSyntax> {
    const expression = await this.expression(syntax);
    return columnsOf(expression).length > 0 || isVolatile(expression) ? resolvedTo(await this.column(syntax)) : syntax;
  }
}

/** A function in ranges is computed in several places, which must all see the same values. */
async function overColumns(window: ExpressionSyntax, inputs: Inputs): Promise<ExpressionSyntax> {
  const sorted = async (orders: ExpressionSyntax['orders'] = []): Promise<ExpressionSyntax['orders']> => {
    const keys = [];
    for (const key of orders) keys.push({ ...key, expression: resolvedTo(await inputs.column(key.expression)) });
    return keys;
  };
  const args = [];
  for (const each of window.arguments ?? []) args.push({ ...each, expression: await inputs.argument(each.expression) });
  return {
    ...window,
    arguments: args,
    orders: await sorted(window.orders),
    arg_orders: await sorted(window.arg_orders),
    filter_expr: window.filter_expr && (await inputs.argument(window.filter_expr)),
    start_expr: window.start_expr && (await inputs.argument(window.start_expr)),
    end_expr: window.end_expr && (await inputs.argument(window.end_expr)),
  };
}

async function frameOf(
  translation: Translation,
  window: ExpressionSyntax,
  order: readonly SortKey[],
  inputs: Inputs,
): Promise<Frame> {
  const { start = '', end = '', exclude_clause: excluded = 'NO_OTHER' } = window;
  const unit = (['ROWS', 'GROUPS'] as const).find((each) => start.endsWith(each) || end.endsWith(each)) ?? 'RANGE';
  const boundOf = async (name: string, syntax: ExpressionSyntax | null | undefined): Promise<FrameBound> => {
    if (name.startsWith('UNBOUNDED')) return UNBOUNDED;
    // With no ORDER BY all rows are peers.
    if (!syntax) return unit !== 'ROWS' && order.length === 0 ? UNBOUNDED : { kind: 'CURRENT ROW' };
    const bound = {
      kind: name.includes('PRECEDING') ? 'PRECEDING' : 'FOLLOWING',
      offset: await inputs.expression(syntax),
    } as const;
    const [key] = order;
    if (unit !== 'RANGE' || !key || !MEASURABLE.test((await translation.types([key.expression]))[0] ?? ''))
      return bound;
    const isBelow = (bound.kind === 'PRECEDING') !== key.descending;
    const expression = isBelow
      ? sql`(${key.expression} - ${bound.offset})`
      : sql`(${key.expression} + ${bound.offset})`;
    return { ...bound, edge: { expression, type: must((await translation.types([expression]))[0], 'type') } };
  };
  const [from, to] = [await boundOf(start, window.start_expr), await boundOf(end, window.end_expr)];
  const isWhole = from.kind === 'UNBOUNDED' && to.kind === 'UNBOUNDED';
  const exclude = excluded === 'NO_OTHER' ? undefined : excluded.replace('_', ' ');
  return { unit: isWhole ? 'ROWS' : unit, start: from, end: to, exclude };
}

export async function translateWindow(
  translation: Translation,
  window: ExpressionSyntax,
  inputs: Inputs,
  scope: Scope,
): Promise<Translated> {
  const partitions: ColumnId[] = [];
  for (const each of window.partitions ?? []) partitions.push(await inputs.column(each));
  const syntax =
    partitions.length > 0 ? { ...window, partitions: partitions.map(resolvedTo) } : await overColumns(window, inputs);
  const definition = must((await translation.define([await inputs.expression(syntax)])).definitions[0], 'window');
  if (partitions.length > 0) return { keys: [...new Set(partitions)], definition, order: [] };
  const order = await translation.order(syntax.orders ?? [], scope);
  const argOrder = await translation.order(syntax.arg_orders ?? [], scope);
  const name = syntax.function_name ?? '';
  const args = await translation.expressions(argumentsOf(syntax), scope);
  const call: WindowCall = {
    name,
    args,
    isAggregate: AGGREGATES.has(name),
    distinct: syntax.distinct,
    ignoreNulls: syntax.ignore_nulls,
    filter: syntax.filter_expr ? await inputs.expression(syntax.filter_expr) : undefined,
    argOrder: argOrder.length > 0 ? argOrder : undefined,
    frame: await frameOf(translation, syntax, order, inputs),
  };
  const { id } = definition;
  const [argumentType = ''] = await translation.types(args.slice(0, 1));
  const form = windowForm(call, { isOrdered: order.length > 0, type: translation.columns.type(id), argumentType });
  if (form?.kind !== 'total') return { keys: [], definition, order, ranged: form && { id, call, form, argumentType } };
  const whole = {
    id,
    name: args.length > 0 ? name : 'count_star',
    args,
    distinct: false,
    order: argOrder,
    from: 'rows',
    to: 'value',
  } as const;
  const total = {
    ...call,
    name: whole.name,
    state: await stateOf(translation, whole),
    fractions: await fractionsOf(translation, whole),
  };
  return { keys: [], definition, order: [], ranged: { id, call: total, form, argumentType } };
}
