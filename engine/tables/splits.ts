import { must } from '../job/errors.ts';
import type { Part, Split } from '../job/scan.ts';
import { FOOTER_WEIGHT, formatCount, MB, sum } from '../job/sizes.ts';
import { pruneFiles } from './prune.ts';
import { isWholeFile, positionsIn, rowsOf, type ScanFile, shareOf } from './scan.ts';
import type { SplitOptions, TableSnapshot } from './table.ts';

/** Parallelism is worth a task that reads this many bytes, or this many rows however well they are compressed. */
const MIN_PARALLEL_BYTES = 4 * MB;
const MIN_PARALLEL_ROWS = 500_000;
/** Keeps a task's spec, SQL and open files small, whatever the open cost. */
export const MAX_FILES_PER_SPLIT = 512;
/** Divisible files are cut finer than a split, so that splits fill evenly and can be halved. */
const CUTS_PER_SPLIT = 4;
/** A task holds a bit for each row of a file with deletes, so this keeps those bits to a 32nd of a split's size. */
const WEIGHT_OF_DELETABLE_ROW = 4;

type Share = Part['stripes'][number];

/** One stripe of one file, with the bytes of the needed columns. */
interface Unit {
  readonly file: Omit<Part, 'stripes'>;
  readonly share: Share;
}

/** A constant column stores next to nothing, yet its rows take time. */
function weightOf({ file, share: { rows, bytes } }: Unit): number {
  return Math.max(bytes, file.deletes ? rows * WEIGHT_OF_DELETABLE_ROW : rows / 8);
}

function cut(share: Share, count: number): Share[] {
  const at = (i: number, total: number): number => Math.round((total * i) / count);
  const part = (i: number, total: number): number => at(i + 1, total) - at(i, total);
  const length = share.to - share.from;
  return Array.from({ length: count }, (_, i) => ({
    from: share.from + at(i, length),
    to: share.from + at(i + 1, length),
    bytes: part(i, share.bytes),
    rows: part(i, share.rows),
  }));
}

function toSplit(units: readonly Unit[]): Split {
  const parts: Part[] = [];
  for (const [i, { file, share }] of units.entries()) {
    if (units[i - 1]?.file === file) parts.at(-1)?.stripes.push(share);
    else parts.push({ ...file, stripes: [share] });
  }
  return { rows: sum(units.map(({ share }) => share.rows)), bytes: sum(units.map(({ share }) => share.bytes)), parts };
}

/**
 * Each split aims at an equal part of what is left, so that the last is no stub: ten equal row groups for three
 * tasks make 3, 4 and 3, where filling each to the brim would make 3, 3, 3 and 1.
 */
function pack(units: readonly Unit[], options: SplitOptions): Unit[][] {
  const { maxSplitBytes, openCostBytes, parallelism, worthwhile = 0 } = options;
  const opens = (i: number): boolean => units[i - 1]?.file !== units[i]?.file;
  const weights = units.map((unit, i) =>
    unit.file.unread && unit.share.to === 0 ? FOOTER_WEIGHT : weightOf(unit) + (opens(i) ? openCostBytes : 0),
  );
  let left = sum(weights);
  const rows = sum(units.map(({ share }) => share.rows));
  const forParallelism = Math.min(
    parallelism,
    Math.floor(Math.max(left / MIN_PARALLEL_BYTES, rows / MIN_PARALLEL_ROWS, worthwhile)),
  );
  let wanted = Math.max(1, forParallelism, Math.ceil(left / maxSplitBytes));
  const groups: Unit[][] = [];
  let [weight, files] = [0, 0];
  for (const [i, unit] of units.entries()) {
    const next = weights[i] ?? 0;
    const full = weight + next > maxSplitBytes || (opens(i) && files >= MAX_FILES_PER_SPLIT);
    if (i === 0) groups.push([]);
    else if (full || weight + next / 2 > left / wanted) {
      groups.push([]);
      left -= weight;
      wanted = Math.max(1, wanted - 1, Math.ceil(left / maxSplitBytes));
      [weight, files] = [0, 0];
    }
    groups.at(-1)?.push(unit);
    weight += next;
    if (opens(i)) files++;
  }
  return groups;
}

/** Text can be cut anywhere, so its tasks come in whole rounds: three on two workers would take as long as four. */
function inWholeRounds(files: readonly ScanFile[], totalBytes: number, options: SplitOptions): number {
  const { parallelism, maxSplitBytes, openCostBytes } = options;
  if (parallelism === 1 || !files.every(({ stripes }) => stripes.every(({ divisible }) => divisible)))
    return parallelism;
  return (
    parallelism * Math.max(1, Math.ceil((totalBytes + files.length * openCostBytes) / maxSplitBytes / parallelism))
  );
}

/** Divides what is left after pruning into runs of the table, in its order. */
export function planSplits(snapshot: TableSnapshot, options: SplitOptions): Split[] {
  const source = snapshot.source;
  const files = pruneFiles(source, snapshot.files, options.tests);
  const needed = source.layouts.map((layout) => {
    const positions = positionsIn(layout, source);
    return [...new Set(options.columns)].flatMap((column) => positions[column] ?? []);
  });
  const totalBytes = sum(files.map(({ size }) => size));
  const parallelism = inWholeRounds(files, totalBytes, options);
  const splitBytes = Math.min(options.maxSplitBytes, Math.max(MIN_PARALLEL_BYTES, totalBytes / parallelism));
  const units = files.flatMap(({ stripes, logged, ...file }) => {
    const deleteBytesPerRow = (logged?.deleteBytes ?? 0) / Math.max(1, rowsOf([{ stripes }]));
    return stripes
      .flatMap((stripe) => {
        const share = shareOf(stripe, needed[file.layout] ?? []);
        share.bytes += Math.ceil(deleteBytesPerRow * stripe.rows);
        if (stripe.groups) return cut(share, stripe.groups);
        return stripe.divisible
          ? cut(share, Math.ceil(share.bytes / Math.max(splitBytes / CUTS_PER_SPLIT, MB)))
          : [share];
      })
      .map((share) => ({ file, share }));
  });
  return pack(units, { ...options, parallelism }).map(toSplit);
}

/** Two splits with the same rows in the same order, or undefined for a single row group or indivisible file. */
export function halveSplit(split: Split): [Split, Split] | undefined {
  const units = split.parts.flatMap(({ stripes, ...file }) => stripes.map((share) => ({ file, share })));
  if (units.length < 2) return undefined;
  const weights = units.map(weightOf);
  let room = sum(weights) / 2;
  const past = weights.findIndex((weight) => {
    room -= weight;
    return room + weight / 2 < 0;
  });
  const middle = Math.max(1, past < 0 ? units.length >> 1 : past);
  return [toSplit(units.slice(0, middle)), toSplit(units.slice(middle))];
}

/** The stored bytes of the split's largest text file that one task must read whole. */
export function uncutTextBytes(snapshot: TableSnapshot, { parts }: Split): number {
  const { format } = snapshot.source;
  if (format !== 'csv' && format !== 'json') return 0;
  const whole = parts.filter((part) => part.stripes.length === 1 && isWholeFile(part));
  return whole.reduce((most, { size }) => Math.max(most, size), 0);
}

export function isParquet({ source }: TableSnapshot): boolean {
  return source.format === 'parquet';
}

/** Whether its task prunes row groups itself, and so needs the scan's tests. */
export function hasUnreadFiles({ parts }: Split): boolean {
  return parts.some(({ unread }) => unread);
}

/** Names the split's first file, and counts the others. */
export function describeFiles({ parts }: Split): string {
  if (parts.length === 0) return 'no file';
  const { address } = must(parts[0], 'part');
  return parts.length === 1 ? address : `${address} and ${formatCount(parts.length - 1)} more`;
}
