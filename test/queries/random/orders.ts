import type { Dice } from './dice.ts';
import { columnOf, type Scope, totalOrder } from './expressions.ts';
import { type RandomQuery, randomRows } from './queries.ts';

/** Queries that rely on a promised order. DuckDB's own answer to them varies, so each comes with one that does not. */

/** A correlated query with the one BIGINT column `x`, and a list function that gives its rows in their order. */
interface Elements {
  readonly sql: string;
  readonly list: string;
}

function outerNumber(dice: Dice, outer: Scope): string {
  return `coalesce(floor(${columnOf(dice, outer, 'number')})::BIGINT, 4)`;
}

function generated(dice: Dice, outer: Scope): Elements {
  const value = (): string => (dice.chance(0.6) ? outerNumber(dice, outer) : `${dice.between(0, 9)}::BIGINT`);
  const list = `[${dice.several(2, 6, value).join(', ')}]`;
  const series = `${dice.pick(['range', 'generate_series'])}(${value()} % 6, -2, -1)`;
  return dice.pick<Elements>([
    { sql: `SELECT x FROM unnest(${list}) z(x)`, list },
    { sql: `SELECT x FROM unnest(${list}) WITH ORDINALITY z(x, i)`, list },
    { sql: `SELECT unnest(${list}) AS x`, list },
    { sql: `FROM ${series} z(x)`, list: series },
    { sql: `SELECT value::BIGINT AS x FROM json_each(to_json(${list}))`, list },
    { sql: `SELECT TRY_CAST(value AS BIGINT) AS x FROM json_tree(to_json([${list}])) WHERE type <> 'ARRAY'`, list },
  ]);
}

function changed(dice: Dice, outer: Scope, { sql, list }: Elements): Elements {
  const [value, limit, offset] = [outerNumber(dice, outer), dice.between(1, 4), dice.between(0, 2)];
  const other = generated(dice, outer);
  const selecting = (item: string): Elements => ({
    sql: `SELECT ${item} AS x FROM (${sql})`,
    list: `list_transform(${list}, lambda x: ${item})`,
  });
  const filtering = (test: string, reference = test): Elements => ({
    sql: `FROM (${sql}) WHERE ${test}`,
    list: `list_filter(${list}, lambda x: ${reference})`,
  });
  return dice.pick<Elements>([
    selecting(`x * 2 - ${value}`),
    filtering(`x ${dice.pick(['<>', '>=', '<='])} ${value}`),
    filtering('x IN (FROM range(-9, 9, 2))', 'x IN range(-9, 9, 2)'),
    { sql: `FROM (${sql}) LIMIT ${limit} OFFSET ${offset}`, list: `(${list})[${offset + 1}:${offset + limit}]` },
    { sql: `FROM (${sql}) ORDER BY x DESC LIMIT ${limit}`, list: `list_reverse_sort(${list})[:${limit}]` },
    {
      sql: `SELECT x + 100 * row_number() OVER () AS x FROM (${sql})`,
      list: `list_transform(${list}, lambda x, i: x + 100 * i)`,
    },
    {
      sql: `SELECT DISTINCT x FROM (${sql})`,
      list: `list_filter(${list}, lambda y, n: list_position(${list}, y) = n)`,
    },
    { sql: `(${sql}) UNION ALL (${other.sql})`, list: `list_concat(${list}, ${other.list})` },
    {
      sql: `SELECT a.x * 10 + b.x AS x FROM (${sql}) a, (${other.sql}) b`,
      list: `flatten(list_transform(${list}, lambda a: list_transform(${other.list}, lambda b: a * 10 + b)))`,
    },
    {
      sql: `SELECT y AS x FROM (${sql}) a, unnest([a.x, 7]) b(y)`,
      list: `flatten(list_transform(${list}, lambda x: [x, 7]))`,
    },
    {
      sql: `SELECT (SELECT last(y) FROM unnest([0, a.x + 1]) b(y)) AS x FROM (${sql}) a`,
      list: `list_transform(${list}, lambda x: x + 1)`,
    },
  ]);
}

function overElements(dice: Dice, rows: string, outer: Scope): Omit<RandomQuery, 'ordered'> {
  let elements = generated(dice, outer);
  for (let steps = dice.between(0, 3); steps > 0; steps--) elements = changed(dice, outer, elements);
  const { sql, list } = elements;
  const [call, value] = dice.pick([
    ['list(x)', `nullif(${list}, [])`],
    ["string_agg(x, '/')", `list_aggregate(${list}, 'string_agg', '/')`],
    ['first(x)', `(${list})[1]`],
    ['last(x)', `(${list})[-1]`],
  ]);
  const selecting = (item: string, tail = ''): string => `SELECT o.*, ${item} AS v FROM (${rows}) o${tail}`;
  return dice.pick([
    { sql: selecting(`ARRAY(${sql})`), reference: selecting(list) },
    { sql: selecting(`(SELECT ${call} FROM (${sql}))`), reference: selecting(value) },
    { sql: selecting(`(FROM (${sql}) LIMIT 1 OFFSET 1)`), reference: selecting(`(${list})[2]`) },
    {
      sql: `SELECT o.*, ${call} AS v FROM (SELECT DISTINCT * FROM (${rows})) o, LATERAL (${sql}) e GROUP BY ALL`,
      reference: `SELECT DISTINCT * FROM (${selecting(value, ` WHERE len(${list}) > 0`)})`,
    },
  ]);
}

/** Rows that tie are equal, so it does not matter which of them gets which value. */
function overSorted(dice: Dice, rows: string, outer: Scope): Omit<RandomQuery, 'ordered'> {
  const names = outer.map(({ sql }) => sql.slice('o.'.length));
  const [order, key, value] = [totalOrder(dice, names), dice.pick(outer).sql, dice.pick(outer).sql];
  const whole = 'ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING';
  const [call, frame, spelled = frame] = dice.pick([
    ['row_number()', ''],
    ['ntile(3)', ''],
    [`${dice.pick(['lag', 'lead'])}(${value})`, ''],
    [`${dice.pick(['first_value', 'last_value', 'list'])}(${value})`, '', whole],
    [`max(${value})`, 'ROWS 1 PRECEDING'],
  ]);
  const where = dice.pick(['', '', ` WHERE ${key} IS NOT NULL`, ` WHERE ${key} IN (SELECT ${key} FROM (${rows}) o)`]);
  const from = `(FROM (${rows}) ORDER BY ${order}${dice.pick(['', '', ' LIMIT 20'])}) o${where}`;
  return {
    sql: `SELECT o.*, ${call} OVER (PARTITION BY ${key} ${frame}) AS v FROM ${from}`,
    reference: `SELECT o.*, ${call} OVER (PARTITION BY ${key} ORDER BY ${order} ${spelled}) AS v FROM ${from}`,
  };
}

export function randomOrderQuery(dice: Dice): RandomQuery {
  const rows = randomRows(dice);
  const outer = rows.kinds.map((kind, i) => ({ sql: `o.x${i}`, kind }));
  const { sql, reference } = (dice.chance(0.75) ? overElements : overSorted)(dice, rows.sql, outer);
  // A LIMIT in percent has no distributed form, so the query runs whole.
  return { sql: dice.chance(0.2) ? `FROM (${sql}) LIMIT 100%` : sql, reference, ordered: false };
}
