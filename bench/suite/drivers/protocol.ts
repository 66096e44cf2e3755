// Each engine runs in a process of its own, which answers each line of JSON on its input with one on its output.
import { createInterface } from 'node:readline';
import { z } from 'zod';
import { filesReadSchema, usageSchema } from '../results.ts';

const requestSchema = z.union([z.object({ tables: z.record(z.string(), z.string()) }), z.object({ sql: z.string() })]);
export type Request = z.infer<typeof requestSchema>;

export const openedSchema = z.object({ description: z.string() });

export const answerSchema = z.object({
  /** From sending the query until its last row is in the driver's memory. */
  ms: z.number(),
  rows: z.array(z.array(z.unknown())),
  /** In DuckDB's spelling. Peers give none. */
  columns: z.array(z.object({ name: z.string(), type: z.string() })).optional(),
  usage: usageSchema.optional(),
  filesRead: filesReadSchema.optional(),
});
export type Answer = z.infer<typeof answerSchema>;

export const failureSchema = z.object({ error: z.string(), timedOut: z.boolean().optional() });

export interface Handlers {
  /** Gives the engine's version and settings, in words. */
  open(tables: Record<string, string>): Promise<string>;
  run(sql: string): Promise<Answer>;
}

export async function serve({ open, run }: Handlers): Promise<void> {
  for await (const line of createInterface({ input: process.stdin })) {
    const request = requestSchema.parse(JSON.parse(line));
    const work = 'sql' in request ? run(request.sql) : open(request.tables).then((description) => ({ description }));
    console.log(JSON.stringify(await work.catch((error: unknown) => ({ error: String(error) }))));
  }
}
