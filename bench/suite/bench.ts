import { must } from '../../engine/job/errors.ts';
import { difference, type Reference } from './answers.ts';
import { findOrMakeData, readIntoPageCache, type Tables } from './data.ts';
import type { Answer } from './drivers/protocol.ts';
import { Engine, firstLine, type WarmUp } from './engine.ts';
import type { Options } from './options.ts';
import { programFor } from './programs.ts';
import { type Query, readSuite } from './queries.ts';
import { progressLine } from './report/tables.ts';
import {
  ENGINE_TITLES,
  type EngineName,
  isPeer,
  isVeer,
  type Measurement,
  type QueryResult,
  type Results,
  saveResults,
  type WorkloadResult,
} from './results.ts';
import { S3Tables, type Storage } from './s3.ts';
import type { Workload } from './workloads.ts';

/** A workload as the flags have narrowed it. */
export interface Planned extends Workload {
  readonly queries: readonly Query[];
}

interface Case {
  readonly query: Query;
  readonly result: QueryResult;
  reference?: Reference;
}

/** Runs workloads, one engine at a time, and saves the results after every query. */
export class Bench {
  readonly #options: Options;
  readonly #results: Results;
  readonly #s3 = new S3Tables();
  readonly #skipped = new Set<EngineName>();
  /** Warming a JVM takes minutes, so Spark alone outlives a workload. */
  #spark: Engine | undefined;

  constructor(options: Options, results: Results) {
    this.#options = options;
    this.#results = results;
  }

  async run(workload: Planned): Promise<WorkloadResult> {
    const files = await findOrMakeData(this.#options.data, workload.data);
    const { name, title, runs, s3DelayMs } = workload;
    const cases: Case[] = workload.queries.map((query) => ({ query, result: { name: query.name, by: {} } }));
    const result = { name, title, runs, queries: cases.map((item) => item.result) };
    this.#results.workloads.push(result);
    await readIntoPageCache(files);
    const folder: Storage = { tables: files, home: 'home' };
    const storage = s3DelayMs === undefined ? folder : await this.#s3.open(files, s3DelayMs);
    const duckdb = await this.#open('duckdb', workload, folder);
    const veers: Engine[] = [];
    for (const engine of workload.engines.filter(isVeer)) {
      veers.push(await this.#open(engine, workload, engine === 'veer-folder' ? folder : storage));
    }
    // These take turns, so that a slow minute of the machine falls on all of them.
    await this.#time([duckdb, ...veers], cases, runs);
    for (const veer of veers) await veer.close();
    await storage.close?.();
    for (const peer of workload.engines.filter(isPeer)) await this.#timePeer(peer, workload, folder, cases);
    await duckdb.close();
    return result;
  }

  async close(): Promise<void> {
    await this.#spark?.close();
    await this.#s3.close();
  }

  async #open(name: EngineName, workload: Planned, storage: Storage): Promise<Engine> {
    const engine = (name === 'spark' && this.#spark) || (await this.#create(name, workload, storage));
    if (name === 'spark') this.#spark = engine;
    const description = await engine.use(storage.tables);
    if (!(workload.shortcut || workload.settings) || !this.#results.engines[name])
      this.#results.engines[name] = description;
    return engine;
  }

  async #create(name: EngineName, workload: Planned, storage: Storage): Promise<Engine> {
    const program = await programFor(name, workload, storage, this.#options);
    const warmUp = name === 'spark' ? await this.#sparkWarmUp() : shortWarmUp(workload, storage.tables);
    return new Engine(name, program, warmUp, this.#options.limitSeconds);
  }

  async #sparkWarmUp(): Promise<WarmUp> {
    const { data, scale, queries, only } = this.#options;
    const chosen = readSuite('tpch', queries).filter(({ name }) => only?.test(name) ?? true);
    console.log(`Warming Spark on ${chosen.length} TPC-H queries at scale ${scale}`);
    return { tables: await findOrMakeData(data, { kind: 'tpch', scale }), queries: chosen.map(({ sql }) => sql) };
  }

  async #timePeer(name: EngineName, workload: Planned, storage: Storage, cases: Case[]): Promise<void> {
    if (this.#skipped.has(name)) return;
    const peer = await this.#open(name, workload, storage).catch((error: unknown) => {
      const note = `${ENGINE_TITLES[name]} is skipped from ${workload.title} on. ${firstLine(error)}`;
      this.#skipped.add(name);
      this.#results.notes.push(note);
      console.log(note);
    });
    if (!peer) return;
    await this.#time([peer], cases, this.#options.peerRuns);
    if (peer !== this.#spark) await peer.close();
  }

  async #time(engines: Engine[], cases: Case[], runs: number): Promise<void> {
    for (const item of cases) {
      // Every other run goes backwards, so that no engine always pays for what another leaves behind.
      for (let run = 0; run < runs; run++)
        for (const engine of run % 2 === 0 ? engines : engines.toReversed()) await runOnce(engine, item);
      const names = engines.map(({ name }) => name);
      console.log(progressLine(item.result, names));
      saveResults(this.#options.out, this.#results);
    }
  }
}

function shortWarmUp({ queries }: Planned, tables: Tables): WarmUp {
  return { tables, queries: [must(queries[0], 'a query').sql] };
}

/** DuckDB goes first, and its first answer is the reference. A query that it cannot answer is run by no engine. */
async function runOnce(engine: Engine, item: Case): Promise<void> {
  if (!item.reference && engine.name !== 'duckdb') return;
  const measurement: Measurement = item.result.by[engine.name] ?? { runs: [] };
  item.result.by[engine.name] = measurement;
  if (measurement.problem) return;
  try {
    const answer = await engine.run(item.query.sql);
    item.reference ??= { query: item.query, expected: answer, run: (sql): Promise<Answer> => engine.run(sql) };
    const detail = await difference(item.reference, answer, isPeer(engine.name) ? 'near' : 'exact');
    if (detail) measurement.problem = { kind: 'differs', detail: detail.slice(0, 400) };
    else measurement.runs.push({ ms: answer.ms, usage: answer.usage });
  } catch (error) {
    measurement.problem = engine.problemOf(error);
  }
}
