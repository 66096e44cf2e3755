import type { Report, StageReport } from '../../../engine/job/report.ts';
import { sum } from '../../../engine/job/sizes.ts';
import type { FilesRead } from '../results.ts';

const FINDS = 'find changes to ';

/** Undefined if the tasks' inputs leave the table out, as they do one that every task reads whole. */
function countIn(stages: readonly StageReport[], table: string): number | undefined {
  const scan = new RegExp(`^${table}: [\\d,]+ rows of (no file$)?.*?(?: and ([\\d,]+) more)?$`);
  const counts = stages.map(({ plan, tasks }) => {
    const inputs = tasks.flatMap(({ input, state }) => (state === 'split' ? [] : input.split('; ')));
    const scans = inputs.flatMap((input) => {
      const [found, none, more = '0'] = scan.exec(input) ?? [];
      return found ? Number(!none) + Number(more.replaceAll(',', '')) : [];
    });
    return scans.length === 0 && plan.includes(`Scan ${table} `) ? Number.NaN : sum(scans);
  });
  return Number.isNaN(sum(counts)) ? undefined : sum(counts);
}

/** How many of a table's files each query of a change gave to its tasks. A file counts once for each task that has a part of it. */
export function filesReadBy({ stages }: Pick<Report, 'stages'>): FilesRead | undefined {
  const last = stages.find(({ title }) => title.includes(FINDS));
  if (!last) return undefined;
  const table = last.title.slice(last.title.indexOf(FINDS) + FINDS.length);
  const [first, second] = [stages.filter(({ id }) => id <= last.id), stages.filter(({ id }) => id > last.id)];
  return { searched: countIn(first, table), copied: countIn(second, table) };
}
