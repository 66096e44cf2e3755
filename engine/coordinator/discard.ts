import pMap from 'p-map';
import type { WritePlan, WrittenFile } from '../job/write.ts';
import { tasksOf } from '../scheduler/needs.ts';
import { lastStageOf, withStages } from '../scheduler/query.ts';
import { discarding } from '../scheduler/restart.ts';
import { reopened } from '../scheduler/rewind.ts';
import { type Discard, type PlannerState, queriesOf, withQuery } from '../scheduler/state.ts';
import { withheldIn } from '../scheduler/withheld.ts';
import { commitHasBegun, discardFiles, discardSuperseded } from '../tables/write/commit-write.ts';
import { type Call, withStatementContext } from './call.ts';
import { manifestIfPresent, readLedger, STORE_CONCURRENCY, writtenFiles } from './manifests.ts';

/**
 * A skipped write must leave no trace, and a folder with no log would show its files as rows. So they are discarded,
 * and a resume runs the stage that wrote them again.
 */
export async function withoutWritesAfter(call: Call, before: PlannerState, failed: number): Promise<PlannerState> {
  let state = before;
  for (const query of queriesOf(before.statements.slice(failed + 1))) {
    const last = lastStageOf(query);
    if (!last || query.sink.kind !== 'write' || query.exposed) continue;
    const tasks = tasksOf(last, await call.fetch([{ kind: 'tasks', address: last.ledger }]));
    state = withQuery(discarding(state, query), withStages(query, [reopened(last, tasks, () => true)]));
  }
  return state;
}

/** Whether a statement's commit has made any of these files visible, in a planner call that did not store its step. */
export function hasBegun(call: Call, plan: WritePlan, files: readonly WrittenFile[]): Promise<boolean> {
  return withStatementContext(call, call.record.request.session, 0, (context) => commitHasBegun(context, plan, files));
}

async function filesOf({ store }: Call, { ledger }: Discard): Promise<WrittenFile[]> {
  const addresses = (await readLedger(store, ledger)).flatMap(({ manifest }) => manifest ?? []);
  const manifests = await pMap(addresses, (each) => manifestIfPresent(store, each), { concurrency: STORE_CONCURRENCY });
  return writtenFiles(manifests);
}

async function discard(call: Call, marked: Discard): Promise<void> {
  const files = await filesOf(call, marked);
  if (!(await hasBegun(call, marked.plan, files))) await discardFiles(call.store, marked.plan, files);
}

async function discardWithheld(call: Call, withheld: Discard): Promise<void> {
  const files = await filesOf(call, withheld);
  await withStatementContext(call, call.record.request.session, 0, (context) =>
    discardSuperseded(context, withheld.plan, files),
  );
}

/** Deletes what a step has marked. The step stands whatever happens here, and VACUUM removes what is left. */
export async function discardAll(call: Call, state: PlannerState): Promise<void> {
  const { ofDone, ofUnfinished } = withheldIn(state);
  for (const each of ofDone) await discardWithheld(call, each).catch(() => undefined);
  // A second call that has committed such a statement after all may be about to commit those after it.
  const last = ofUnfinished.at(-1);
  if (last && (await hasBegun(call, last.plan, []).catch(() => true))) return;
  for (const each of state.discards) await discard(call, each).catch(() => undefined);
}
