import { ENGINE_TITLES, type EngineName, type Results, type WorkloadName } from '../results.ts';
import {
  figures,
  formatRatio,
  type Measure,
  markdownTable,
  type Pair,
  pairs,
  ratioOfTotals,
  type Side,
} from './figures.ts';
import { attemptsOverMemory } from './tables.ts';

interface Finding {
  readonly measured: string;
  readonly held: boolean;
}

export interface Judged {
  readonly target: string;
  readonly measured: string;
  readonly verdict: 'held' | 'missed' | 'not judged';
}

type At = readonly [WorkloadName, EngineName];
type Test = (both: Pair[]) => Finding;
type Target = (results: Results) => Judged | undefined;

function sideOf({ workloads }: Results, [name, engine]: At): Side {
  return { workload: workloads.find((workload) => workload.name === name), engine };
}

/** A target is missed if Veer had no right answer to a query, and not judged on a trial or an unfinished workload. */
function judge(results: Results, target: string, { measured, held }: Finding, places: readonly At[]): Judged {
  const sides = places.map((at) => sideOf(results, at));
  const entries = sides.flatMap(({ workload, engine }) => workload?.queries.map(({ by }) => ({ engine, by })) ?? []);
  const veerFailed = entries.some(({ engine, by }) => engine === 'veer' && by.veer?.problem);
  if (results.trial || entries.some(({ engine, by }) => !by[engine]))
    return { target, measured, verdict: 'not judged' };
  return { target, measured, verdict: held && !veerFailed ? 'held' : 'missed' };
}

function compare(target: string, top: At, bottom: At, test: Test, measure: Measure = 'ms'): Target {
  return (results) => {
    const both = pairs(sideOf(results, top), sideOf(results, bottom), measure);
    if (both.length === 0) return undefined;
    const all = sideOf(results, top).workload?.queries.length ?? 0;
    const { measured, held } = test(both);
    const coverage = both.length < all ? ` (${both.length} of ${all} queries)` : '';
    return judge(results, target, { measured: measured + coverage, held }, [top, bottom]);
  };
}

function totalWithin(least: number, most: number): Test {
  return (both) => {
    const ratio = ratioOfTotals(both);
    return { measured: formatRatio(ratio), held: ratio >= least && ratio <= most };
  };
}

const atLeast = (bound: number): Test => totalWithin(bound, Number.POSITIVE_INFINITY);
const atMost = (bound: number): Test => totalWithin(0, bound);

function eachAtMost(bound: number): Test {
  return (both) => {
    const worst = both.reduce((a, b) => (b.top / b.bottom > a.top / a.bottom ? b : a));
    const above = both.filter(({ top, bottom }) => top / bottom > bound).length;
    const measured = `${above} above; the worst is ${worst.name}, ${formatRatio(worst.top / worst.bottom)}`;
    return { measured, held: above === 0 };
  };
}

function addsAtMost(boundMs: number): Test {
  return (both) => {
    const added = Math.max(...both.map(({ top, bottom }) => top - bottom));
    return { measured: `${Math.round(added)} ms`, held: added <= boundMs };
  };
}

function growth(results: Results): Judged | undefined {
  const toDuckDb = (name: WorkloadName): number =>
    ratioOfTotals(pairs(sideOf(results, [name, 'veer']), sideOf(results, [name, 'duckdb'])));
  const [small, large] = [toDuckDb('tpch1'), toDuckDb('tpch10')];
  if (Number.isNaN(small + large)) return undefined;
  const finding = { measured: `${formatRatio(large)} against ${formatRatio(small)}`, held: large <= small };
  return judge(results, 'The ratio to DuckDB is no worse at TPC-H scale 10 than at scale 1', finding, [
    ['tpch1', 'veer'],
    ['tpch10', 'veer'],
  ]);
}

function memory(results: Results): Judged | undefined {
  const measured = results.workloads.filter(({ queries }) => figures(queries, 'veer').length > 0);
  if (measured.length === 0) return undefined;
  const over = measured.reduce((count, workload) => count + attemptsOverMemory(workload), 0);
  const places = measured.map(({ name }): At => [name, 'veer']);
  return judge(results, 'No worker passes its memory size', { measured: `${over} did`, held: over === 0 }, places);
}

function within(name: WorkloadName, top: EngineName, bottom: EngineName): [At, At] {
  return [
    [name, top],
    [name, bottom],
  ];
}

// biome-ignore format: a target to a line
const TARGETS: readonly Target[] = [
  compare('TPC-H scale 10: at least 10× faster than Spark', ...within('tpch10', 'spark', 'veer'), atLeast(10)),
  compare("TPC-H scale 10: at most 1.3× DuckDB's time", ...within('tpch10', 'veer', 'duckdb'), atMost(1.3)),
  compare("TPC-H scale 10: no query above Spark's time", ...within('tpch10', 'veer', 'spark'), eachAtMost(1)),
  compare('TPC-H scale 1: at least 5× faster than Spark', ...within('tpch1', 'spark', 'veer'), atLeast(5)),
  compare("TPC-H scale 1: at most 6× DuckDB's time", ...within('tpch1', 'veer', 'duckdb'), atMost(6)),
  compare('TPC-DS scale 1: at least 5× faster than Spark', ...within('tpcds1', 'spark', 'veer'), atLeast(5)),
  compare("TPC-H scale 1: at least Sail's speed", ...within('tpch1', 'sail', 'veer'), atLeast(1)),
  compare("TPC-DS scale 1: at least Sail's speed", ...within('tpcds1', 'sail', 'veer'), atLeast(1)),
  compare('TPC-H scale 10: at least 2× fewer shuffle bytes than static', ...within('tpch10', 'veer-static', 'veer'), atLeast(2), 'shuffleBytes'),
  compare('TPC-H scale 10: no query above 1.15× its static time', ...within('tpch10', 'veer', 'veer-static'), eachAtMost(1.15)),
  compare("Skew: at most 1.5× DuckDB's time", ...within('skew', 'veer', 'duckdb'), atMost(1.5)),
  compare('Skew: a critical path at least 4× shorter than static', ...within('skew', 'veer-static', 'veer'), atLeast(4), 'criticalPathMs'),
  compare("Planned for a stack's 100 tasks at once: at least 5× shorter", ...within('skew-wide', 'veer-static', 'veer'), atLeast(5), 'criticalPathMs'),
  growth,
  memory,
  compare('S3 with no added delay: at most 2× the time on a folder', ...within('s3', 'veer', 'veer-folder'), atMost(2)),
  compare("The same, with the workers' cache off", ...within('s3-uncached', 'veer', 'veer-folder'), atMost(2)),
  compare('A small warm query: at most 100 ms above DuckDB', ...within('small', 'veer', 'duckdb'), addsAtMost(100)),
  compare("Text: no query above 1.8× DuckDB's time", ...within('text', 'veer', 'duckdb'), eachAtMost(1.8)),
];

/** The targets that the run has figures for. */
export function judgeTargets(results: Results): Judged[] {
  return TARGETS.flatMap((target) => target(results) ?? []);
}

export function targetsTable(results: Results): string {
  const rows = judgeTargets(results).map(({ target, measured, verdict }) => [target, measured, verdict]);
  return markdownTable(['Target', 'Measured', 'Result'], rows, 3);
}

/** What fails a run: Veer without DuckDB's answer. A static plan may run out of time or memory, but not be wrong. */
export function failures({ workloads, merge }: Results): string[] {
  return [...workloads, ...(merge ? [merge] : [])].flatMap(({ title, queries }) =>
    queries.flatMap(({ name, by }) =>
      (['duckdb', 'veer', 'veer-static', 'veer-folder'] as const).flatMap((engine) => {
        const problem = by[engine]?.problem;
        if (!problem || (engine === 'veer-static' && problem.kind !== 'differs')) return [];
        return `${title}, ${name}: ${ENGINE_TITLES[engine]} ${problem.kind}: ${problem.detail}`;
      }),
    ),
  );
}
