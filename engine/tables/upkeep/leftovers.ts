/**
 * Files that no commit names. Their writer may be about to commit them, so they stay for a week, unless their name
 * leads to a statement of Veer's that is over. A job that failed can be resumed, so before its files go, VACUUM commits
 * a mark with their time, and a commit that finds that mark looks at its own files.
 */
import pMap from 'p-map';
import { jobLayout } from '../../job/layout.ts';
import type { TableTarget, WrittenFile } from '../../job/write.ts';
import { readLatestStep } from '../../storage/job-log.ts';
import type { ObjectInfo, ObjectStore } from '../../storage/object-store.ts';
import type { TableContext } from '../context.ts';
import { DAY_MS } from '../durations.ts';
import { REQUESTS_AT_ONCE } from '../file-format.ts';
import type { TableState, TableWriter } from '../write/table-writer.ts';
import type { Marks } from './table-upkeep.ts';

export const UNCOMMITTED_GRACE_MS = 7 * DAY_MS;
/** By the store's clock: an uncommitted file that is no newer may be deleted at any moment. */
const SWEPT_MARK = 'vacuum.uncommitted';
/** S3 refuses a client whose clock is further from its own. */
const MAX_SKEW_MS = 15 * 60_000;

const WRITER = /\.([\w-]{1,80})\.veer\.[a-z.]+$/;

/** The stem of a file's name, with the statement that writes it. `.veer.` must follow. */
export function signed(stem: string, statementId: string): string {
  return /^[\w-]{1,80}$/.test(statementId) ? `${stem}.${statementId}` : stem;
}

/** A job of another home, or one that has been pruned, may be running for all we know. */
async function hasEnded({ store, environment }: TableContext, job: string): Promise<boolean> {
  const step = await readLatestStep(store, jobLayout(environment.home, job));
  return step !== undefined && step.state !== 'running';
}

/** Those of the files that may go, and the marks to commit before they do. */
export async function chooseLeftovers(
  context: TableContext,
  { writer, state }: { readonly writer: TableWriter; readonly state: TableState },
  unnamed: readonly ObjectInfo[],
  nowMs: number,
): Promise<{ addresses: Set<string>; marks: Marks }> {
  const statementOf = ({ address }: ObjectInfo): string => WRITER.exec(address)?.[1] ?? '';
  const jobOf = (statement: string): string => /^(.+)-\d+$/.exec(statement)?.[1] ?? '';
  const statements = [...new Set(unnamed.map(statementOf))].filter(Boolean);
  const landed = new Set(statements.filter((id) => writer.progressOf(state, id) === 'committed'));
  const jobs = [...new Set(statements.filter((id) => !landed.has(id)).map(jobOf))].filter(Boolean);
  const haveEnded = await pMap(jobs, (job) => hasEnded(context, job), { concurrency: REQUESTS_AT_ONCE });
  const ended = new Set(jobs.filter((_, i) => haveEnded[i]));
  const [addresses, from] = [new Set<string>(), writer.markOf(state, SWEPT_MARK)];
  let to = from ?? 0;
  for (const file of unnamed) {
    const statement = statementOf(file);
    const isAbandoned = file.modifiedMs <= nowMs - UNCOMMITTED_GRACE_MS || ended.has(jobOf(statement));
    if (isAbandoned || landed.has(statement)) addresses.add(file.address);
    if (isAbandoned && !landed.has(statement)) to = Math.max(to, Math.ceil(file.modifiedMs));
  }
  return { addresses, marks: to > (from ?? 0) ? [{ key: SWEPT_MARK, from, to }] : [] };
}

/** Why these files must not be committed, if a VACUUM has deleted one or is about to. The usual commit asks the store nothing. */
export async function findLoss(
  store: ObjectStore,
  { writer, target, files }: { writer: TableWriter; target: TableTarget; files: readonly WrittenFile[] },
  state: TableState | undefined,
): Promise<string | undefined> {
  const sweptMs = (state && writer.markOf(state, SWEPT_MARK)) ?? -Infinity;
  // Other engines leave no mark.
  if (target.plannedAtMs > Math.max(Date.now() - DAY_MS, sweptMs + MAX_SKEW_MS)) return undefined;
  const found = await pMap(files, ({ address }) => store.head(address), { concurrency: REQUESTS_AT_ONCE });
  const gone = files.find((_, i) => (found[i]?.modifiedMs ?? -Infinity) <= sweptMs);
  return gone && `${gone.address} was deleted before it was committed`;
}
