import type { Basis } from '../../job/basis.ts';
import type { TableTarget } from '../../job/write.ts';
import type { ObjectStore } from '../../storage/object-store.ts';
import { extendRecord, findLoaded, LOADS_MARK, openRecord } from './record.ts';

/**
 * Stores the record that follows the table's `mark`, and gives the marks that commit it, or else why the load has lost.
 * It builds on the record as it is now, so a rival load is in the way only if it has taken one of the same files.
 */
export async function recordLoad(
  store: ObjectStore,
  { id, name, location }: TableTarget,
  mark: number | undefined,
  loaded: NonNullable<Basis['loaded']>,
): Promise<NonNullable<Basis['marks']> | string> {
  const record = await openRecord(store, location, mark);
  if (!loaded.isForced && mark !== loaded.seenMark) {
    const addresses = loaded.files.map(([address]) => address);
    const [taken] = (await findLoaded(record, addresses)).keys();
    if (taken !== undefined) return `Another writer loaded ${taken} into ${name}`;
  }
  return [{ key: LOADS_MARK, from: mark, to: await extendRecord(record, id, loaded.files) }];
}
