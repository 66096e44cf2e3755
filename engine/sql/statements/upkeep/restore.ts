import { must } from '../../../job/errors.ts';
import { restore } from '../../../tables/upkeep/restore.ts';
import type { Analysis } from '../../analysis.ts';
import { relationsOf, resolveQuery } from '../../bind/resolve.ts';
import type { StatementContext } from '../../context.ts';
import { action } from '../outcomes.ts';
import type { StatementOf } from '../statement.ts';
import { writableTable } from '../writes.ts';

/** The version is looked for only in `act`. A repeat must find that it has landed, even if that version has since expired. */
export async function restoreTable(
  context: StatementContext,
  { name, past }: StatementOf<'restore'>,
): Promise<Analysis> {
  const table = await writableTable(context, name);
  const [named] = relationsOf(await resolveQuery(context, past));
  const at = must(named && 'definition' in named ? named.definition.at : undefined, 'version or time');
  return action({ outdates: { locations: table.locations } }, async () => {
    return { kind: 'committed', rows: await restore(context, table, { id: context.statementId, at }) };
  });
}
