import { DuckDBInstance } from '@duckdb/node-api';
import { DELIVERIES } from '../../examples/nightly-job.ts';

const TOTALS = 'count(*) AS orders, sum(amount) AS revenue';

/** Each table from all events at once, with none of the job's own SQL. */
const TABLES = {
  orders: 'SELECT DISTINCT ON (order_id) * FROM order_events ORDER BY order_id, version DESC',
  customer_history: `
    SELECT customer_id, region, min(changed_at) AS valid_from, valid_to FROM (
      SELECT *, (SELECT min(changed_at) FROM moves later
                 WHERE later.customer_id = m.customer_id AND later.changed_at > m.changed_at AND later.region <> m.region) AS valid_to
      FROM moves m) GROUP BY ALL`,
  sales_by_day: `SELECT (ordered_at::VARCHAR)[:10] AS day, ${TOTALS} FROM sales GROUP BY ALL`,
  sales_by_customer: `SELECT customer_id, ${TOTALS} FROM sales GROUP BY ALL`,
  sales_by_region: `SELECT coalesce(region, 'unknown') AS region, ${TOTALS}
    FROM sales s ASOF LEFT JOIN moves m ON s.customer_id = m.customer_id AND ordered_at >= changed_at GROUP BY ALL`,
};

/** Each row as one line of text, as CSV would have it. */
export const linesOf = (from: string) =>
  `SELECT concat_ws(',', *COLUMNS(*)) FROM (SELECT coalesce(COLUMNS(*)::VARCHAR, '') FROM ${from}) ORDER BY 1`;

/** The lines of the nightly job's tables after that many nights, by plain DuckDB. */
export async function tablesAfter(nights: number) {
  const files = DELIVERIES.slice(0, nights).flatMap(Object.entries);
  const events = (folder: string, columns: object) => {
    const lines = files.flatMap(([name, text]) => (name.startsWith(folder) ? text.trim().split('\n') : []));
    return `SELECT unnest(from_json('[${lines}]', '${JSON.stringify([columns])}'), recursive := true)`;
  };
  const [id, time, text] = ['BIGINT', 'TIMESTAMPTZ', 'VARCHAR'];
  const order = { order_id: id, version: id, customer_id: id, ordered_at: time, status: text, amount: 'DECIMAL(12,2)' };
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  await connection.run(`SET TimeZone = 'UTC';
    CREATE TABLE order_events AS ${events('orders/', order)};
    CREATE TABLE moves AS ${events('customers/', { customer_id: id, changed_at: time, region: text })};
    CREATE TABLE sales AS FROM (${TABLES.orders}) WHERE status <> 'cancelled'`);
  const tables: Record<string, string[]> = {};
  for (const [name, sql] of Object.entries(TABLES)) {
    tables[name] = (await connection.runAndReadAll(linesOf(`(${sql})`))).getRows().map(String);
  }
  connection.closeSync();
  instance.closeSync();
  return tables;
}
