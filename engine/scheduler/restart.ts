import type { JobEvent } from './events.ts';
import { lastStageOf, type Query } from './query.ts';
import { abandoned } from './rewind.ts';
import { lossesOf, type PlannerState, queryOf, statementAt, WAITING, withStatement } from './state.ts';

/** How often a statement that loses its commit is planned again. */
export const MOST_LOSSES = 3;

/** A load loses to one that has taken some of its files or added columns, so many that overlap end one after another. */
const MOST_LOSSES_OF_LOAD = 20;

function mostLossesOf(query: Query | undefined): number {
  const target = query?.sink.kind === 'write' ? query.sink.plan.target : undefined;
  return target?.kind !== 'copy' && target?.change.kind === 'load' ? MOST_LOSSES_OF_LOAD : MOST_LOSSES;
}

export interface Restarted {
  readonly state: PlannerState;
  readonly events: readonly JobEvent[];
}

/** Marks the files that a write has made so far for deletion, unless another planner call may hold them. */
export function discarding(state: PlannerState, query: Query | undefined): PlannerState {
  const last = query && lastStageOf(query);
  if (!last || query?.sink.kind !== 'write' || query.exposed) return state;
  return { ...state, discards: [...state.discards, { plan: query.sink.plan, ledger: last.ledger }] };
}

/**
 * Forgets all that a statement has computed, so that it is planned afresh. So do those after it: it may now write
 * what they have read, or read newer rows than they did.
 */
export function restart(before: PlannerState, first: number, why: string, losses = 0): Restarted {
  let state = before;
  const events: JobEvent[] = [{ kind: 'warned', warnings: [`Statement ${first + 1} started afresh. ${why}`] }];
  for (const [index, statement] of before.statements.entries()) {
    const query = queryOf(statement);
    if (index < first || (index > first && !query)) continue;
    state = withStatement(discarding(state, query), index, index === first ? { kind: 'waiting', losses } : WAITING);
    events.push(...abandoned(query?.stages ?? []), { kind: 'statement-restarted', statement: index });
  }
  return { state, events };
}

/** Another writer came first. The statement is planned again on what that one left, unless it keeps losing. */
export function afterLoss(before: PlannerState, index: number, reason: string): Restarted {
  const statement = statementAt(before, index);
  const losses = lossesOf(statement) + 1;
  if (losses <= mostLossesOf(queryOf(statement))) return restart(before, index, reason, losses);
  const message = `${reason}. This statement has lost ${losses} times and written nothing. Resume the job to try again`;
  const state = discarding(before, queryOf(statement));
  return {
    state: withStatement(state, index, { kind: 'failed', error: { code: 'QUERY_FAILED', message } }),
    events: [],
  };
}
