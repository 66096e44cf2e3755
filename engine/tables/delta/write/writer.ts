import { must } from '../../../job/errors.ts';
import type { DeltaTarget, PartitionValues, WrittenFile } from '../../../job/write.ts';
import { rowsIn } from '../../write/commit.ts';
import type { TableWriter } from '../../write/table-writer.ts';
import type { AddAction } from '../actions.ts';
import { altered } from '../alter/altered.ts';
import { deltaLake } from '../delta-table.ts';
import { checkWritable } from '../features.ts';
import { readTargetLog } from '../log.ts';
import { commitAddress, dataAddress } from '../paths.ts';
import type { DeltaState } from '../replay.ts';
import { noteCheckpoint } from '../segment.ts';
import { checkRewritable } from './change-feed.ts';
import { checkpointIfDue } from './checkpoint.ts';
import { commitText } from './commit-actions.ts';
import { findConflict, inScope } from './conflicts.ts';
import { createVersion } from './create-version.ts';
import { DATA_FILE_EXTENSION, dataFileAddress } from './data-files.ts';
import { fileStatistics } from './file-statistics.ts';
import { checkCopyable } from './local-times.ts';
import { recordedRows } from './operation.ts';
import { checkedPartitionTextSql } from './partition-text.ts';
import { countRows } from './row-counts.ts';
import { planCreate, planInsert } from './table-plan.ts';
import { isCommitted, markOf, readCommitOf } from './transaction.ts';

function partitionsIn(files: readonly WrittenFile[]): PartitionValues[] {
  return files.map(({ details }) => details.partition);
}

export const deltaWriter: TableWriter<DeltaState, DeltaTarget, AddAction> = {
  load: (context, { location }) => readTargetLog(context, location),
  loadFresh(context, { location }) {
    noteCheckpoint(location, undefined);
    return readTargetLog(context, location);
  },
  wasBegun: async (store, location) => (await store.head(commitAddress(location, 0))) !== undefined,
  isLeftover: (path) => path.endsWith(DATA_FILE_EXTENSION) || path.startsWith('_delta_log/'),
  commitsToCatalog: false,

  open: deltaLake,
  altered,
  checkWritable,
  checkRewritable,
  checkCopyable,
  planCreate,
  insertShape: (_name, { columns, partitionColumns }) => ({ columns, partitions: partitionColumns }),
  partitionTextSql: checkedPartitionTextSql,
  planInsert,

  describeFile(target, { rows, bytes, partition, figures }, name) {
    const stats = fileStatistics(target, rows, figures);
    return { address: dataFileAddress(target, partition, name), rows, bytes, details: { partition, stats } };
  },

  progressOf: (state, id) => (isCommitted(state, id) ? 'committed' : 'none'),
  markOf,
  async recall({ store }, { id, location }, state) {
    const commit = await readCommitOf(store, location, state, id);
    if (!commit) return undefined;
    const added = new Set(commit.flatMap(({ add }) => (add ? dataAddress(location, add.path) : [])));
    return { added, rows: recordedRows(commit) };
  },
  findConflict: (context, target, state, added) => findConflict(context, target, partitionsIn(added), state),
  replacedFiles: (context, target, state, added) =>
    inScope(context, target, state, partitionsIn(added), [...state.files.values()]),
  filesAt: async (_context, _target, { files }, addresses) =>
    [...new Set(addresses)].map((address) => must(files.get(address), 'replaced file')),
  async commit(context, target, state, change) {
    const [{ store }, { location }, { added, removed }] = [context, target, change];
    const rows = change.rows ?? {
      inserted: rowsIn(added),
      updated: 0,
      deleted: await countRows(store, location, removed),
    };
    const version = (state?.version ?? -1) + 1;
    const text = await commitText(store, target, state, { ...change, rows });
    if (!(await createVersion(context, target, state, text))) return { kind: 'retry' };
    await checkpointIfDue(context, location, version, (change.altered ?? state)?.metadata);
    return { kind: 'committed', rows };
  },

  listedColumns: ({ dataColumns, partitionColumns }) => ({
    columns: [...dataColumns, ...partitionColumns],
    partitionColumns,
  }),
};
