import { quoteIdentifier, quoteText } from '../../../duckdb/quote.ts';
import type { Column } from '../../../job/column.ts';
import { incomingNames } from '../../../tables/alter/evolution.ts';
import { OWN_PREFIX } from '../../bind/tree.ts';
import { joinSources, type Source, spliced, standingFor } from '../../source.ts';
import { type BoundClause, bindScopes } from './bind-clauses.ts';
import { CHANGE, ChangeSet, type Effect } from './change-set.ts';
import { FILE_COLUMN, ROW_COLUMN } from './contract.ts';
import { mistake } from './names.ts';
import { underCtes } from './parse-with.ts';
import { keyIn, keyText } from './repeats.ts';
import { plainTargetSql, type Sides, targetSql } from './scopes.ts';
import type { Replace } from './statement.ts';
import { nullOf, valuesOf } from './values.ts';

function inputName(position: number): string {
  return `${OWN_PREFIX}input_${position}`;
}

/** The column that each of the query's fills. */
function filledBy({ change, setting }: Sides, replace: Replace, given: readonly Column[]): readonly string[] {
  const own = given.map(({ name }) => name);
  if (replace.byName) return own;
  const known = setting.columns.map(({ name }) => name);
  const names = replace.columns ?? (change.evolves ? incomingNames(setting.table, known, own) : known);
  if (names.length === given.length) return names;
  const wanted = `${names.length} ${names.length === 1 ? 'column' : 'columns'} (${names.join(', ')})`;
  throw mistake(replace.rows, `INSERT into ${setting.table} takes ${wanted}, but the query has ${given.length}`);
}

/** The insert of a REPLACE WHERE, over the query's columns by `inputName`. */
export async function bindReplace(sides: Sides, replace: Replace): Promise<BoundClause> {
  const { change, setting } = sides;
  await bindScopes(sides, [{ from: plainTargetSql(change), conditions: [replace.where], values: [] }]);
  const given = await setting.describe(underCtes(change.ctes, replace.rows));
  const names = filledBy(sides, replace, given);
  const assignments = given.map(({ type }, i) => ({
    name: { path: names.slice(i, i + 1), source: change.name.source },
    value: standingFor(replace.rows, inputName(i)),
    type,
  }));
  const action = { kind: 'insert', values: { kind: 'named', assignments } } as const;
  return { when: 'NOT MATCHED', action, source: replace.rows, assignments };
}

/** The new rows, in the table's columns. One outside the condition would not be replaced by a rerun, and so is an error. */
export function newRows(sides: Sides, { where, rows }: Replace, insert: BoundClause): Source {
  const { change, setting } = sides;
  const values = valuesOf(change, setting, insert);
  const items = setting.columns.map(
    ({ name, type }, i) => spliced`${values[i] ?? nullOf(type)} AS ${quoteIdentifier(name)}`,
  );
  const inputs = `${OWN_PREFIX}input(${insert.assignments.map((_, i) => inputName(i)).join(', ')})`;
  const cast = spliced`SELECT ${joinSources(items, ', ')} FROM (${rows}) AS ${inputs}`;
  const lead = `A new row of ${setting.table} does not meet the condition of REPLACE WHERE`;
  const key = keyIn(sides, where);
  const message = [quoteText(lead), ...keyText(key, ({ name }) => quoteIdentifier(name), ': it has')].join(', ');
  const check = spliced`CASE WHEN (${where}) THEN true ELSE error(concat(${message})) END`;
  return spliced`SELECT * FROM (${cast}) AS ${quoteIdentifier(change.alias)} WHERE ${check}`;
}

export function replacedRows(sides: Sides, replace: Replace, insert: BoundClause): { set: ChangeSet; rows: Source } {
  const { columns } = sides.setting;
  const deleted: Effect = { action: 'deleted', values: [] };
  const inserted: Effect = { action: 'inserted', values: columns.map(({ name }) => quoteIdentifier(name)) };
  const set = new ChangeSet(columns, [deleted, inserted]);
  const old = spliced`${FILE_COLUMN}, ${ROW_COLUMN}, ${set.changeSql(deleted)} AS ${CHANGE} FROM ${targetSql(sides)}`;
  const added = spliced`NULL, NULL, ${set.changeSql(inserted)} FROM (${newRows(sides, replace, insert)})`;
  return { set, rows: spliced`SELECT ${old} WHERE (${replace.where}) UNION ALL SELECT ${added}` };
}
