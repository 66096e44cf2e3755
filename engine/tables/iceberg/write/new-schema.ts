import { parseType, type SqlType } from '../../../duckdb/types.ts';
import type { Column } from '../../../job/column.ts';
import { must, VeerError } from '../../../job/errors.ts';
import { childrenOf, type IcebergField, type IcebergType } from '../schema.ts';

/** Each holds every value of the types listed for it, except where `storedValueSql` checks or the cast fails. */
const SCALARS = {
  boolean: ['BOOLEAN'],
  int: ['INTEGER', 'TINYINT', 'SMALLINT', 'UTINYINT', 'USMALLINT', 'NULL'],
  long: ['BIGINT', 'UINTEGER'],
  'decimal(20, 0)': ['UBIGINT'],
  'decimal(38, 0)': ['HUGEINT', 'UHUGEINT'],
  float: ['FLOAT'],
  double: ['DOUBLE'],
  string: ['VARCHAR', 'ENUM', 'JSON'],
  uuid: ['UUID'],
  binary: ['BLOB'],
  date: ['DATE'],
  time: ['TIME', 'TIME_NS'],
  timestamp: ['TIMESTAMP', 'TIMESTAMP_S', 'TIMESTAMP_MS', 'TIMESTAMP_NS'],
  timestamptz: ['TIMESTAMP WITH TIME ZONE', 'TIMESTAMPTZ_NS'],
};
const BY_NAME = new Map(Object.entries(SCALARS).flatMap(([type, names]) => names.map((name) => [name, type] as const)));

/** With 0 for every id. */
function typeFor(type: SqlType, column: string): IcebergType {
  if (type.kind === 'list' || type.kind === 'array') {
    return { type: 'list', 'element-id': 0, element: typeFor(type.element, column), 'element-required': false };
  }
  if (type.kind === 'map') {
    const [key, value] = [typeFor(type.key, column), typeFor(type.value, column)];
    return { type: 'map', 'key-id': 0, key, 'value-id': 0, value, 'value-required': false };
  }
  if (type.kind === 'struct' && type.fields.length > 0 && type.fields.every(({ name }) => name !== '')) {
    const fields = type.fields.map(({ name, type }) => ({ id: 0, name, required: false, type: typeFor(type, column) }));
    return { type: 'struct', fields };
  }
  if (type.kind === 'scalar' && type.name === 'DECIMAL') {
    const [precision = 18, scale = type.args.length === 0 ? 3 : 0] = type.args;
    return `decimal(${precision}, ${scale})`;
  }
  const scalar = type.kind === 'scalar' ? BY_NAME.get(type.name) : undefined;
  if (scalar) return scalar;
  const message = `Iceberg tables have no type for ${type.text}, in the column ${column}. Cast it, to VARCHAR for example.`;
  throw new VeerError('UNSUPPORTED', message);
}

export function withChildren(type: IcebergType, children: IcebergField[]): IcebergType {
  if (typeof type === 'string') return type;
  if (type.type === 'struct') return { ...type, fields: children };
  const [first, last] = [must(children[0], 'child'), must(children.at(-1), 'child')];
  if (type.type === 'list') return { ...type, 'element-id': first.id, element: first.type };
  return { ...type, 'key-id': first.id, key: first.type, 'value-id': last.id, value: last.type };
}

const kindOf = (type: IcebergType): string => (typeof type === 'string' ? type.replaceAll(' ', '') : type.type);

/** Siblings get their ids before anything inside them does, as a catalog that assigns ids itself would have it. */
function numbered(fields: IcebergField[], former: readonly IcebergField[], nextId: () => number): IcebergField[] {
  const paired = fields.map((field) => {
    const same = former.find(({ name, type }) => name === field.name && kindOf(type) === kindOf(field.type));
    return { field, id: same?.id ?? nextId(), inside: same ? childrenOf(same.type) : [] };
  });
  return paired.map(({ field, id, inside }) => {
    return { ...field, id, type: withChildren(field.type, numbered(childrenOf(field.type), inside, nextId)) };
  });
}

/** A field that the replaced table has with the same name and type keeps its id. Others get ids above `lastId`. */
export function fieldsFor(
  columns: readonly Column[],
  notNull: readonly number[],
  former: readonly IcebergField[],
  lastId: number,
): IcebergField[] {
  const fields = columns.map(({ name, type }, i) => {
    return { id: 0, name, required: notNull.includes(i), type: typeFor(parseType(type), name) };
  });
  let id = lastId;
  return numbered(fields, former, () => ++id);
}

/** These fields, each followed by those inside it. */
export function allFields(fields: readonly IcebergField[]): IcebergField[] {
  return fields.flatMap((field) => [field, ...allFields(childrenOf(field.type))]);
}
