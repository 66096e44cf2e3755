/** Where a Delta table keeps the conditions that each row must meet. */
import { z } from 'zod';
import { damagedLog } from '../actions.ts';
import type { DeltaDefinition } from '../replay.ts';
import { allFields } from '../schema.ts';

export const CONSTRAINT_PREFIX = 'delta.constraints.';
const INVARIANT = 'delta.invariants';

export interface Constraint {
  /** Such as `constraint positive`, for errors. */
  readonly title: string;
  /** In Spark's SQL. */
  readonly condition: string;
}

const invariantSchema = z.object({ expression: z.object({ expression: z.string() }) });

export function isConstraintKey(key: string): boolean {
  return key.toLowerCase().startsWith(CONSTRAINT_PREFIX);
}

export function constraintsOf(location: string, { metadata, columns }: DeltaDefinition): Constraint[] {
  const checks = Object.entries(metadata.configuration)
    .filter(([key]) => isConstraintKey(key))
    .map(([key, text]) => ({ title: `constraint ${key.slice(CONSTRAINT_PREFIX.length)}`, condition: text ?? '' }));
  const invariants = allFields(columns.map(({ field }) => field)).flatMap(({ name, metadata: own }) => {
    if (own[INVARIANT] === undefined) return [];
    try {
      const { expression } = invariantSchema.parse(JSON.parse(String(own[INVARIANT])));
      return { title: `invariant of ${name}`, condition: expression.expression };
    } catch {
      throw damagedLog(location, `the invariant of ${name} is not valid`);
    }
  });
  return [...checks, ...invariants];
}
