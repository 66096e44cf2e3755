/** Which files a table has loaded. A load rewrites only the head, and reads only the pages that may hold its files. */
import { createHash } from 'node:crypto';
import pMap from 'p-map';
import { compareText } from '../../job/compare.ts';
import { must } from '../../job/errors.ts';
import type { ObjectStore } from '../../storage/object-store.ts';
import { REQUESTS_AT_ONCE } from '../file-format.ts';
import type { PinnedFile } from '../scan.ts';
import { type Entry, type Head, readRecordObject, writeRecordObject } from './record-objects.ts';

export const LOADS_MARK = 'loads';
/** The mark of a table that has been replaced, or restored to before its first load. */
export const NO_LOADS = 0;

export const PAGE_FILES = 8192;
const RANGES_PER_PAGE = 16;

export interface LoadRecord extends Pick<Head, 'files' | 'pages'> {
  readonly store: ObjectStore;
  /** The table's. */
  readonly location: string;
}

export async function openRecord(store: ObjectStore, location: string, mark = NO_LOADS): Promise<LoadRecord> {
  const { files = [], pages = [] } = mark === NO_LOADS ? {} : await readRecordObject(store, location, 'head', mark);
  return { store, location, files, pages };
}

export function entryOf({ address, etag }: PinnedFile): Entry {
  return [address, createHash('sha256').update(etag).digest('base64url').slice(0, 8)];
}

function holdsAny(sorted: readonly string[], [first, last]: readonly [string, string]): boolean {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (compareText(must(sorted[middle], 'address'), first) < 0) low = middle + 1;
    else high = middle;
  }
  const next = sorted[low];
  return next !== undefined && compareText(next, last) <= 0;
}

/** For each of the addresses that has been loaded, the digest of the version that was loaded last. */
export async function findLoaded(record: LoadRecord, addresses: readonly string[]): Promise<Map<string, string>> {
  const [wanted, sorted] = [new Set(addresses), addresses.toSorted(compareText)];
  const among = (entries: readonly Entry[]): Entry[] => entries.filter(([address]) => wanted.has(address));
  const older = await pMap(
    record.pages.filter(({ ranges }) => ranges.some((range) => holdsAny(sorted, range))),
    async ({ id }) => among((await readRecordObject(record.store, record.location, 'page', id)).files),
    { concurrency: REQUESTS_AT_ONCE },
  );
  return new Map([...older.flat(), ...among(record.files)]);
}

function sharedLength(a: string, b: string): number {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return length;
}

/**
 * Cuts where neighbours are least alike. One range from `a/2026-01` to `b/2026-02` would hold every later file of `a/`,
 * and the page would be read each night.
 */
function rangesOf(sorted: readonly string[]): [string, string][] {
  const at = (i: number): string => must(sorted[i], 'address');
  const gaps = sorted.slice(1).map((address, i) => ({ start: i + 1, shared: sharedLength(at(i), address) }));
  const widest = gaps.sort((a, b) => a.shared - b.shared).slice(0, RANGES_PER_PAGE - 1);
  const starts = [0, ...widest.map(({ start }) => start).sort((a, b) => a - b)];
  return starts.map((start, i) => [at(start), at((starts[i + 1] ?? sorted.length) - 1)]);
}

/** Stores the record with these files in it too, and returns its mark. Until a commit has that, it counts for nothing. */
export async function extendRecord(record: LoadRecord, statement: string, added: readonly Entry[]): Promise<number> {
  const { store, location } = record;
  const all = [...new Map([...record.files, ...added])].sort(([a], [b]) => compareText(a, b));
  const full = Array.from({ length: Math.floor(all.length / PAGE_FILES) }, (_, i) =>
    all.slice(i * PAGE_FILES, (i + 1) * PAGE_FILES),
  );
  const seal = async (files: Entry[]): Promise<Head['pages'][number]> => ({
    id: await writeRecordObject(store, location, 'page', { version: 1, files }),
    ranges: rangesOf(files.map(([address]) => address)),
  });
  const pages = [...record.pages, ...(await pMap(full, seal, { concurrency: REQUESTS_AT_ONCE }))];
  const files = all.slice(full.length * PAGE_FILES);
  return writeRecordObject(store, location, 'head', { version: 1, statement, pages, files });
}
