import { version } from '@duckdb/node-api';
import { type ErrorRecord, must } from '../job/errors.ts';
import { type JobLayout, layoutAt } from '../job/layout.ts';
import type { Usage } from '../job/prices.ts';
import { initialReport, type Report } from '../job/report.ts';
import { type JobRecord, jobRecordSchema } from '../job/request.ts';
import { routeFor, TRANSITIONS_PER_CALL } from '../job/stack.ts';
import { type Ran, type StepCall, type StepRecord, type StepResult, stepCallSchema } from '../job/step.ts';
import { fold } from '../report/fold.ts';
import type { JobEvent } from '../scheduler/events.ts';
import { backupEvents } from '../scheduler/rules/backup.ts';
import { withheldIn } from '../scheduler/withheld.ts';
import { remember } from '../storage/archive.ts';
import { rivalStep } from '../storage/give-way.ts';
import { commitStep, readStep, stepAfter } from '../storage/job-log.ts';
import { readJson } from '../storage/json.ts';
import type { ObjectStore } from '../storage/object-store.ts';
import { openStore } from '../storage/open-store.ts';
import { unlessOvertaken } from '../storage/overtaken.ts';
import { openCall } from './call.ts';
import { type Decision, decide } from './decide.ts';
import { discardAll } from './discard.ts';
import { handOver, type Loaded, loadJob } from './hand-over.ts';
import { PATIENCE_MS } from './patience.ts';
import { type RunHere, startHere } from './run-here.ts';
import { type Account, ending, goesOn, storeStep } from './store-step.ts';
import { keptShuffles, storedState } from './stored-state.ts';

export interface StepOptions {
  /** What the runner has learnt of the step's wave. */
  readonly ran?: Ran;
  /** What the runner has used beyond this call and its states, such as its own time, retries and waits. */
  readonly spent?: Partial<Usage>;
  /** Lets the planner run tiny waves, and take several steps. Leave it out on a repeat: such a wave may be the cause. */
  readonly runHere?: RunHere;
  /** For step 0, from a caller that has only just created the job: there is then nothing to read first. */
  readonly record?: JobRecord;
  /** Whether someone is following the job's progress. Each wave then gets a step, so that it shows. */
  readonly isWatched?: () => boolean;
  /** Told of each step that this call commits. */
  readonly onStep?: (step: StepRecord, report: Report) => void;
}

/** Every call that learns of a step clears up after it, since the one that committed it may have died first. */
async function clearUp(store: ObjectStore, layout: JobLayout, { step, state, planner }: StepRecord): Promise<void> {
  const stored = storedState(planner);
  if (stored?.version === 2 && (stored.discards.length > 0 || withheldIn(stored).ofDone.length > 0)) {
    const record = await readJson(store, layout.record, jobRecordSchema);
    await discardAll(openCall({ store, layout, record, step }), stored);
  }
  // A job that ends in its first step after one wave has shuffled nothing.
  const isBare = step === 1 && (stored?.waves ?? 0) <= 1;
  if (state === 'succeeded' && !isBare && keptShuffles(stored).length === 0) {
    // The job has succeeded whatever happens here. What is left expires, or is pruned.
    await store.deleteFolder(layout.shuffle).catch(() => undefined);
  }
}

/** A wave that another call meant to run itself goes to task functions, unless that call has got past it. */
async function answer(store: ObjectStore, layout: JobLayout, stood: StepRecord): Promise<StepResult> {
  await clearUp(store, layout, stood);
  const { step, state, wave, error } = stood;
  if (wave?.route !== 'planner') return { job: layout.job, step, state, wave, error };
  const next = await readStep(store, layout, step + 1);
  if (next) return answer(store, layout, next);
  return { job: layout.job, step, state, wave: { ...wave, route: routeFor(wave.count) }, error };
}

function otherDuckDb(previous: StepRecord | undefined): ErrorRecord | undefined {
  if (!previous?.duckdbVersion || previous.duckdbVersion === version()) return undefined;
  const message = `The job started under DuckDB ${previous.duckdbVersion} and cannot go on under ${version()}, which may hash keys differently`;
  return { code: 'UNSUPPORTED', message };
}

function callEvents({ ran, spent = {} }: StepOptions, { record }: Loaded): JobEvent[] {
  return [
    { kind: 'spent', usage: { invocations: 1, stateTransitions: TRANSITIONS_PER_CALL } },
    { kind: 'spent', usage: spent },
    ...(ran?.backups ?? []).flatMap((backup) => backupEvents(backup, record.environment.diskMb)),
  ];
}

/** Runs a stored step's tiny wave to its end, if it has one. Gives the step that another has committed meanwhile. */
async function runOwnWave(
  store: ObjectStore,
  { job, step }: StepCall,
  { wave, here, running: started }: Decision,
  runHere: RunHere,
): Promise<StepRecord | undefined> {
  const readNext = (): Promise<StepRecord | undefined> => rivalStep(store, layoutAt(job), step);
  if (!wave || !here) return readNext();
  const running = started ?? startHere(runHere, here.calls, wave);
  const next = await unlessOvertaken(store, { job, step }, async (overtaken) => {
    overtaken.addEventListener('abort', running.stop);
    return (await running.record(store, readNext)) ?? 'none';
  });
  return next === 'none' ? undefined : (next ?? must(await readNext(), 'the step that overtook'));
}

async function takeSteps(
  first: ObjectStore,
  layout: JobLayout,
  loaded: Loaded,
  options: StepOptions,
  startedMs: number,
): Promise<StepResult> {
  const [{ record }, { isWatched }] = [loaded, options];
  let { previous, report } = loaded;
  let store = first;
  let account: Account = { sinceMs: startedMs, events: callEvents(options, loaded) };
  for (;;) {
    const runHere = Date.now() < startedMs + PATIENCE_MS.call ? options.runHere : undefined;
    const step = (previous?.step ?? 0) + 1;
    const isUnread = step === 1 && options.record !== undefined;
    const call = openCall({
      store,
      layout,
      record,
      step,
      overrides: previous?.overrides,
      runHere,
      isUnread,
      isWatched,
    });
    const { stood, own } = await storeStep(call, await decide(call, previous, report.totals.costUsd), report, account);
    if (own) options.onStep?.(stood, own.report);
    if (!own || !runHere || !goesOn(call, own.decision)) {
      if (own && stood.state === 'running') handOver(layout.job, { committed: stood, record, report: own.report });
      return answer(store, layout, stood);
    }
    // Each step counts its own requests and time.
    [previous, report, store, account] = [stood, own.report, openStore(), { sinceMs: Date.now(), events: [] }];
    const [next] = await Promise.all([
      runOwnWave(store, { job: layout.job, step }, own.decision, runHere),
      clearUp(store, layout, stood),
    ]);
    if (next) return answer(store, layout, next);
  }
}

/**
 * The planner's entry point. It reads what the last wave did, plans again, and commits the next step. Called again
 * with the same step, early or late, it follows what was committed first. It rejects only when storage is
 * unavailable, and may then be called again.
 */
export async function plannerStep(stepCall: StepCall, options: StepOptions = {}): Promise<StepResult> {
  const startedMs = Date.now();
  const { job, step } = stepCallSchema.parse(stepCall);
  const [store, layout] = [openStore(), layoutAt(job)];
  for (const [address, manifest] of Object.entries(options.ran?.manifests ?? {})) remember(address, manifest);
  const { record } = options;
  const loaded = record && step === 0 ? { record, report: initialReport(record) } : await loadJob(store, layout, step);
  if ('stood' in loaded) return answer(store, layout, loaded.stood);
  const error = otherDuckDb(loaded.previous);
  if (!error) return takeSteps(store, layout, loaded, options, startedMs);
  const ended = fold(loaded.report, ending({ state: 'failed', error }));
  const failed = { ...stepAfter(loaded.previous), state: ended.state, error: ended.error };
  return answer(store, layout, (await commitStep(store, layout, failed, ended)).record);
}
