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

/** What DuckDB calls a column of VALUES, or an expression with no alias. */
const UNNAMED = /^col\d+$|^[\d'-]|[([]|^(NULL|true|false)$|^CASE /;

/**
 * The columns that an INSERT fills if it has no list of them and no BY NAME. It goes by position, as in Spark, and the
 * query's further columns are new. A query whose names disagree with their positions may be meant by name, and so is
 * refused.
 */
export function incomingNames(table: string, known: readonly string[], given: readonly string[]): readonly string[] {
  const folded = known.map(foldName);
  const isKnown = (name: string): boolean => folded.includes(foldName(name));
  const advice = `Write BY NAME, or list the columns after ${table}.`;
  if (given.length < known.length && !given.some(isKnown)) {
    const why = `INSERT into ${table} goes by position and takes ${known.length} columns, but the query has ${given.length}`;
    throw new VeerError('INVALID_SQL', `${why}. ${advice}`);
  }
  return given.map((name, i) => {
    const filled = known[i];
    if (foldName(name) === folded[i]) return name;
    if (isKnown(name) || (filled !== undefined && !UNNAMED.test(name))) {
      const place = filled === undefined ? 'a new column' : `the column ${filled}`;
      throw new VeerError('INVALID_SQL', `INSERT goes by position, which would put ${name} in ${place}. ${advice}`);
    }
    if (filled !== undefined || !UNNAMED.test(name)) return filled ?? name;
    const why = `Schema evolution would add a column called ${name}`;
    throw new VeerError('INVALID_SQL', `${why}. Name it with AS, or list the columns after ${table}.`);
  });
}
