import type { Alteration } from '../../job/alteration.ts';
import type { Basis, TableScan } from '../../job/basis.ts';
import type { TableContext } from '../context.ts';
import type { TableDefinition } from '../definition.ts';
import type { FoundFiles, LakeTable } from '../lake/lake-table.ts';
import type { LoggedFile } from '../lake/logged-table.ts';
import { loadWrittenTable, type WrittenTable } from '../write/existing-table.ts';
import { digestOfFiles } from './files-digest.ts';

/** The table that a statement changes, held at one state for all that the statement reads of it. */
export interface PinnedTable extends WrittenTable {
  readonly definition: TableDefinition;
  /** What the commit will do to the table's definition. `state` and `lake` show it done. */
  readonly alterations: readonly Alteration[];
  /** Looking here leaves no trace in `reads`. */
  readonly lake: LakeTable;
  readonly unaltered: LakeTable;
  /** The scans so far whose outcome the statement depends on. */
  readonly reads: TableScan[];
}

/** A statement asks for all the files several times, and each search may read every manifest. */
function listedOnce(lake: LakeTable): LakeTable {
  let all: Promise<FoundFiles> | undefined;
  return {
    ...lake,
    findFiles(filters, firstRows) {
      if (filters.length > 0 || firstRows !== undefined) return lake.findFiles(filters, firstRows);
      all ??= lake.findFiles([]);
      return all;
    },
  };
}

export async function pinTable(
  context: TableContext,
  definition: TableDefinition,
  statement: string,
): Promise<PinnedTable> {
  const written = await loadWrittenTable(context, definition, statement);
  const { writer, location, state } = written;
  const place = { name: definition.name, location, outside: definition.outside };
  const lake = listedOnce(await writer.open(context, place, state));
  return { ...written, definition, alterations: [], lake, unaltered: lake, reads: [] };
}

/** The table as the statement with this id will leave its definition. Nothing is stored. */
export async function withAlterations(
  context: TableContext,
  pinned: PinnedTable,
  id: string,
  alterations: readonly Alteration[],
): Promise<PinnedTable> {
  if (alterations.length === 0) return pinned;
  const { writer, location, definition } = pinned;
  const place = { name: definition.name, location, outside: definition.outside };
  const state = await writer.altered(context, { ...place, id, alterations }, pinned.state);
  const lake = await writer.open(context, place, state);
  return { ...pinned, state, lake, alterations: [...pinned.alterations, ...alterations] };
}

/** The table for scans that the commit must check: a rival's change to what one has found is a conflict. */
export function watched({ lake, reads }: PinnedTable): LakeTable {
  return {
    ...lake,
    async findFiles(filters) {
      const found = await lake.findFiles(filters);
      reads.push({ filters, digest: digestOfFiles(found.files) });
      return found;
    },
  };
}

/** The same files as a search without filters gives them. */
export async function withAllDeletes({ lake }: PinnedTable, files: readonly LoggedFile[]): Promise<LoggedFile[]> {
  if (files.length === 0) return [];
  const wanted = new Set(files.map(({ address }) => address));
  return (await lake.findFiles([])).files.filter(({ address }) => wanted.has(address));
}

/** Only these files, each with all its deletes. They must come from a search without filters. */
export function onlyFiles({ lake }: PinnedTable, files: readonly LoggedFile[]): LakeTable {
  return { ...lake, findFiles: async () => ({ table: (await lake.findFiles([])).table, files }) };
}

/** `files` must come from a search without filters. */
export function replacing(files: readonly LoggedFile[]): Basis['replaced'] {
  return { addresses: files.map(({ address }) => address), digest: digestOfFiles(files) };
}
