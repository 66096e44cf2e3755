import type { Column } from '../../../job/column.ts';
import { VeerError } from '../../../job/errors.ts';
import type { PinnedTable } from '../../../tables/change/pinned-table.ts';
import { expectedColumn } from '../../../tables/expected.ts';
import { HIDDEN_COLUMNS } from '../../../tables/load/folder-columns.ts';
import { EVOLUTION_ADVICE, positionsOf } from '../../../tables/write/names.ts';
import type { Named } from '../../bind/lookup.ts';
import { parseSource } from '../../bind/parse.ts';
import type { StatementContext } from '../../context.ts';
import { describePinned } from '../pinned-write.ts';
import { type Load, pathOfFiles } from './parse-load.ts';
import { expectedBy, namesGivenBy } from './select-list.ts';

function unread(): never {
  throw new Error('A query that is only described reads no files');
}

/** For a load with nothing new: the mistakes of its query that no file could mend. */
export async function checkSelect(
  context: StatementContext,
  { query, evolves, landing }: Load,
  pinned: PinnedTable,
  columns: readonly Column[],
): Promise<void> {
  const tree = await parseSource(context.sandbox, query);
  const expected = expectedBy(query, tree, columns, evolves);
  const names = columns.map(({ name }) => name);
  if (!evolves) positionsOf(namesGivenBy(tree), names, 'The query', pinned.definition.name, EVOLUTION_ADVICE);
  const guessed = expected.mentioned
    .filter((name) => !expectedColumn(expected, name))
    .map((name) => ({ name, type: expectedColumn({ columns: HIDDEN_COLUMNS }, name)?.type ?? 'VARCHAR' }));
  const table = { name: landing.location, columns: [...expected.columns, ...guessed], snapshot: unread };
  const files: Named = { kind: 'rows', key: 'load:nothing', name: landing.location, table };
  try {
    await describePinned(context, pinned, { source: query, own: new Map([[pathOfFiles(landing.location), files]]) });
  } catch (error) {
    // Any other complaint may come of a guessed type.
    if (!(error instanceof VeerError) || /Function with name .* does not exist/.test(error.message)) throw error;
  }
}
