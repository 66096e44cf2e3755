import type { AlterationOf } from '../../../job/alteration.ts';
import { VeerError } from '../../../job/errors.ts';
import { withoutProperties } from '../../alter/properties.ts';
import { CONSTRAINT_PREFIX } from '../constraints/stored.ts';
import { protocolWith } from '../features.ts';
import type { Definition } from './properties.ts';

/** Spark stores the name in lower case. */
function keyOf({ metadata }: Definition, name: string): { key: string; exists: boolean } {
  const wanted = CONSTRAINT_PREFIX + name.toLowerCase();
  const key = Object.keys(metadata.configuration).find((each) => each.toLowerCase() === wanted);
  return { key: key ?? wanted, exists: key !== undefined };
}

/** Only writers need to know the feature, so no reader is shut out. */
export function withConstraint(
  table: string,
  definition: Definition,
  { name, condition }: AlterationOf<'add-constraint'>,
): Definition {
  const [{ protocol, metadata }, { key, exists }] = [definition, keyOf(definition, name)];
  if (exists) {
    throw new VeerError('INVALID_SQL', `${table} already has a constraint ${name}: ${metadata.configuration[key]}`);
  }
  const configuration = { ...metadata.configuration, [key]: condition };
  return { protocol: protocolWith(protocol, ['checkConstraints'], {}), metadata: { ...metadata, configuration } };
}

export function withoutConstraint(
  table: string,
  definition: Definition,
  { name, ifExists }: AlterationOf<'drop-constraint'>,
): Definition {
  const [{ protocol, metadata }, { key, exists }] = [definition, keyOf(definition, name)];
  if (!exists && !ifExists) {
    throw new VeerError('INVALID_SQL', `${table} has no constraint ${name}. SHOW TBLPROPERTIES lists those it has.`);
  }
  const configuration = withoutProperties(table, metadata.configuration, { keys: [key], ifExists });
  return { protocol, metadata: { ...metadata, configuration } };
}
