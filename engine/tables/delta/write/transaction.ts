import type { ObjectStore } from '../../../storage/object-store.ts';
import type { DeltaAction, TransactionAction } from '../actions.ts';
import { readCommit } from '../log.ts';
import { commitAddress } from '../paths.ts';
import type { DeltaState } from '../replay.ts';

export const TRANSACTION_PREFIX = 'veer-';
const END_OF_9999_MS = 253_402_300_799_999;

/** Each commit records its statement in a `txn` action, which outlives checkpoints. Its version is the commit's. */
export function transactionId(statementId: string): string {
  return TRANSACTION_PREFIX + statementId;
}

/** A mark is a `txn` too. It lacks the prefix of statements, which checkpoints forget in time. */
export function markId(key: string): string {
  return `veer.mark.${key}`;
}

/** Under `delta.setTransactionRetentionDuration`, Spark forgets a `txn` with an old time or with none. */
export function markAction(key: string, value: number): TransactionAction {
  return { appId: markId(key), version: value, lastUpdated: END_OF_9999_MS };
}

export function markOf({ transactions }: DeltaState, key: string): number | undefined {
  const version = transactions.get(markId(key))?.version;
  return typeof version === 'number' ? version : undefined;
}

export function isCommitted(state: DeltaState | undefined, statementId: string): boolean {
  return state?.transactions.has(transactionId(statementId)) ?? false;
}

/** The statement's commit, unless it has since expired. */
export async function readCommitOf(
  store: ObjectStore,
  location: string,
  state: DeltaState | undefined,
  statementId: string,
): Promise<DeltaAction[] | undefined> {
  const appId = transactionId(statementId);
  const version = state?.transactions.get(appId)?.version;
  const file = typeof version !== 'number' ? undefined : await store.head(commitAddress(location, version));
  const actions = file && (await readCommit(store, file));
  return actions?.some(({ txn }) => txn?.appId === appId) ? actions : undefined;
}
