import { OverlayStore } from '../../../storage/overlay-store.ts';
import { vacuum } from '../../../tables/upkeep/vacuum.ts';
import type { Analysis } from '../../analysis.ts';
import type { StatementContext } from '../../context.ts';
import { action, textRows } from '../outcomes.ts';
import type { StatementOf } from '../statement.ts';
import { writableTable } from '../writes.ts';

export async function vacuumTable(context: StatementContext, statement: StatementOf<'vacuum'>): Promise<Analysis> {
  const table = await writableTable(context, statement.name);
  const request = { id: context.statementId, retainHours: statement.retainHours };
  if (statement.dryRun) {
    const { removed, warnings } = await vacuum({ ...context, store: new OverlayStore(context.store) }, table, request);
    const listing = await textRows(
      context,
      ['path'],
      removed.map((address) => [address]),
    );
    return { ...listing, query: { ...listing.query, warnings } };
  }
  return action({}, async () => {
    const { removed, warnings } = await vacuum(context, table, request);
    const value = { column: { name: 'removed_files', type: 'BIGINT' }, text: String(removed.length) };
    return { kind: 'committed', value, warnings };
  });
}
