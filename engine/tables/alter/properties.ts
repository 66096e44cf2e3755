import { closest } from 'fastest-levenshtein';
import type { AlterationOf } from '../../job/alteration.ts';
import { VeerError } from '../../job/errors.ts';

export function withoutProperties<Value>(
  table: string,
  properties: Readonly<Record<string, Value>>,
  { keys, ifExists }: Pick<AlterationOf<'unset-properties'>, 'keys' | 'ifExists'>,
): Record<string, Value> {
  const missing = ifExists ? undefined : keys.find((key) => !Object.hasOwn(properties, key));
  if (missing === undefined)
    return Object.fromEntries(Object.entries(properties).filter(([key]) => !keys.includes(key)));
  const known = Object.keys(properties);
  const hint = known.length > 0 ? ` Did you mean ${closest(missing, known)}?` : '';
  throw new VeerError('INVALID_SQL', `${table} has no property ${missing}.${hint}`);
}
