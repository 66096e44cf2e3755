/** Makes a write fail on a row that breaks a constraint. */
import { foldName } from '../../../duckdb/fold-name.ts';
import { quoteText } from '../../../duckdb/quote.ts';
import { type Field, parseType } from '../../../duckdb/types.ts';
import { type ErrorCode, VeerError } from '../../../job/errors.ts';
import type { InsertedRows, WriteStart } from '../../write/table-writer.ts';
import { conditionSql } from './condition.ts';
import { kindOf, type Operand, Unreadable } from './operands.ts';
import type { Constraint } from './stored.ts';

const SHOWN_CHARACTERS = 200;

type Columns = InsertedRows['columns'];

function valueAt(columns: Columns, path: readonly string[]): Operand {
  const find = <T extends Pick<Field, 'name'>>(fields: readonly T[], name = ''): T => {
    const field = fields.find((each) => foldName(each.name) === foldName(name));
    if (field) return field;
    throw new Unreadable(`the table has no column ${path.join('.')}`);
  };
  const column = find(columns, path[0]);
  let [sql, type] = [column.sql, parseType(column.type)];
  for (const name of path.slice(1)) {
    const field = find(type.kind === 'struct' ? type.fields : [], name);
    [sql, type] = [`struct_extract(${sql}, ${quoteText(field.name)})`, field.type];
  }
  return { sql: `(${sql})`, kind: kindOf(type) };
}

/**
 * SQL that tells a row which breaks the constraint, and SQL for what to say of it. Unlike in standard SQL, a condition
 * that is NULL is broken. `code` is for one that Veer cannot check.
 */
export function violationSql(
  table: string,
  { title, condition }: Constraint,
  columns: Columns,
  code: ErrorCode,
): { test: string; message: string } {
  const shown = condition.length > SHOWN_CHARACTERS ? `${condition.slice(0, SHOWN_CHARACTERS)}...` : condition;
  const used = new Map<string, string>();
  try {
    const sql = conditionSql(condition, (path) => {
      const value = valueAt(columns, path);
      used.set(value.sql, path.join('.'));
      return value;
    });
    const values = [...used].flatMap(([value, name], i) => [
      quoteText(`${i === 0 ? ' by a row with' : ','} ${name} = `),
      `coalesce(left(CAST(${value} AS VARCHAR), ${SHOWN_CHARACTERS}), 'NULL')`,
    ]);
    const start = quoteText(`The ${title} of ${table}, CHECK (${shown}), is violated`);
    return { test: `${sql} IS NOT TRUE`, message: `concat(${[start, ...values].join(', ')})` };
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    throw new VeerError(code, `Veer cannot check the ${title} of ${table}, CHECK (${shown}), because ${error.message}`);
  }
}

/** `value`, which fails in a row that breaks one of the constraints. */
export function checkedSql(
  { name, change }: WriteStart,
  constraints: readonly Constraint[],
  columns: Columns,
  value: string,
): string {
  // A CREATE has itself given the constraint, or the columns that do not fit it.
  const code = change.kind === 'create' ? 'INVALID_SQL' : 'UNSUPPORTED';
  const branches = constraints.map((constraint) => {
    const { test, message } = violationSql(name, constraint, columns, code);
    return `WHEN ${test} THEN error(${message})`;
  });
  return branches.length === 0 ? value : `CASE ${branches.join(' ')} ELSE ${value} END`;
}
