/** What a checkpoint holds: the state that the reader's replay gives, an action to a row. */
import { DAY_MS } from '../../durations.ts';
import type { DeltaAction } from '../actions.ts';
import { supports } from '../features.ts';
import type { DeltaState } from '../replay.ts';
import { retentionMs } from './retention.ts';
import { TRANSACTION_PREFIX } from './transaction.ts';

/** Each statement leaves a transaction. One this old is no longer being repeated. */
const TRANSACTION_LIFE_MS = 30 * DAY_MS;

/** A type, as `json_transform` takes it. */
export type Shape = string | { readonly [field: string]: Shape };

const MAP = 'MAP(VARCHAR, VARCHAR)';
const VECTOR = {
  storageType: 'VARCHAR',
  pathOrInlineDv: 'VARCHAR',
  offset: 'INT',
  sizeInBytes: 'INT',
  cardinality: 'BIGINT',
  maxRowIndex: 'BIGINT',
};
const FILE = {
  path: 'VARCHAR',
  partitionValues: MAP,
  size: 'BIGINT',
  dataChange: 'BOOLEAN',
  deletionVector: VECTOR,
  baseRowId: 'BIGINT',
  defaultRowCommitVersion: 'BIGINT',
};

/** In full, since other engines rely on fields that Veer's reader has no use for. */
const ACTIONS = {
  txn: { appId: 'VARCHAR', version: 'BIGINT', lastUpdated: 'BIGINT' },
  add: { ...FILE, modificationTime: 'BIGINT', tags: MAP, clusteringProvider: 'VARCHAR', stats: 'VARCHAR' },
  remove: { ...FILE, deletionTimestamp: 'BIGINT', extendedFileMetadata: 'BOOLEAN' },
  metaData: {
    id: 'VARCHAR',
    name: 'VARCHAR',
    description: 'VARCHAR',
    format: { provider: 'VARCHAR', options: MAP },
    schemaString: 'VARCHAR',
    partitionColumns: 'VARCHAR[]',
    configuration: MAP,
    createdTime: 'BIGINT',
  },
  protocol: {
    minReaderVersion: 'INT',
    minWriterVersion: 'INT',
    readerFeatures: 'VARCHAR[]',
    writerFeatures: 'VARCHAR[]',
  },
  domainMetadata: { domain: 'VARCHAR', configuration: 'VARCHAR', removed: 'BOOLEAN' },
};
const V2_ACTIONS = {
  checkpointMetadata: { version: 'BIGINT', tags: MAP },
  sidecar: { path: 'VARCHAR', sizeInBytes: 'BIGINT', modificationTime: 'BIGINT', tags: MAP },
};

/** Whether the shape has a place for all of the value. A number that a double has rounded is lost already. */
function holds(shape: Shape | undefined, value: unknown): boolean {
  if (value === null || value === undefined) return true;
  if (typeof shape !== 'object')
    return typeof shape === 'string' && (typeof value !== 'number' || Number.isSafeInteger(value));
  return typeof value === 'object' && Object.entries(value).every(([name, inner]) => holds(shape[name], inner));
}

function actionsOf(state: DeltaState, expiredMs: number): DeltaAction[] {
  const now = Date.now();
  const transactions = [...state.transactions.values()].filter(
    ({ appId, lastUpdated }) =>
      !appId.startsWith(TRANSACTION_PREFIX) || (lastUpdated ?? now) >= now - TRANSACTION_LIFE_MS,
  );
  const tombstones = state.tombstones.filter(({ deletionTimestamp }) => (deletionTimestamp ?? 0) > expiredMs);
  return [
    { protocol: state.protocol },
    { metaData: state.metadata },
    ...transactions.map((txn) => ({ txn })),
    ...[...state.domains.values()].map((domainMetadata) => ({ domainMetadata })),
    ...[...state.files.values()].map((add) => ({ add: { ...add, dataChange: false } })),
    // The protocol leaves statistics and tags out of tombstones.
    ...tombstones.map((remove) => ({ remove: { ...remove, dataChange: false, stats: undefined, tags: undefined } })),
  ];
}

export interface CheckpointRows {
  readonly shape: { readonly add: Readonly<Record<string, Shape>> } & Readonly<Record<string, Shape>>;
  readonly rows: readonly DeltaAction[];
  /** Makes a row fit the shape. It is called as each is written, since all the results at once may not fit in memory. */
  readonly reshape?: (row: DeltaAction) => DeltaAction;
}

/**
 * Without the tombstones from `expiredMs` and before. Undefined if the log has an action or a field that a checkpoint of
 * ours would lose.
 */
export function checkpointRows(
  state: DeltaState,
  expiredMs = Date.now() - retentionMs(state.metadata),
): CheckpointRows | undefined {
  const rows = actionsOf(state, expiredMs);
  if (state.hasUnknownActions || !rows.every((row) => holds(ACTIONS, row))) return undefined;
  if (!supports(state.protocol, 'v2Checkpoint')) return { shape: ACTIONS, rows };
  return { shape: { ...ACTIONS, ...V2_ACTIONS }, rows: [{ checkpointMetadata: { version: state.version } }, ...rows] };
}
