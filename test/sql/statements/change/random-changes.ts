/** Changes to a table `t` from a table `s`. Both have the columns id, p, n and note. */
import type { Dice } from '../../../queries/random/dice.ts';

export interface RandomChange {
  readonly sql: string;
  /** The same for plain DuckDB, if it differs. */
  readonly reference?: readonly string[];
  /** What `reference` needs to have run. */
  readonly before?: readonly string[];
  /** If this query has a row, the change must fail: several source rows match one row. */
  readonly repeats?: string;
}

const COLUMNS = ['id', 'p', 'n', 'note'];

export function randomRows(dice: Dice, most: number, uniqueIds = false): string {
  const orNull = (value: string | number) => (dice.chance(0.15) ? 'NULL' : value);
  const rows = dice.several(1, most, (i) => {
    const id = uniqueIds ? 2 * i + dice.between(0, 1) : dice.between(0, 12);
    return `(${[id, `'${dice.pick(['a', 'b', 'c/d'])}'`, dice.between(0, 5), `'n${i}'`].map(orNull).join(', ')})`;
  });
  return `SELECT a::INT AS id, b::VARCHAR AS p, c::INT AS n, d::VARCHAR AS note FROM (VALUES ${rows.join(', ')}) v(a, b, c, d)`;
}

/** `seen` has a prefix for each relation in reach. An empty one gives bare names. */
function number(dice: Dice, seen: string[]): string {
  const column = () => dice.pick(seen) + dice.pick(['id', 'n']);
  const outer = dice.pick(seen);
  return dice.oneOf(
    column,
    () => `${column()} + ${column()}`,
    () => `coalesce(${column()}, ${dice.between(0, 9)}) % 7`,
    () => `CASE WHEN ${column()} > 3 THEN ${dice.between(0, 9)} END`,
    () => `(SELECT max(o.n) FROM ${dice.pick(['s', 't'])} o WHERE o.id < ${outer ? `${outer}id` : 6})`,
  );
}

function condition(dice: Dice, seen: string[], depth = 0): string {
  const [side, table] = [dice.pick(seen), dice.pick(['s', 't'])];
  if (depth < 2 && dice.chance(0.3)) {
    return `(${condition(dice, seen, depth + 1)} ${dice.pick(['AND', 'OR'])} ${condition(dice, seen, depth + 1)})`;
  }
  return dice.oneOf(
    () => `${side}p ${dice.pick(["= 'a'", "<> 'c/d'", 'IS NULL', "IN ('b', 'c/d')"])}`,
    () => `${side}id ${dice.pick(['<', '>=', '<>'])} ${dice.between(0, 12)}`,
    () => `${number(dice, seen)} ${dice.pick(['<', '=', 'IS DISTINCT FROM'])} ${number(dice, seen)}`,
    () => `${side}id ${dice.pick(['IN', 'NOT IN'])} (SELECT o.id FROM ${table} o WHERE o.n > ${dice.between(0, 4)})`,
    () => `${dice.pick(['', 'NOT '])}EXISTS (FROM ${table} o WHERE o.n = ${side ? `${side}id` : 2})`,
  );
}

function value(dice: Dice, column: string, seen: string[]): string {
  if (dice.chance(0.1)) return dice.pick(['NULL', 'DEFAULT']);
  if (column === 'id' || column === 'n') return number(dice, seen);
  return dice.pick([dice.pick(seen) + column, "'b'", `left(${dice.pick(seen)}note, 2) || '!'`]);
}

function someColumns(dice: Dice): string[] {
  const columns = dice.subset(COLUMNS, dice.pick([0.3, 0.6, 1]));
  return columns.length > 0 ? columns : ['n'];
}

type Values = Record<string, string>;

function someValues(dice: Dice, seen: string[]): Values {
  return Object.fromEntries(someColumns(dice).map((column) => [column, value(dice, column, seen)]));
}

const setSql = (values: Values) => `SET ${Object.entries(values).map((each) => each.join(' = '))}`;

function match(dice: Dice): string {
  const key = dice.pick(['t.id = s.id', 't.id = s.id', 't.id = s.id AND t.p = s.p', 't.id IS NOT DISTINCT FROM s.id']);
  return dice.oneOf(
    () => key,
    () => key,
    () => `${key} AND ${dice.pick(["t.p <> 'a'", 's.n > 1', 't.n <= s.n'])}`,
    () => 't.id - s.id BETWEEN 0 AND s.n // 4',
  );
}

const repeatsOf = (on: string) => `SELECT 1 FROM t JOIN s ON ${on} GROUP BY t.rowid HAVING count(*) > 1`;

/** The rows that a kind of clause is asked about. */
function kindsOf(on: string) {
  return [
    { when: 'MATCHED', seen: ['t.', 's.'], rows: `t, s WHERE ${on}` },
    { when: 'NOT MATCHED', seen: ['s.', ''], rows: `s WHERE NOT EXISTS (FROM t WHERE ${on})` },
    { when: 'NOT MATCHED BY SOURCE', seen: ['t.', ''], rows: `t WHERE NOT EXISTS (FROM s WHERE ${on})` },
  ];
}

function action(dice: Dice, when: string, seen: string[]): { sql: string; values?: Values } {
  if (dice.chance(0.1)) return { sql: 'DO NOTHING' };
  const isStar = when !== 'NOT MATCHED BY SOURCE' && dice.chance(0.4);
  const values = isStar ? Object.fromEntries(COLUMNS.map((each) => [each, `s.${each}`])) : someValues(dice, seen);
  if (when !== 'NOT MATCHED') {
    return dice.chance(0.3) ? { sql: 'DELETE' } : { sql: `UPDATE ${isStar ? 'SET *' : setSql(values)}`, values };
  }
  return { sql: isStar ? 'INSERT *' : `INSERT (${Object.keys(values)}) VALUES (${Object.values(values)})`, values };
}

/** DuckDB's own MERGE fails on many subqueries. So each clause becomes a query of its rows, and plain statements apply those. */
function merge(dice: Dice): RandomChange {
  const on = match(dice);
  const clauses = kindsOf(on).flatMap(({ when, seen, rows }) => {
    const count = when === 'NOT MATCHED BY SOURCE' && dice.chance(0.4) ? 0 : dice.pick([0, 1, 1, 2, 3]);
    const tests = dice.several(count, count, (i) => (i < count - 1 || dice.chance(0.4) ? condition(dice, seen) : ''));
    return tests.map((test, i) => {
      const { sql, values = {} } = action(dice, when, seen);
      const isNew = when === 'NOT MATCHED';
      const items = COLUMNS.map((each) => (values[each] ?? (isNew ? 'NULL' : `t.${each}`)).replace('DEFAULT', 'NULL'));
      const takes = [...tests.slice(0, i).map((each) => `(${each}) IS NOT TRUE`), test || 'true'].join(' AND ');
      return {
        sql: `WHEN ${when}${test && ` AND ${test}`} THEN ${sql}`,
        rows: `SELECT '${sql.split(' ')[0]}', ${isNew ? 'NULL' : 't.rowid'}, ${items} FROM ${rows} AND ${takes}`,
      };
    });
  });
  if (clauses.length === 0) return merge(dice);
  const isStrict = clauses.some(({ sql }) => sql.startsWith('WHEN MATCHED') && sql !== 'WHEN MATCHED THEN DELETE');
  return {
    sql: `MERGE INTO t USING s ON ${on} ${clauses.map(({ sql }) => sql).join(' ')}`,
    before: [
      'CREATE OR REPLACE TABLE c (verb VARCHAR, place BIGINT, id INT, p VARCHAR, n INT, note VARCHAR)',
      ...clauses.map(({ rows }) => `INSERT INTO c ${rows}`),
    ],
    reference: [
      "DELETE FROM t WHERE rowid IN (SELECT place FROM c WHERE verb = 'DELETE')",
      `UPDATE t SET ${COLUMNS.map((each) => `${each} = c.${each}`)} FROM c WHERE t.rowid = place AND verb = 'UPDATE'`,
      `INSERT INTO t SELECT ${COLUMNS} FROM c WHERE verb = 'INSERT'`,
    ],
    repeats: isStrict ? repeatsOf(on) : undefined,
  };
}

export function randomChange(dice: Dice): RandomChange {
  if (dice.chance(0.55)) return merge(dice);
  const [where, on] = [condition(dice, ['t.', '']), match(dice)];
  const simple = dice.pick(["p = 'a'", 'p IS NULL', 'id > 6', "p = 'b' AND n < 3"]);
  return dice.pick([
    { sql: `DELETE FROM t WHERE ${where}` },
    { sql: `DELETE FROM t USING s WHERE ${on}` },
    { sql: `UPDATE t ${setSql(someValues(dice, ['t.', '']))} WHERE ${where}` },
    { sql: `UPDATE t ${setSql(someValues(dice, ['t.', 's.']))} FROM s WHERE ${on}`, repeats: repeatsOf(on) },
    {
      sql: `INSERT INTO t REPLACE WHERE ${simple} FROM s WHERE ${simple}`,
      reference: [`DELETE FROM t WHERE ${simple}`, `INSERT INTO t FROM s WHERE ${simple}`],
    },
  ]);
}
