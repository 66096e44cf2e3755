import { randomUUID } from 'node:crypto';
import { describeQuery } from '../../../engine/duckdb/types.ts';
import type { Alteration } from '../../../engine/job/alteration.ts';
import { type Basis, basisSchema } from '../../../engine/job/basis.ts';
import { type TableChange, writePlanSchema } from '../../../engine/job/write.ts';
import { pinTable, replacing, watched, withAlterations } from '../../../engine/tables/change/pinned-table.ts';
import { planChange } from '../../../engine/tables/change/plan-change.ts';
import type { TableDefinition } from '../../../engine/tables/definition.ts';
import type { LoggedFile } from '../../../engine/tables/lake/logged-table.ts';
import type { ScanFilter } from '../../../engine/tables/table.ts';
import { commitWrite, recallCommit } from '../../../engine/tables/write/commit-write.ts';
import { writeFiles } from '../../../engine/tables/write/write-files.ts';
import type { Writes } from './harness.ts';

export interface Staging extends Pick<Basis, 'rows' | 'marks'> {
  /** The rows of the new files. */
  sql?: string;
  /** The scans that it rests on. */
  reads?: ScanFilter[][];
  /** It replaces the files that these filters leave, or that pass this test. */
  replaces?: ScanFilter[] | ((file: LoggedFile) => boolean);
  alterations?: Alteration[];
}

export const rewrite = (operation: Extract<TableChange, { kind: 'rewrite' }>['operation']): TableChange => ({
  kind: 'rewrite',
  operation,
});
export const counts = (inserted: number, updated: number, deleted: number) => ({ inserted, updated, deleted });

/** Plans a change on the table as it is now, and writes its files. */
export async function stageChange(
  { at, context, store }: Pick<Writes, 'at' | 'context' | 'store'>,
  table: string | TableDefinition,
  change: TableChange,
  { sql, reads = [], replaces, alterations = [], ...rest }: Staging = {},
) {
  const [id, { sandbox }] = [randomUUID(), context()];
  const definition = typeof table === 'string' ? { name: table, locations: [at(table)] } : table;
  const pinned = await withAlterations(context(), await pinTable(context(), definition, 'A test'), id, alterations);
  for (const filters of reads) await watched(pinned).findFiles(filters);
  const found = Array.isArray(replaces) ? (await pinned.lake.findFiles(replaces)).files : [];
  const isReplaced = (file: LoggedFile) =>
    typeof replaces === 'function' ? replaces(file) : found.some(({ address }) => address === file.address);
  const replaced = replacing((await pinned.lake.findFiles([])).files.filter(isReplaced));
  const columns = sql ? await describeQuery(sandbox, sql) : [];
  const stored = (value: unknown) => JSON.parse(JSON.stringify(value));
  const plan = writePlanSchema.parse(stored(planChange(context(), pinned, { id, change }, columns)));
  const basis = basisSchema.parse(stored({ ...rest, reads: pinned.reads, replaced }));
  const files = sql ? await writeFiles({ store, sandbox, folder: sandbox.folder }, plan, { sql, columns }, 'one') : [];
  return {
    plan,
    basis,
    files,
    commit: () => commitWrite(context(), plan, files, basis),
    /** As a resumed job does, which has neither the files nor the basis. */
    recall: () => recallCommit(context(), plan),
  };
}

export const onDay = (day: string) => [
  { sql: `c1 = '${day}'`, columns: [1], tests: [{ column: 1, op: 'in' as const, values: [day] }] },
];
export const rowsOf = (...rows: [number, string][]) =>
  `FROM (VALUES ${rows.map(([n, day]) => `(${n}, '${day}')`).join(', ')}) AS v(n, day)`;
