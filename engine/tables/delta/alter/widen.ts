import { must } from '../../../job/errors.ts';
import { cannot, pathOf } from '../../alter/columns.ts';
import { isOn } from '../actions.ts';
import { supports } from '../features.ts';
import type { DeltaDefinition } from '../replay.ts';
import { type StructField, sqlType } from '../schema.ts';
import { isWidening } from '../widening.ts';
import { fieldsFor } from '../write/schema.ts';
import { withTypeChanges } from './fields.ts';
import { askFor } from './properties.ts';

const WIDENING = 'delta.enableTypeWidening';

/** The chain's last field with a wider type, or that very field if it has the type. */
export function widened(
  name: string,
  table: DeltaDefinition,
  chain: readonly StructField[],
  type: string,
): StructField {
  const field = must(chain.at(-1), 'field');
  const [from, to] = [field.type, must(fieldsFor([{ name: field.name, type }], [])[0], 'field').type];
  if (sqlType(from) === type) return field;
  const what = `change ${pathOf(chain)} from ${sqlType(from)} to ${type}`;
  if (typeof from !== 'string') throw cannot(what, 'name the field inside it that is to change');
  if (typeof to !== 'string' || sqlType(from) === sqlType(to) || !isWidening(from, to)) {
    const allowed = 'an integer to a larger one, a DECIMAL or (but for BIGINT) a DOUBLE';
    throw cannot(
      what,
      `Delta only widens ${allowed}, FLOAT to DOUBLE, a DECIMAL to more digits, and DATE to TIMESTAMP`,
    );
  }
  if (from === 'float' && table.partitionColumns.some((column) => column.field === field)) {
    throw cannot(what, 'the log has its partition values as text, which would then mean other numbers');
  }
  const isSupported = supports(table.protocol, 'typeWidening') || supports(table.protocol, 'typeWidening-preview');
  if (!isSupported || !isOn(table.metadata, WIDENING)) throw askFor(name, what, WIDENING, 'true');
  return withTypeChanges({ ...field, type: to }, [{ fromType: from, toType: to }]);
}
