import { randomUUID } from 'node:crypto';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect } from 'vitest';
import { Sandbox } from '../../../engine/duckdb/sandbox.ts';
import { describeQuery } from '../../../engine/duckdb/types.ts';
import type { SettingValues } from '../../../engine/job/request.ts';
import { resolveSettings } from '../../../engine/job/settings.ts';
import type { WrittenFile } from '../../../engine/job/write.ts';
import { openStore } from '../../../engine/storage/open-store.ts';
import { readEntry } from '../../../engine/tables/catalog/home.ts';
import type { TableContext } from '../../../engine/tables/context.ts';
import type { TableFormatName } from '../../../engine/tables/definition.ts';
import { deletesOf } from '../../../engine/tables/deletes/ranges.ts';
import { inTurn } from '../../../engine/tables/in-turn.ts';
import { openTable } from '../../../engine/tables/open-table.ts';
import { readSplit } from '../../../engine/tables/read-split.ts';
import { planSplits } from '../../../engine/tables/splits.ts';
import type { PartitionField } from '../../../engine/tables/table-format.ts';
import { vacuum } from '../../../engine/tables/upkeep/vacuum.ts';
import { commitHasBegun, commitWrite, discardFiles } from '../../../engine/tables/write/commit-write.ts';
import { planWrite } from '../../../engine/tables/write/plan-write.ts';
import type { CopyRequest, CreateRequest, InsertRequest, WriteRequest } from '../../../engine/tables/write/request.ts';
import { writeFiles } from '../../../engine/tables/write/write-files.ts';

const viaJson = <T>(value: T): T => JSON.parse(JSON.stringify(value));

/** The planner's and the tasks' side of writing. Locations are under a scratch folder, or under `base()` if given. */
export function useWrites(base?: () => string, format: TableFormatName = 'delta') {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'veer-writes-')));
  const store = openStore();
  let planner: Sandbox;
  let task: Sandbox;
  beforeAll(async () => {
    [planner, task] = await Promise.all([Sandbox.open(), Sandbox.open({ folders: [root] })]);
  });
  afterAll(() => {
    planner.close();
    task.close();
    rmSync(root, { recursive: true });
  });

  const at = (name: string) => `${base?.() ?? root}/${name}`;
  const context = (values: SettingValues = {}): TableContext => {
    const environment = { home: at('.veer'), workingDirectory: root, concurrency: 2, architecture: 'x86_64' as const };
    return { store, sandbox: planner, environment, settings: resolveSettings(values, environment).settings };
  };

  /** Plans a write and runs one task. `attempt` runs another, and `commit` takes the first one's files by default. */
  const stage = async (request: WriteRequest, sql: string, values?: SettingValues) => {
    const columns = await inTurn(task, () => describeQuery(task, sql));
    const plan = viaJson(await planWrite(context(values), request, columns));
    const attempt = (query = sql) =>
      inTurn(task, () =>
        writeFiles({ store, sandbox: task, folder: task.folder }, plan, { sql: query, columns }, 'unique'),
      );
    const files = viaJson(await attempt());
    const commit = (accepted: WrittenFile[] = files) => commitWrite(context(values), plan, accepted);
    const hasBegun = () => commitHasBegun(context(values), plan, files);
    return { plan, files, attempt, commit, hasBegun, discard: () => discardFiles(store, plan, files) };
  };
  const write = async (request: WriteRequest, sql: string, values?: SettingValues) => {
    const staged = await stage(request, sql, values);
    const outcome = await staged.commit();
    expect(outcome).toMatchObject({ kind: 'committed' });
    return { ...staged, outcome };
  };

  /** Asks `query` of the table `t`, which Veer's reader finds at an address. */
  const read = async (location: string, query = 'FROM t ORDER BY ALL') => {
    const table = await openTable(context(), { name: 't', locations: [location] });
    const snapshot = await table.snapshot([]);
    const columns = table.columns.map((_, i) => i);
    const options = { columns, tests: [], maxSplitBytes: 2 ** 40, openCostBytes: 0, parallelism: 1 };
    const [split = { rows: 0, bytes: 0, parts: [] }] = planSplits(snapshot, options);
    const { folder } = task;
    const { sql } = await readSplit(
      { store, sandbox: task, folder, keepBytes: 0 },
      { source: snapshot.source, columns, split, deletes: deletesOf(snapshot, split) },
    );
    const names = table.columns.map(({ name }) => `"${name.replaceAll('"', '""')}"`);
    return task.rows(`WITH t(${names.join(', ')}) AS (${sql}) ${query}`);
  };

  /** The objects under an address, relative to it. */
  const listed = async (location: string) => {
    const names: string[] = [];
    for await (const { address } of store.list(location)) names.push(address.slice(location.length + 1));
    return names;
  };

  return {
    at,
    format,
    store,
    context,
    stage,
    write,
    read,
    listed,
    /** The files under an address of which each commit makes one. */
    commits: async (location: string) => (await listed(location)).filter((name) => name.endsWith('.json')),
    /** Of the table in a folder. Gives how many data files it has deleted. */
    vacuum: async (location: string, retainHours?: number, given = context()) =>
      (await vacuum(given, { name: location, locations: [location] }, { id: randomUUID(), retainHours })).removed
        .length,
    /** Runs a VACUUM too. */
    vacuumWarnings: async (location: string, retainHours?: number) =>
      (await vacuum(context(), { name: 't', locations: [location] }, { id: randomUUID(), retainHours })).warnings,
    duckdb: (sql: string) => task.rows(sql),
    text: async (address: string) => String(await store.get(address)),
    locationOf: async (name: string) => {
      const entry = await readEntry(context(), name);
      return entry?.kind === 'table' ? entry.definition.locations[0] : undefined;
    },
    create: (
      name: string,
      {
        partitionBy = [],
        ...more
      }: Partial<Omit<CreateRequest, 'partitionBy'>> & { partitionBy?: (string | PartitionField)[] } = {},
    ): CreateRequest => ({
      kind: 'create',
      id: randomUUID(),
      name,
      location: at(name),
      partitionBy: partitionBy.map((field) =>
        typeof field === 'string' ? { column: field, transform: 'identity' } : field,
      ),
      ifExists: 'fail',
      format: format === 'delta' ? undefined : format,
      ...more,
    }),
    insert: (name: string, more: Partial<InsertRequest> = {}): InsertRequest => ({
      kind: 'insert',
      id: randomUUID(),
      table: { name, locations: [at(name)] },
      overwrite: false,
      partition: [],
      ...more,
    }),
    copy: (name: string, options: CopyRequest['options'] = {}): CopyRequest => ({
      kind: 'copy',
      id: randomUUID(),
      location: at(name),
      options,
    }),
  };
}
export type Writes = ReturnType<typeof useWrites>;

export function failure(code: string, ...words: string[]) {
  const pattern = words.map((word) => word.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')).join('.*');
  return { code, message: expect.stringMatching(new RegExp(pattern, 's')) };
}

export function lost(words: string) {
  return { kind: 'lost', reason: expect.stringContaining(words) };
}

export function committed(inserted: number, deleted = 0) {
  return { kind: 'committed', rows: { inserted, updated: 0, deleted } };
}
