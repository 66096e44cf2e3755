/** A change to a table's columns or properties, in no format's terms. */
import { z } from 'zod';

/** A column, or a field inside one. The parts of a list and a map are `element`, `key` and `value`. */
const path = z.array(z.string()).min(1);
const ifExists = z.boolean().optional();

export const alterationSchema = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('add-column'),
    path,
    /** In DuckDB's own spelling, here and below. */
    type: z.string(),
    comment: z.string().optional(),
    /** The sibling that it follows, or null to come first. Absent to come last. */
    after: z.string().nullish(),
    ifNotExists: z.boolean().optional(),
  }),
  z.object({ kind: z.literal('rename-column'), path, to: z.string() }),
  z.object({ kind: z.literal('drop-column'), path, ifExists }),
  z.object({ kind: z.literal('widen-column'), path, type: z.string() }),
  z.object({ kind: z.literal('allow-nulls'), path }),
  z.object({ kind: z.literal('set-properties'), properties: z.record(z.string(), z.string()) }),
  z.object({ kind: z.literal('unset-properties'), keys: z.array(z.string()), ifExists }),
  /** The condition is in Spark's SQL. Whoever asks for this has checked the rows. */
  z.object({ kind: z.literal('add-constraint'), name: z.string(), condition: z.string() }),
  z.object({ kind: z.literal('drop-constraint'), name: z.string(), ifExists }),
]);
export type Alteration = z.infer<typeof alterationSchema>;
export type AlterationOf<Kind extends Alteration['kind']> = Extract<Alteration, { kind: Kind }>;
export type ColumnAlteration = Extract<Alteration, { path: string[] }>;
