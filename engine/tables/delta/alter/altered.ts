import type { Alteration } from '../../../job/alteration.ts';
import type { TableContext } from '../../context.ts';
import type { AlterRequest } from '../../write/table-writer.ts';
import { checkWritable } from '../features.ts';
import { type DeltaState, defineTable } from '../replay.ts';
import { checkDefinition } from '../write/definition.ts';
import { withColumnAltered } from './columns.ts';
import { withConstraint, withoutConstraint } from './constraints.ts';
import { type Definition, withProperties, withPropertiesUnset } from './properties.ts';

function definitionAfter(request: AlterRequest, state: DeltaState, alteration: Alteration): Definition {
  switch (alteration.kind) {
    case 'set-properties':
      return withProperties(request, state, alteration);
    case 'unset-properties':
      return withPropertiesUnset(request, state, alteration);
    case 'add-constraint':
      return withConstraint(request.name, state, alteration);
    case 'drop-constraint':
      return withoutConstraint(request.name, state, alteration);
    default:
      return { protocol: state.protocol, metadata: withColumnAltered(request, state, alteration) };
  }
}

/** A protocol that is not raised stays the same object. */
export async function altered(_context: TableContext, request: AlterRequest, state: DeltaState): Promise<DeltaState> {
  checkWritable(request.name, state, false);
  let next = state;
  for (const alteration of request.alterations) {
    const { protocol, metadata } = definitionAfter(request, next, alteration);
    next = { ...next, ...defineTable(request.location, protocol, metadata) };
    checkDefinition(request.name, next);
  }
  return next;
}
