import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { ENGINE_NAMES, type EngineName, WORKLOAD_NAMES, type WorkloadName } from './results.ts';

export interface Options {
  readonly all?: boolean;
  readonly stack?: boolean;
  readonly workloads?: WorkloadName[];
  readonly engines?: EngineName[];
  readonly only?: RegExp;
  readonly runs?: number;
  readonly peerRuns: number;
  readonly limitSeconds: number;
  readonly scale: number;
  readonly set?: Record<string, string>;
  readonly data: string;
  readonly queries: string;
  readonly out: string;
}

export const DEFAULT_RESULTS = '.cache/bench/results.json';

export function listOf<Name extends string>(names: readonly Name[]): (text: string) => Name[] {
  return (text) =>
    text.split(',').map((given) => {
      const name = names.find((known) => known === given);
      if (!name) throw new InvalidArgumentError(`Choose from ${names.join(', ')}.`);
      return name;
    });
}

export function positive(text: string): number {
  if (!(Number(text) > 0 && Number(text) <= 1e6)) throw new InvalidArgumentError('Give a number above 0, up to 1e6.');
  return Number(text);
}

export function count(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Give a whole number above 0.');
  return Number(text);
}

export function pattern(text: string): RegExp {
  try {
    return new RegExp(text);
  } catch (error) {
    throw new InvalidArgumentError(String(error));
  }
}

export function setting(text: string, earlier?: Record<string, string>): Record<string, string> {
  const at = text.indexOf('=');
  if (at < 1) throw new InvalidArgumentError('Give KEY=VALUE.');
  return { ...earlier, [text.slice(0, at)]: text.slice(at + 1) };
}

export function dataOption(): Option {
  const folder = join(homedir(), '.cache', 'veer', 'data');
  return new Option('--data <folder>', 'where the tables are found or made').default(folder, '~/.cache/veer/data');
}

export function queriesOption(): Option {
  return new Option('--queries <folder>', 'holds tpch/queries.sql and tpcds/queries.sql').default('../shared/suites');
}

export function parseOptions(args: readonly string[]): Options {
  const options = new Command('npm run bench --')
    .description('Times Veer beside other engines and checks every answer. By default: TPC-H scale 1, beside DuckDB.')
    .option('--all', 'every workload, each with its usual engines, and the stack model')
    .option('--stack', 'then model a stack on AWS, as npm run bench:stack does')
    .option('--workloads <names>', `some of ${WORKLOAD_NAMES.join(',')}`, listOf(WORKLOAD_NAMES))
    .option(
      '--engines <names>',
      `some of ${ENGINE_NAMES.join(',')}; DuckDB always gives the reference`,
      listOf(ENGINE_NAMES),
    )
    .option('--only <regex>', 'only the queries with a matching name', pattern)
    .option(
      '--runs <n>',
      'timed runs of each query on Veer and DuckDB, and of a merge on all (default: by workload)',
      count,
    )
    .option('--peer-runs <n>', 'timed runs of each query on Spark and Sail', count, 1)
    .option('--limit-seconds <n>', 'the time limit of one run of a query', positive, 120)
    .option('--scale <factor>', 'multiplies the size of all data', positive, 1)
    .option('--set <key=value>', 'a further setting for Veer; may be repeated', setting)
    .addOption(dataOption())
    .addOption(queriesOption())
    .option('--out <file>', 'where the results are saved', DEFAULT_RESULTS)
    .parse(args, { from: 'user' })
    .opts<Options>();
  return { ...options, data: resolve(options.data) };
}

/** The arguments that say what ran. Folders only say where. */
export function flagsWithoutPaths(args: readonly string[]): string[] {
  return args.filter(
    (arg, i) => !/^--(data|queries|out)(=|$)/.test(arg) && !/^--(data|queries|out)$/.test(args[i - 1] ?? ''),
  );
}
