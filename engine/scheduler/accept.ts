import { type ErrorRecord, must } from '../job/errors.ts';
import { LONGEST_INVOCATION_MS } from '../job/lambda.ts';
import type { Growth, Manifest } from '../job/manifest.ts';
import type { Settings } from '../job/settings.ts';
import type { RunnerFailure } from '../job/step.ts';
import { attemptDied, attemptEnded, type Changed, changed, type JobEvent } from './events.ts';
import { groupsOf } from './layout/lay-out.ts';
import type { Task } from './ledger.ts';
import { type Fetched, layoutContext, tasksOf } from './needs.ts';
import { type Query, type StageRun, unfinishedStages, withStages } from './query.ts';
import { retryGrown, retryTask } from './retry-task.ts';
import { canFallBack, fallenBack } from './rules/fallback.ts';
import type { PlannerState } from './state.ts';
import { measure } from './statistics.ts';
import { inputOf } from './task-input.ts';

/** How an attempt ended. A task without a manifest has failed, whatever its runner says; and one with one has not. */
export type Outcome =
  | { readonly kind: 'manifest'; readonly manifest: Manifest }
  /** Without `failure` it left no trace, as when a crashed job never started it. */
  | { readonly kind: 'died'; readonly failure?: RunnerFailure; readonly byMs: number };

/**
 * By the address of the attempt's manifest. An attempt that is missing is still running. Those accepted earlier must
 * be there if their stage can now finish.
 */
export type Outcomes = ReadonlyMap<string, Outcome>;

export interface AcceptContext {
  readonly settings: Settings;
  readonly wave: PlannerState['latestWave'];
  /** Failures are then tried again as they are, and count against no allowance. */
  readonly resumed: boolean;
}

export interface Accepted extends Changed {
  /** Why the query cannot go on. */
  readonly error?: ErrorRecord;
  readonly lostObjects: readonly string[];
}

/** What follows from one attempt: the tasks that take its place. Even after an error they wait there for a resume. */
interface Verdict {
  readonly tasks: readonly Task[];
  readonly events: readonly JobEvent[];
  readonly error?: ErrorRecord;
  readonly lostObject?: string;
  /** Gives up its stage. */
  readonly fallBack?: JobEvent;
}

export function hasSucceeded(outcome: Outcome | undefined): boolean {
  return outcome?.kind === 'manifest' && !outcome.manifest.error;
}

/** A process that dies twice with no stated cause has most likely been killed for its memory. */
function causeOfDeath(failure: RunnerFailure | undefined, task: Task): ErrorRecord {
  if (!failure) return { code: 'UNAVAILABLE', message: 'The task ended without writing a manifest' };
  const { Error: name, Cause: cause = '' } = failure;
  const message = `${name}${cause && `: ${cause.slice(0, 500)}`}`;
  if (name === 'Runtime.OutOfMemory') return { code: 'LIMIT_EXCEEDED', message, exhausted: 'memory' };
  if (name === 'Sandbox.Timedout' || name === 'States.Timeout' || /Task timed out/.test(cause)) {
    return { code: 'LIMIT_EXCEEDED', message, exhausted: 'time' };
  }
  const died = name === 'Lambda.Unknown' || name === 'Runtime.ExitError';
  return { code: 'UNAVAILABLE', message, ...(died && task.mishaps >= 2 && { exhausted: 'memory' as const }) };
}

interface Judging extends AcceptContext {
  readonly query: Query;
  readonly stage: StageRun;
  readonly fetched: Fetched;
}

function afterFailure(judging: Judging, task: Task, error: ErrorRecord, nextId: number, growth?: Growth): Verdict {
  const { query, stage, fetched, settings } = judging;
  if (error.lostObject) return { tasks: [task], events: [], lostObject: error.lostObject };
  const context = layoutContext(query, stage, fetched, settings);
  const group = must(groupsOf(stage)[task.group], 'task group');
  const mayFallBack = canFallBack(query, stage, tasksOf(stage, fetched).length, group.node);
  const retry = growth
    ? retryGrown(growth, { task, group, shared: stage.shared, mayFallBack }, context)
    : retryTask(task, error, group, context, mayFallBack);
  const which = { stage: stage.id, task: task.id };
  if ('error' in retry) {
    return { tasks: [{ ...task, mishaps: 0 }], events: [{ kind: 'task-failed', ...which }], error: retry.error };
  }
  if ('fallBack' in retry)
    return { tasks: [task], events: [], fallBack: { kind: 'noted', stage: stage.id, notes: [retry.fallBack] } };
  const noted: JobEvent[] = retry.note ? [{ kind: 'noted', stage: stage.id, notes: [retry.note] }] : [];
  if (retry.tasks.length === 1) return { tasks: retry.tasks, events: noted };
  const halves = retry.tasks.map((half) => inputOf(half, group, context));
  return {
    tasks: retry.tasks.map((half, i) => ({ ...half, id: nextId + i, bytes: halves[i]?.inputBytes })),
    events: [...noted, { kind: 'task-split', ...which, halves }],
  };
}

function judge(judging: Judging, task: Task, outcome: Outcome, nextId: number): Verdict {
  const { stage, wave, resumed } = judging;
  const attempt = { stage: stage.id, task: task.id, attempt: task.attempts, memoryMb: task.memoryMb };
  const waiting = { ...task, manifest: undefined };
  const failed = (error: ErrorRecord, ended: JobEvent, growth?: Growth): Verdict => {
    const verdict = resumed ? { tasks: [waiting], events: [] } : afterFailure(judging, waiting, error, nextId, growth);
    return { ...verdict, events: [ended, ...verdict.events] };
  };
  if (outcome.kind === 'manifest') {
    const { error, growth } = outcome.manifest;
    const ended = attemptEnded(attempt, outcome.manifest, wave);
    return error ? failed(error, ended, growth) : { tasks: [{ ...task, accepted: true }], events: [ended] };
  }
  if (resumed && !outcome.failure) return { tasks: [waiting], events: [] };
  const error = causeOfDeath(outcome.failure, task);
  const durationMs = Math.max(0, Math.min(LONGEST_INVOCATION_MS, outcome.byMs - wave.startedMs));
  return failed(error, attemptDied(attempt, error, { ...wave, durationMs }, outcome.failure?.inPlanner));
}

function acceptStage(
  judging: Judging,
  outcomes: Outcomes,
): { stage: StageRun; verdicts: Verdict[]; finished?: JobEvent } {
  const { query, stage, fetched } = judging;
  const before = tasksOf(stage, fetched);
  let nextId = before.reduce((most, { id }) => Math.max(most, id), -1) + 1;
  const verdicts = before.map((task): Verdict => {
    const outcome = task.manifest === undefined || task.accepted ? undefined : outcomes.get(task.manifest);
    const verdict = outcome ? judge(judging, task, outcome, nextId) : { tasks: [task], events: [] };
    if (verdict.tasks.length > 1) nextId += verdict.tasks.length;
    return verdict;
  });
  const tasks = verdicts.flatMap((verdict) => verdict.tasks);
  if (!tasks.every(({ accepted }) => accepted)) {
    return { stage: tasks.every((task, i) => task === before[i]) ? stage : { ...stage, unsaved: tasks }, verdicts };
  }
  const manifests = tasks.map(({ manifest = '' }) => {
    const outcome = outcomes.get(manifest);
    return must(outcome?.kind === 'manifest' ? outcome.manifest : undefined, 'accepted manifest');
  });
  const measured = measure(stage, manifests);
  const { partitionBytes, storedBytes } = measured;
  // The stored ledger names the same manifests, so it can stay.
  return {
    stage: { ...stage, measured },
    verdicts,
    finished:
      stage.id === query.lastStage && query.sink.kind !== 'changes'
        ? undefined
        : { kind: 'stage-finished', stage: stage.id, partitionBytes, storedBytes },
  };
}

/**
 * Accepts one attempt of each task that succeeded, decides what follows each failure, and measures finished stages.
 * `fetched` has the query's `needs` if an attempt has failed, and otherwise its `ledgersOf` are enough.
 */
export function accept(query: Query, outcomes: Outcomes, fetched: Fetched, context: AcceptContext): Accepted {
  const stages = unfinishedStages(query).map((stage) => acceptStage({ ...context, query, stage, fetched }, outcomes));
  const verdicts = stages.flatMap((each) => each.verdicts);
  const events = [...verdicts.flatMap((each) => each.events), ...stages.flatMap(({ finished }) => finished ?? [])];
  const after = withStages(
    query,
    stages.map(({ stage }) => stage),
  );
  const error = verdicts.find((verdict) => verdict.error)?.error;
  const lostObjects = verdicts.flatMap(({ lostObject }) => lostObject ?? []);
  const cause = verdicts.find(({ fallBack }) => fallBack)?.fallBack;
  if (!cause || error || lostObjects.length > 0) return { ...changed(after, events), error, lostObjects };
  const back = fallenBack(after);
  return { ...changed(back.query, [...events, cause, ...back.events]), lostObjects };
}
