import { z } from 'zod';
import { quoteIdentifier } from '../../duckdb/quote.ts';
import type { Sandbox } from '../../duckdb/sandbox.ts';
import type { WritePlan } from '../../job/write.ts';

const valuesSchema = z.array(z.array(z.string().nullable()));

/**
 * The plan with its partition fixed, if all rows of `source` have the same one. They are then streamed to their file,
 * which takes half the time and little memory. This runs `source` once more, so it must give the same rows again.
 */
export async function withOnlyPartition(sandbox: Sandbox, plan: WritePlan, source: string): Promise<WritePlan> {
  const { files } = plan.target;
  if (files.partitions.length === 0) return plan;
  const [values, inputs] = [files.partitions.map(({ sql }) => sql), files.inputs.map(quoteIdentifier)];
  const sql = `SELECT DISTINCT ${values.join(', ')} FROM (${source}\n) AS source(${inputs.join(', ')}) LIMIT 2`;
  const [fixedPartition, other] = valuesSchema.parse(await sandbox.rows(sql));
  return other ? plan : { ...plan, target: { ...plan.target, files: { ...files, fixedPartition } } };
}
