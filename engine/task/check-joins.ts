import { VeerError } from '../job/errors.ts';
import { formatCount } from '../job/sizes.ts';
import type { JoinCheck } from '../job/task-spec.ts';
import { type FetchedInput, overInputs } from './inputs.ts';
import type { Workspace } from './workspace.ts';

/**
 * Stops the task before a join that would give far more rows than it reads, so that the planner can divide it.
 * The inputs are one of `batches` equal parts of the task's.
 */
export async function checkJoins(
  { sandbox }: Workspace,
  checks: readonly JoinCheck[],
  inputs: readonly FetchedInput[],
  batches = 1,
): Promise<void> {
  // A check is only advice. Whatever is wrong with the rows, the query itself will report.
  const firstRow = async (sql: string): Promise<unknown[]> =>
    (await sandbox.rows(overInputs(inputs, sql)).catch(() => []))[0] ?? [];
  const mayMultiply = async ({ repeats }: JoinCheck): Promise<boolean> => {
    for (const { sql, least } of repeats) if (Number((await firstRow(sql))[0] ?? 0) * batches < least) return false;
    return true;
  };
  for (const check of checks) {
    if (!(await mayMultiply(check))) continue;
    const [counted = 0, key, left, right] = await firstRow(check.pairs.sql);
    const pairs = Number(counted) * batches;
    if (pairs < check.pairs.least) continue;
    const growth = { join: check.join, pairs, key: String(key), left: Number(left), right: Number(right) };
    throw new VeerError(
      'LIMIT_EXCEEDED',
      `Stopped before a join of ${formatCount(pairs)} pairs of rows, to be divided`,
      { growth },
    );
  }
}
