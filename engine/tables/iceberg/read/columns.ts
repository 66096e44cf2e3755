/** A schema as the scan needs it: DuckDB's types, and how each field is found in a file. */
import { z } from 'zod';
import { foldName } from '../../../duckdb/fold-name.ts';
import type { Sandbox } from '../../../duckdb/sandbox.ts';
import type { Column } from '../../../job/column.ts';
import { must, VeerError } from '../../../job/errors.ts';
import type { FieldMapping } from '../../../job/scan.ts';
import { canonicalColumns } from '../../columns.ts';
import type { LoggedTable } from '../../lake/logged-table.ts';
import { damaged } from '../damage.ts';
import { parseExactJson } from '../exact-json.ts';
import { childrenOf, type IcebergField, pathTo } from '../schema.ts';
import { findField, schemasFrom } from '../specs.ts';
import { duckType } from '../types.ts';
import type { TableState } from './as-of.ts';
import { initialDefault } from './defaults.ts';

export const NAME_MAPPING = 'schema.name-mapping.default';

const mappedFieldSchema = z.object({
  'field-id': z.int().nullish(),
  names: z.array(z.string()).default([]),
  get fields() {
    return z.array(mappedFieldSchema).nullish();
  },
});
export type MappedField = z.infer<typeof mappedFieldSchema>;

export function parseNameMapping(table: string, properties: Readonly<Record<string, string>>): MappedField[] {
  try {
    return z.array(mappedFieldSchema).parse(parseExactJson(properties[NAME_MAPPING] ?? '[]'));
  } catch (error) {
    throw damaged(`property ${NAME_MAPPING} of`, table, error);
  }
}

/** By field id, the names under which files that were imported without ids have it. */
function nameMapping({ name, metadata }: TableState): Map<number, string[]> {
  const names = new Map<number, string[]>();
  const add = ({ 'field-id': id, names: own, fields }: MappedField): void => {
    if (typeof id === 'number') names.set(id, own);
    fields?.forEach(add);
  };
  parseNameMapping(name, metadata.properties).forEach(add);
  return names;
}

export function fieldMappings(state: TableState, fields: readonly IcebergField[]): FieldMapping[] {
  const names = nameMapping(state);
  const mappingOf = (field: IcebergField): FieldMapping => {
    const fallback = initialDefault(state.name, field);
    return {
      id: field.id,
      names: names.get(field.id) ?? [],
      ...(fallback !== undefined && { fallback }),
      ...(typeof field.type !== 'string' && { children: childrenOf(field.type).map(mappingOf) }),
    };
  };
  return fields.map(mappingOf);
}

function checkFields(table: string, fields: readonly IcebergField[], ids: Set<number>): void {
  const names = new Set<string>();
  if (fields.length === 0) throw new VeerError('UNSUPPORTED', `${table} has no columns, or a struct with no fields`);
  for (const { id, name, type } of fields) {
    if (ids.has(id)) throw new VeerError('INVALID_INPUT', `The schema of ${table} has the field id ${id} twice`);
    if (names.has(foldName(name))) {
      throw new VeerError('UNSUPPORTED', `${table} has two fields called ${name}, which SQL cannot tell apart by case`);
    }
    ids.add(id);
    names.add(foldName(name));
    if (typeof type !== 'string') checkFields(table, childrenOf(type), ids);
  }
}

export function columnsOf(sandbox: Sandbox, table: string, fields: readonly IcebergField[]): Promise<Column[]> {
  checkFields(table, fields, new Set());
  return canonicalColumns(
    sandbox,
    fields.map(({ name, type }) => ({ name, type: duckType(type, name) })),
  );
}

/** The column that a path starts at, with nothing in it but the field that the path ends at. */
function narrowed(path: readonly IcebergField[]): IcebergField {
  return path.reduceRight((inner, outer) => ({
    ...outer,
    type: { type: 'struct', fields: [inner] },
    'initial-default': outer['initial-default'] ? {} : undefined,
  }));
}

/** Of the fields by which equality deletes name rows, those that the schema no longer has. */
export function formerKeys(
  sandbox: Sandbox,
  state: TableState,
  keyIds: ReadonlySet<number>,
): Promise<NonNullable<LoggedTable['formerKeys']>> {
  const dropped = [...keyIds].filter((id) => !pathTo(state.schema.fields, id));
  return Promise.all(
    dropped.map(async (id) => {
      const path = findField(schemasFrom(state.metadata, state.schema), id);
      if (!path) {
        const problem = `names rows by field ${id}, which none of its schemas has`;
        throw new VeerError('INVALID_INPUT', `An equality delete file of ${state.name} ${problem}`);
      }
      const key = [narrowed(path)];
      const [[column], [field]] = [await columnsOf(sandbox, state.name, key), fieldMappings(state, key)];
      return { ...must(column, 'key column'), field: must(field, 'key field') };
    }),
  );
}
