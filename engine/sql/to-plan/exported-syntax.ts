/** The part of DuckDB's syntax trees that EXPLAIN (SQL) prints. */

export interface ExpressionSyntax {
  readonly class: string;
  readonly type: string;
  readonly alias?: string;
  readonly column_names?: readonly string[];
  readonly literal?: { readonly kind: string; readonly text: string };
  readonly child?: ExpressionSyntax;
  readonly children?: readonly ExpressionSyntax[];
  readonly left?: ExpressionSyntax;
  readonly right?: ExpressionSyntax;
  readonly input?: ExpressionSyntax;
  readonly lower?: ExpressionSyntax;
  readonly upper?: ExpressionSyntax;
  readonly try_cast?: boolean;
  readonly type_expr?: ExpressionSyntax;
  readonly type_name?: string;
  readonly collation?: string;
  readonly function_name?: string;
  readonly qualified_name?: { readonly path: readonly string[] };
  readonly arguments?: readonly { readonly name: string; readonly expression: ExpressionSyntax }[];
  readonly distinct?: boolean;
  readonly export_state?: boolean;
  readonly filter?: ExpressionSyntax | null;
  readonly order_bys?: { readonly type: string; readonly orders: readonly OrderSyntax[] };
  readonly partitions?: readonly ExpressionSyntax[];
  readonly orders?: readonly OrderSyntax[];
  readonly arg_orders?: readonly OrderSyntax[];
  /** The bounds of a window's frame. */
  readonly start?: string;
  readonly end?: string;
  readonly start_expr?: ExpressionSyntax | null;
  readonly end_expr?: ExpressionSyntax | null;
  readonly exclude_clause?: string;
  readonly filter_expr?: ExpressionSyntax | null;
  readonly ignore_nulls?: boolean;
  /** Ours: the column that holds this expression's value already. */
  readonly resolved?: number;
}

export interface OrderSyntax {
  readonly type: string;
  readonly null_order: string;
  readonly expression: ExpressionSyntax;
}

export interface ModifierSyntax {
  readonly type: string;
  readonly orders?: readonly OrderSyntax[];
  readonly distinct_on_targets?: readonly ExpressionSyntax[];
  readonly limit?: ExpressionSyntax | null;
  readonly offset?: ExpressionSyntax | null;
  readonly limit_type?: string;
}

export interface SampleSyntax {
  readonly sample_size: { readonly value: number };
  readonly is_percentage: boolean;
  readonly method: string;
  readonly repeatable: boolean;
}

export interface FromSyntax {
  readonly type: string;
  readonly alias: string;
  readonly sample: SampleSyntax | null;
  readonly column_name_alias?: readonly string[];
  readonly table_name?: string;
  readonly subquery?: { readonly node: QuerySyntax };
  readonly function?: ExpressionSyntax;
  readonly with_ordinality?: string;
  readonly values?: readonly unknown[];
  readonly left?: FromSyntax;
  readonly right?: FromSyntax;
  readonly condition?: ExpressionSyntax | null;
  readonly join_type?: string;
  readonly ref_type?: string;
}

export interface CteSyntax {
  readonly key: string;
  readonly value: { readonly query_node: QuerySyntax };
}

interface QueryBase {
  readonly modifiers: readonly ModifierSyntax[];
  readonly cte_map: { readonly map: readonly CteSyntax[] };
}

export interface SelectSyntax extends QueryBase {
  readonly type: 'SELECT_NODE';
  readonly select_list: readonly ExpressionSyntax[];
  readonly from_table: FromSyntax;
  readonly where_clause: ExpressionSyntax | null;
  readonly group_expressions: readonly ExpressionSyntax[];
  readonly group_sets: readonly (readonly number[])[];
  readonly aggregate_handling: string;
  readonly having: ExpressionSyntax | null;
  readonly qualify: ExpressionSyntax | null;
  readonly sample: SampleSyntax | null;
}

export interface SetOperationSyntax extends QueryBase {
  readonly type: 'SET_OPERATION_NODE';
  readonly setop_type: string;
  readonly setop_all: boolean;
  readonly children: readonly QuerySyntax[];
}

interface RecursiveSyntax extends QueryBase {
  readonly type: 'RECURSIVE_CTE_NODE';
  readonly left: QuerySyntax;
  readonly right: QuerySyntax;
}

export type QuerySyntax = SelectSyntax | SetOperationSyntax | RecursiveSyntax;

/** Thrown for SQL that the plan nodes cannot express. The query then runs whole, in one task. */
export class NoPlanForm extends Error {}

export function present<T>(value: T | undefined | null, what: string): T {
  if (value === undefined || value === null) throw new NoPlanForm(what);
  return value;
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

/** Replaces the outermost expressions for which `replace` gives one. */
export function replaceExpressions<T>(
  tree: T,
  replace: (expression: ExpressionSyntax) => ExpressionSyntax | undefined,
): T {
  const visit = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(visit);
    if (!isObject(value)) return value;
    const replacement = 'class' in value ? replace(value as unknown as ExpressionSyntax) : undefined;
    return replacement ?? Object.fromEntries(Object.entries(value).map(([field, child]) => [field, visit(child)]));
  };
  return visit(tree) as T;
}

/** The outermost objects in `tree` that pass `test`. */
export function findIn<T = ExpressionSyntax>(tree: unknown, test: (node: T) => boolean): T[] {
  if (!isObject(tree)) return [];
  if (!Array.isArray(tree) && test(tree as T)) return [tree as T];
  return Object.values(tree).flatMap((child) => findIn(child, test));
}

export function resolvedTo(id: number): ExpressionSyntax {
  return { class: 'COLUMN_REF', type: 'COLUMN_REF', resolved: id };
}

export function named(...path: string[]): ExpressionSyntax {
  return { class: 'COLUMN_REF', type: 'COLUMN_REF', column_names: path };
}

export function isUnnest(syntax: ExpressionSyntax): boolean {
  return syntax.class === 'FUNCTION' && syntax.function_name === 'unnest';
}

export function argumentsOf(call: ExpressionSyntax): ExpressionSyntax[] {
  return (call.arguments ?? []).map(({ expression }) => expression);
}

/** The literal, bare or under a cast. */
export function literalOf(syntax: ExpressionSyntax | undefined): ExpressionSyntax['literal'] {
  return syntax?.class === 'CAST' && !syntax.try_cast ? syntax.child?.literal : syntax?.literal;
}

/** The stand-in file that a FROM item reads, if it reads one. */
export function standInPath(from: FromSyntax): string | undefined {
  return from.function?.function_name === 'parquet_scan' ? literalOf(argumentsOf(from.function)[0])?.text : undefined;
}
