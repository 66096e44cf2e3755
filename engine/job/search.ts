/** What the first query of a change of rows leaves for planning the second. */
import { z } from 'zod';
import { basisSchema } from './basis.ts';
import { writePlanSchema } from './write.ts';

export const searchSchema = z.object({
  /** The write as it would have been then. If the table now calls for another, what was found is of no use. */
  plan: writePlanSchema,
  /** The second query. */
  rewrite: z.string(),
  /** The addresses of the table's files, by the numbers that the first query has for them. */
  files: z.array(z.string()).readonly(),
  reads: basisSchema.shape.reads,
});
export type Search = z.infer<typeof searchSchema>;

/** How many of the rows that the first query found have this file and this action. A new row has no file. */
export const tallySchema = z.object({ file: z.int().nullable(), action: z.int(), rows: z.coerce.number() });
export type Tally = z.infer<typeof tallySchema>;
