import { foldName } from '../../duckdb/fold-name.ts';
import { must, toVeerError, VeerError } from '../../job/errors.ts';
import type { Part, Source, StoredColumn } from '../../job/scan.ts';
import { convertSql } from '../columns.ts';
import { keptSql, type RowMask } from '../deletes/row-mask.ts';
import type { ReadContext, Relation } from '../file-format.ts';
import { mappedSql } from '../lake/mapped-sql.ts';
import { rebaseSql } from '../legacy-calendar.ts';
import { fromSql } from '../relations.ts';
import { isWholeFile, positionsIn, spansOf } from '../scan.ts';
import { damaged, unsupported } from './footer.ts';
import { optionsOf, readParquetSql } from './inspect.ts';

export interface LocalPart {
  readonly part: Part;
  readonly path: string;
  readonly deleted?: RowMask;
}

/** Whole files of one layout share a scan. Part of a file needs its own, with a filter on row numbers. */
function runsOf(locals: readonly LocalPart[]): LocalPart[][] {
  const areAlike = (a: Part, b: Part): boolean =>
    a.layout === b.layout && JSON.stringify(a.fallbacks) === JSON.stringify(b.fallbacks);
  const runs: LocalPart[][] = [];
  for (const [i, local] of locals.entries()) {
    const before = locals[i - 1]?.part;
    if (before && areAlike(before, local.part) && isWholeFile(before) && isWholeFile(local.part))
      runs.at(-1)?.push(local);
    else runs.push([local]);
  }
  return runs;
}

function scanOf(
  source: Source,
  columns: readonly number[],
  run: readonly LocalPart[],
): Pick<Relation, 'from' | 'where'> {
  const { part } = must(run[0], 'part');
  const layout = must(source.layouts[part.layout], 'layout');
  const paths = run.map(({ path }) => path);
  // Names by position, since a user's column may be called file_row_number or file_index.
  const alias = `AS stored(${layout.map((_, i) => `f${i}`).join(', ')})`;
  const from = (more?: string): string => `${readParquetSql(paths, optionsOf(source), more)} ${alias}`;
  const spans = isWholeFile(part) ? [] : spansOf(part);
  const where = [
    spans.map(({ from, to }) => `file_row_number BETWEEN ${from} AND ${to - 1}`).join(' OR '),
    keptSql(run.map(({ deleted }) => deleted)),
  ]
    .flatMap((condition) => (condition ? `(${condition})` : []))
    .join(' AND ');
  if (!where && !columns.some((position) => position === source.rowNumber)) return { from: from() };
  // Left virtual, the row number makes DuckDB's late materialization fail. OFFSET keeps a top-N away from the scan.
  if (layout.some(({ name }) => foldName(name) === 'file_row_number')) {
    return { from: from(), where: `${where || 'true'} OFFSET 0` };
  }
  return { from: from(', file_row_number = true'), where };
}

function columnSql(source: Source, part: Part, position: number, at: number | undefined): string {
  if (position === source.rowNumber) return 'file_row_number';
  const [wanted, mapping] = [must(source.columns[position], 'column'), source.fields?.[position]];
  if (at === undefined) return mapping ? mappedSql(undefined, wanted, mapping, part) : `CAST(NULL AS ${wanted.type})`;
  const stored: StoredColumn = must(source.layouts[part.layout]?.[at], 'column');
  const convert = (sql: string): string =>
    mapping
      ? mappedSql({ sql, type: stored.type, field: must(stored.field, 'field') }, wanted, mapping, part)
      : convertSql(sql, stored.type, wanted);
  const value = rebaseSql(`f${at}`, stored);
  if (!stored.legacy || !stored.type.includes('STRUCT(')) return convert(value);
  // Converting a struct names its value once for each field, so the lambda keeps that short.
  return `list_transform([${value}], lambda rebased: ${convert('rebased')})[1]`;
}

function unreadable(address: string, failure: VeerError): VeerError {
  const cause = failure.message.split('\n')[0] ?? '';
  const isMisfit = /^Conversion|which cannot hold/.test(cause);
  if (isMisfit) return new VeerError('INVALID_INPUT', `${address} does not fit the table's columns: ${cause}`);
  if (failure.code === 'UNSUPPORTED' || /only supported|not supported|unsupported/i.test(cause)) {
    return unsupported(address, cause.replace(/^[A-Za-z ]+ Error: /, ''));
  }
  return damaged(address, cause);
}

/** The kinds of error that a damaged page raises. Few of them name the file. */
const READ_ERROR = /^(Invalid|Invalid Input|IO|Conversion|Not implemented|Serialization|INTERNAL|This is a bug)/;

function relationOf(
  { sandbox }: ReadContext,
  source: Source,
  columns: readonly number[],
  run: readonly LocalPart[],
): Relation {
  const { part } = must(run[0], 'part');
  const positions = positionsIn(must(source.layouts[part.layout], 'layout'), source);
  const column = (position: number): string => columnSql(source, part, position, positions[position]);
  /** Reads each file alone, to find the one that raises the same error. */
  const explain = async (error: VeerError): Promise<VeerError | undefined> => {
    if (!READ_ERROR.test(error.message)) return undefined;
    for (const local of run) {
      const rows = `SELECT 0, ${columns.map(column).join(', ')} ${fromSql(scanOf(source, columns, [local]))}`;
      const failure = await sandbox
        .run(`SELECT max(hash(rows)) FROM (${rows}) AS rows`)
        .then(() => undefined, toVeerError);
      if (!failure || failure.details.exhausted) continue;
      return unreadable(local.part.address, failure);
    }
    return undefined;
  };
  return {
    parts: run.map((local) => local.part),
    paths: run.map(({ path }) => path),
    ...scanOf(source, columns, run),
    column,
    explain,
  };
}

/** The rows of the parts, in their order. `columns` are those that will be read. */
export function relationsOf(
  context: ReadContext,
  source: Source,
  columns: readonly number[],
  locals: readonly LocalPart[],
): Relation[] {
  return runsOf(locals).map((run) => relationOf(context, source, columns, run));
}
