/** A list's element and a map's key and value, seen as fields. */
import { must } from '../../../job/errors.ts';
import type { DeltaType, StructField } from '../schema.ts';
import { TYPE_CHANGES, type TypeChange, typeChangesOf } from '../widening.ts';

export function isStruct({ type }: StructField): boolean {
  return typeof type !== 'string' && type.type === 'struct';
}

export function childrenOf({ type }: StructField): readonly StructField[] {
  if (typeof type === 'string') return [];
  if (type.type === 'struct') return type.fields;
  const part = (name: string, own: DeltaType, nullable: boolean): StructField => {
    return { name, type: own, nullable, metadata: {} };
  };
  if (type.type === 'array') return [part('element', type.elementType, type.containsNull)];
  return [part('key', type.keyType, false), part('value', type.valueType, type.valueContainsNull)];
}

export function withTypeChanges(field: StructField, changes: readonly TypeChange[]): StructField {
  if (changes.length === 0) return field;
  return { ...field, metadata: { ...field.metadata, [TYPE_CHANGES]: [...typeChangesOf(field), ...changes] } };
}

/** A part has no metadata in the log, so the nearest real field records the changes of its type. */
export function withChildren(field: StructField, children: readonly StructField[]): StructField {
  const { type } = field;
  if (typeof type === 'string') return field;
  if (type.type === 'struct') return { ...field, type: { ...type, fields: children } };
  const [first, last] = [must(children[0], 'part'), must(children.at(-1), 'part')];
  const rebuilt =
    type.type === 'array'
      ? { ...type, elementType: first.type, containsNull: first.nullable }
      : { ...type, keyType: first.type, valueType: last.type, valueContainsNull: last.nullable };
  const changes = children.flatMap((part) =>
    typeChangesOf(part).map((change) => {
      return { ...change, fieldPath: change.fieldPath ? `${part.name}.${change.fieldPath}` : part.name };
    }),
  );
  return withTypeChanges({ ...field, type: rebuilt }, changes);
}
