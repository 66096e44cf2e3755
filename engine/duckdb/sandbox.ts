import { mkdirSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  type DuckDBConnection,
  type DuckDBDataChunk,
  DuckDBInstance,
  type DuckDBResult,
  type DuckDBValue,
  type Json,
} from '@duckdb/node-api';
import { fromDuckDbError } from './errors.ts';
import { quoteText } from './quote.ts';

export interface SandboxOptions {
  /** Local folders that SQL may reach, besides the sandbox's own. */
  readonly folders?: readonly string[];
  /** DuckDB settings, fixed for the life of the instance. */
  readonly config?: Readonly<Record<string, string>>;
}

const CHANGEABLE = [
  'memory_limit',
  'threads',
  'async_threads',
  'disable_parquet_prefetching',
  'TimeZone',
  'preserve_insertion_order',
  'disabled_optimizers',
  'errors_as_json',
];

/** A DuckDB instance with no network, no extensions to load, a locked configuration and only the named folders. */
export class Sandbox {
  /** For streaming and prepared statements. Pass what it throws through `fromDuckDbError`. */
  readonly connection: DuckDBConnection;
  /** A private folder that SQL may read and write. It goes when the sandbox closes. */
  readonly folder: string;
  readonly #instance: DuckDBInstance;
  #timeZone = 'UTC';

  private constructor(instance: DuckDBInstance, connection: DuckDBConnection, folder: string) {
    this.#instance = instance;
    this.connection = connection;
    this.folder = folder;
  }

  static async open({ folders = [], config = {} }: SandboxOptions = {}): Promise<Sandbox> {
    const folder = realpathSync(mkdtempSync(join(tmpdir(), 'veer-')));
    mkdirSync(join(folder, 'spill'));
    const instance = await DuckDBInstance.create(':memory:', {
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
      temp_directory: join(folder, 'spill'),
      ...config,
    });
    const sandbox = new Sandbox(instance, await instance.connect(), folder);
    await sandbox.run(`
      SET GLOBAL TimeZone = 'UTC';
      CREATE SEQUENCE veer_row_id MINVALUE 0 START 0;
      CREATE SEQUENCE veer_task_id;
      SET allowed_directories = [${[folder, ...folders].map(quoteText).join(', ')}];
      SET allowed_configs = [${CHANGEABLE.map(quoteText).join(', ')}];
      SET enable_external_access = false;
      SET lock_configuration = true`);
    return sandbox;
  }

  async run(sql: string, values?: DuckDBValue[]): Promise<void> {
    await this.connection.run(sql, values).catch((error: unknown) => {
      throw fromDuckDbError(error);
    });
  }

  get timeZone(): string {
    return this.#timeZone;
  }

  /** Costs nothing when the zone is in force already. */
  async setTimeZone(timeZone: string): Promise<void> {
    if (timeZone !== this.#timeZone) await this.run(`SET TimeZone = ${quoteText(timeZone)}`);
    this.#timeZone = timeZone;
  }

  /** All rows, as getRowsJson() spells them. */
  async rows(sql: string, values?: DuckDBValue[]): Promise<Json[][]> {
    const reader = await this.connection.runAndReadAll(sql, values).catch((error: unknown) => {
      throw fromDuckDbError(error);
    });
    return reader.getRowsJson();
  }

  /** The rows in bounded memory. A chunk is valid until the next is asked for. */
  async *chunks(sql: string, connection = this.connection): AsyncGenerator<DuckDBDataChunk> {
    let stream: DuckDBResult | undefined;
    try {
      stream = await connection.stream(sql);
      for await (const chunk of stream) {
        yield chunk;
        // The garbage collector does not see a chunk's native memory, and would let gigabytes pile up.
        chunk.reset();
      }
    } catch (error) {
      throw fromDuckDbError(error);
    } finally {
      stream?.closeSync();
    }
  }

  /** The same on a connection of its own, in UTC. Any other query on a connection would cut its stream short. */
  async *chunksApart(sql: string): AsyncGenerator<DuckDBDataChunk> {
    const connection = await this.#instance.connect();
    try {
      yield* this.chunks(sql, connection);
    } finally {
      connection.closeSync();
    }
  }

  close(): void {
    this.connection.closeSync();
    this.#instance.closeSync();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
