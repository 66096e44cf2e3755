/** A column's identity within one query: an index into its `ColumnTable`. */
export type ColumnId = number;

/** The operators that the planner reasons about. All others are opaque text around their columns. */
export type Operator =
  '=' | '<>' | '<' | '<=' | '>' | '>=' | 'same' | 'distinct' | 'and' | 'or' | 'not' | 'in' | 'is-null' | 'not-null';

export interface ColumnExpression {
  readonly kind: 'column';
  readonly id: ColumnId;
}

export interface ConstantExpression {
  readonly kind: 'constant';
  readonly sql: string;
  /** The value as text, or null. */
  readonly value: string | null;
}

/** Printed as `text[0] args[0] text[1] ... text[n]`. */
export interface CallExpression {
  readonly kind: 'call';
  readonly text: readonly string[];
  readonly args: readonly Expression[];
  readonly operator?: Operator;
  /** On an equality whose operands have one type, and so hash alike. */
  readonly hashable?: boolean;
  /** On an inequality between columns whose operands have one type. */
  readonly operandType?: string;
  readonly volatile?: boolean;
  /** How many values it can have, where that is known. */
  readonly values?: number;
  /** What plans show in place of SQL that the user never wrote. */
  readonly title?: string;
}

export type Expression = ColumnExpression | ConstantExpression | CallExpression;

export interface SortKey {
  readonly expression: Expression;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export type ColumnNamer = (id: ColumnId) => string;

export const columnName: ColumnNamer = (id) => `c${id}`;

export function column(id: ColumnId): ColumnExpression {
  return { kind: 'column', id };
}

export function constant(value: number | boolean): ConstantExpression {
  return { kind: 'constant', sql: String(value), value: String(value) };
}

export function nullOf(type: string): ConstantExpression {
  return { kind: 'constant', sql: `CAST(NULL AS ${type})`, value: null };
}

/** A template tag: sql`coalesce(${a}, 0)`. */
export function sql(text: TemplateStringsArray, ...args: Expression[]): CallExpression {
  return { kind: 'call', text: [...text], args };
}

/** Text and expressions in any sequence. */
export function concatenated(parts: readonly (string | Expression)[]): CallExpression {
  const text = [''];
  const args: Expression[] = [];
  for (const part of parts) {
    if (typeof part === 'string') text[text.length - 1] += part;
    else text[args.push(part)] = '';
  }
  return { kind: 'call', text, args };
}

/** With commas between them. */
export function listed(open: string, items: readonly Expression[], close: string): CallExpression {
  return concatenated([open, ...items.flatMap((item, i) => (i > 0 ? [', ', item] : [item])), close]);
}

export function cast(value: Expression, type: string): CallExpression {
  return { kind: 'call', text: ['CAST(', ` AS ${type})`], args: [value] };
}

const SPELLINGS: Partial<Record<Operator, string>> = { same: 'IS NOT DISTINCT FROM', distinct: 'IS DISTINCT FROM' };

function operatorText(operator: Operator, count: number): string[] {
  const between = (separator: string, times: number): string[] => Array<string>(times).fill(separator);
  switch (operator) {
    case 'not':
      return ['(NOT ', ')'];
    case 'is-null':
      return ['(', ' IS NULL)'];
    case 'not-null':
      return ['(', ' IS NOT NULL)'];
    case 'in':
      return ['(', ' IN (', ...between(', ', count - 2), '))'];
    default:
      return ['(', ...between(` ${SPELLINGS[operator] ?? operator.toUpperCase()} `, count - 1), ')'];
  }
}

export function operation(operator: Operator, ...args: Expression[]): CallExpression {
  return { kind: 'call', text: operatorText(operator, args.length), args, operator };
}

/** An equality of two values that are known to have one type. */
export function keyEquality(left: Expression, right: Expression, nullSafe: boolean): CallExpression {
  return { ...operation(nullSafe ? 'same' : '=', left, right), hashable: true };
}

export function operatorOf(expression: Expression): Operator | undefined {
  return expression.kind === 'call' ? expression.operator : undefined;
}

export function conjuncts(expression: Expression): Expression[] {
  if (expression.kind === 'constant' && expression.value === 'true') return [];
  return expression.kind === 'call' && expression.operator === 'and'
    ? expression.args.flatMap(conjuncts)
    : [expression];
}

export function columnsOf(expression: Expression): ColumnId[] {
  if (expression.kind === 'call') return expression.args.flatMap(columnsOf);
  return expression.kind === 'column' ? [expression.id] : [];
}

export function usesOnly(expression: Expression, columns: ReadonlySet<ColumnId>): boolean {
  return columnsOf(expression).every((id) => columns.has(id));
}

export function isVolatile(expression: Expression): boolean {
  return expression.kind === 'call' && (expression.volatile === true || expression.args.some(isVolatile));
}

export function replaceColumns(expression: Expression, replace: (id: ColumnId) => Expression): Expression {
  if (expression.kind === 'column') return replace(expression.id);
  if (expression.kind === 'constant') return expression;
  return { ...expression, args: expression.args.map((arg) => replaceColumns(arg, replace)) };
}

export function expressionSql(expression: Expression, name: ColumnNamer = columnName): string {
  if (expression.kind === 'column') return name(expression.id);
  if (expression.kind === 'constant') return expression.sql;
  const args = expression.args.map((arg) => expressionSql(arg, name));
  return expression.text.map((text, i) => text + (args[i] ?? '')).join('');
}

export function sameExpression(a: Expression, b: Expression): boolean {
  return expressionSql(a) === expressionSql(b);
}

export function directionSql({ descending, nullsFirst }: SortKey): string {
  return `${descending ? 'DESC' : 'ASC'} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`;
}

export function orderParts(keys: readonly SortKey[]): (string | Expression)[] {
  return keys.flatMap((key, i) => [i > 0 ? ', ' : '', key.expression, ` ${directionSql(key)}`]);
}

export function orderSql(keys: readonly SortKey[], name: ColumnNamer): string {
  return expressionSql(concatenated(orderParts(keys)), name);
}

/** Numbers columns as they appear, so that equal work in two places gives equal SQL. */
export function namesByAppearance(): ColumnNamer {
  const numbers = new Map<ColumnId, number>();
  return (id) => columnName(numbers.get(id) ?? numbers.set(id, numbers.size).size - 1);
}
