import { quoteIdentifier, quoteText } from '../../../duckdb/quote.ts';
import type { AlterationOf } from '../../../job/alteration.ts';
import { VeerError } from '../../../job/errors.ts';
import { cannot } from '../../alter/columns.ts';
import { withoutProperties } from '../../alter/properties.ts';
import type { AlterRequest } from '../../write/table-writer.ts';
import { isOn } from '../actions.ts';
import { isConstraintKey } from '../constraints/stored.ts';
import { BOOKKEEPING } from '../describe.ts';
import type { TableTraits } from '../features.ts';
import { FIELD_ID, MAPPING_MODE, PHYSICAL_NAME } from '../mapping.ts';
import type { DeltaState } from '../replay.ts';
import { type StructField, schemaStringOf } from '../schema.ts';
import { LAST_FIELD_ID, lastFieldId, uniqueName } from '../write/mapped-fields.ts';
import { checkProperties, protocolFor, storedProperties } from '../write/properties.ts';
import { ROW_TRACKING, withHiddenColumns } from '../write/row-ids.ts';
import { childrenOf, isStruct, withChildren } from './fields.ts';

export type Definition = Pick<TableTraits, 'protocol' | 'metadata'>;

/** A table's name or path, as a statement has to spell it. */
function spelled(table: string): string {
  if (table.includes('/')) return quoteText(table);
  const parts = table.split('.').map((part) => (/^[a-z_]\w*$/i.test(part) ? part : quoteIdentifier(part)));
  return parts.join('.');
}

/** For what needs a higher protocol, which may shut older engines out of the table. */
export function askFor(table: string, what: string, key: string, value: string): VeerError {
  const statement = `ALTER TABLE ${spelled(table)} SET TBLPROPERTIES (${quoteText(key)} = ${quoteText(value)})`;
  const why = 'That raises the protocol of the Delta table, and older engines may no longer read it.';
  return new VeerError('INVALID_SQL', `To ${what}, first run ${statement}. ${why}`);
}

/** The files that are there know each field by its name, which therefore becomes its physical name. */
function withNamesMapped(state: DeltaState, { protocol, metadata }: Definition): Definition {
  let id = lastFieldId(state);
  const inside = (field: StructField): StructField =>
    withChildren(field, childrenOf(field).map(isStruct(field) ? mapped : inside));
  const mapped = (field: StructField): StructField =>
    inside({ ...field, metadata: { ...field.metadata, [FIELD_ID]: ++id, [PHYSICAL_NAME]: field.name } });
  const schemaString = schemaStringOf(state.columns.map(({ field }) => mapped(field)));
  const configuration = { ...metadata.configuration, [LAST_FIELD_ID]: String(id) };
  return { protocol, metadata: { ...metadata, schemaString, configuration } };
}

function refuseMode(table: string, { mapping }: DeltaState, mode: string): VeerError {
  const advice = 'that needs new files. Write them with CREATE OR REPLACE TABLE.';
  return cannot(`change ${MAPPING_MODE} of ${table} from ${mapping} to ${mode}`, advice);
}

export function withProperties(
  { name, id }: AlterRequest,
  state: DeltaState,
  { properties: asked }: AlterationOf<'set-properties'>,
): Definition {
  const constraint = Object.keys(asked).find(isConstraintKey);
  if (constraint) throw cannot(`set ${constraint}`, 'ALTER TABLE ... ADD CONSTRAINT does that, and checks the rows');
  const properties = checkProperties(asked);
  const isNumbered = (): boolean => [...state.files.values()].every(({ baseRowId }) => typeof baseRowId === 'number');
  if (isOn({ configuration: properties }, ROW_TRACKING) && !isNumbered()) {
    throw new VeerError(
      'UNSUPPORTED',
      `${ROW_TRACKING} needs ids for the rows that ${name} has, which Veer cannot add`,
    );
  }
  const merged = { ...state.metadata.configuration, ...storedProperties(properties) };
  const configuration = ROW_TRACKING in properties ? withHiddenColumns(merged, uniqueName(id, 'rows')) : merged;
  const next = {
    protocol: protocolFor(properties, [], state.protocol),
    metadata: { ...state.metadata, configuration },
  };
  const mode = properties[MAPPING_MODE] ?? state.mapping;
  if (mode === state.mapping) return next;
  if (state.mapping === 'none' && mode === 'name') return withNamesMapped(state, next);
  throw refuseMode(name, state, mode);
}

/** A feature stays in the protocol, since old versions and files may use it. */
export function withPropertiesUnset(
  { name }: AlterRequest,
  state: DeltaState,
  { keys: asked, ifExists }: AlterationOf<'unset-properties'>,
): Definition {
  const { protocol, metadata } = state;
  const known = Object.keys(metadata.configuration).filter((key) => /^delta\./i.test(key));
  const keys = asked.map((key) => known.find((each) => each.toLowerCase() === key.toLowerCase()) ?? key);
  const reserved = keys.find((key) => BOOKKEEPING.test(key));
  if (reserved) throw new VeerError('INVALID_SQL', `The table property ${reserved} is reserved`);
  if (keys.includes(MAPPING_MODE) && state.mapping !== 'none') throw refuseMode(name, state, 'none');
  const configuration = withoutProperties(name, metadata.configuration, { keys, ifExists });
  return { protocol, metadata: { ...metadata, configuration } };
}
