import { formatCount } from '../../engine/job/sizes.ts';
import { type DataSet, SKEW_ACCOUNTS, SKEW_EVENTS, TEXT_ROWS } from './data.ts';
import type { Suite } from './queries.ts';
import type { EngineName, WorkloadName } from './results.ts';

export interface Workload {
  readonly name: WorkloadName;
  readonly title: string;
  readonly suite: Suite;
  readonly data: DataSet;
  /** The engines of a full run. */
  readonly engines: readonly EngineName[];
  /** Timed runs of each query on Veer and DuckDB. */
  readonly runs: number;
  /** Set when Veer's tables and shuffles are on the S3 test server. */
  readonly s3DelayMs?: number;
  /** Leaves `veer.singleTaskBytes` at its default. */
  readonly shortcut?: boolean;
  /** Further settings for every Veer. */
  readonly settings?: Readonly<Record<string, string>>;
}

/** In the order in which they run. `factor` scales all the data. */
export function listWorkloads(factor: number): Workload[] {
  const tpc = (kind: 'tpch' | 'tpcds', fullScale: number): Omit<Workload, 'name'> => {
    const scale = Number((fullScale * factor).toPrecision(6));
    const title = `${kind === 'tpch' ? 'TPC-H' : 'TPC-DS'} scale ${scale}`;
    return {
      title,
      suite: kind,
      data: { kind, scale },
      engines: ['duckdb', 'veer', 'veer-static', 'spark', 'sail'],
      runs: 1,
    };
  };
  const [tpch1, tpch10] = [tpc('tpch', 1), tpc('tpch', 10)];
  const veerOnly = { ...tpch1, engines: ['duckdb', 'veer'] as const };
  const onS3 = { ...tpch1, engines: ['duckdb', 'veer', 'veer-folder'] as const, s3DelayMs: 0 };
  const skew: Omit<Workload, 'name'> = {
    title: `Skew, ${formatCount(SKEW_EVENTS * factor)} rows joined to ${formatCount(SKEW_ACCOUNTS * factor)}`,
    suite: 'skew',
    data: { kind: 'skew', scale: factor },
    engines: ['duckdb', 'veer', 'veer-static'],
    runs: 3,
  };
  return [
    { ...veerOnly, name: 'small', title: 'A small query, shortcut on', suite: 'small', runs: 21, shortcut: true },
    { ...tpch1, name: 'tpch1', runs: 3 },
    { ...tpch10, name: 'tpch10', runs: 5 },
    { ...skew, name: 'skew' },
    {
      ...skew,
      name: 'skew-wide',
      title: 'Skew, planned for 100 tasks at once',
      settings: { 'veer.maxConcurrency': '100' },
    },
    { ...onS3, name: 's3', title: `${tpch1.title} on S3` },
    {
      ...onS3,
      name: 's3-uncached',
      title: `${tpch1.title} on S3, cache off`,
      settings: { 'veer.workerCacheBytes': '0' },
    },
    { ...veerOnly, name: 's3-delay', title: `${tpch1.title} on S3, 20 ms added`, s3DelayMs: 20 },
    { ...tpc('tpcds', 1), name: 'tpcds1', engines: ['duckdb', 'veer', 'spark', 'sail'] },
    {
      name: 'text',
      title: `CSV and JSON Lines, ${formatCount(TEXT_ROWS * factor)} rows`,
      suite: 'text',
      data: { kind: 'text', scale: factor },
      engines: ['duckdb', 'veer'],
      runs: 5,
    },
    {
      name: 'merge',
      title: `Merging into \`lineitem\` of ${tpch10.title}`,
      suite: 'merge',
      data: { ...tpch10.data, kind: 'merge' },
      engines: ['veer', 'spark', 'deltalake'],
      runs: 3,
      settings: { 'veer.memorySizesMb': '1024' },
    },
  ];
}
