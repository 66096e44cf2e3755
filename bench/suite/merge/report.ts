import { formatCount } from '../../../engine/job/sizes.ts';
import { againstVeer, enginesOf, figure, formatRatio, markdownTable, ratioOfTotals } from '../report/figures.ts';
import { bulleted, engineLines, runLines } from '../report/method.ts';
import { leftOut, timeCell, usageTable } from '../report/tables.ts';
import type { Judged } from '../report/targets.ts';
import {
  ENGINE_TITLES,
  type EngineName,
  type FileCounts,
  type MergeResult,
  type QueryResult,
  type Results,
} from '../results.ts';

const TIMES_SPARK = 3;
/** Its ON clause says nothing of where the rows are, so the keys of every file must be read. */
const UNPRUNABLE = 'key';

/** The most of any run. */
function fileCount({ by }: QueryResult, engine: EngineName, kind: keyof FileCounts): number | undefined {
  const counts = by[engine]?.runs.flatMap(({ files }) => files?.[kind] ?? []) ?? [];
  return counts.length > 0 ? Math.max(...counts) : undefined;
}

function ratioTo(merge: MergeResult, query: QueryResult, engine: EngineName): number {
  return ratioOfTotals(againstVeer({ ...merge, queries: [query] }, engine));
}

function timesTable(merge: MergeResult): string {
  const kinds = ['searched', 'copied', 'removed', 'added'] as const;
  const rows = merge.queries.flatMap((query) =>
    enginesOf(merge).map((engine) => [
      `\`${query.name}\``,
      ENGINE_TITLES[engine],
      timeCell(query, engine),
      engine === 'veer' ? '' : formatRatio(ratioTo(merge, query, engine)),
      ...kinds.map((kind) => String(fileCount(query, engine, kind) ?? '-')),
    ]),
  );
  return markdownTable(['ON', 'Engine', 'Time', '/ Veer', 'Files searched', 'Read whole', 'Removed', 'Added'], rows, 2);
}

export function judgeMerge(merge: MergeResult, trial: boolean): Judged[] {
  return merge.queries.flatMap((query): Judged[] => {
    if (!query.by.veer) return [];
    const judged = (target: string, measured: string, held: boolean): Judged => {
      const verdict = held && figure(query.by.veer) !== undefined ? 'held' : 'missed';
      return { target: `\`${query.name}\`: ${target}`, measured, verdict: trial ? 'not judged' : verdict };
    };
    const searches = query.name !== UNPRUNABLE;
    const kinds = [...(searches ? (['searched'] as const) : []), 'copied', 'removed'] as const;
    const counts = kinds.map((kind) => fileCount(query, 'veer', kind));
    const files = judged(
      `only the ${merge.affectedFiles} affected files are ${searches ? 'searched, ' : ''}read whole and removed`,
      counts.map((count) => count ?? '-').join(', '),
      counts.every((count) => count !== undefined && count <= merge.affectedFiles),
    );
    if (figure(query.by.spark) === undefined) return [files];
    const ratio = ratioTo(merge, query, 'spark');
    return [judged(`at least ${TIMES_SPARK}× faster than Spark`, formatRatio(ratio), ratio >= TIMES_SPARK), files];
  });
}

/** All that is said of the merge, with its own date and machine, since it may be run and published alone. */
export function mergeText(results: Results, merge: MergeResult): string {
  const { title, tableFiles, affectedFiles, sourceRows, updatedRows, runs } = merge;
  const targets = judgeMerge(merge, results.trial).map(({ target, measured, verdict }) => [target, measured, verdict]);
  const ofVeer = [markdownTable(['Target', 'Measured', 'Result'], targets, 3), usageTable(merge, 'veer')];
  return [
    `${title}: ${formatCount(updatedRows)} rows are updated and ${formatCount(sourceRows - updatedRows)} inserted. ` +
      `Of the table's ${tableFiles} files, ${affectedFiles} hold a changed row.`,
    timesTable(merge),
    ...(enginesOf(merge).includes('veer') ? ofVeer : []),
    bulleted([
      ...runLines(results),
      ...engineLines(merge.engines),
      `Timed runs of each statement on each engine, after one untimed: ${runs}. A time is their median.`,
      ...(results.trial ? ['This is a trial, with scaled data, chosen statements or extra settings.'] : []),
      ...merge.notes,
      ...leftOut(merge),
    ]),
  ].join('\n\n');
}
