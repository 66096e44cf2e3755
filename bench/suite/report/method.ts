import { ENGINE_NAMES, ENGINE_TITLES, type Results } from '../results.ts';

function forShell(word: string): string {
  return /^[\w.,=-]+$/.test(word) ? word : `'${word}'`;
}

function warmUpLines({ engines, peerRuns }: Results): string[] {
  const first = "Each engine's process starts anew for a workload and runs its first query once, untimed.";
  const spark =
    'Spark instead keeps one session, warmed by one untimed pass of the smaller TPC-H workload. ' +
    'So its first run of a query from another suite includes generating code for it.';
  return [
    engines.spark ? `${first} ${spark}` : first,
    ...(engines.spark || engines.sail ? [`Timed runs of each query on Spark and Sail: ${peerRuns}.`] : []),
  ];
}

export function bulleted(lines: readonly string[]): string {
  return lines.map((line) => `- ${line}`).join('\n');
}

export function runLines({ machine, flags, startedAt, endedAt }: Results): string[] {
  const minutes = endedAt && ((Date.parse(endedAt) - Date.parse(startedAt)) / 60_000).toFixed(1);
  const command = ['npm run bench', ...(flags.length > 0 ? ['--', ...flags.map(forShell)] : [])].join(' ');
  return [
    `Command: \`${command}\`, on ${startedAt.slice(0, 10)}. It ${minutes ? `took ${minutes} minutes` : 'was cut short'}.`,
    `Machine: ${machine.cores} cores of ${machine.cpu}, ${machine.memoryGb} GB, ${machine.system}, Node ${machine.node}.`,
  ];
}

export function engineLines(engines: Results['engines']): string[] {
  return ENGINE_NAMES.flatMap((name) => (engines[name] ? `${ENGINE_TITLES[name]}: ${engines[name]}.` : []));
}

/** What this run did, from its own record. */
export function methodText(results: Results): string {
  const { engines, workloads, limitSeconds, notes } = results;
  return bulleted([
    ...runLines(results),
    ...engineLines(engines),
    ...warmUpLines(results),
    `Timed runs of each query on Veer and DuckDB: ${workloads.map(({ name, runs }) => `${runs} in \`${name}\``).join(', ')}.`,
    `A time is the median of the runs, includes fetching the rows, and is limited to ${limitSeconds} s.`,
    'One engine runs at a time, on files in the page cache. Beside Veer on S3, DuckDB still reads local files.',
    "Costs are estimates: this machine's task times and request counts at AWS's prices. Nothing ran on AWS.",
    ...(results.trial ? ['This is a trial, with scaled data, chosen queries or extra settings.'] : []),
    ...notes,
  ]);
}
