/** The table properties that know a column by its name. */
import { type MappedField, NAME_MAPPING, parseNameMapping } from '../read/columns.ts';
import { childrenOf, type IcebergField } from '../schema.ts';
import type { Properties } from '../write/properties.ts';

const COLUMN_KEY = /^(write\.(?:metadata\.metrics|parquet\.[\w-]+)\.column\.)(.*)$/s;

/** Settings of a column, and of the fields inside it, follow it to its new path or go with it. */
export function withColumnKeys(properties: Properties, from: string, to: string | undefined): Properties {
  const entries = Object.entries(properties).flatMap(([key, value]) => {
    const [, start, path] = COLUMN_KEY.exec(key) ?? [];
    if (path === undefined || !`${path}.`.startsWith(`${from}.`)) return [[key, value]];
    return to === undefined ? [] : [[start + to + path.slice(from.length), value]];
  });
  return Object.fromEntries(entries);
}

/** For a table that goes back to earlier fields: a column's settings go by the name that it had then. */
export function withKeysOfEarlier(
  properties: Properties,
  now: readonly IcebergField[],
  earlier: readonly IcebergField[],
): Properties {
  const paths = (fields: readonly IcebergField[], above = ''): [number, string][] =>
    fields.flatMap(({ id, name, type }) => [
      [id, above + name],
      ...(typeof type === 'string' ? [] : paths(childrenOf(type), `${above}${name}.`)),
    ]);
  const then = new Map(paths(earlier));
  const renamed = new Map(paths(now).map(([id, path]) => [path, then.get(id)]));
  const entries = Object.entries(properties).map(([key, value]) => {
    const [, start, path = ''] = COLUMN_KEY.exec(key) ?? [];
    return [start === undefined ? key : start + (renamed.get(path) ?? path), value];
  });
  return Object.fromEntries(entries);
}

function mappingOf({ id, name, type }: IcebergField): MappedField {
  return {
    'field-id': id,
    names: [name],
    ...(typeof type !== 'string' && { fields: childrenOf(type).map(mappingOf) }),
  };
}

function withName(mapped: readonly MappedField[], [field, ...rest]: readonly IcebergField[]): MappedField[] {
  // A name stays with the field that had it first, or that field's values in old files would show under the other.
  if (!field || (rest.length === 0 && mapped.some(({ names }) => names.includes(field.name)))) return [...mapped];
  const own = mapped.find((each) => each['field-id'] === field.id);
  if (!own) return rest.length === 0 ? [...mapped, mappingOf(field)] : [...mapped];
  const change =
    rest.length === 0 ? { names: [...own.names, field.name] } : { fields: withName(own.fields ?? [], rest) };
  return mapped.with(mapped.indexOf(own), { ...own, ...change });
}

/** Where the table maps names for files without ids, the chain's last field is found by its new name too. */
export function withMappedName(table: string, properties: Properties, chain: readonly IcebergField[]): Properties {
  if (properties[NAME_MAPPING] === undefined) return properties;
  return { ...properties, [NAME_MAPPING]: JSON.stringify(withName(parseNameMapping(table, properties), chain)) };
}
