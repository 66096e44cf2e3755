/** Type widening: old files keep a narrower type, which the scan casts as it does in any table. */
import { z } from 'zod';
import { damagedLog } from './actions.ts';
import { lacking } from './features.ts';
import { decimalOf, type StructField } from './schema.ts';

export const TYPE_CHANGES = 'delta.typeChanges';

const WIDER = new Map([
  ['byte', ['short', 'integer', 'long', 'double']],
  ['short', ['integer', 'long', 'double']],
  ['integer', ['long', 'double']],
  ['float', ['double']],
  ['date', ['timestamp_ntz']],
]);
/** The digits that a decimal needs before its point, to take over from an integer type. */
const DIGITS = new Map(Object.entries({ byte: 10, short: 10, integer: 10, long: 20 }));

const changeSchema = z.looseObject({ fromType: z.string(), toType: z.string() });
export type TypeChange = z.infer<typeof changeSchema>;
const changesSchema = z.array(changeSchema).default([]);

export function isWidening(from: string, to: string): boolean {
  // Spark records a change of a text's greatest length too.
  if ([from, to].every((type) => /^(string|(var)?char\(\d+\))$/.test(type))) return true;
  const [digits, wide] = [DIGITS.get(from), decimalOf(to)];
  const narrow = digits ? { width: digits, scale: 0 } : decimalOf(from);
  if (!narrow || !wide) return WIDER.get(from)?.includes(to) ?? false;
  return wide.scale >= narrow.scale && wide.width - wide.scale >= narrow.width - narrow.scale;
}

export function typeChangesOf({ metadata }: StructField): TypeChange[] {
  return changesSchema.parse(metadata[TYPE_CHANGES]);
}

export function wasFloat(field: StructField): boolean {
  return typeChangesOf(field).some(({ fromType }) => fromType === 'float');
}

/** Any other change might mean something else than a cast. */
export function checkTypeChanges(location: string, { name, metadata }: StructField): void {
  const { data: changes } = changesSchema.safeParse(metadata[TYPE_CHANGES]);
  if (!changes) throw damagedLog(location, `the type changes of ${name} are not valid`);
  const odd = changes.find(({ fromType, toType }) => !isWidening(fromType, toType));
  if (odd) throw lacking(location, `the type change of ${name} from ${odd.fromType} to ${odd.toType}`);
}
