import { availableParallelism, totalmem } from 'node:os';
import { fileURLToPath } from 'node:url';
import { GB } from '../../engine/job/sizes.ts';
import { lakePython } from '../../test/support/lake-python.ts';
import { pythonWith } from '../../test/support/python.ts';
import { lakeClassPath } from '../../test/support/spark.ts';
import type { Program } from './driver.ts';
import type { Options } from './options.ts';
import { projectFile } from './queries.ts';
import { type EngineName, isVeer } from './results.ts';
import type { Storage } from './s3.ts';
import type { Workload } from './workloads.ts';

const PEER_PACKAGES = { spark: ['pyspark==4.1.2'], sail: ['pysail==0.7.2', 'pyspark-client==4.1.2'] };

function nodeDriver(name: string, ...args: string[]): Program {
  return { command: process.execPath, args: [fileURLToPath(new URL(`drivers/${name}.js`, import.meta.url)), ...args] };
}

/** How to start an engine's driver. A peer is installed on first use. */
export async function programFor(
  engine: EngineName,
  { suite, shortcut, settings: own }: Workload,
  { home, env }: Storage,
  options: Options,
): Promise<Program> {
  if (engine === 'duckdb') return nodeDriver('duckdb');
  if (isVeer(engine)) {
    const settings = {
      ...(shortcut ? {} : { 'veer.singleTaskBytes': '0' }),
      ...(engine === 'veer-static' ? { 'spark.sql.adaptive.enabled': 'false' } : {}),
      ...own,
      ...options.set,
    };
    return { ...nodeDriver('veer', JSON.stringify({ home, settings })), env };
  }
  const script = projectFile(`bench/suite/drivers/${engine}_driver.py`);
  if (engine === 'deltalake') return { command: await lakePython(), args: [script] };
  // The rest of the memory is for the page cache and the other engines.
  const heapGb = Math.max(1, Math.round(totalmem() / GB / 3));
  const deltaJars = suite === 'merge' ? await lakeClassPath() : undefined;
  const peerOptions = { cores: availableParallelism(), heapGb, deltaJars, limitSeconds: options.limitSeconds };
  return {
    command: await pythonWith(engine, PEER_PACKAGES[engine]),
    args: [script, JSON.stringify(peerOptions)],
  };
}
