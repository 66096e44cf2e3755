/**
 * The manifests of a snapshot that has the files of an earlier one, and says how they differ from its parent's. A file
 * that comes back keeps its sequence number, so the same deletes apply to it as then.
 */
import pMap from 'p-map';
import type { TableContext } from '../../context.ts';
import { type ManifestEntry, type NewEntry, readManifest, STATUS } from '../avro/manifest.ts';
import type { ManifestFile } from '../avro/manifest-list.ts';
import { currentSchema } from '../metadata.ts';
import { type Manifest, mapManifests } from '../read/manifests.ts';
import { pathTo } from '../schema.ts';
import { deletedEntry, isIncomplete, layoutFor } from '../write/carry-over.ts';
import type { ManifestWriter } from '../write/manifest-writer.ts';
import { type TableFile, tableFile } from '../write/replaced.ts';
import { type IcebergState, manifestsIn } from '../write/state.ts';

const REWRITES_AT_ONCE = 4;

interface Side {
  readonly state: IcebergState;
  /** Those that the other side lacks. */
  readonly manifests: readonly Manifest[];
  /** The live files in them, by `keyOf`. */
  readonly files: ReadonlyMap<string, TableFile>;
}

export interface Difference {
  readonly shared: readonly ManifestFile[];
  readonly now: Side;
  readonly earlier: Side;
  readonly added: readonly TableFile[];
  readonly removed: readonly TableFile[];
}

function keyOf({ sequence_number, data_file }: ManifestEntry): string {
  return `${sequence_number} ${data_file.file_path}`;
}

async function sideOf(context: TableContext, state: IcebergState, manifests: readonly Manifest[]): Promise<Side> {
  const files = new Map<string, TableFile>();
  await mapManifests(manifests, ({ file, spec }) =>
    readManifest(context, file, spec, (entry) => {
      if (entry.status !== STATUS.deleted) files.set(keyOf(entry), tableFile(entry.data_file, file.manifest_path));
    }),
  );
  return { state, manifests, files };
}

export async function compareSnapshots(
  context: TableContext,
  table: { readonly name: string },
  states: { readonly now: IcebergState; readonly earlier: IcebergState },
): Promise<Difference> {
  const [ofNow, ofEarlier] = await Promise.all([
    manifestsIn(context, table, states.now),
    manifestsIn(context, table, states.earlier),
  ]);
  const current = new Set(ofNow.map(({ file }) => file.manifest_path));
  const shared = ofEarlier
    .map(({ file }) => file)
    .filter((file) => current.has(file.manifest_path) && !isIncomplete(file));
  const paths = new Set(shared.map((file) => file.manifest_path));
  const isOwn = ({ file }: Manifest): boolean => !paths.has(file.manifest_path);
  const [now, earlier] = await Promise.all([
    sideOf(context, states.now, ofNow.filter(isOwn)),
    sideOf(context, states.earlier, ofEarlier.filter(isOwn)),
  ]);
  const onlyIn = (side: Side, other: Side): TableFile[] =>
    [...side.files].flatMap(([key, file]) => (other.files.has(key) ? [] : file));
  return { shared, now, earlier, added: onlyIn(earlier, now), removed: onlyIn(now, earlier) };
}

/** The files that stay are taken from the earlier manifests too, whose partition values have the earlier types. */
export async function restoredManifests(
  context: TableContext,
  name: string,
  { shared, now, earlier }: Difference,
  writer: ManifestWriter,
): Promise<ManifestFile[]> {
  const rewritten = async (
    { state, manifests }: Side,
    change: (entry: ManifestEntry) => NewEntry[],
  ): Promise<ManifestFile[]> => {
    const rewrite = async ({ file, spec }: Manifest): Promise<ManifestFile[]> => {
      const entries: NewEntry[] = [];
      await readManifest(context, file, spec, (entry) => {
        if (entry.status !== STATUS.deleted) entries.push(...change(entry));
      });
      return entries.length > 0 ? writer.write(layoutFor(name, state.metadata, spec), entries) : [];
    };
    return (await pMap(manifests, rewrite, { concurrency: REWRITES_AT_ONCE })).flat();
  };
  const live = await rewritten(earlier, (entry) => [
    now.files.has(keyOf(entry))
      ? { ...entry, status: STATUS.existing }
      : { ...entry, status: STATUS.added, snapshot_id: writer.snapshotId, file_sequence_number: null },
  ]);
  // Readers take a manifest's partition values for the table's types, and fail on those of a column that was wider.
  const { fields } = currentSchema(earlier.state.metadata);
  const fits = ({ spec }: Manifest): boolean =>
    spec.fields.every(({ from }) => from && pathTo(fields, from.sourceId)?.at(-1)?.type === from.path.at(-1)?.type);
  const gone = await rewritten({ ...now, manifests: now.manifests.filter(fits) }, (entry) =>
    earlier.files.has(keyOf(entry)) ? [] : [deletedEntry(entry, writer)],
  );
  return [...live, ...shared, ...gone];
}
