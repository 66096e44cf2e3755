/** Which files a load takes. Finding them reads none of them. */
import pMap from 'p-map';
import { isWithin } from '../../job/address.ts';
import { VeerError } from '../../job/errors.ts';
import { formatCount } from '../../job/sizes.ts';
import type { ObjectInfo } from '../../storage/object-store.ts';
import type { TableContext } from '../context.ts';
import { REQUESTS_AT_ONCE } from '../file-format.ts';
import { Listing, MAX_FILES_PER_TABLE } from '../files/listing.ts';
import { foreseenIn } from '../foreseen.ts';
import { resolveLocation } from '../location.ts';
import { findTable } from '../open-table.ts';
import { FORMAT_TITLES } from '../table-formats.ts';
import { entryOf, findLoaded, type LoadRecord } from './record.ts';

/** The listing is held in memory. */
const MAX_LISTED_FILES = 1_200_000;
const NARROWING = 'Choose fewer with a glob or PATTERN';

export interface Landing {
  readonly location: string;
  /** Paths below the location. */
  readonly files?: readonly string[];
  /** A glob below the location. */
  readonly pattern?: string;
  /** Files that have been loaded are loaded again. */
  readonly isForced: boolean;
}

interface Found {
  readonly present: readonly ObjectInfo[];
  /** Those that FILES names in vain. */
  readonly absent: readonly string[];
}

export interface NewFiles {
  /** The location, as an address. */
  readonly address: string;
  readonly files: readonly ObjectInfo[];
  readonly warnings: readonly string[];
}

function checkListed(count: number, address: string): void {
  if (count <= MAX_LISTED_FILES) return;
  const limit = `COPY INTO lists at most ${formatCount(MAX_LISTED_FILES)} files, and ${address} has more`;
  throw new VeerError('LIMIT_EXCEEDED', `${limit}. ${NARROWING}, or move the loaded ones away.`);
}

async function listFiles(context: TableContext, address: string, { files, pattern }: Landing): Promise<Found> {
  const found = await findTable(context, { name: address, locations: [address] });
  if (found.format !== 'folder') {
    const what = `${address} is ${FORMAT_TITLES[found.format]} table, and COPY INTO loads plain files`;
    throw new VeerError('INVALID_INPUT', `${what}. Read it with INSERT or MERGE.`);
  }
  if (files) {
    const addresses = [
      ...new Set(files.map((path) => resolveLocation(context.environment, `${address}/${path}`, 'read'))),
    ];
    const heads = await pMap(addresses, (each) => context.store.head(each), { concurrency: REQUESTS_AT_ONCE });
    return { present: heads.flatMap((head) => head ?? []), absent: addresses.filter((_, i) => !heads[i]) };
  }
  const listings = pattern === undefined ? found.listings : [await Listing.open(context, `${address}/${pattern}`)];
  return { present: (await pMap(listings, (listing) => listing.files(undefined, checkListed))).flat(), absent: [] };
}

function replacedWarning([first, ...others]: readonly ObjectInfo[]): string[] {
  if (!first) return [];
  const more = others.length > 0 ? `, as were ${formatCount(others.length)} more` : '';
  const advice = "To add its new rows to the old, name it in FILES with COPY_OPTIONS ('force' = 'true').";
  return [`${first.address} has changed since it was loaded and was skipped${more}. ${advice}`];
}

export async function findNewFiles(
  context: TableContext,
  landing: Landing,
  opening: Promise<LoadRecord>,
): Promise<NewFiles> {
  const listing = (async () => {
    const address = resolveLocation(context.environment, landing.location, 'read');
    return { address, ...(await listFiles(context, address, landing)) };
  })();
  const [record, { address, present, absent }] = await Promise.all([opening, listing]);
  const own = present.find((file) => isWithin(file.address, record.location));
  if (own)
    throw new VeerError('INVALID_INPUT', `${own.address} is in the folder of the table that it would be loaded into`);
  const asked = landing.isForced ? [] : [...present.map((file) => file.address), ...absent];
  const loaded = await findLoaded(record, asked);
  const missing = absent.find((each) => !loaded.has(each));
  if (missing !== undefined) throw new VeerError('NOT_FOUND', `FILES names ${missing}, which does not exist`);
  // An empty file may yet be filled.
  const files = present.filter((file) => file.size > 0 && !loaded.has(file.address));
  if (files.length > MAX_FILES_PER_TABLE) {
    const limit = `COPY INTO loads at most ${formatCount(MAX_FILES_PER_TABLE)} files at once`;
    throw new VeerError(
      'LIMIT_EXCEEDED',
      `${limit}, and ${address} has ${formatCount(files.length)} to load. ${NARROWING}.`,
    );
  }
  const replaced = present.filter((file) => loaded.has(file.address) && loaded.get(file.address) !== entryOf(file)[1]);
  const warnings = replacedWarning(replaced);
  if (present.length + absent.length === 0 && !foreseenIn(context, { name: address, locations: [address] })) {
    const place = landing.pattern === undefined ? address : `${address}/${landing.pattern}`;
    warnings.push(`COPY INTO found no data files at ${place}, and loaded nothing`);
  }
  return { address, files, warnings };
}
