/** Puts a whole run's figures into docs/stack-model.md and README.md. */
import { readFileSync, writeFileSync } from 'node:fs';
import { must } from '../../engine/job/errors.ts';
import { projectFile } from '../suite/queries.ts';
import { markdownTable } from '../suite/report/figures.ts';
import { withSection } from '../suite/report/page.ts';
import {
  inDollars,
  inSeconds,
  keysOf,
  overviewTable,
  queriesTable,
  span,
  stragglersTable,
  targetsTable,
} from './comparison.ts';
import type { JobFigures } from './figures.ts';
import { ENDS, PARAMETERS } from './parameters.ts';
import { sharesTable } from './profile.ts';
import { type Summary, totalOf } from './summary.ts';

function rewrite(file: string, name: string, parts: readonly string[]): void {
  writeFileSync(projectFile(file), withSection(readFileSync(projectFile(file), 'utf8'), name, parts));
}

function parametersTable(): string {
  const rows = Object.entries(PARAMETERS).map(([name, range]) => [
    `\`${name}\``,
    range.what,
    range.source,
    ...ENDS.map((end) => String(range[end])),
  ]);
  return markdownTable(['Parameter', 'Meaning', 'Source', 'Low', 'High'], rows, 3);
}

function headlineTable(summary: Summary): string {
  const row = (name: string, keys: string[]): string[] => {
    const { seconds, usd } = must(totalOf(summary, keys), name);
    return [name, span(seconds, inSeconds), span(usd, inDollars)];
  };
  return markdownTable(
    ['On a stack, modelled', 'Time', 'Cost'],
    [
      row(`All queries of TPC-H at scale ${summary.scale}`, keysOf(summary, 'tpch')),
      row('`SELECT 42`, warm', ['trivial/warm']),
      row('`SELECT 42`, cold', ['trivial/cold']),
    ],
  );
}

export function publish(summary: Summary, baseline: Summary, tpch: readonly JobFigures[]): void {
  rewrite('docs/stack-model.md', 'figures', [
    `Recorded from commit ${summary.build} on an ${summary.cpu}. The baseline is commit ${baseline.build}, on an ${baseline.cpu}.`,
    overviewTable(summary, baseline),
    stragglersTable(summary),
    targetsTable(summary, baseline),
    "Where TPC-H's time and cost go:",
    sharesTable(tpch),
    '<details><summary>Each query</summary>',
    queriesTable(summary, baseline),
    '</details>',
  ]);
  rewrite('docs/stack-model.md', 'parameters', [parametersTable()]);
  rewrite('README.md', 'stack', [headlineTable(summary)]);
}
