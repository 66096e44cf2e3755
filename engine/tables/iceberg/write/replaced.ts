import { must, VeerError } from '../../../job/errors.ts';
import type { IcebergTarget, WrittenFile } from '../../../job/write.ts';
import type { TableContext } from '../../context.ts';
import type { LoggedFile } from '../../lake/logged-table.ts';
import { type ContentFile, FILE_CONTENT, readManifest, STATUS } from '../avro/manifest.ts';
import { MANIFEST_CONTENT } from '../avro/manifest-list.ts';
import { addressOf } from '../paths.ts';
import { stateAt } from '../read/as-of.ts';
import { type Manifest, mapManifests } from '../read/manifests.ts';
import { icebergLake } from '../read/table.ts';
import { progressOf } from './record.ts';
import { mayTouch, placeOf, scopeOf } from './scope.ts';
import { type IcebergState, layoutOf, manifestsIn } from './state.ts';

/** A live data file or delete file. Its metrics are left out, since they take most of an entry's memory. */
export interface TableFile extends Pick<ContentFile, 'content' | 'file_path' | 'record_count' | 'file_size_in_bytes'> {
  /** The path of the manifest that lists it. */
  readonly manifest: string;
  /** Of a data file that is removed: delete files that may apply to it, and that stay for the sake of other files. */
  readonly sharedDeletes?: readonly TableFile[];
}

export function tableFile(
  { content, file_path, record_count, file_size_in_bytes }: ContentFile,
  manifest: string,
): TableFile {
  return { content, file_path, record_count, file_size_in_bytes, manifest };
}

function onBothSides(table: string, path: string): VeerError {
  return new VeerError(
    'UNSUPPORTED',
    `${path} is from an earlier partitioning of ${table}, and may hold both rows that this statement replaces and ` +
      'rows that it keeps. Rewrite the table first, as INSERT OVERWRITE of all its rows in static mode does.',
  );
}

/**
 * Delete files go with their partition. One that reaches further stays, and cannot touch the new rows, whose sequence
 * number is higher than its own.
 */
export async function replacedFiles(
  context: TableContext,
  target: IcebergTarget,
  state: IcebergState,
  added: readonly WrittenFile[],
): Promise<TableFile[]> {
  const scope = scopeOf(target, layoutOf(target, state.metadata).spec, added);
  if (scope.tuples.size === 0 || progressOf(state, target.id) === 'created') return [];
  const manifests = (await manifestsIn(context, target, state)).filter((manifest) => mayTouch(scope, manifest));
  const found = await mapManifests(manifests, async ({ file: manifest, spec }) => {
    const files: TableFile[] = [];
    await readManifest(context, manifest, spec, ({ status, data_file: file }) => {
      const place = status === STATUS.deleted ? 'outside' : placeOf(scope, spec, file);
      if (place === 'unsure' && file.content === FILE_CONTENT.data) throw onBothSides(target.name, file.file_path);
      if (place === 'inside') files.push(tableFile(file, manifest.manifest_path));
    });
    return files;
  });
  return found.flat();
}

/** The live files of these manifests that are wanted, each with its address. */
async function liveFiles(
  context: TableContext,
  manifests: readonly Manifest[],
  isWanted: (address: string) => boolean,
): Promise<(readonly [string, TableFile])[]> {
  const found = await mapManifests(manifests, async ({ file: manifest, spec }) => {
    const files: (readonly [string, TableFile])[] = [];
    await readManifest(context, manifest, spec, ({ status, data_file: file }) => {
      const address = status !== STATUS.deleted && addressOf(context.environment, file.file_path, 'read');
      if (address && isWanted(address)) files.push([address, tableFile(file, manifest.manifest_path)]);
    });
    return files;
  });
  return found.flat();
}

function deleteAddresses(files: readonly LoggedFile[]): Set<string> {
  const lists = [...new Set(files.map(({ deletes }) => deletes))];
  return new Set(lists.flatMap((deletes = []) => deletes.flatMap((each) => ('address' in each ? each.address : []))));
}

/**
 * With them goes every delete file that applies to no data file that stays, whichever spec either has. No later file can
 * need it, since that has a higher sequence number. Kept, it would hold the keys of erased rows for good.
 */
export async function filesAt(
  context: TableContext,
  target: { readonly name: string },
  state: IcebergState,
  addresses: readonly string[],
): Promise<TableFile[]> {
  const [wanted, manifests] = [new Set(addresses), await manifestsIn(context, target, state)];
  const of = (content: number): Manifest[] => manifests.filter(({ file }) => file.content === content);
  const [data, deletes] = await Promise.all([
    liveFiles(context, of(MANIFEST_CONTENT.data), (address) => wanted.has(address)),
    liveFiles(context, of(MANIFEST_CONTENT.deletes), () => true),
  ]);
  const found = new Map(data);
  for (const address of wanted) must(found.get(address), 'replaced file');
  if (deletes.length === 0) return data.map(([, file]) => file);
  const { files } = await (await icebergLake(context, stateAt(target.name, state.metadata, undefined))).findFiles([]);
  const needed = deleteAddresses(files.filter(({ address }) => !wanted.has(address)));
  const applied = deleteAddresses(files.filter(({ address }) => wanted.has(address)));
  const sharedDeletes = deletes.flatMap(([address, file]) => (needed.has(address) && applied.has(address) ? file : []));
  return [
    ...data.map(([, file]) => ({ ...file, sharedDeletes })),
    ...deletes.flatMap(([address, file]) => (needed.has(address) ? [] : file)),
  ];
}
