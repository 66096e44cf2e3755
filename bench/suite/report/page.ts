import { VeerError } from '../../../engine/job/errors.ts';
import type { Results, WorkloadResult } from '../results.ts';
import { methodText } from './method.ts';
import { leftOut, overviewTable, queriesTable, usageTotalsTable } from './tables.ts';
import { targetsTable } from './targets.ts';

const [START, END] = ['<!-- results:start -->', '<!-- results:end -->'];

function workloadSection(workload: WorkloadResult): string {
  const notes = leftOut(workload).map((line) => `- ${line}`);
  const parts = [
    `<details><summary>${workload.title}</summary>`,
    queriesTable(workload),
    notes.join('\n'),
    '</details>',
  ];
  return parts.filter(Boolean).join('\n\n');
}

/** The page with these results between its markers. */
export function withResults(page: string, results: Results): string {
  const [start, end] = [page.indexOf(START), page.indexOf(END)];
  if (start < 0 || end < start) throw new VeerError('NOT_FOUND', `The page lacks the markers ${START} and ${END}`);
  return [
    page.slice(0, start) + START,
    '## Results',
    "A ratio is another engine's total time divided by Veer's: above 1 Veer is faster, and below 1 it is slower.",
    overviewTable(results.workloads),
    "![Each engine's time divided by Veer's, in total and for each query](images/benchmarks.svg)",
    '### Targets',
    targetsTable(results),
    '### What Veer used',
    usageTotalsTable(results.workloads),
    '### The run',
    methodText(results),
    '### Each query',
    ...results.workloads.map(workloadSection),
    page.slice(end),
  ].join('\n\n');
}
