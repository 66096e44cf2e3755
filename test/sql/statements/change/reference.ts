import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { afterAll, beforeAll } from 'vitest';

export const sorted = (rows: unknown[]) => rows.map((row) => JSON.stringify(row)).sort();

/** Plain DuckDB. Call at the top of a test file. */
export function useDuckDb() {
  let instance: DuckDBInstance;
  let connection: DuckDBConnection;
  beforeAll(async () => {
    instance = await DuckDBInstance.create(':memory:', { threads: '1' });
    connection = await instance.connect();
  });
  afterAll(() => {
    connection.closeSync();
    instance.closeSync();
  });
  const rows = async (sql: string, values?) => (await connection.runAndReadAll(sql, values)).getRowsJson();
  return {
    rows,
    /** Makes the tables anew, from a query each. */
    fill: (tables: Record<string, string>) =>
      rows(
        Object.entries(tables)
          .map(([name, query]) => `CREATE OR REPLACE TABLE ${name} AS ${query}`)
          .join(';'),
      ),
  };
}
