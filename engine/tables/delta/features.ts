/** What Veer can read and write of the Delta protocol. A feature that is not in the table is refused. */
import { VeerError } from '../../job/errors.ts';
import { type DeltaMetadata, type DeltaProtocol, isOn } from './actions.ts';

/** From these versions on, a protocol lists its features. */
const LISTING = { reader: 3, writer: 7 };

/** What tells whether a table uses a feature. */
export interface TableTraits {
  readonly protocol: DeltaProtocol;
  readonly metadata: DeltaMetadata;
  /** The keys in the metadata of its fields, at any depth. */
  readonly fieldKeys: readonly string[];
}

type Test = (table: TableTraits) => boolean;

interface Feature {
  /** Readers must know it too, and not only writers. */
  readonly forReaders?: true;
  /** The oldest writer version that has it without listing it. */
  readonly since?: number;
  /** When Veer must not read the table, and so not write it either. */
  readonly stopsReads?: Test;
  /** When Veer must not add rows. */
  readonly stopsWrites?: Test;
}

const hasProperty =
  (start: string): Test =>
  ({ metadata }) =>
    Object.keys(metadata.configuration).some((key) => key.startsWith(start));
const hasFieldKey =
  (start: string): Test =>
  ({ fieldKeys }) =>
    fieldKeys.some((key) => key.startsWith(start));
const turnsOn =
  (property: string): Test =>
  ({ metadata }) =>
    isOn(metadata, property);

/** Each comment says what a write does about the feature. */
const TABLE = {
  // Removes no rows while `delta.appendOnly` is on.
  appendOnly: { since: 2 },
  // Checks each new row, and refuses the write if it cannot read a condition.
  invariants: { since: 2 },
  checkConstraints: { since: 3 },
  // Nothing: adding and removing whole files needs no change data files.
  changeDataFeed: { since: 4 },
  generatedColumns: { since: 4, stopsWrites: hasFieldKey('delta.generationExpression') },
  // Uses physical names and field ids in files, partition values and statistics.
  columnMapping: { since: 5, forReaders: true },
  identityColumns: { since: 6, stopsWrites: hasFieldKey('delta.identity.') },
  allowColumnDefaults: { stopsWrites: hasFieldKey('CURRENT_DEFAULT') },
  // Removes a file together with its vector. VACUUM keeps the vectors that are in use.
  deletionVectors: { forReaders: true },
  timestampNtz: { forReaders: true },
  // Nothing: new files have the wide types.
  typeWidening: { forReaders: true },
  'typeWidening-preview': { forReaders: true },
  // Gives its checkpoints the V2 form, in one file.
  v2Checkpoint: { forReaders: true },
  // VACUUM checks the writer features, as it does on every table.
  vacuumProtocolCheck: { forReaders: true },
  // Carries the domains into checkpoints.
  domainMetadata: {},
  // Gives the clustering columns statistics.
  clustering: {},
  // Gives new files their row ids, and raises the high water mark.
  rowTracking: {},
  // Starts each commit with a time that is later than the last one's.
  inCommitTimestamp: {},
  // VACUUM expires the protected versions all at once, or none of them.
  checkpointProtection: {},
  // A column of such a type is refused by the type's name.
  variantType: { forReaders: true },
  'variantType-preview': { forReaders: true },
  variantShredding: { forReaders: true },
  'variantShredding-preview': { forReaders: true },
  icebergCompatV1: { stopsWrites: turnsOn('delta.enableIcebergCompatV1') },
  icebergCompatV2: { stopsWrites: turnsOn('delta.enableIcebergCompatV2') },
  // The latest commits may be known only to a service, so the log alone would give stale rows.
  'coordinatedCommits-preview': { stopsReads: hasProperty('delta.coordinatedCommits.commitCoordinator') },
  'managedCommit-preview': { stopsReads: hasProperty('delta.managedCommit.commitOwner') },
} satisfies Record<string, Feature>;

export type FeatureName = keyof typeof TABLE;
const FEATURES: ReadonlyMap<string, Feature> = new Map(Object.entries(TABLE));

export function isFeature(name: string): name is FeatureName {
  return FEATURES.has(name);
}

export function featuresOf({
  minReaderVersion,
  minWriterVersion,
  readerFeatures,
  writerFeatures,
}: DeltaProtocol): string[] {
  const implied = [...FEATURES].filter(
    ([, { since = LISTING.writer, forReaders }]) =>
      since <= minWriterVersion && minWriterVersion < LISTING.writer && !forReaders,
  );
  const ofReaders = minReaderVersion === 2 ? ['columnMapping'] : (readerFeatures ?? []);
  return [...new Set([...implied.map(([name]) => name), ...(writerFeatures ?? []), ...ofReaders])];
}

export function supports(protocol: DeltaProtocol, feature: FeatureName): boolean {
  return featuresOf(protocol).includes(feature);
}

function spelledOut(feature: string): string {
  const words = feature.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
  return words === feature ? feature : `${feature} (${words})`;
}

function stoppedBy(table: TableTraits, test: 'stopsReads' | 'stopsWrites'): string[] {
  return [...FEATURES].filter(([, feature]) => feature[test]?.(table)).map(([name]) => name);
}

export function lacking(location: string, what: string): VeerError {
  return new VeerError('UNSUPPORTED', `The Delta table ${location} needs ${what}, which Veer lacks`);
}

/** Comes before the schema is parsed, since a feature that we lack may change what that holds. */
export function checkReadable(location: string, protocol: DeltaProtocol, metadata: DeltaMetadata): void {
  if (protocol.minReaderVersion > LISTING.reader)
    throw lacking(location, `reader version ${protocol.minReaderVersion}`);
  const unknown = protocol.readerFeatures?.filter((name) => !FEATURES.has(name)) ?? [];
  const refused = [...unknown, ...stoppedBy({ protocol, metadata, fieldKeys: [] }, 'stopsReads')];
  if (refused.length > 0) throw lacking(location, `the feature ${refused.map(spelledOut).join(', ')}`);
  const provider = metadata.format?.provider ?? 'parquet';
  if (provider !== 'parquet') throw lacking(location, `the file format ${provider}`);
}

function refuseWrite(name: string, what: string): never {
  throw new VeerError('UNSUPPORTED', `Changing the Delta table ${name} needs ${what}, which Veer lacks`);
}

/** Enough for a checkpoint or a VACUUM, which change no rows. */
export function checkProtocol(name: string, { minWriterVersion, writerFeatures }: DeltaProtocol): void {
  if (minWriterVersion > LISTING.writer) refuseWrite(name, `writer version ${minWriterVersion}`);
  const unknown = writerFeatures?.filter((feature) => !FEATURES.has(feature)) ?? [];
  if (unknown.length > 0) refuseWrite(name, `the writer feature ${unknown.join(', ')}`);
}

export function checkWritable(name: string, table: TableTraits, removesRows: boolean): void {
  checkProtocol(name, table.protocol);
  const used = stoppedBy(table, 'stopsWrites');
  if (used.length > 0) refuseWrite(name, `the writer feature ${used.join(', ')}`);
  if (removesRows && isOn(table.metadata, 'delta.appendOnly')) {
    throw new VeerError('ACCESS_DENIED', `The Delta table ${name} is append-only (delta.appendOnly)`);
  }
}

/**
 * The lowest protocol that has these features and versions, and all of `current`'s features, any of which an old
 * version of the table may have used.
 */
export function protocolWith(
  current: DeltaProtocol,
  wanted: readonly FeatureName[],
  { reader = 1, writer = 1 }: { readonly reader?: number; readonly writer?: number },
): DeltaProtocol {
  const { minReaderVersion: readerNow, minWriterVersion: writerNow } = current;
  if (wanted.every((name) => supports(current, name)) && reader <= readerNow && writer <= writerNow) return current;
  const mapping = Math.max(reader, readerNow) === 2 ? ['columnMapping'] : [];
  const writerFeatures = [...new Set([...featuresOf(current), ...wanted, ...mapping])];
  const readerFeatures = writerFeatures.filter((name) => FEATURES.get(name)?.forReaders);
  const readers = readerFeatures.map((name) => (name === 'columnMapping' ? 2 : LISTING.reader));
  const minReaderVersion = Math.max(reader, readerNow, ...readers);
  const writers = writerFeatures.map((name) => FEATURES.get(name)?.since ?? LISTING.writer);
  const minWriterVersion =
    minReaderVersion === LISTING.reader ? LISTING.writer : Math.max(writer, writerNow, ...writers);
  return {
    minReaderVersion,
    minWriterVersion,
    ...(minReaderVersion === LISTING.reader && { readerFeatures }),
    ...(minWriterVersion === LISTING.writer && { writerFeatures }),
  };
}
