import type { Basis } from '../../job/basis.ts';
import { must, toVeerError, VeerError } from '../../job/errors.ts';
import type { TableTarget, WrittenFile } from '../../job/write.ts';
import { relistColumns } from '../alter/relist.ts';
import { hasRegistered, noteRegistered } from '../catalog/once.ts';
import { openCatalog } from '../catalog/open-catalog.ts';
import type { TableContext } from '../context.ts';
import { loadWriter } from '../table-formats.ts';
import { type Commit, committed, lost } from './commit.ts';
import {
  backOff,
  COMMIT_ATTEMPTS,
  changesNothing,
  type Pending,
  statedRows,
  tooManyWriters,
  tryCommit,
} from './commit-try.ts';
import { stopIfLate } from './late-call.ts';
import { type Creation, hasLostFolder, leadsTo, readNaming, register } from './registration.ts';
import { removeUncommitted } from './removal.ts';
import type { Progress, TableState, TableWriter } from './table-writer.ts';

/** It fails rather than guess, since one wrong guess would add the rows twice and the other would delete them. */
function progressIn(writer: TableWriter, target: TableTarget, state: TableState | undefined): Progress | undefined {
  const progress = state && writer.progressOf(state, target.id);
  if (!state || progress !== 'none' || !writer.mayHaveForgotten?.(target, state)) return progress;
  const doubt = `The history of ${target.name} no longer tells whether this statement has committed`;
  throw new VeerError('INVALID_INPUT', `${doubt}. Look for its rows before you run it again.`);
}

/** The outcome of the commit that the table has already. If it was of another try, these files are of no use. */
async function recall(pending: Pending, state: TableState): Promise<Commit> {
  const { context, writer, target, files } = pending;
  const commit = await writer.recall(context, target, state).catch((error: unknown) => {
    // A VACUUM has expired it since the state was loaded.
    if (toVeerError(error).code !== 'NOT_FOUND') throw error;
  });
  const unused = commit && files.filter(({ address }) => !commit.added.has(address));
  if (unused) await removeUncommitted(context.store, target, unused);
  const rows = commit?.rows ?? statedRows(pending);
  return rows ? { kind: 'committed', rows } : committed(files);
}

/** Each state has one successor. A writer that loses the race for it looks at what won, and tries for the next. */
async function commitFiles(pending: Pending, first: TableState | undefined): Promise<Commit> {
  const { context, writer, target, files } = pending;
  const { name, change } = target;
  for (let attempt = 1; attempt <= COMMIT_ATTEMPTS; attempt++) {
    const state = attempt === 1 ? first : await writer.load(context, target);
    const progress = progressIn(writer, target, state);
    if (state && progress === 'committed') return recall(pending, state);
    if (progress === 'none' && change.kind === 'create' && change.ifExists === 'ignore') {
      await removeUncommitted(context.store, target, files);
      return committed([]);
    }
    if (changesNothing(pending)) return committed([]);
    // A twin of this call may have lost to a commit that has since been undone.
    if (state && state.version !== target.readVersion) await stopIfLate(context);
    const outcome = await tryCommit(pending, state);
    if (outcome.kind !== 'retry') return outcome;
    await backOff(attempt);
  }
  throw tooManyWriters(name);
}

/** The outcome of a CREATE that the catalog has recorded, whether it made the table or found the name taken. */
async function recallCreation(pending: Pending, creation: Creation): Promise<Commit> {
  const { context, writer, target, files } = pending;
  const state = await writer.load(context, target);
  if (!state || writer.progressOf(state, target.id) !== 'committed') {
    if (creation.managed || target.outside) await removeUncommitted(context.store, target, files);
    return committed([]);
  }
  const named = creation.ifExists === 'ignore' ? await readNaming(context, target) : undefined;
  return named && !leadsTo(named.entry, target.location) ? committed([]) : recall(pending, state);
}

function registerOutside({ context, writer, target }: Pending, { ifExists }: Creation): Promise<void> {
  const { catalog, schema, table } = must(target.outside, 'outside name');
  const entry = { ...must(writer.listedColumns?.(target), 'columns to list'), location: target.location, ifExists };
  return openCatalog(context, catalog).registerDelta(schema, table, entry, target.id);
}

/** The home notes the statement too, or else a late repeat would bring back a table that has since been dropped. */
async function createInCatalog(pending: Pending, loading: Promise<TableState | undefined>): Promise<Commit> {
  const { context, writer, target } = pending;
  const [state, isNoted] = await Promise.all([loading, hasRegistered(context, target.id)]);
  if (isNoted)
    return state && writer.progressOf(state, target.id) === 'committed' ? recall(pending, state) : committed([]);
  const commit = await commitFiles(pending, state);
  if (commit.kind === 'committed') await noteRegistered(context, target.id);
  return commit;
}

export async function commitTable(
  context: TableContext,
  target: TableTarget,
  files: readonly WrittenFile[],
  basis?: Basis,
): Promise<Commit> {
  const { id, change, outside } = target;
  const writer = await loadWriter(target.kind);
  const pending = { context, writer, target, files, basis };
  const loading = writer.load(context, target);
  if (change.kind !== 'create') {
    const commit = await commitFiles(pending, await loading);
    const altersColumns = target.alterations?.some((alteration) => 'path' in alteration);
    if (commit.kind === 'committed' && altersColumns) await relistColumns(context, writer, target);
    return commit;
  }
  if (outside && writer.commitsToCatalog) return createInCatalog(pending, loading);
  // Either may be out of date when it is used, which the conditional write that builds on it then shows.
  const naming = readNaming(context, target);
  await Promise.allSettled([loading, naming]);
  const named = await naming;
  if (named.statements.includes(id)) return recallCreation(pending, change);
  // The table comes first, so that a name never leads to a folder without one. A taken name leaves the folder alone.
  const { entry } = named;
  if (hasLostFolder(context.environment, target, change, entry)) {
    const state = await loading;
    if (state && writer.progressOf(state, id) === 'none')
      return lost(`Another writer took the name ${target.name} away`);
  }
  const mayWrite = !entry || (entry.kind === 'table' && change.ifExists === 'replace');
  const commit = mayWrite ? await commitFiles(pending, await loading) : undefined;
  if (commit?.kind === 'lost') return commit;
  await (outside ? registerOutside(pending, change) : register(context, target, change, named));
  // IF NOT EXISTS may yet have found the name taken.
  return commit && change.ifExists !== 'ignore' ? commit : recallCreation(pending, change);
}

export async function tableHasBegun(context: TableContext, target: TableTarget): Promise<boolean> {
  const { id, kind, change } = target;
  if (change.kind === 'create' && (await readNaming(context, target)).statements.includes(id)) return true;
  const writer = await loadWriter(kind);
  const state = await writer.load(context, target);
  // A table that has left its catalog may live on under another name, with these files in it.
  if (!state) return target.outside !== undefined && writer.commitsToCatalog && target.tableId !== undefined;
  return progressIn(writer, target, state) === 'committed';
}

export async function removeSuperseded(
  context: TableContext,
  target: TableTarget,
  files: readonly WrittenFile[],
): Promise<void> {
  const writer = await loadWriter(target.kind);
  const state = await writer.load(context, target);
  if (state && writer.progressOf(state, target.id) === 'committed')
    await recall({ context, writer, target, files }, state);
}
