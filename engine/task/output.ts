import { randomBytes } from 'node:crypto';
import type { ManifestOutput } from '../job/manifest.ts';
import { sum } from '../job/sizes.ts';
import type { TaskOutput, TaskSpec } from '../job/task-spec.ts';
import { withOnlyPartition } from '../tables/write/one-partition.ts';
import type { Workspace } from './workspace.ts';
import { writeResult } from './write-result.ts';
import { writeShuffle } from './write-shuffle.ts';

export interface Written {
  readonly rows: number;
  readonly output: ManifestOutput;
}

/** The suffix goes before the extension, if there is one. */
function withSuffix(address: string, suffix: string): string {
  return address.replace(/(\.[^./]*)?$/, (extension) => `-${suffix}${extension}`);
}

async function writeTableFiles(
  workspace: Workspace,
  { query, columns }: TaskSpec,
  { plan: given, unique, isCopy }: Extract<TaskOutput, { kind: 'write' }>,
): Promise<Written> {
  const { writeFiles } = await import('../tables/write/write-files.ts');
  const plan = isCopy ? await withOnlyPartition(workspace.sandbox, given, query) : given;
  const context = { store: workspace.store, sandbox: workspace.sandbox, folder: workspace.newFolder() };
  const files = await writeFiles(context, plan, { sql: query, columns }, unique);
  return { rows: sum(files.map(({ rows }) => rows)), output: { kind: 'write', files } };
}

/**
 * Runs the query and stores its rows. Lambda may run one spec twice, and two runs need not write the same bytes, so
 * each writes under names of its own. The run whose manifest is stored first is the one that counts.
 */
export async function writeOutput(workspace: Workspace, spec: TaskSpec): Promise<Written> {
  const { output } = spec;
  const run = randomBytes(6).toString('hex');
  switch (output.kind) {
    case 'shuffle':
      return writeShuffle(workspace, spec, { ...output, address: withSuffix(output.address, run) });
    case 'result':
      return writeResult(workspace, spec, {
        ...output,
        address: withSuffix(output.address, run),
        plain: withSuffix(output.plain, run),
      });
    case 'write':
      return writeTableFiles(workspace, spec, output);
  }
}

/** The objects that only this output's manifest names. */
export function addressesOf(output: ManifestOutput): string[] {
  switch (output.kind) {
    case 'shuffle':
      return [output.address];
    case 'result':
      return [...new Set([output.address, output.plain])];
    case 'write':
      return output.files.map(({ address }) => address);
  }
}
