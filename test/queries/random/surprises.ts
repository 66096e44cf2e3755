// Chains of joins whose inputs turn out far from their estimates, so that the planner has to think again.
import type { Dice } from './dice.ts';
import type { RandomQuery } from './queries.ts';

const KEYS = ['k', 'j', 'v'];

/** No statistic predicts a hash, or the length of a computed text. */
function input(dice: Dice): string {
  const table = dice.pick(['t0', 't0', 't0', 't1']);
  const note = dice.pick(['s', 's', 's', `repeat(coalesce(s, 'x'), ${dice.pick([20, 60])})`]);
  const filter = dice.pick([
    '',
    '',
    ` WHERE hash(k, j, v) % 16 NOT IN (${dice.several(14, 30, () => dice.between(0, 15))})`,
    ' WHERE hash(k, j, d) % 9 > 0',
  ]);
  return `(SELECT k, j, v, ${note} AS note FROM ${table}${filter})`;
}

/** A side that looks small enough to broadcast, and is not. */
function swollenSide(dice: Dice): RandomQuery {
  const type = dice.pick(['', 'LEFT', 'SEMI', 'ANTI']);
  const right = `(SELECT k, j, v, repeat(coalesce(s, 'x') || k, 200) AS note FROM t1)`;
  const on = `a.${dice.pick(KEYS)} = b.${dice.pick(KEYS)} AND b.note[1 + abs(a.v::INTEGER)] <> 'a'`;
  const sql = `SELECT a.* FROM t0 a ${type} JOIN ${right} b ON ${on}`;
  const settings = {
    'spark.sql.autoBroadcastJoinThreshold': 700,
    'spark.sql.adaptive.autoBroadcastJoinThreshold': 700,
    'spark.sql.adaptive.advisoryPartitionSizeInBytes': 200,
  };
  return { sql, reference: sql, ordered: false, settings };
}

export function randomSurprise(dice: Dice): RandomQuery {
  if (dice.chance(0.15)) return swollenSide(dice);
  const joined = ['r0'];
  const joins = dice.several(1, 3, (i) => {
    const type = dice.pick(['', '', '', '', '', '', 'LEFT', 'RIGHT', 'FULL', 'SEMI', 'ANTI']);
    const on = `${dice.pick(joined)}.${dice.pick(KEYS)} = r${i + 1}.${dice.pick(KEYS)}`;
    if (!/SEMI|ANTI/.test(type)) joined.push(`r${i + 1}`);
    return ` ${type} JOIN ${input(dice)} r${i + 1} ON ${on}`;
  });
  const values = joined.flatMap((alias) => [`${alias}.v`, ...dice.subset([`${alias}.note`])]);
  const group = dice.pick(['1 AS g', `r0.${dice.pick(KEYS)} AS g`]);
  const sql = `SELECT ${group}, count(*) AS n, sum(hash(${values}) % 1000) AS x FROM ${input(dice)} r0${joins.join('')} GROUP BY 1`;
  const settings = {
    'spark.sql.autoBroadcastJoinThreshold': dice.pick([-1, -1, 60, 300, 1000]),
    'spark.sql.adaptive.advisoryPartitionSizeInBytes': dice.pick([200, 200, 500, 2000]),
  };
  return { sql, reference: sql, ordered: false, settings };
}
