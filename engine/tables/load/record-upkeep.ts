/** What VACUUM and RESTORE must know of the record of loaded files. A mark is a state's `LOADS_MARK`. */
import type { Basis } from '../../job/basis.ts';
import type { ObjectStore } from '../../storage/object-store.ts';
import { LOADS_MARK, NO_LOADS, openRecord } from './record.ts';
import { recordAddress } from './record-objects.ts';

/**
 * Whether the object is a head that none of these marks names. Pages always stay, since all heads share them. A young
 * head may belong to a commit that is under way.
 */
export function isUnusedRecord(location: string, address: string, marks: ReadonlySet<number | undefined>): boolean {
  const id = Number(/-(\d+)\.json\.gz$/.exec(address)?.[1]);
  return address === recordAddress(location, 'head', id) && !marks.has(id);
}

/** The marks of a commit that puts the record back as it was. It fails if that record is gone. */
export async function restoredRecord(
  store: ObjectStore,
  location: string,
  { now, earlier = NO_LOADS }: { readonly now: number | undefined; readonly earlier: number | undefined },
): Promise<NonNullable<Basis['marks']>> {
  if (earlier === (now ?? NO_LOADS)) return [];
  await openRecord(store, location, earlier);
  return [{ key: LOADS_MARK, from: now, to: earlier }];
}
