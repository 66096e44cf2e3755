import { type ColumnId, columnsOf, type Expression, type Operator } from '../expression.ts';
import { type ColumnEstimate, type Estimate, positionOf, withRows } from './types.ts';

/** For a condition that statistics say nothing about. */
const UNKNOWN = 0.25;
const UNKNOWN_EQUALITY = 0.05;
/** How DuckDB prints NOT LIKE and NOT ILIKE. */
const NEGATED_PATTERN = /^("system"\.main\.)?("!~~\*?"|not_i?like_escape)\(/;

const FLIPPED: Partial<Record<Operator, Operator>> = {
  '<': '>',
  '<=': '>=',
  '>': '<',
  '>=': '<=',
  '=': '=',
  '<>': '<>',
};

export interface ConstantComparison {
  readonly id: ColumnId;
  readonly operator: Operator;
  readonly values: readonly (string | null)[];
}

/** Reads `column op constants`, whichever way round it was written. */
export function constantComparison(condition: Expression): ConstantComparison | undefined {
  if (condition.kind !== 'call' || !condition.operator || ['and', 'or', 'not'].includes(condition.operator))
    return undefined;
  const flipped = condition.args[0]?.kind === 'constant';
  const operator = flipped ? FLIPPED[condition.operator] : condition.operator;
  const [subject, ...others] = flipped ? condition.args.toReversed() : condition.args;
  const values = others.flatMap((other) => (other.kind === 'constant' ? [other.value] : []));
  return operator && subject?.kind === 'column' && values.length === others.length
    ? { id: subject.id, operator, values }
    : undefined;
}

function narrowTo(
  column: ColumnEstimate,
  share: number,
  bounds: Partial<ColumnEstimate> = {},
): [number, ColumnEstimate] {
  const distinct = Math.max(1, column.distinct * share);
  return [share * (1 - column.nullFraction), { ...column, ...bounds, distinct, nullFraction: 0 }];
}

/** The share of rows that pass, and the column as it is in them. */
function compare(column: ColumnEstimate, { operator, values }: ConstantComparison): [number, ColumnEstimate] {
  const { min, max, distinct } = column;
  const at = positionOf(values[0]);
  switch (operator) {
    case 'is-null':
      return [column.nullFraction, column];
    case 'not-null':
      return narrowTo(column, 1);
    case '=':
    case 'same':
    case 'in':
      return narrowTo(column, Math.min(1, values.length / distinct));
    case '<>':
    case 'distinct':
      return narrowTo(column, 1 - 1 / Math.max(2, distinct));
    default: {
      if (min === undefined || max === undefined || at === undefined) return narrowTo(column, UNKNOWN);
      const bounds = operator.startsWith('<') ? { min, max: Math.min(max, at) } : { min: Math.max(min, at), max };
      const step = (max - min) / distinct || 1;
      return narrowTo(column, Math.max(0, bounds.max - bounds.min + step) / (max - min + step), bounds);
    }
  }
}

function selectivity(input: Estimate, condition: Expression): number {
  if (condition.kind === 'constant') return condition.value === 'true' ? 1 : 0;
  if (condition.kind === 'column') return 0.5;
  const comparison = constantComparison(condition);
  const subject = comparison && input.columns[comparison.id];
  if (subject) return compare(subject, comparison)[0];
  const shares = (): number[] => condition.args.map((arg) => selectivity(input, arg));
  switch (condition.operator) {
    case 'and':
      return shares().reduce((all, share) => all * share, 1);
    case 'or':
      return 1 - shares().reduce((none, share) => none * (1 - share), 1);
    case 'not':
      return Math.max(UNKNOWN_EQUALITY, 1 - (shares()[0] ?? 0));
    case '=':
    case 'same':
    case 'is-null':
      return UNKNOWN_EQUALITY;
    case 'in':
      return Math.min(0.5, UNKNOWN_EQUALITY * (condition.args.length - 1));
    case '<>':
    case 'distinct':
    case 'not-null':
      return 1 - UNKNOWN_EQUALITY;
    case undefined:
      return NEGATED_PATTERN.test(condition.text[0] ?? '') ? 1 - UNKNOWN : UNKNOWN;
    default:
      return new Set(columnsOf(condition)).size > 1 ? 0.5 : UNKNOWN;
  }
}

export function estimateFilter(input: Estimate, conditions: readonly Expression[]): Estimate {
  if (conditions.length === 0) return input;
  const columns = { ...input.columns };
  let share = 1;
  for (const condition of conditions) {
    const comparison = constantComparison(condition);
    const subject = comparison && columns[comparison.id];
    if (subject) {
      const [passing, narrowed] = compare(subject, comparison);
      share *= passing;
      columns[comparison.id] = narrowed;
    } else {
      share *= selectivity({ rows: input.rows, columns }, condition);
    }
  }
  return withRows({ rows: input.rows, columns }, Math.max(Math.min(1, input.rows), input.rows * share));
}
