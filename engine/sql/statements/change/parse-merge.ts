import { foldName } from '../../../duckdb/fold-name.ts';
import { checkLimit, MAX_MERGE_CLAUSES } from '../../../job/limits.ts';
import { errorAt, type Source } from '../../source.ts';
import type { Cursor } from '../cursor.ts';
import type { Statement } from '../statement.ts';
import { ChangeReader, readTargetAlias } from './change-reader.ts';
import { seesEndOfExpression } from './fragments.ts';
import { readMergeSource } from './merge-source.ts';
import { readAssignments, readNames, readValues, readValuesFor } from './parse-assignments.ts';
import type { Action, Clause, ClauseKind, Merge, Values } from './statement.ts';

/** DuckDB's forms, which take the source's columns. */
function readSourceValues(cursor: Cursor): Values {
  const byName = cursor.accept('BY NAME');
  if (!byName) cursor.accept('BY POSITION');
  cursor.accept('*');
  return { kind: byName ? 'by-name' : 'by-position' };
}

/** EXCEPT is Databricks' word, and EXCLUDE DuckDB's. */
function readStar(cursor: Cursor): Values {
  return cursor.accept('EXCEPT', 'EXCLUDE') ? { kind: 'star', except: readNames(cursor) } : { kind: 'star' };
}

function readUpdate(reader: ChangeReader): Values {
  const { cursor } = reader;
  if (cursor.accept('SET *')) return readStar(cursor);
  return cursor.accept('SET') ? { kind: 'named', assignments: readAssignments(reader) } : readSourceValues(cursor);
}

function readInsert(reader: ChangeReader): Values {
  const { cursor } = reader;
  if (cursor.accept('*')) return readStar(cursor);
  if (cursor.accept('DEFAULT VALUES')) return { kind: 'named', assignments: [] };
  if (cursor.accept('VALUES')) return { kind: 'listed', values: readValues(reader) };
  if (!cursor.sees('(')) return readSourceValues(cursor);
  const names = readNames(cursor);
  cursor.expect('VALUES');
  return { kind: 'named', assignments: readValuesFor(reader, names) };
}

function readAction(reader: ChangeReader, when: ClauseKind): Action {
  const { cursor } = reader;
  if (cursor.accept('DO NOTHING')) return { kind: 'nothing' };
  if (cursor.accept('ERROR')) {
    return { kind: 'error', message: cursor.peek() && !seesEndOfExpression(cursor) ? reader.expression() : undefined };
  }
  if (when === 'NOT MATCHED') {
    if (cursor.accept('INSERT')) return { kind: 'insert', values: readInsert(reader) };
    throw cursor.expected('INSERT, DO NOTHING or ERROR');
  }
  if (cursor.accept('DELETE')) return { kind: 'delete' };
  if (!cursor.accept('UPDATE')) throw cursor.expected('UPDATE, DELETE, DO NOTHING or ERROR');
  const start = cursor.index;
  const values = readUpdate(reader);
  if (when === 'MATCHED' || values.kind === 'named') return { kind: 'update', values };
  throw cursor.error('INVALID_SQL', `A row that is ${when} has no source row to take values from`, start);
}

function readClauseKind(cursor: Cursor): ClauseKind {
  if (cursor.accept('NOT MATCHED BY SOURCE')) return 'NOT MATCHED BY SOURCE';
  if (cursor.accept('NOT MATCHED BY TARGET', 'NOT MATCHED')) return 'NOT MATCHED';
  if (cursor.accept('MATCHED')) return 'MATCHED';
  throw cursor.expected('MATCHED or NOT MATCHED');
}

function readClause(reader: ChangeReader, earlier: readonly Clause[]): Clause {
  const { cursor } = reader;
  checkLimit('WHEN clauses in one MERGE', earlier.length + 1, MAX_MERGE_CLAUSES);
  const first = cursor.index;
  cursor.expect('WHEN');
  const when = readClauseKind(cursor);
  if (earlier.some((clause) => clause.when === when && !clause.condition)) {
    const message = `No row can reach this clause, since an earlier WHEN ${when} has no condition`;
    throw cursor.error('INVALID_SQL', message, first);
  }
  const condition = cursor.accept('AND') ? reader.expression('a condition') : undefined;
  cursor.expect('THEN');
  const start = cursor.index;
  return { when, condition, action: readAction(reader, when), source: cursor.since(start) };
}

function readMatch(reader: ChangeReader): Merge['match'] {
  const { cursor } = reader;
  if (cursor.accept('USING')) return { using: readNames(cursor) };
  cursor.expect('ON');
  return { on: reader.expression('a condition') };
}

export function parseMerge(cursor: Cursor, ctes?: Source): Statement {
  const evolves = cursor.accept('WITH SCHEMA EVOLUTION');
  cursor.expect('INTO');
  const name = cursor.name();
  const reader = new ChangeReader(cursor, ctes, name, readTargetAlias(cursor, name));
  cursor.expect('USING');
  const { from, named } = readMergeSource(reader);
  if (named && foldName(named.alias) === foldName(reader.target.alias)) {
    throw errorAt(from, 0, 'INVALID_SQL', `The table and the source are both called ${named.alias}: give them aliases`);
  }
  if (named) reader.see(named);
  const match = readMatch(reader);
  const clauses: Clause[] = [];
  do clauses.push(readClause(reader, clauses));
  while (cursor.sees('WHEN'));
  const form: Merge = { kind: 'merge', from, sourceAlias: named?.alias, match, clauses };
  return reader.finish({ operation: 'MERGE', form }, evolves);
}
