import { Answers } from '../../duckdb/answers.ts';
import type { Sandbox } from '../../duckdb/sandbox.ts';
import { describeQuery } from '../../duckdb/types.ts';
import { must } from '../../job/errors.ts';
import { extend } from '../../plan/build.ts';
import type { ColumnTable } from '../../plan/column-table.ts';
import { describeExpression, shorten } from '../../plan/describe-node.ts';
import {
  type CallExpression,
  type ColumnId,
  columnName,
  columnsOf,
  conjuncts,
  type Expression,
  expressionSql,
  type SortKey,
} from '../../plan/expression.ts';
import type { Definition, PlanNode } from '../../plan/node.ts';
import type { ExpressionSyntax, OrderSyntax } from './exported-syntax.ts';
import { type Scope, toExpressions } from './expressions.ts';

const LONGEST_NAME = 48;

const CONSTANT_TYPE = /^CAST\(.*( AS \w+(?:\([\d,]+\))?\))$/s;
const COMPARISONS = new Set(['=', 'same', '<', '<=', '>', '>=']);

const knownTypes = new Answers();

/** Turns syntax into typed expressions and columns. Types always come from DuckDB. */
export class Translation {
  readonly sandbox: Sandbox;
  readonly columns: ColumnTable;

  constructor(sandbox: Sandbox, columns: ColumnTable) {
    this.sandbox = sandbox;
    this.columns = columns;
  }

  expressions(syntaxes: readonly ExpressionSyntax[], scope: Scope): Promise<Expression[]> {
    return toExpressions(this.sandbox, syntaxes, scope);
  }

  /** A FROM item with no rows that has the columns of `expressions`. */
  typedInput(expressions: readonly Expression[]): string {
    const ids = [...new Set(expressions.flatMap(columnsOf))];
    const items = ids.map((id) => `CAST(NULL AS ${this.columns.type(id)}) AS ${columnName(id)}`);
    return `(SELECT ${items.join(', ') || 'true'} WHERE false) input`;
  }

  async types(expressions: readonly Expression[]): Promise<string[]> {
    const computed = expressions.filter(({ kind }) => kind !== 'column');
    const shapeOf = (expression: Expression): string =>
      // A constant has the type that it is cast to, whatever its value.
      (expression.kind === 'constant' ? CONSTANT_TYPE.exec(expression.sql)?.[1] : undefined) ??
      expressionSql(expression, (id) => `\0${this.columns.type(id)}\0`);
    const types = await knownTypes.for(computed, shapeOf, async (open) => {
      const list = open.map((expression, i) => `${expressionSql(expression)} AS e${i}`).join(', ');
      return (await describeQuery(this.sandbox, `SELECT ${list} FROM ${this.typedInput(open)}`)).map(
        ({ type }) => type,
      );
    });
    return expressions.map((each) =>
      each.kind === 'column' ? this.columns.type(each.id) : must(types.shift(), 'type'),
    );
  }

  newColumn(expression: Expression, type: string): ColumnId {
    return this.columns.add(shorten(describeExpression(expression, this.columns), LONGEST_NAME), type);
  }

  /** A column for each expression, with definitions for those that were none. */
  async define(expressions: readonly Expression[]): Promise<{ ids: ColumnId[]; definitions: Definition[] }> {
    const types = await this.types(expressions);
    const definitions: Definition[] = [];
    const ids = expressions.map((expression, i) => {
      if (expression.kind === 'column') return expression.id;
      const id = this.newColumn(expression, must(types[i], 'type'));
      definitions.push({ id, expression });
      return id;
    });
    return { ids, definitions };
  }

  async project(
    input: PlanNode,
    syntaxes: readonly ExpressionSyntax[],
    scope: Scope,
  ): Promise<{ node: PlanNode; columns: ColumnId[] }> {
    const { ids, definitions } = await this.define(await this.expressions(syntaxes, scope));
    return { node: extend(input, definitions), columns: ids };
  }

  /** The conjuncts of a condition, with the comparisons that rows can be partitioned by marked. */
  async conditions(syntax: ExpressionSyntax | null | undefined, scope: Scope): Promise<Expression[]> {
    const conditions = (await this.expressions(syntax ? [syntax] : [], scope)).flatMap(conjuncts);
    const compares = (each: Expression): each is CallExpression =>
      each.kind === 'call' &&
      COMPARISONS.has(each.operator ?? '') &&
      each.args.every((arg) => columnsOf(arg).length > 0);
    const types = await this.types(conditions.filter(compares).flatMap(({ args }) => args));
    return conditions.map((each) => {
      if (!compares(each)) return each;
      const [type, other] = types.splice(0, 2);
      if (type !== other) return each;
      return each.operator === '=' || each.operator === 'same'
        ? { ...each, hashable: true }
        : { ...each, operandType: type };
    });
  }

  async order(orders: readonly OrderSyntax[], scope: Scope): Promise<SortKey[]> {
    const expressions = await this.expressions(
      orders.map(({ expression }) => expression),
      scope,
    );
    return orders.map((order, i) => ({
      expression: must(expressions[i], 'sort key'),
      descending: order.type === 'DESCENDING',
      nullsFirst: order.null_order === 'NULLS FIRST',
    }));
  }
}
