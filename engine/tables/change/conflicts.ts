/** Whether a statement would still do the same if it ran now. If so, committing it puts it last in a serial order. */
import type { Basis } from '../../job/basis.ts';
import type { TableContext } from '../context.ts';
import type { NamedPlace, TableState, TableWriter } from '../write/table-writer.ts';
import { digestOfFiles } from './files-digest.ts';

export function findMovedMark(
  writer: TableWriter,
  { name }: NamedPlace,
  state: TableState,
  { marks = [] }: Basis,
): string | undefined {
  const hasMoved = marks.some(({ key, from }) => writer.markOf(state, key) !== from);
  return hasMoved ? `Another writer loaded files into ${name}` : undefined;
}

/**
 * Why `state` is not what the basis rests on, if it is not. It compares files and reads no history, so it holds after a
 * rollback or an expiry too. `state` must have the columns that the statement saw, since filters go by position.
 */
export async function findStaleBasis(
  context: TableContext,
  writer: TableWriter,
  place: NamedPlace,
  state: TableState,
  basis: Basis,
): Promise<string | undefined> {
  const { reads, replaced } = basis;
  const moved = findMovedMark(writer, place, state, basis);
  if (moved !== undefined || (reads.length === 0 && !replaced?.addresses.length)) return moved;
  const lake = await writer.open(context, place, state);
  if (replaced?.addresses.length) {
    const wanted = new Set(replaced.addresses);
    const files = (await lake.findFiles([])).files.filter(({ address }) => wanted.has(address));
    if (digestOfFiles(files) !== replaced.digest) {
      return `Another writer changed files that this statement replaces in ${place.name}`;
    }
  }
  for (const { filters, digest } of new Map(reads.map((read) => [JSON.stringify(read), read])).values()) {
    if (digestOfFiles((await lake.findFiles(filters)).files) !== digest) {
      return `Another writer changed rows that this statement read from ${place.name}`;
    }
  }
  return undefined;
}
