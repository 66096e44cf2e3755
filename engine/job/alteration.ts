/** A change to a table's columns or properties, in no format's terms. */
import { z } from 'zod';

/** A column, or a field inside one. The parts of a list and a map are `element`, `key` and `value`. */
const pathSchema = z.array(z.string()).min(1);

export const alterationSchema = z.discriminatedUnion('kind', [
  /** Types are in DuckDB's own spelling. */
  z.object({ kind: z.literal('add-column'), path: pathSchema, type: z.string() }),
  z.object({ kind: z.literal('rename-column'), path: pathSchema, to: z.string() }),
  z.object({ kind: z.literal('drop-column'), path: pathSchema }),
  z.object({ kind: z.literal('widen-column'), path: pathSchema, type: z.string() }),
  z.object({ kind: z.literal('set-properties'), properties: z.record(z.string(), z.string()) }),
  z.object({ kind: z.literal('unset-properties'), keys: z.array(z.string()) }),
]);
export type Alteration = z.infer<typeof alterationSchema>;
