import assert from 'node:assert/strict';
import { cancelJob } from '../../engine/control/end-job.ts';
import { committedStatus } from '../../engine/control/status.ts';
import { plannerStep } from '../../engine/coordinator/planner-step.ts';
import { type RunHere, runInThisProcess } from '../../engine/coordinator/run-here.ts';
import { type ErrorCode, must, VeerError } from '../../engine/job/errors.ts';
import type { JobLayout } from '../../engine/job/layout.ts';
import type { StepCall, StepResult, TaskCall, WaveTask } from '../../engine/job/step.ts';
import { runTask } from '../../engine/task/run-task.ts';
import { atCommit, frozen, killed, nth, type Point, type Trigger, watched } from './actors.ts';
import { type Conduct, DAMAGES, damage, reportDeath, shuffleReads, store } from './driven-job.ts';

const TASK_FAULTS = [
  'task killed',
  'task twice',
  'task late',
  'task exhausted',
  'task outage',
  'object damaged',
] as const;
export const PLANNER_FAULTS = [
  'planner killed',
  'planner at commit',
  'planner twice',
  'planner late',
  'planner outage',
] as const;
export const PASSING_FAULTS = [...TASK_FAULTS, ...PLANNER_FAULTS, 'cancelled'] as const;
/** Each lasts until the job has failed, with this code. */
export const LASTING_FAULTS = {
  'always killed': 'UNAVAILABLE',
  'always exhausted': 'LIMIT_EXCEEDED',
  'always denied': 'ACCESS_DENIED',
} as const satisfies Record<string, ErrorCode>;
export type LastingFault = keyof typeof LASTING_FAULTS;
export type Fault = (typeof PASSING_FAULTS)[number] | LastingFault | 'process killed';

/** No more than one task may meet before its job gives up. */
const MOST_PASSING_FAULTS = 5;

export class Dice {
  #state: number;

  constructor(seed: number) {
    this.#state = Math.imul(seed, 0x2c1b3c6d);
  }

  below(limit: number): number {
    this.#state = (this.#state + 0x9e3779b9) | 0;
    const mixed = Math.imul(this.#state ^ (this.#state >>> 16), 0x85ebca6b);
    return Math.floor(((Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35) >>> 0) / 2 ** 32) * limit);
  }

  oneIn(odds: number): boolean {
    return this.below(odds) === 0;
  }

  pick<T>(choices: readonly T[]): T {
    return must(choices[this.below(choices.length)], 'choice');
  }
}

export interface Sabotage {
  readonly passing: readonly Fault[];
  readonly lasting?: LastingFault;
  /** Whether the planner runs tiny waves itself, except on a repeat. */
  readonly runsHere?: boolean;
  /** Its tasks' faults are spread thinner, so that they reach its end, and frozen calls sleep longer. */
  readonly isLongScript?: boolean;
  /** Runs a task in a process of its own, and kills that after a while. */
  killInProcess?(task: WaveTask, afterMs: number): Promise<void>;
}

/** A runner that does what Lambda, Step Functions and S3 may do to a job. */
export class Saboteur implements Required<Conduct> {
  /** The faults that took place, in order. */
  readonly dealt: Fault[] = [];
  #sabotage: Sabotage;
  #left = MOST_PASSING_FAULTS;
  #latePlanners = 0;
  #tasksUntilLasting: number;
  #victim: WaveTask | undefined;
  readonly #stretch: number;
  readonly #dice: Dice;
  readonly #layout: JobLayout;
  readonly #frozen: (() => Promise<unknown>)[] = [];
  readonly #answers = new Map<number, StepResult>();

  constructor(dice: Dice, layout: JobLayout, sabotage: Sabotage) {
    this.#dice = dice;
    this.#layout = layout;
    this.#sabotage = sabotage;
    this.#stretch = sabotage.isLongScript ? 3 : 1;
    this.#tasksUntilLasting = dice.below(7 * this.#stretch);
  }

  get hasLatePlanner(): boolean {
    return this.#latePlanners > 0;
  }

  endLastingFault(): void {
    this.#sabotage = { ...this.#sabotage, lasting: undefined };
  }

  async thawAll(): Promise<void> {
    for (const thaw of this.#frozen.splice(0)) await thaw();
  }

  readonly plan = async (call: StepCall): Promise<StepResult> => {
    const dice = this.#dice;
    const runHere = this.#sabotage.runsHere ? this.#runHere : undefined;
    const work = async (): Promise<StepResult> => this.#agreed(call, await plannerStep(call, { runHere }));
    await this.#thawSome();
    const fault = this.#drawForPlanner(runHere ? 1 : 3);
    // A call that runs waves makes several times the requests.
    const reach = runHere ? 4 : 1;
    const anywhere = dice.oneIn(3) ? nth(dice.below(30 * reach)) : nth(dice.below(10 * reach), ({ writes }) => writes);
    let happened = true;
    if (fault === 'planner killed') happened = await killed(anywhere, work);
    else if (fault === 'planner at commit') happened = await killed(atCommit(dice.oneIn(2)), work);
    else if (fault === 'planner twice') await Promise.all([work(), work()]);
    else if (fault === 'planner late') await this.#freezePlanner(anywhere, work);
    else if (fault === 'planner outage') happened = await this.#outage(anywhere, work);
    else if (fault === 'cancelled') {
      const thaw = await frozen(anywhere, work);
      await cancelJob(store, this.#layout);
      await thaw();
    }
    if (fault && happened) this.dealt.push(fault);
    const isRepeat = fault !== undefined && !dice.oneIn(3);
    return isRepeat ? this.#agreed(call, await plannerStep(call)) : work();
  };

  async #freezePlanner(trigger: Trigger, work: () => Promise<unknown>): Promise<void> {
    const thaw = await frozen(trigger, work);
    this.#latePlanners++;
    this.#frozen.push(() => thaw().finally(() => this.#latePlanners--));
  }

  readonly #runHere: RunHere = async (each, signal) => {
    const fault = this.#draw(['task killed', 'task exhausted', 'object damaged'], 6);
    if (fault === 'object damaged') {
      if (await this.#spoilInput(each.call)) this.dealt.push(fault);
    } else if (fault) {
      this.dealt.push(fault);
      return { failure: { Error: fault === 'task killed' ? 'Runtime.ExitError' : 'Runtime.OutOfMemory' } };
    }
    return runInThisProcess(each, signal);
  };

  async #spoilInput(call: TaskCall): Promise<boolean> {
    const reads = (await shuffleReads(call)).filter(({ address }) => address.startsWith(this.#layout.shuffle));
    if (reads.length > 0) await damage(this.#dice.pick(reads), this.#dice.pick(DAMAGES));
    else this.#left++;
    return reads.length > 0;
  }

  readonly task = async (task: WaveTask): Promise<void> => {
    await this.#thawSome();
    await this.#attempt(task).catch(async (error: VeerError) => {
      // A planner that has woken may have run this wave itself and ended the job, whose specs are then gone.
      if (error.code !== 'NOT_FOUND' || (await committedStatus(store, this.#layout)).report.state !== 'succeeded')
        throw error;
    });
  };

  async #attempt(task: WaveTask): Promise<void> {
    if (await this.#lastingFault(task)) return;
    const fault = this.#draw([...TASK_FAULTS, 'process killed'], 3);
    if (!fault) await runTask(task);
    else if (await this.#taskFault(fault, task)) this.dealt.push(fault);
  }

  #draw(among: readonly Fault[], odds: number): Fault | undefined {
    const faults = this.#sabotage.passing.filter((fault) => among.includes(fault));
    if (faults.length === 0 || this.#left === 0 || !this.#dice.oneIn(odds * this.#stretch)) return undefined;
    this.#left--;
    return this.#dice.pick(faults);
  }

  /** A long script has no limit on them: they use up no task's attempts, and its actions have no tasks. */
  #drawForPlanner(odds: number): Fault | undefined {
    const among: readonly Fault[] = [...PLANNER_FAULTS, 'cancelled'];
    if (!this.#sabotage.isLongScript) return this.#draw(among, odds);
    const faults = this.#sabotage.passing.filter((fault) => among.includes(fault));
    const fault = faults.length > 0 && this.#dice.oneIn(2) ? this.#dice.pick(faults) : undefined;
    return fault === 'cancelled' ? this.#draw([fault], 1) : fault;
  }

  /** Every call with one step must get the same answer, however late. If it may go further, there is one for each step. */
  #agreed(call: StepCall, answer: StepResult): StepResult {
    const { step } = this.#sabotage.runsHere ? answer : call;
    const asSent = (value: StepResult): unknown => JSON.parse(JSON.stringify(value));
    assert.deepEqual(asSent(answer), asSent(this.#answers.get(step) ?? answer));
    this.#answers.set(step, answer);
    return answer;
  }

  async #thawSome(): Promise<void> {
    if (this.#dice.oneIn(5 * this.#stretch)) await this.#frozen.shift()?.();
  }

  /** One request fails after all the store's own retries, whether or not it took effect. */
  async #outage(trigger: Trigger, work: () => Promise<unknown>): Promise<boolean> {
    let happened = false;
    const hook = (point: Point): void => {
      if (!trigger(point)) return;
      happened = true;
      throw new VeerError('UNAVAILABLE', 'Injected');
    };
    await watched(hook, work).catch((error: unknown) => {
      if (!(happened && error instanceof VeerError && error.code === 'UNAVAILABLE')) throw error;
    });
    return happened;
  }

  async #taskFault(fault: Fault, task: WaveTask): Promise<boolean> {
    const dice = this.#dice;
    const work = (): Promise<unknown> => runTask(task);
    const anywhere = dice.oneIn(2) ? nth(dice.below(5)) : nth(dice.below(4), ({ writes }) => writes);
    if (fault === 'task outage') return this.#outage(anywhere, work);
    if (fault === 'process killed') await this.#sabotage.killInProcess?.(task, dice.below(40));
    else if (fault === 'object damaged') {
      const happened = await this.#spoilInput(task);
      await work();
      return happened;
    } else if (fault === 'task killed' || fault === 'task exhausted') {
      if (!(await killed(anywhere, work))) return false;
      const names =
        fault === 'task killed' ? ['Runtime.ExitError', 'Lambda.Unknown'] : ['Runtime.OutOfMemory', 'Sandbox.Timedout'];
      // A runner may die too, and leave no word.
      if (fault === 'task exhausted' || !dice.oneIn(4)) await reportDeath(task, dice.pick(names));
    } else {
      const thaw = await frozen(anywhere, work);
      // Its spec is gone if the job has succeeded meanwhile.
      this.#frozen.push(() => thaw().catch((error: VeerError) => assert.equal(error.code, 'NOT_FOUND', error)));
      await (fault === 'task twice' ? work() : reportDeath(task, 'Lambda.ServiceException'));
    }
    return true;
  }

  /** Falls on one task and all that take its place. */
  async #lastingFault(task: WaveTask): Promise<boolean> {
    const { lasting } = this.#sabotage;
    if (!lasting) return false;
    if (this.#tasksUntilLasting-- === 0) {
      this.#victim = task;
      this.dealt.push(lasting);
    }
    if (task.stage !== this.#victim?.stage || task.task < this.#victim.task) return false;
    if (lasting === 'always killed') await reportDeath(task, 'Lambda.ServiceException');
    else if (lasting === 'always exhausted') await reportDeath(task, 'Runtime.OutOfMemory');
    else {
      const deny = ({ address }: Point): void => {
        if (address !== task.spec && address !== task.manifest) throw new VeerError('ACCESS_DENIED', 'Injected');
      };
      await watched(deny, () => runTask(task));
    }
    return true;
  }
}
