import type { Syntax } from '../../duckdb/syntax.ts';

/** Builders of DuckDB's syntax nodes. Fields that are left out take their defaults. */

export function constant(kind: 'STRING' | 'INTEGER', text: string): Syntax {
  return { class: 'CONSTANT', type: 'VALUE_CONSTANT', literal: { kind, text } };
}

export function column(...names: string[]): Syntax {
  return { class: 'COLUMN_REF', type: 'COLUMN_REF', column_names: names };
}

export function call(name: string, operands: readonly Syntax[]): Syntax {
  return {
    class: 'FUNCTION',
    type: 'FUNCTION',
    function_name: name,
    qualified_name: { path: [name] },
    order_bys: { type: 'ORDER_MODIFIER' },
    arguments: operands.map((expression) => ({ expression })),
  };
}

export function castTo(type: string, child: Syntax): Syntax {
  const typeExpression = { class: 'TYPE', type: 'TYPE', type_name: type, qualified_name: { path: [type] } };
  return { class: 'CAST', type: 'OPERATOR_CAST', child, type_expr: typeExpression };
}

export function star(relation: string, excluded: readonly string[] = []): Syntax {
  return { class: 'STAR', type: 'STAR', relation_name: relation, exclude_list: excluded, columns: false };
}

export function table(name: string): Syntax {
  return { type: 'BASE_TABLE', table_name: name, qualified_name: { path: [name] } };
}

export function subquery(node: Syntax, alias: string): Syntax {
  return { type: 'SUBQUERY', alias, subquery: { node } };
}

export function join(left: Syntax, right: Syntax, condition?: Syntax): Syntax {
  return { type: 'JOIN', left, right, condition, join_type: 'INNER', ref_type: condition ? 'REGULAR' : 'CROSS' };
}

export function select(items: readonly Syntax[], from: Syntax = { type: 'EMPTY' }): Syntax {
  return {
    type: 'SELECT_NODE',
    cte_map: {},
    select_list: items,
    from_table: from,
    aggregate_handling: 'STANDARD_HANDLING',
  };
}
