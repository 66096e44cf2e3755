/** Changes to the entry of a Delta table, whose state is in its log and not in Glue. */
import type { Column } from '@aws-sdk/client-glue';
import { VeerError } from '../../../job/errors.ts';
import { untilSettled } from '../home-log.ts';
import type { ListedTable } from '../outside-catalog.ts';
import { inputOf, putTable } from './changes.ts';
import { type GlueName, titleOf } from './client.ts';
import { definitionFromGlue, isView, plainAddress, providerOf } from './definition.ts';
import { deltaEntry, MADE_BY, withoutSchema } from './delta-entry.ts';
import { getTable } from './requests.ts';

/** The entry is read before the table, so that of two writers the one with the older columns loses. */
export async function relistDelta(name: GlueName, latest: () => Promise<ListedTable | undefined>): Promise<void> {
  await untilSettled(titleOf(name), async () => {
    const current = await getTable(name);
    const table = current && !isView(current) && providerOf(current) === 'delta' ? await latest() : undefined;
    if (!current || !table) return true;
    const [location = ''] = definitionFromGlue(titleOf(name), current).locations;
    if (plainAddress(location) !== plainAddress(table.location)) return true;
    const before = [...(current.StorageDescriptor?.Columns ?? []), ...(current.PartitionKeys ?? [])];
    const described = (columns: Column[] = []): Column[] =>
      columns.map((column) => ({ ...before.find(({ Name }) => Name === column.Name?.toLowerCase()), ...column }));
    const ours = deltaEntry(name.table, table);
    const input = {
      ...inputOf(current),
      Parameters: { ...ours.Parameters, ...withoutSchema(current.Parameters) },
      PartitionKeys: described(ours.PartitionKeys),
      StorageDescriptor: { ...current.StorageDescriptor, Columns: described(ours.StorageDescriptor?.Columns) },
    };
    return (await putTable(name, current, input)) === 'done' || undefined;
  });
}

/** Glue has no rename. Two entries for one Delta table do no harm meanwhile, unlike two for an Iceberg table. */
export async function copyDeltaEntry(from: GlueName, to: GlueName, statementId: string): Promise<void> {
  await untilSettled(titleOf(to), async () => {
    const [current, taken] = await Promise.all([getTable(from), getTable(to)]);
    if (taken?.Parameters?.[MADE_BY] === statementId) return true;
    if (taken) throw new VeerError('INVALID_SQL', `The table ${titleOf(to)} already exists`);
    if (!current) throw new VeerError('NOT_FOUND', `Table ${titleOf(from)} does not exist`);
    const Parameters = { ...current.Parameters, [MADE_BY]: statementId };
    const input = { ...inputOf(current), Name: to.table.toLowerCase(), Parameters };
    return (await putTable(to, undefined, input)) === 'done' || undefined;
  });
}
