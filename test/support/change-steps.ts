import { DuckDBInstance } from '@duckdb/node-api';

export type Format = 'DELTA' | 'ICEBERG';

interface Step {
  readonly name: string;
  /** `{t}` is the table, `{raw}` the folder of `RAW_FILES`, and `{version}` the table's version before the step. */
  readonly sql: string;
  /** What does the same in plain DuckDB, if `sql` does not. */
  readonly reference?: string;
  readonly only?: Format;
}

export const sampleRows = (from: number, to: number) => `SELECT i::INT AS id, 'p' || i % 3 AS p, (i * 10)::INT AS n,
  'note ' || i AS note, (i * 1.25)::DECIMAL(9, 2) AS price, {a: i::INT} AS s, i::INT AS gone FROM range(${from}, ${to}) r(i)`;

export const RAW_FILES = {
  'a.json': '{"id": 300, "p": "p0", "note": "loaded"}\n{"id": 301, "p": null, "n": 5}\n',
  'b.json': '{"id": 302, "p": "a/b=c %", "coupon": "late"}\n',
};

const LOAD = "COPY INTO {t} WITH SCHEMA EVOLUTION FROM '{raw}'";
const property = (key: string, value: string) => `ALTER TABLE {t} SET TBLPROPERTIES ('delta.${key}' = '${value}')`;

/** Every kind of change, for a table of `sampleRows(0, 30)` that is partitioned by p. Each leaves a trace in the last rows. */
const STEPS: readonly Step[] = [
  { name: 'TRUNCATE', sql: `TRUNCATE {t}; INSERT INTO {t} ${sampleRows(10, 60)}` },
  { name: 'DELETE', sql: 'DELETE FROM {t} WHERE id % 7 = 0' },
  { name: 'UPDATE', sql: "UPDATE {t} SET p = 'moved', n = n + 1, s = {a: -id} WHERE id % 5 = 1" },
  {
    name: 'MERGE',
    sql: `MERGE INTO {t} t USING (${sampleRows(50, 70)}) f ON t.id = f.id
      WHEN MATCHED AND f.id % 4 = 0 THEN DELETE WHEN MATCHED THEN UPDATE SET note = 'merged'
      WHEN NOT MATCHED THEN INSERT * WHEN NOT MATCHED BY SOURCE AND t.id < 14 THEN UPDATE SET note = NULL`,
  },
  { name: 'DELETE of a partition', sql: "DELETE FROM {t} WHERE p = 'p2'" },
  {
    name: 'REPLACE WHERE',
    sql: `INSERT INTO {t} REPLACE WHERE id >= 66 ${sampleRows(68, 73)}`,
    reference: `DELETE FROM t WHERE id >= 66; INSERT INTO t ${sampleRows(68, 73)}`,
  },
  {
    name: 'WITH ... INSERT',
    sql: 'WITH few AS (FROM {t} WHERE id < 20) INSERT INTO {t} SELECT * REPLACE (id + 100 AS id) FROM few',
  },
  {
    name: 'COPY INTO',
    sql: "COPY INTO {t} FROM '{raw}' FILES = ('a.json')",
    reference: "INSERT INTO t (id, p, note, n) VALUES (300, 'p0', 'loaded', NULL), (301, NULL, NULL, 5)",
  },
  {
    name: 'ADD COLUMNS',
    sql: 'ALTER TABLE {t} ADD COLUMNS (day DATE, s.b VARCHAR)',
    reference: 'ALTER TABLE t ADD COLUMN day DATE; ALTER TABLE t ADD COLUMN s.b VARCHAR',
  },
  {
    name: 'schema evolution',
    sql: `MERGE WITH SCHEMA EVOLUTION INTO {t} USING (VALUES (15, 'p0', 'web'), (400, 'p1', 'shop')) f(id, p, channel)
        USING (id) WHEN MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *;
      INSERT WITH SCHEMA EVOLUTION INTO {t} BY NAME SELECT 401 AS id, 'p1' AS p, DATE '2026-03-01' AS day, {b: 'b', c: true} AS s;
      ${LOAD}`,
    reference: `ALTER TABLE t ADD channel VARCHAR; ALTER TABLE t ADD s.c BOOLEAN; ALTER TABLE t ADD coupon VARCHAR;
      MERGE INTO t USING (VALUES (15, 'p0', 'web'), (400, 'p1', 'shop')) f(id, p, channel)
        USING (id) WHEN MATCHED THEN UPDATE BY NAME WHEN NOT MATCHED THEN INSERT BY NAME;
      INSERT INTO t (id, p, day, s) VALUES (401, 'p1', '2026-03-01', {a: NULL, b: 'b', c: true});
      INSERT INTO t (id, p, coupon) VALUES (302, 'a/b=c %', 'late')`,
  },
  { name: 'a constraint', only: 'DELTA', sql: 'ALTER TABLE {t} ADD CONSTRAINT positive CHECK (id > 0)', reference: '' },
  { name: 'OPTIMIZE', sql: "OPTIMIZE {t}; OPTIMIZE {t} WHERE p = 'p0' ZORDER BY (id, price)", reference: '' },
  {
    name: 'RESTORE',
    sql: "UPDATE {t} SET n = 0 WHERE p = 'p0'; ALTER TABLE {t} ADD undone INT; RESTORE {t} TO VERSION AS OF {version}",
    reference: '',
  },
  { name: 'VACUUM, and a load with nothing new', sql: `VACUUM {t} RETAIN 0 HOURS; ${LOAD}`, reference: '' },
  { name: 'column mapping', only: 'DELTA', sql: property('columnMapping.mode', 'name'), reference: '' },
  {
    name: 'RENAME and DROP',
    sql: `ALTER TABLE {t} RENAME note TO remark; ALTER TABLE {t} DROP gone; ALTER TABLE {t} ADD gone INT`,
  },
  { name: 'UPDATE after those', sql: "UPDATE {t} SET gone = 1, remark = remark || '!' WHERE p = 'p1' AND id > 40" },
  { name: 'type widening', only: 'DELTA', sql: property('enableTypeWidening', 'true'), reference: '' },
  { name: 'wider types', sql: 'ALTER TABLE {t} ALTER n TYPE BIGINT; ALTER TABLE {t} ALTER price TYPE DECIMAL(20, 2)' },
  { name: 'UPDATE to wide values', sql: 'UPDATE {t} SET n = n + 5000000000, price = price + 1e10 WHERE id = 15' },
];

export const stepsFor = (format: Format) => STEPS.filter(({ only = format }) => only === format);

export function fill(sql: string, values: Record<string, unknown>) {
  return sql.replace(/\{(\w+)\}/g, (_, name) => String(values[name]));
}

/** Rows given as JSON text, in a form that every engine's can be compared in. */
export const parsedRows = (rows: unknown[][]) => rows.map(([text]) => JSON.parse(String(text)));
export const asJson = (table: string) => `SELECT to_json(r)::VARCHAR FROM ${table} r ORDER BY id`;

/** The table t in plain DuckDB. */
export async function referenceTable(rows = sampleRows(0, 30)) {
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  await connection.run(`CREATE TABLE t AS ${rows}`);
  return {
    async follow({ sql, reference = sql }: Pick<Step, 'sql' | 'reference'>) {
      if (reference) await connection.run(fill(reference, { t: 't' }));
    },
    rows: async () => parsedRows((await connection.runAndReadAll(asJson('t'))).getRowsJson()),
    close() {
      connection.closeSync();
      instance.closeSync();
    },
  };
}
