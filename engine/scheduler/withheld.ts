/**
 * The files of a write that a table has turned down. Deleting them is not safe yet: if the rival undoes its change, a
 * second planner call for the same step may commit them, however long it has stalled. Once the table has the statement,
 * it takes no other commit of it. The files of a statement that never commits are left to VACUUM.
 */
import { lastStageOf, type Query } from './query.ts';
import { type PlannerState, statementAt, type Withheld, withQuery } from './state.ts';

/** No VACUUM would find the files of a new table or a COPY, so those are discarded as usual. */
export function withholding(state: PlannerState, query: Query): PlannerState {
  const [{ statement, sink }, last] = [query, lastStageOf(query)];
  if (!last || sink.kind !== 'write') return state;
  const { plan } = sink;
  if (plan.target.kind === 'copy' || plan.target.tableId === undefined) return state;
  const withheld = [...(state.withheld ?? []), { statement, plan, ledger: last.ledger }];
  return { ...withQuery(state, { ...query, exposed: true }), withheld };
}

export function withheldIn(state: PlannerState): { ofDone: Withheld[]; ofUnfinished: Withheld[] } {
  const { withheld = [] } = state;
  const isDone = ({ statement }: Withheld): boolean => statementAt(state, statement).kind === 'done';
  return { ofDone: withheld.filter(isDone), ofUnfinished: withheld.filter((each) => !isDone(each)) };
}

/** Without what the clearing up after its step deletes. */
export function clearedUp(state: PlannerState): PlannerState {
  return { ...state, discards: [], withheld: state.withheld && withheldIn(state).ofUnfinished };
}
