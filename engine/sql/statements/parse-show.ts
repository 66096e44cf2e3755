import { type Source, wrapSource } from '../source.ts';
import type { Cursor } from './cursor.ts';
import { readConstant } from './parse-values.ts';
import { queryOfName, readPartition, seesQuery } from './parse-write.ts';
import type { Statement } from './statement.ts';

function describing(query: Source): Statement {
  return { kind: 'query', query: wrapSource('FROM (DESCRIBE ', query, ')') };
}

function parseHistory(cursor: Cursor): Statement {
  const table = cursor.name();
  if (!cursor.accept('LIMIT')) return { kind: 'show-history', table };
  const start = cursor.index;
  const limit = String(readConstant(cursor));
  if (!/^\d{1,15}$/.test(limit)) throw cursor.error('INVALID_SQL', 'LIMIT takes a whole number', start);
  return { kind: 'show-history', table, limit: Number(limit) };
}

export function parseDescribe(cursor: Cursor): Statement {
  // With no name after it, `history` is a table's.
  const isNamed = ['word', 'name', 'string'].includes(cursor.peek(1)?.kind ?? '');
  if (isNamed && cursor.accept('HISTORY')) return parseHistory(cursor);
  const isQuery = cursor.accept('QUERY') || (!cursor.accept('TABLE') && seesQuery(cursor));
  if (isQuery) return describing(cursor.until('a query', []));
  if (cursor.peek(1)?.kind === 'word') cursor.accept('EXTENDED', 'FORMATTED');
  return describing(queryOfName(cursor.name()));
}

function readScope(cursor: Cursor): Pick<Extract<Statement, { kind: 'show-schemas' }>, 'within' | 'pattern'> {
  const within = cursor.accept('IN', 'FROM') ? cursor.name() : undefined;
  const hasPattern = cursor.accept('LIKE') || cursor.peek()?.kind === 'string';
  return { within, pattern: hasPattern ? cursor.identifier('a pattern') : undefined };
}

function parseProperties(cursor: Cursor): Statement {
  const table = cursor.name();
  if (!cursor.accept('(')) return { kind: 'show-properties', table };
  const only = cursor.name().path.join('.');
  cursor.expect(')');
  return { kind: 'show-properties', table, only };
}

export function parseShow(cursor: Cursor): Statement {
  if (cursor.accept('TBLPROPERTIES')) return parseProperties(cursor);
  if (cursor.accept('COLUMNS FROM', 'COLUMNS IN')) return describing(queryOfName(cursor.name()));
  if (cursor.accept('CREATE TABLE', 'CREATE VIEW')) return { kind: 'show-create', table: cursor.name() };
  if (cursor.accept('PARTITIONS'))
    return { kind: 'show-partitions', table: cursor.name(), only: readPartition(cursor) };
  if (cursor.accept('SCHEMAS', 'DATABASES')) return { kind: 'show-schemas', ...readScope(cursor) };
  const [viewsOnly, everySchema] = [cursor.sees('VIEWS'), cursor.sees('ALL')];
  if (cursor.accept('TABLES', 'ALL TABLES', 'VIEWS')) {
    return { kind: 'show-tables', viewsOnly, everySchema, ...readScope(cursor) };
  }
  throw cursor.error(
    'UNSUPPORTED',
    'SHOW takes TABLES, VIEWS, SCHEMAS, PARTITIONS, TBLPROPERTIES, CREATE TABLE or COLUMNS FROM',
  );
}
