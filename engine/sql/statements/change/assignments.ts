/** Which value goes to which column or field, whichever way a clause says it. */
import { foldName } from '../../../duckdb/fold-name.ts';
import { quoteIdentifier } from '../../../duckdb/quote.ts';
import type { Column } from '../../../job/column.ts';
import { must } from '../../../job/errors.ts';
import { errorAt, type Source, standingFor } from '../../source.ts';
import type { Name } from '../statement.ts';
import { mistake, named, suggestion } from './names.ts';
import type { Sides } from './scopes.ts';
import type { Assignment, Clause, Values } from './statement.ts';

/** In `SET t.x`, `t` is the table, unless it has a column `t` and none called `x`. */
function unqualified(path: readonly string[], { change, setting }: Sides): readonly string[] {
  const [first = ''] = path;
  for (const prefix of [change.name.path, change.name.path.slice(-2), [change.alias]]) {
    const next = path[prefix.length];
    if (next === undefined || prefix.some((part, i) => foldName(part) !== foldName(path[i] ?? ''))) continue;
    if (prefix.length === 1 && foldName(first) !== foldName(change.alias)) continue;
    if (named(setting.columns, next) || !named(setting.columns, first)) return path.slice(prefix.length);
  }
  return path;
}

function byPosition(values: readonly (Source | undefined)[], at: Source, { setting }: Sides): Assignment[] {
  const { table, columns } = setting;
  if (values.length === columns.length) {
    return columns.map(({ name }, i) => ({ name: { path: [name], source: values[i] ?? at }, value: values[i] }));
  }
  const names = columns.map(({ name }) => name).join(', ');
  throw mistake(at, `${table} takes a value for each of its columns (${names}), but this gives ${values.length}`);
}

/** Tells the columns that `* EXCEPT (...)` leaves. */
function leftBy(except: readonly Name[], { setting, sourceColumns }: Sides): (column: Column) => boolean {
  const known = [...setting.columns, ...sourceColumns];
  const excepted = except.map(({ path, source }) => {
    const name = path.join('.');
    const column = path.length === 1 ? named(known, name) : undefined;
    if (column) return column;
    const why = `EXCEPT names ${name}, which is not a column of ${setting.table} or of the source.`;
    throw mistake(source, `${why}${suggestion(name, known)}`);
  });
  return ({ name }) => !named(excepted, name);
}

function fromSource(kind: Values['kind'], except: readonly Name[], at: Source, sides: Sides): Assignment[] {
  const { change, setting, sourceColumns } = sides;
  const alias = change.form.kind === 'merge' ? change.form.sourceAlias : undefined;
  if (alias === undefined) {
    const advice = 'name the columns, or make the source one subquery';
    throw errorAt(at, 0, 'UNSUPPORTED', `A source that is a join has no columns of its own: ${advice}`);
  }
  const columnSql = ({ name }: Column): Source => standingFor(at, [alias, name].map(quoteIdentifier).join('.'));
  const byName = (columns: readonly Column[]): Assignment[] =>
    columns.map((column) => ({ name: { path: [column.name], source: at }, value: columnSql(column) }));
  if (kind === 'by-position') {
    // Those beyond the table's are new.
    const count = change.evolves ? setting.columns.length : Infinity;
    const added = sourceColumns.slice(count);
    return [...byPosition(sourceColumns.slice(0, count).map(columnSql), at, sides), ...byName(added)];
  }
  const isByName = kind === 'by-name' || change.evolves;
  const wanted = (isByName ? sourceColumns : setting.columns).filter(leftBy(except, sides));
  if (wanted.length === 0) throw mistake(at, 'EXCEPT leaves no column');
  const missing = wanted.find(({ name }) => !named(sourceColumns, name));
  if (!missing) return byName(wanted.map(({ name }) => must(named(sourceColumns, name), 'column')));
  const advice = 'Name the columns, or write BY NAME for those that the source has.';
  throw mistake(
    at,
    `* takes every column of ${setting.table} from the source, which has no ${missing.name}. ${advice}`,
  );
}

/** A clause's assignments, whose paths start at a column. It is not yet known that the table has it. */
export function assignmentsOf({ action, source }: Clause, sides: Sides): Assignment[] {
  if (!('values' in action)) return [];
  const { values } = action;
  if (values.kind === 'listed') return byPosition(values.values, source, sides);
  if (values.kind !== 'named') return fromSource(values.kind, values.except ?? [], source, sides);
  return values.assignments.map(({ name, value }) => ({
    name: { ...name, path: unqualified(name.path, sides) },
    value,
  }));
}
