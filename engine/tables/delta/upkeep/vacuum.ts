import type { TableContext } from '../../context.ts';
import { cutoffOf, type Vacuum, type VacuumRequest } from '../../upkeep/table-upkeep.ts';
import { checkProtocol } from '../features.ts';
import type { DeltaState } from '../replay.ts';
import { checkpointIfDue } from '../write/checkpoint.ts';
import { commitTime, leadingActions, textOf } from '../write/commit-actions.ts';
import { createVersion } from '../write/create-version.ts';
import { LOG_CLEANUP, LOG_RETENTION, logRetentionMs, retentionMs } from '../write/retention.ts';
import { isCommitted, markOf } from '../write/transaction.ts';
import { marksKept, retireLog } from './expire-log.ts';
import { findUnused } from './unused-files.ts';

/** Files that were removed up to this time may be deleted at any moment. A RESTORE must not count on them. */
export const GIVEN_UP_MARK = 'vacuum.removed';
/** When a VACUUM last set out to delete files that the log had no word of. */
export const SWEEP_MARK = 'vacuum.swept';
const HIDDEN_ROWS = 'the rows that its deletion vectors hide. Run OPTIMIZE, and then VACUUM again';

/**
 * Its commit changes no file. It holds the marks, and it is the version on which the log can start afresh: the commit
 * before it may name removed files with their statistics, or spell out the condition of a DELETE.
 */
export function vacuum(context: TableContext, request: VacuumRequest, first: DeltaState): Vacuum<DeltaState> {
  const { name, location, retainMs, nowMs } = request;
  checkProtocol(name, first.protocol);
  const cutoffMs = cutoffOf(nowMs, retainMs ?? retentionMs(first.metadata));
  const logMs = logRetentionMs(first.metadata, retainMs);
  const logCutoffMs = cutoffOf(nowMs, logMs ?? Infinity);
  const givenUpIn = (state: DeltaState): number => Math.min(cutoffMs, markOf(state, GIVEN_UP_MARK) ?? 0);
  return {
    findUnused: (state) => findUnused(context.store, request, state, { cutoffMs, givenUpMs: givenUpIn(state) }),
    async expire(state, leftovers) {
      checkProtocol(name, state.protocol);
      const times = state.tombstones.map(({ deletionTimestamp }) => deletionTimestamp ?? 0);
      const [from, expired] = [markOf(state, GIVEN_UP_MARK), times.filter((time) => time <= cutoffMs)];
      const to = expired.reduce((latest, time) => Math.max(latest, time), from ?? 0);
      // The latest version may have a checkpoint with these tombstones, which cannot be replaced.
      const startsAfresh = logCutoffMs === Infinity && expired.length > 0;
      if (to === (from ?? 0) && !startsAfresh && leftovers.count === 0) return 'needless';
      const sweep = leftovers.count > 0 ? [{ key: SWEEP_MARK, to: nowMs }] : [];
      const marks = [{ key: GIVEN_UP_MARK, to }, ...sweep, ...leftovers.marks];
      const operationParameters = retainMs === undefined ? {} : { specifiedRetentionMillis: String(retainMs) };
      const info = { operation: 'VACUUM START', operationParameters, readVersion: state.version };
      const time = await commitTime(context.store, location, state, state);
      const actions = leadingActions(request.id, state, { version: state.version + 1, time, info, marks });
      return (await createVersion(context, request, state, textOf(name, actions))) ? 'committed' : 'retry';
    },
    isData: () => true,
    async retireHistory(state) {
      const retired = await retireLog(context, request, state, { cutoffMs: logCutoffMs, givenUpMs: givenUpIn(state) });
      // Not at the commit, where it would keep the tombstones of the files that were about to go.
      if (isCommitted(state, request.id)) await checkpointIfDue(context, location, state.version, state.metadata);
      return logMs === undefined
        ? { ...retired, obstacle: `${LOG_RETENTION} is not a number and one unit of time` }
        : retired;
    },
    whatStays: async ({ files }) => [
      ...([...files.values()].some(({ deletionVector }) => deletionVector) ? [HIDDEN_ROWS] : []),
      ...(logCutoffMs === Infinity ? [] : [`its log: ${LOG_CLEANUP} is false`]),
    ],
    marksKept: (_state, key) => marksKept(context, location, key),
  };
}
