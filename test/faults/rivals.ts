import assert from 'node:assert/strict';
import { storedState } from '../../engine/coordinator/stored-state.ts';
import type { StepCall, StepResult, WaveTask } from '../../engine/job/step.ts';
import { MOST_LOSSES } from '../../engine/scheduler/restart.ts';
import { queriesOf } from '../../engine/scheduler/state.ts';
import { overseen, type Point, unwatched } from './actors.ts';
import type { Link } from './chains.ts';
import { type Conduct, DrivenJob, RUNNING_HERE } from './driven-job.ts';
import type { Dice, Saboteur } from './saboteur.ts';
import { NO_ROWS, type Rival } from './serial-order.ts';

export type Moment =
  | 'between steps'
  | 'between two queries'
  | 'within a step'
  | 'before a commit'
  | 'beside a late planner'
  | 'before a resume';

const MOST_RIVALS = 3;
const TABLE_COMMIT = /\/(_delta_log\/\d+\.json|metadata\/[^/]*\.metadata\.json)$/;

export interface Rivalry {
  readonly home: string;
  readonly statements: readonly Link[];
  /** Whether one comes before every commit, until a statement may have lost too often, and none at other moments. */
  readonly isRelentless?: boolean;
}

/** A saboteur's conduct, with other jobs that write the same table. They run one at a time, and meet no faults. */
export class Rivals implements Required<Conduct> {
  readonly ran: Rival[] = [];
  readonly moments: Moment[] = [];
  #left: number;
  #running: Promise<void> | undefined;
  #failure: unknown;
  readonly #dice: Dice;
  readonly #job: DrivenJob;
  readonly #saboteur: Saboteur;
  readonly #rivalry: Rivalry;

  constructor(dice: Dice, job: DrivenJob, saboteur: Saboteur, rivalry: Rivalry) {
    this.#dice = dice;
    this.#job = job;
    this.#saboteur = saboteur;
    this.#rivalry = rivalry;
    const most = rivalry.isRelentless ? MOST_LOSSES + 1 : MOST_RIVALS;
    this.#left = rivalry.statements.length > 0 ? most : 0;
  }

  readonly plan = async (call: StepCall): Promise<StepResult> => {
    if (this.#comes(8)) await this.#strike(this.#saboteur.hasLatePlanner ? 'beside a late planner' : 'between steps');
    return overseen(this.#atRequest, () => this.#saboteur.plan(call));
  };

  readonly task = async (task: WaveTask): Promise<void> => {
    if (this.#comes(10) && (await this.#isFindingChanges())) await this.#strike('between two queries');
    await this.#saboteur.task(task);
  };

  async whileStopped(): Promise<void> {
    if (this.#comes(2)) await this.#strike('before a resume');
  }

  /** Waits for the one that is running. Its failure is told here, since the job would take it for its own. */
  async settle(): Promise<void> {
    await this.#running;
    if (this.#failure) throw this.#failure;
  }

  async end(): Promise<void> {
    this.#left = 0;
    await this.settle();
  }

  readonly #atRequest = async ({ method, address, after }: Point): Promise<void> => {
    if (method === 'create' && !after && TABLE_COMMIT.test(address)) {
      if (this.#rivalry.isRelentless || this.#comes(4)) await this.#strike('before a commit');
    } else if (address.startsWith(`${this.#rivalry.home}/tables/`) && this.#comes(150)) {
      await this.#strike('within a step');
    }
  };

  #comes(odds: number): boolean {
    return this.#left > 0 && !this.#rivalry.isRelentless && this.#dice.oneIn(odds);
  }

  async #isFindingChanges(): Promise<boolean> {
    const state = storedState((await this.#job.status()).step?.planner);
    return state?.version === 2 && queriesOf(state.statements).some(({ sink }) => sink.kind === 'changes');
  }

  async #strike(moment: Moment): Promise<void> {
    if (this.#running || this.#left === 0) return;
    this.#left--;
    this.moments.push(moment);
    this.#running = unwatched(() => this.#run()).catch((error: unknown) => {
      this.#failure = error;
    });
    await this.#running;
    this.#running = undefined;
  }

  async #run(): Promise<void> {
    const { home, statements } = this.#rivalry;
    const template = JSON.stringify(this.#dice.pick(statements));
    const link: Link = JSON.parse(template.replaceAll('$N', String(this.ran.length + 1)));
    const after = (await this.#job.status()).report.statements.filter(({ state }) => state === 'succeeded').length;
    const report = await (await DrivenJob.submit(home, { sql: link.sql })).run(RUNNING_HERE);
    assert.ok(!report.error, `The rival ${link.sql} failed: ${report.error?.message}`);
    this.ran.push({ ...link, after, rows: report.statements[0]?.rows ?? NO_ROWS });
  }
}
