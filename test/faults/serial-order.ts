/** Looks for an order of a script's statements and its rivals' in which plain DuckDB does what was seen. */
import { isDeepStrictEqual } from 'node:util';
import type { Json } from '@duckdb/node-api';
import type { RowCounts } from '../../engine/job/report.ts';
import type { Link } from './chains.ts';
import { comparable, type Site } from './site.ts';

export const NO_ROWS: RowCounts = { inserted: 0, updated: 0, deleted: 0 };

/** `rows` is what its report says, if it has succeeded. */
export interface Seen extends Link {
  readonly rows?: RowCounts;
}

export interface Rival extends Seen {
  /** How many of the script's statements had succeeded when it began. */
  readonly after: number;
}

export interface History {
  readonly table: string;
  readonly setup: readonly Link[];
  readonly script: readonly Seen[];
  readonly rivals: readonly Rival[];
}

/** With the names of the columns. */
export const readOf = (table: string): string => `SELECT to_json(t)::VARCHAR FROM ${table} t`;

async function countedRun(site: Site, table: string, { sql, reference = [sql] }: Link): Promise<RowCounts> {
  const counts = { ...NO_ROWS };
  const add = (verb: Json | undefined, rows: number): void => {
    counts[verb === 'INSERT' ? 'inserted' : verb === 'UPDATE' ? 'updated' : 'deleted'] += rows;
  };
  for (const each of reference) {
    const verb = new RegExp(`^(INSERT|UPDATE|DELETE|TRUNCATE|MERGE)( INTO| FROM| TABLE)? ${table}\\b`).exec(each)?.[1];
    const rows = await site.duckdb(verb === 'MERGE' ? `${each} RETURNING merge_action` : each);
    if (verb === 'MERGE') for (const [action] of rows) add(action, 1);
    else if (verb) add(verb, Number(rows[0]?.[0]));
  }
  return counts;
}

/** Rivals run one at a time, so they keep their order as the script's statements do. */
function* orders(script: readonly Seen[], rivals: readonly Rival[], done = 0): Generator<Seen[]> {
  const [next, rival] = [script[done], rivals[0]];
  if (rival && rival.after <= done) for (const rest of orders(script, rivals.slice(1), done)) yield [rival, ...rest];
  if (next) for (const rest of orders(script, rivals, done + 1)) yield [next, ...rest];
  if (!next && !rival) yield [];
}

/** The place of the first statement whose counts are not those of its report, or -1. */
async function replay(site: Site, { table, setup }: History, order: readonly Seen[]): Promise<number> {
  for (const link of setup) await countedRun(site, table, link);
  for (const [i, seen] of order.entries()) {
    const counts = await countedRun(site, table, seen);
    if (seen.rows && !seen.isUncounted && !isDeepStrictEqual(counts, seen.rows)) return i;
  }
  return -1;
}

/**
 * Whether some order gives every reported count, and these rows of `readOf`, or no table if they are undefined.
 * A statement that has not succeeded may have committed, if those before it have.
 */
export async function hasSerialOrder(site: Site, history: History, rows: Json[][] | undefined): Promise<boolean> {
  const { table, script, rivals } = history;
  const exists = `FROM information_schema.tables WHERE table_name = '${table}'`;
  let wrongStart: readonly Seen[] | undefined;
  for (let length = script.filter((each) => each.rows).length; length <= script.length; length++) {
    for (const order of orders(script.slice(0, length), rivals)) {
      if (wrongStart?.every((seen, i) => order[i] === seen)) continue;
      const wrong = await replay(site, history, order);
      if (wrong >= 0) wrongStart = order.slice(0, wrong + 1);
      else if ((await site.duckdb(exists)).length === 0) {
        if (!rows) return true;
      } else if (rows && comparable(await site.duckdb(readOf(table))) === comparable(rows)) return true;
    }
  }
  return false;
}

export function describeHistory({ script, rivals }: History): string {
  const line = ({ sql, rows }: Seen): string => `${sql.replace(/\s+/g, ' ')} ${JSON.stringify(rows) ?? ''}`;
  return [...script.map(line), ...rivals.map((rival) => `After ${rival.after}, a rival: ${line(rival)}`)].join('\n');
}
