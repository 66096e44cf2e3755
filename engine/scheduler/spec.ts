import { must } from '../job/errors.ts';
import type { Settings } from '../job/settings.ts';
import { KB } from '../job/sizes.ts';
import type { TaskInput, TaskOutput, TaskSpec } from '../job/task-spec.ts';
import { type ColumnId, type ColumnNamer, columnName, namesByAppearance } from '../plan/expression.ts';
import type { PlanNode } from '../plan/node.ts';
import { keyTextSql, partitionSql } from '../plan/sql/partition.ts';
import { printerFor, storedColumns, storedName, taskSql, viewName } from '../plan/sql/task-sql.ts';
import { partitionCount, stageById } from '../plan/stage.ts';
import type { GroupLeaf, TaskGroup } from '../plan/task-groups.ts';
import { deletesOf } from '../tables/deletes/ranges.ts';
import { hasUnreadFiles } from '../tables/splits.ts';
import { cutsOf } from './cut-task.ts';
import { joinChecks } from './join-checks.ts';
import { batchedLeaf } from './layout/batches.ts';
import { type LayoutContext, sourceOf } from './layout/layout-context.ts';
import { isCopied } from './layout/share-copy.ts';
import { scanTests } from './layout/share-scan.ts';
import type { Read, Task } from './ledger.ts';
import type { Query, StageRun } from './query.ts';
import { canFallBack } from './rules/fallback.ts';
import { statisticsSql, TALLIES_SQL } from './statistics.ts';

/** Each piece costs its writer and its reader a few milliseconds. */
const SMALLEST_PIECE_BYTES = 16 * KB;

/** Where one attempt writes. */
export interface AttemptAddresses {
  readonly manifest: string;
  readonly data: string;
  readonly result: string;
  readonly unique: string;
}

function inputOf(leaf: GroupLeaf, read: Read, trees: readonly PlanNode[], context: LayoutContext): TaskInput {
  const { node } = leaf;
  const name = viewName(leaf);
  if (node.kind === 'stage') {
    const { stage, pieces } = sourceOf(node, context);
    const columns = storedColumns(stage.exchange.columns.map((id) => context.columns.type(id)));
    return {
      kind: 'shuffle',
      name,
      columns,
      objects: read.kind === 'partitions' ? pieces.fewestReads(read.range) : [],
    };
  }
  if (read.kind !== 'split' || read.split.parts.length === 0) {
    const columns = node.columns.map(({ id, position }) => ({ name: `c${position}`, type: context.columns.type(id) }));
    return { kind: 'shuffle', name, columns: columns.length > 0 ? columns : storedColumns([]), objects: [] };
  }
  const { snapshot } = must(context.snapshots[node.snapshot], 'snapshot');
  const columns = node.columns.map(({ position }) => position);
  const tests = hasUnreadFiles(read.split) ? scanTests(trees, node, context) : undefined;
  return {
    kind: 'table',
    name,
    read: { source: snapshot.source, columns, split: read.split, tests, deletes: deletesOf(snapshot, read.split) },
  };
}

/** Half the advisory size, so that slices of whole pieces can come near it. */
function pieceBytes({ advisoryBytes }: Settings): number {
  return Math.max(SMALLEST_PIECE_BYTES, Math.floor(advisoryBytes / 2));
}

function outputOf(
  query: Query,
  stage: StageRun,
  stored: ColumnNamer,
  to: AttemptAddresses,
  settings: Settings,
): TaskOutput {
  const { sink, lastStage, resultColumns } = query;
  if (stage.id === lastStage && sink.kind === 'write') return { kind: 'write', plan: sink.plan, unique: to.unique };
  if (stage.id === lastStage && sink.kind === 'result') {
    return {
      kind: 'result',
      address: `${to.result}.parquet`,
      plain: `${to.result}-plain.parquet`,
      names: resultColumns.map(({ name }) => name),
    };
  }
  const { partitioning } = stage.exchange;
  const isDivided = partitionCount(stage.exchange) > 1;
  return {
    kind: 'shuffle',
    address: to.data,
    partition: isDivided ? partitionSql(partitioning, stage.boundaries, stored) : undefined,
    pieceBytes: pieceBytes(settings),
    key: isDivided && settings.adaptive ? keyTextSql(partitioning, stored) : undefined,
  };
}

/** All that one attempt needs to know. */
export function taskSpec(
  job: string,
  query: Query,
  stage: StageRun,
  group: TaskGroup,
  task: Task,
  to: AttemptAddresses,
  context: LayoutContext,
): TaskSpec {
  const { settings, columns, stages } = context;
  const storedIn = (id: number, column: ColumnId): string =>
    storedName(stageById(stages, id).exchange.columns.indexOf(column));
  const stored: ColumnNamer = (column) => storedIn(stage.id, column);
  const printing = {
    columns,
    name: columnName,
    storedName: storedIn,
    task: task.rank ?? task.id,
    mergeAll: task.mergeAll,
    cuts: cutsOf(task, group, context),
  };
  const output = outputOf(query, stage, stored, to, settings);
  const trees = [group.node, ...stage.shared.map(({ node }) => node)];
  const sql = taskSql(group, stage.shared, stage.exchange.columns, printing);
  const mayFallBack = canFallBack(query, stage, stage.unsaved?.length ?? Infinity, group.node);
  const checks = joinChecks(
    { task, group, shared: stage.shared, mayFallBack },
    () => printerFor(group, stage.shared, { ...printing, name: namesByAppearance() }),
    context,
  );
  const batched = output.kind === 'shuffle' && sql.mergeJoins.length === 0 && batchedLeaf(stage, group, task, context);
  const inputs = group.leaves.map((leaf) => {
    const input = inputOf(leaf, must(task.reads[leaf.index], 'read'), trees, context);
    return leaf === batched ? { ...input, batchBytes: must(settings.batchedScanBytes, 'setting') / 2 } : input;
  });
  const isCopy = group.leaves.some(({ node, driving }) => driving && node.kind === 'scan' && isCopied(node, context));
  const findsChanges = stage.id === query.lastStage && query.sink.kind === 'changes';
  const statistics = findsChanges ? TALLIES_SQL : statisticsSql(stage, columns, stored, settings);
  return {
    version: 1,
    job,
    stage: stage.id,
    task: task.id,
    attempt: task.attempts,
    memoryMb: task.memoryMb,
    timeZone: settings.timeZone,
    folders: query.folders,
    keepBytes: settings.workerCacheBytes,
    manifest: to.manifest,
    inputs,
    ...sql,
    joinChecks: checks.length > 0 ? checks : undefined,
    ordered: stage.exchange.ordered,
    output: output.kind === 'write' && isCopy ? { ...output, isCopy } : output,
    statistics: output.kind === 'shuffle' ? statistics : undefined,
  };
}
