import { isWithin } from '../../../job/address.ts';
import type { TableContext } from '../../context.ts';
import type { VacuumRequest } from '../../upkeep/table-upkeep.ts';
import { MANIFEST_CONTENT } from '../avro/manifest-list.ts';
import { locationOf } from '../paths.ts';
import { type IcebergState, manifestsIn } from '../write/state.ts';
import { type Retention, withoutExpired } from './retention.ts';

/** Where deleted values may be after a VACUUM with no retention. */
export async function whatStays(
  context: TableContext,
  request: VacuumRequest,
  retention: Retention,
  state: IcebergState,
): Promise<string[]> {
  const { metadata } = state;
  const hasDeletes = (await manifestsIn(context, request, state)).some(
    ({ file }) =>
      file.content === MANIFEST_CONTENT.deletes && (file.added_files_count !== 0 || file.existing_files_count !== 0),
  );
  const hasHistory = withoutExpired(metadata, retention).snapshots.some(
    (snapshot) => snapshot['snapshot-id'] !== metadata['current-snapshot-id'],
  );
  const folders = ['write.data.path', 'write.metadata.path'].flatMap((key) => metadata.properties[key] ?? []);
  const isOutside = (folder: string): boolean => !isWithin(locationOf(folder), request.location);
  return [
    ...(hasDeletes ? ['its delete files and the rows that they hide. Run OPTIMIZE, and then VACUUM again'] : []),
    ...(hasHistory ? ['the snapshots that a tag, a branch or a least number of snapshots keeps'] : []),
    ...folders.filter(isOutside).map((folder) => `${folder}, which is outside its location`),
  ];
}
