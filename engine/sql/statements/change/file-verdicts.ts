/** Tells from a table's log whether all, none or only perhaps some of a file's rows meet a condition. */
import { must, VeerError } from '../../../job/errors.ts';
import { columnsOf, type Expression, expressionSql, operatorOf } from '../../../plan/expression.ts';
import type { TableContext } from '../../../tables/context.ts';
import { inTurn } from '../../../tables/in-turn.ts';
import type { FoundFiles } from '../../../tables/lake/lake-table.ts';
import type { LoggedFile, LoggedTable } from '../../../tables/lake/logged-table.ts';
import { type Outcomes, outcomesByBounds } from './bound-outcomes.ts';

export type Verdict = 'all' | 'none' | 'unknown';

/** Undefined where the file's rows may differ in that column. */
function soleValue({ constants, fields }: LoggedTable, file: LoggedFile, position: number): string | null | undefined {
  if (constants.includes(position)) return file.values[constants.indexOf(position)];
  const id = fields?.[position]?.id;
  return id === undefined ? undefined : file.fallbacks?.[id];
}

/** Has DuckDB evaluate it once for each partition that fixes all its columns. An error is left for a task to raise. */
async function outcomesByValues(
  { sandbox, settings }: TableContext,
  { table, files }: FoundFiles,
  condition: Expression,
): Promise<(Outcomes | undefined)[]> {
  const used = [...new Set(columnsOf(condition))];
  const keys = files.map((file) => {
    const values = used.map((position) => soleValue(table, file, position));
    return values.includes(undefined) ? undefined : JSON.stringify(values);
  });
  const distinct = [...new Set(keys)].filter((key) => key !== undefined);
  if (distinct.length === 0) return [];
  const typed = used.map((at, i) => `, CAST(v[${i + 1}] AS ${must(table.columns[at], 'column').type}) AS c${at}`);
  const sql = `SELECT CAST(${expressionSql(condition)} AS BOOLEAN) FROM (
    SELECT n${typed.join('')} FROM unnest(from_json($1, '[["VARCHAR"]]')) WITH ORDINALITY AS t(v, n)) ORDER BY n`;
  const rows = await inTurn(sandbox, async () => {
    await sandbox.setTimeZone(settings.timeZone);
    return sandbox.rows(sql, [`[${distinct.join()}]`]).catch((error: unknown) => {
      if (error instanceof VeerError && error.code === 'QUERY_FAILED') return [];
      throw error;
    });
  });
  const byKey = new Map<string | undefined, Outcomes>(
    rows.map(([value], i) => [
      must(distinct[i], 'key'),
      { true: value === true, false: value === false, null: value === null },
    ]),
  );
  return keys.map((key) => byKey.get(key));
}

function not({ true: mayHold, false: mayFail, null: mayBeNull }: Outcomes): Outcomes {
  return { true: mayFail, false: mayHold, null: mayBeNull };
}

function and(parts: readonly Outcomes[]): Outcomes {
  return {
    true: parts.every((part) => part.true),
    false: parts.some((part) => part.false),
    null: parts.some((part) => part.null) && parts.every((part) => part.true || part.null),
  };
}

async function outcomesOf(context: TableContext, found: FoundFiles, condition: Expression): Promise<Outcomes[]> {
  const { table, files } = found;
  const exact = await outcomesByValues(context, found, condition);
  if (files.every((_, i) => exact[i])) return exact.filter((each) => each !== undefined);
  const operator = operatorOf(condition);
  if (condition.kind !== 'call' || (operator !== 'and' && operator !== 'or' && operator !== 'not')) {
    const byBounds = outcomesByBounds(condition, table.columns, context.settings.timeZone);
    return files.map((file, i) => exact[i] ?? byBounds(file));
  }
  const operands: Outcomes[][] = [];
  for (const operand of condition.args) operands.push(await outcomesOf(context, found, operand));
  return files.map((_, i) => {
    const parts = operands.map((each) => must(each[i], 'outcome'));
    if (operator === 'or') return exact[i] ?? not(and(parts.map(not)));
    return exact[i] ?? (operator === 'and' ? and(parts) : not(and(parts)));
  });
}

/** One for each file. A column's id in `condition` is its position in the table. */
export async function judgeFiles(context: TableContext, found: FoundFiles, condition: Expression): Promise<Verdict[]> {
  return (await outcomesOf(context, found, condition)).map((outcomes) => {
    if (!outcomes.true) return 'none';
    return outcomes.false || outcomes.null ? 'unknown' : 'all';
  });
}
