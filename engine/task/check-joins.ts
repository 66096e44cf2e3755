import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { VeerError } from '../job/errors.ts';
import type { Growth } from '../job/manifest.ts';
import { formatCount } from '../job/sizes.ts';
import type { JoinCheck, TaskSpec } from '../job/task-spec.ts';
import { type FetchedInput, overInputs } from './inputs.ts';
import type { Workspace } from './workspace.ts';

const INPUT_NAME = /\binput\d+\b/g;

export class JoinTooLarge extends VeerError {
  readonly growth: Growth;

  constructor(growth: Growth) {
    super('LIMIT_EXCEEDED', `Stopped before a join of ${formatCount(growth.pairs)} pairs of rows, to be divided`);
    this.growth = growth;
  }
}

/** Many tasks read the same broadcast or small table. What is read is pinned, so its count cannot change. */
const knownRepeats = new LRUCache<string, number>({ max: 1000 });

function identityOf(sql: string, { inputs }: Pick<TaskSpec, 'inputs'>): string {
  const spelt = sql.replace(INPUT_NAME, (name) => {
    const input = inputs.find((each) => each.name === name);
    return JSON.stringify(
      input?.kind === 'table' ? [input.read.split.parts, input.read.deletes] : (input?.objects ?? name),
    );
  });
  return createHash('sha256').update(spelt).digest('base64');
}

/**
 * Stops the task before a join that would give far more rows than it reads, so that the planner can divide it.
 * What is fetched is one of `batches` equal parts of the task's inputs.
 */
export async function checkJoins(
  { sandbox }: Workspace,
  spec: Pick<TaskSpec, 'inputs' | 'joinChecks'>,
  fetched: readonly FetchedInput[],
  batches = 1,
): Promise<void> {
  const firstRow = async (sql: string): Promise<unknown[]> => {
    const names = new Set(sql.match(INPUT_NAME));
    const query = overInputs(
      fetched.filter(({ name }) => names.has(name)),
      sql,
    );
    // A check is only advice. Whatever is wrong with the rows, the query itself will report.
    return (await sandbox.rows(query).catch(() => []))[0] ?? [];
  };
  const mayMultiply = async ({ repeats }: JoinCheck): Promise<boolean> => {
    for (const { sql, least } of repeats) {
      const identity = identityOf(sql, spec);
      const most = knownRepeats.get(identity) ?? Number((await firstRow(sql))[0] ?? 0);
      knownRepeats.set(identity, most);
      if (most * batches < least) return false;
    }
    return true;
  };
  for (const check of spec.joinChecks ?? []) {
    if (!(await mayMultiply(check))) continue;
    const [counted = 0, key, left, right] = await firstRow(check.pairs.sql);
    const pairs = Number(counted) * batches;
    if (pairs < check.pairs.least) continue;
    throw new JoinTooLarge({ join: check.join, pairs, key: String(key), left: Number(left), right: Number(right) });
  }
}
