import { foldName } from '../duckdb/fold-name.ts';
import type { FileToScan, Part, Source, StoredColumn } from '../job/scan.ts';
import { sum } from '../job/sizes.ts';
import { matchFields } from './lake/match-fields.ts';
import type { Zone } from './zone.ts';

export type Shape = Pick<Source, 'format' | 'columns' | 'constants' | 'rowNumber' | 'fields' | 'formerKeys'>;

/** The unit of pruning: a row group, as a range of rows, or some of a text file, as a range of bytes. */
export interface Stripe {
  readonly from: number;
  readonly to: number;
  readonly rows: number;
  /** Stored bytes: by column of the layout, or in all where columns cannot be read apart. */
  readonly bytes: readonly number[] | number;
  /** By column of the layout. */
  readonly zones?: readonly (Zone | null)[];
  /** The byte range may be cut anywhere, since tasks find the ends of records themselves. */
  readonly divisible?: boolean;
  /** For the one stripe of an unread file: how many row groups it is expected to have. */
  readonly groups?: number;
}

/** The stripe of an unread file that a task opens only to see its columns. */
export const NO_ROWS: Stripe = { from: 0, to: 0, rows: 0, bytes: 0 };

export function rowsOf(files: readonly { readonly stripes: readonly Pick<Stripe, 'rows'>[] }[]): number {
  return sum(files.flatMap(({ stripes }) => stripes.map(({ rows }) => rows)));
}

export type PinnedFile = Pick<FileToScan, 'address' | 'size' | 'etag'>;

/** What a table's log says of a whole file. Only the planner needs it. */
export interface LogFacts {
  /** Deleted rows included. */
  readonly rows?: number;
  /** By position in the table: bounds from the log, so that a runtime filter can drop the file without its footer. */
  readonly zones?: readonly (Zone | null)[];
  /** In every row, the column at that position hashes to `bucket` of `count`, or is NULL if that is. */
  readonly buckets?: readonly { readonly column: number; readonly count: number; readonly bucket: number | null }[];
  /** The file's share of the bytes of its delete files. */
  readonly deleteBytes?: number;
  /** How many of its rows its vectors and position deletes remove at most. */
  readonly mostDeleted?: number;
  /** Set if a change reads the file to write its rows again: a number for their partition. */
  readonly copiedTo?: number;
}

/** An element of `TableSnapshot.files`. */
export type ScanFile = FileToScan & { readonly stripes: readonly Stripe[]; readonly logged?: LogFacts };

/** A stripe as a part has it, with the bytes of the columns at these positions of the layout. */
export function shareOf({ from, to, rows, bytes }: Stripe, positions: readonly number[]): Part['stripes'][number] {
  return { from, to, rows, bytes: typeof bytes === 'number' ? bytes : sum(positions.map((at) => bytes[at] ?? 0)) };
}

export interface Span {
  from: number;
  to: number;
}

/** The part's stripes, with neighbours joined. */
export function spansOf({ stripes }: Part): Span[] {
  const spans: Span[] = [];
  for (const { from, to } of stripes) {
    const last = spans.at(-1);
    if (last?.to === from) last.to = to;
    else spans.push({ from, to });
  }
  return spans;
}

export function isWholeFile(part: Part): boolean {
  const [first] = spansOf(part);
  return first?.from === 0 && first.to === part.end;
}

/** For each column of the table, its position in the layout, if the file holds it. */
export function positionsIn(
  layout: readonly StoredColumn[],
  { columns, constants, fields }: Pick<Source, 'columns' | 'constants' | 'fields'>,
): (number | undefined)[] {
  const stored = layout.flatMap(({ field }) => field ?? []);
  const byName = new Map(layout.map(({ name }, position) => [foldName(name), position]));
  // The layout that unread files are taken to have is the table's own, and has no fields.
  const found =
    fields && stored.length > 0 ? matchFields(stored, fields) : columns.map(({ name }) => byName.get(foldName(name)));
  return found.map((at, position) => (constants.includes(position) ? undefined : at));
}

/** Names as DuckDB gives them: `column3` for none, `a_1` for a second `a`. */
export function uniqueNames(given: readonly string[]): string[] {
  const taken = new Set<string>();
  return given.map((text, i) => {
    const base = text || `column${String(i).padStart(String(given.length - 1).length, '0')}`;
    let name = base;
    for (let copy = 1; taken.has(foldName(name)); copy++) name = `${base}_${copy}`;
    taken.add(foldName(name));
    return name;
  });
}
