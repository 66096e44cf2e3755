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
    const addresses = await vacuum({ ...context, store: new OverlayStore(context.store) }, table, request);
    return textRows(
      context,
      ['path'],
      addresses.map((address) => [address]),
    );
  }
  return action({}, async () => {
    const text = String((await vacuum(context, table, request)).length);
    return { kind: 'committed', value: { column: { name: 'removed_files', type: 'BIGINT' }, text } };
  });
}
