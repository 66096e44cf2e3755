import { z } from 'zod';
import { partSchema, splitSchema } from '../job/scan.ts';

const rangeSchema = z.object({
  start: z.number(),
  end: z.number(),
  slice: z.tuple([z.number(), z.number()]).readonly().optional(),
});

/** Version 0.1 called stripes pieces, and its caches keep their ledgers. */
const olderPartSchema = partSchema
  .omit({ stripes: true })
  .extend({ pieces: partSchema.shape.stripes })
  .transform(({ pieces, ...file }) => ({ ...file, stripes: pieces }));
const storedSplitSchema = splitSchema.extend({ parts: z.array(z.union([partSchema, olderPartSchema])) });

/** A task's part of one leaf. */
const readSchema = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('split'), split: storedSplitSchema }),
  z.object({ kind: z.literal('partitions'), range: rangeSchema }),
]);
export type Read = z.infer<typeof readSchema>;

/** One task becomes at most 256, so that a hopeless one cannot multiply without end. Ranks start that far apart. */
export const MOST_HALVINGS = 8;

const cutSchema = z.object({ index: z.number(), count: z.number() });

const taskSchema = z.object({
  /** Its index in the stage's report. */
  id: z.number(),
  group: z.number(),
  /** One for each leaf of its group. */
  reads: z.array(readSchema),
  /** Of what it reads it keeps only these keys, and of those only these rows. */
  keyCut: cutSchema.optional(),
  rowCut: cutSchema.extend({ node: z.number(), interleaved: z.boolean() }).optional(),
  /** It computes its joins however many rows they give. */
  unchecked: z.boolean().optional(),
  /** Its own share of the input, by which a wave is ordered and priced. Absent in ledgers of version 0.1. */
  bytes: z.number().optional(),
  memoryMb: z.number(),
  /** Its hash joins run as sort-merge joins. */
  mergeAll: z.boolean(),
  /** How often it or the task that it came from has been halved. A cut in four counts twice. */
  halvings: z.number(),
  /** Rises in the order of the stage's rows, which `id` does not after a split. Absent in ledgers of version 0.1. */
  rank: z.number().optional(),
  attempts: z.number(),
  /** Failures that trying again may cure. */
  mishaps: z.number(),
  /** Of the attempt that is running, or that was accepted. Absent while the task waits to be issued. */
  manifest: z.string().optional(),
  accepted: z.boolean(),
});
export type Task = z.infer<typeof taskSchema>;

/** A stage's tasks, in the order of their rows. Once the stage is measured, every manifest here is an accepted one. */
export const ledgerSchema = z.object({ version: z.literal(1), tasks: z.array(taskSchema) });
export type Ledger = z.infer<typeof ledgerSchema>;

export function failureAddress(manifest: string): string {
  return manifest.replace(/manifest\.json$/, 'failure.json');
}
