import { foldName } from '../../duckdb/fold-name.ts';
import { containsType, type Field, parseType, type SqlType } from '../../duckdb/types.ts';
import type { Alteration } from '../../job/alteration.ts';
import type { Column } from '../../job/column.ts';
import { VeerError } from '../../job/errors.ts';
import { refuseRepeats } from '../write/names.ts';

/** A rival may add the same column first. The commit then stands if the table has come out the same. */
function addition(path: string[], type: SqlType): Alteration {
  if (containsType(type, (inner) => inner.kind === 'scalar' && inner.name === 'NULL')) {
    const why = `The new column ${path.join('.')} has only NULLs, which do not tell its type`;
    throw new VeerError('INVALID_SQL', `${why}. Cast it, or add it with ALTER TABLE first.`);
  }
  return { kind: 'add-column', path, type: type.text, ifNotExists: true };
}

function among(known: readonly Field[], incoming: readonly Field[], path: string[]): Alteration[] {
  const byName = new Map(known.map((field) => [foldName(field.name), field]));
  return incoming.flatMap(({ name, type }) => {
    const same = byName.get(foldName(name));
    return same ? inside(same.type, type, [...path, same.name]) : addition([...path, name], type);
  });
}

/** Types that differ in any other way are left to the cast. */
function inside(known: SqlType, incoming: SqlType, path: string[]): Alteration[] {
  if (known.kind === 'struct' && incoming.kind === 'struct') return among(known.fields, incoming.fields, path);
  if (known.kind === 'list' && (incoming.kind === 'list' || incoming.kind === 'array')) {
    return inside(known.element, incoming.element, [...path, 'element']);
  }
  return known.kind === 'map' && incoming.kind === 'map' ? inside(known.value, incoming.value, [...path, 'value']) : [];
}

/** What a table needs added to hold the `incoming` columns, which are matched by name. */
export function additionsFor(table: readonly Column[], incoming: readonly Column[]): Alteration[] {
  refuseRepeats(
    incoming.map(({ name }) => name),
    'the new rows',
  );
  const parsed = ({ name, type }: Column): Field => ({ name, type: parseType(type) });
  return among(table.map(parsed), incoming.map(parsed), []);
}

/**
 * The columns that an INSERT fills if it has no list of them and no BY NAME. It still goes by name, unless the query has
 * none of the table's names, as VALUES has not. What DuckDB calls an expression with no alias is no name for a column.
 */
export function incomingNames(table: string, known: readonly string[], given: readonly string[]): readonly string[] {
  const folded = new Set(known.map(foldName));
  const fresh = given.filter((name) => !folded.has(foldName(name)));
  if (fresh.length === given.length && given.length === known.length) return known;
  const doubtful = fresh.length === given.length ? fresh[0] : fresh.find((name) => /^[\d'-]|[([]/.test(name));
  if (doubtful === undefined) return given;
  const advice = `Name the query's columns with AS, or list them after ${table}. If that name is meant, write BY NAME.`;
  throw new VeerError('INVALID_SQL', `Schema evolution would add a column called ${doubtful}. ${advice}`);
}
