import type { Basis } from '../../job/basis.ts';
import type { RowCounts } from '../../job/report.ts';
import type { WritePlan, WrittenFile } from '../../job/write.ts';
import type { ObjectStore } from '../../storage/object-store.ts';
import type { TableContext } from '../context.ts';
import type { Commit } from './commit.ts';
import { commitTable, removeSuperseded, tableHasBegun } from './commit-table.ts';
import { commitFile, fileIsInPlace } from './copy/commit-file.ts';
import { commitFolder, folderHasBegun, folderIsWhole } from './copy/commit-folder.ts';
import { removeUncommitted } from './removal.ts';

export type { Commit };

/** Makes the files of the accepted attempts visible. Calling it again, even at the same time, changes nothing more. */
export async function commitWrite(
  context: TableContext,
  plan: WritePlan,
  files: readonly WrittenFile[],
  basis?: Basis,
): Promise<Commit> {
  const target = plan.target;
  if (target.kind !== 'copy') return commitTable(context, target, files, basis);
  return plan.singleFile ? commitFile(context, target, files) : commitFolder(context, target, files);
}

/** Whether an earlier `commitWrite` of this statement has made anything visible. If so, repeat it to finish it. */
export async function commitHasBegun(
  context: TableContext,
  plan: WritePlan,
  files: readonly WrittenFile[],
): Promise<boolean> {
  const target = plan.target;
  if (target.kind !== 'copy') return tableHasBegun(context, target);
  return plan.singleFile ? fileIsInPlace(context, target, files) : folderHasBegun(context.store, target, files);
}

/**
 * The outcome of a statement's commit that is whole, told without its files. Undefined if there is none, and for a
 * COPY to one file, which bears no mark of its writer. The rows of a COPY are not known.
 */
export async function recallCommit(context: TableContext, plan: WritePlan): Promise<{ rows?: RowCounts } | undefined> {
  const target = plan.target;
  if (target.kind === 'copy') return !plan.singleFile && (await folderIsWhole(context.store, target)) ? {} : undefined;
  // The name may still have to be registered.
  const commit = (await tableHasBegun(context, target)) ? await commitTable(context, target, []) : undefined;
  return commit?.kind === 'committed' ? commit : undefined;
}

/** Deletes files that will never be committed. Those of a commit that has begun must not be passed. */
export async function discardFiles(store: ObjectStore, plan: WritePlan, files: readonly WrittenFile[]): Promise<void> {
  await removeUncommitted(store, plan.target, files);
}

/** Deletes those of the files that their statement's commit does not name. While there is no such commit, all stay. */
export async function discardSuperseded(
  context: TableContext,
  { target }: WritePlan,
  files: readonly WrittenFile[],
): Promise<void> {
  if (target.kind !== 'copy') await removeSuperseded(context, target, files);
}
