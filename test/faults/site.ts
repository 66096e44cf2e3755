import { mkdirSync, readdirSync } from 'node:fs';
import type { Json } from '@duckdb/node-api';
import { Sandbox } from '../../engine/duckdb/sandbox.ts';
import type { SettingValues } from '../../engine/job/request.ts';
import { store } from './driven-job.ts';

/** Under these, the tiny tables take about three tasks a stage. */
export const SPREAD: SettingValues = {
  'veer.singleTaskBytes': 0,
  'spark.sql.shuffle.partitions': 4,
  'spark.sql.autoBroadcastJoinThreshold': -1,
  'spark.sql.files.maxPartitionBytes': '300KB',
  'spark.sql.adaptive.coalescePartitions.minPartitionSize': 1,
  'veer.write.targetFileBytes': '4KB',
};

/** A home, tables to query, and plain DuckDB on the same rows. */
export interface Site {
  readonly home: string;
  readonly tables: Record<string, string>;
  /** A folder or prefix for what queries write. */
  readonly output: string;
  reference(sql: string): Promise<Json[][]>;
  /** For statements that change its tables, and for reading those. */
  duckdb(sql: string): Promise<Json[][]>;
}

export function comparable(rows: readonly Json[][], ordered = false): string {
  const lines = rows.map((row) => JSON.stringify(row));
  return (ordered ? lines : lines.sort()).join('\n');
}

/** `facts` has 900 rows in three files: half on key 7, some with none. `dims` has the keys 0 to 39. */
export async function folderSite(folder: string): Promise<Site & { close(): void }> {
  const tables = { facts: `${folder}/data/facts`, dims: `${folder}/data/dims` };
  const sandbox = await Sandbox.open({ folders: [folder], config: { threads: '1' } });
  for (const location of Object.values(tables)) mkdirSync(location, { recursive: true });
  await sandbox.run(`
    CREATE TABLE facts AS SELECT range AS id, CASE WHEN range % 2 = 0 THEN 7 WHEN range % 31 > 0 THEN range // 2 % 45 END AS k,
      range * 37 % 101 AS v FROM range(900);
    CREATE TABLE dims AS SELECT range AS k, 'name ' || range % 9 AS name FROM range(40);
    COPY dims TO '${tables.dims}/0.parquet';
    ${[0, 1, 2].map((i) => `COPY (FROM facts WHERE id // 300 = ${i}) TO '${tables.facts}/${i}.parquet'`).join(';')}`);
  const known = new Map<string, Json[][]>();
  const reference = async (sql: string): Promise<Json[][]> => {
    const rows = known.get(sql) ?? (await sandbox.rows(sql));
    known.set(sql, rows);
    return rows;
  };
  const duckdb = (sql: string): Promise<Json[][]> => sandbox.rows(sql);
  return {
    home: `${folder}/home`,
    output: `${folder}/output`,
    tables,
    reference,
    duckdb,
    close: () => sandbox.close(),
  };
}

export async function copyToS3(site: Site, bucket: string): Promise<Site> {
  const root = `s3://${bucket}`;
  const tables: Site['tables'] = {};
  for (const [name, folder] of Object.entries(site.tables)) {
    tables[name] = `${root}/data/${name}`;
    for (const file of readdirSync(folder)) await store.upload(`${tables[name]}/${file}`, [`${folder}/${file}`]);
  }
  return { home: `${root}/home`, output: `${root}/output`, tables, reference: site.reference, duckdb: site.duckdb };
}
