import assert from 'node:assert/strict';
import type { ErrorCode, ErrorRecord } from '../../engine/job/errors.ts';
import type { SettingValues } from '../../engine/job/request.ts';
import type { Link } from './chains.ts';
import { DrivenJob } from './driven-job.ts';
import { caseOf, type Paired } from './pairing.ts';
import { type Moment, type Rivalry, Rivals } from './rivals.ts';
import {
  Dice,
  type Fault,
  LASTING_FAULTS,
  type LastingFault,
  PASSING_FAULTS,
  PLANNER_FAULTS,
  type Sabotage,
  Saboteur,
} from './saboteur.ts';
import { type Site, SPREAD } from './site.ts';
import { caseTrial, chainTrial, type Trial } from './trials.ts';

const ADAPTIVE = 'spark.sql.adaptive.';
const PROFILES: readonly SettingValues[] = [
  {},
  { [`${ADAPTIVE}enabled`]: false, 'spark.sql.shuffle.partitions': 3 },
  { [`${ADAPTIVE}autoBroadcastJoinThreshold`]: '2KB', [`${ADAPTIVE}advisoryPartitionSizeInBytes`]: '4KB' },
  {
    [`${ADAPTIVE}skewJoin.skewedPartitionThresholdInBytes`]: 1,
    [`${ADAPTIVE}skewJoin.skewedPartitionFactor`]: 2,
    [`${ADAPTIVE}advisoryPartitionSizeInBytes`]: '4KB',
  },
  { 'veer.maxConcurrency': 2, 'spark.sql.autoBroadcastJoinThreshold': '10MB' },
];

/** More than its faults and rivals can cause. */
const MOST_STOPS = 20;
/** Far above what a run takes on a busy machine. */
const HANG_MS = 300_000;

export interface RunOutcome {
  readonly name: string;
  readonly faults: readonly Fault[];
  /** When other jobs wrote the same table. */
  readonly rivals: readonly Moment[];
  /** The errors that the job stopped with, and was resumed after. */
  readonly stops: readonly ErrorCode[];
}

function mayStopWith({ code, message }: ErrorRecord, faults: readonly Fault[], rivals: readonly Link[]): boolean {
  if (code === 'QUERY_FAILED') return rivals.length > 0 && /has lost \d+ times/.test(message);
  // It may delete a file that the job is about to read.
  if (code === 'NOT_FOUND') return rivals.some(({ sql }) => sql.startsWith('VACUUM'));
  const causes: Partial<Record<Fault, ErrorCode>> = {
    ...LASTING_FAULTS,
    cancelled: 'CANCELLED',
    'task exhausted': 'LIMIT_EXCEEDED',
  };
  return faults.some((fault) => causes[fault] === code);
}

function rivalryOf({ home }: Site, { rivals }: Trial, dice: Dice): Rivalry {
  if (rivals.length === 0 || dice.oneIn(5)) return { home, statements: [] };
  const isRelentless = dice.oneIn(5);
  return { home, statements: isRelentless ? rivals.slice(0, 1) : rivals, isRelentless };
}

async function sabotagedJob(site: Site, each: Paired, dice: Dice, sabotage: Sabotage): Promise<RunOutcome> {
  // With one size, a task that runs out of memory is split at once.
  const sizes = { 'veer.memorySizesMb': dice.pick(['1024', '1024,1769']) };
  // A chain has many queries, so it often runs each in as few tasks as it can.
  const spread = 'links' in each && dice.oneIn(2) ? {} : { ...SPREAD, ...dice.pick(PROFILES) };
  // The lower limit sends some waves of a query to the runner, and keeps others.
  const settings = { ...spread, ...sizes, 'veer.plannerTaskBytes': dice.pick(['16MB', '6KB']) };
  const trial = 'links' in each ? await chainTrial(site, each) : caseTrial(site, each);
  const job = await DrivenJob.submit(site.home, { sql: trial.sql, tables: site.tables, settings });
  const saboteur = new Saboteur(dice, job.layout, sabotage);
  const rivals = new Rivals(dice, job, saboteur, rivalryOf(site, trial, dice));
  const faults = saboteur.dealt;
  const stops: ErrorCode[] = [];
  try {
    for (let { error } = await job.run(rivals); error; { error } = await job.resume(rivals)) {
      await rivals.settle();
      assert.ok(mayStopWith(error, faults, rivals.ran), `The job failed with ${error.code}: ${error.message}`);
      assert.ok(stops.push(error.code) <= MOST_STOPS, `The job keeps stopping: ${error.message}`);
      await trial.checkStopped(job, rivals.ran);
      await rivals.whileStopped();
      saboteur.endLastingFault();
    }
    await rivals.end();
    // A late task may write after the job has cleared up. Expiry removes that.
    if (!faults.some((fault) => /task late|task twice/.test(fault)))
      assert.equal((await job.shuffleObjects()).length, 0, 'Shuffle data is left');
    await saboteur.thawAll();
    await trial.checkEnded(job, rivals.ran);
  } catch (cause) {
    throw new Error(
      `${each.name}, after [${[...faults, ...rivals.moments.map((moment) => `a rival ${moment}`)].join(', ')}]: ${cause}`,
      { cause },
    );
  }
  return { name: each.name, faults, rivals: rivals.moments, stops };
}

/**
 * Runs one query under the faults that `seed` picks, and resumes it whenever a fault gives it cause to stop. Rejects
 * unless it ends with DuckDB's rows. A seed fixes the faults but not random() or the order of concurrent requests.
 */
export async function seededRun(
  site: Site,
  seed: number,
  killInProcess?: Sabotage['killInProcess'],
): Promise<RunOutcome> {
  const dice = new Dice(seed);
  const each = caseOf(seed, site.output);
  const passing = Array.from({ length: 2 + dice.below(4) }, () => dice.pick(PASSING_FAULTS));
  // It has the most ways to go wrong, and only tasks that read a shuffle can meet it.
  if (dice.oneIn(3)) passing.push('object damaged');
  // Most of what a chain can get wrong is in the planner.
  if ('links' in each) passing.push(dice.pick(PLANNER_FAULTS), 'planner late');
  const sabotage: Sabotage = {
    isLongScript: 'links' in each,
    passing: killInProcess ? ['process killed'] : passing,
    lasting: dice.oneIn(8) ? dice.pick(Object.keys(LASTING_FAULTS) as LastingFault[]) : undefined,
    runsHere: !killInProcess && dice.oneIn(2),
    killInProcess,
  };
  let timer: NodeJS.Timeout | undefined;
  const hang = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`${each.name} hangs`)), HANG_MS);
  });
  return Promise.race([sabotagedJob(site, each, dice, sabotage), hang]).finally(() => clearTimeout(timer));
}
