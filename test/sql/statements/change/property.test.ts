import { expect, test } from 'vitest';
import { usePlaces } from '../../../coordinator/script-site.ts';
import { SPREAD } from '../../../faults/site.ts';
import { Dice } from '../../../queries/random/dice.ts';
import { randomSettings } from '../../../queries/random/settings.ts';
import { type RandomChange, randomChange, randomRows } from './random-changes.ts';
import { sorted, useDuckDb } from './reference.ts';

// Case n depends on its seed alone. To run one again, set VEER_FUZZ_SEED=n and VEER_FUZZ_CASES=1.
const FIRST_SEED = Number(process.env.VEER_FUZZ_SEED ?? 0);
const CASES = Number(process.env.VEER_FUZZ_CASES ?? 4);
const CHANGES_PER_CASE = 3;

const place = usePlaces();
const duck = useDuckDb();

const count = async (query: string) => Number((await duck.rows(`SELECT count(*) FROM (${query})`))[0][0]);

/** Makes the change on plain DuckDB, and gives its counts of rows. */
async function expectedCounts({ sql, before = [], reference = [sql] }: RandomChange) {
  const counts = { INSERT: 0, UPDATE: 0, DELETE: 0 };
  for (const statement of before) await duck.rows(statement);
  for (const statement of reference) counts[statement.split(' ')[0]] += Number((await duck.rows(statement))[0][0]);
  return { inserted: counts.INSERT, updated: counts.UPDATE, deleted: counts.DELETE };
}

test.each(Array.from({ length: CASES }, (_, i) => FIRST_SEED + i))('random changes, seed %i', async (seed) => {
  const dice = new Dice(`change ${seed}`);
  const format = seed % 2 === 0 ? 'DELTA' : 'ICEBERG';
  const settings = [{}, {}, SPREAD, SPREAD][seed % 6] ?? randomSettings(dice);
  const [first, second, s] = [randomRows(dice, 12), randomRows(dice, 12), randomRows(dice, 8, dice.chance(0.8))];
  const { run, rows } = place();
  const script = `CREATE TABLE t USING ${format} ${dice.pick(['', 'PARTITIONED BY (p)'])} AS ${first};
    INSERT INTO t ${second}; CREATE TABLE s AS ${s}`;
  await run(script);
  await duck.fill({ t: `${first} UNION ALL ${second}`, s });
  for (const change of dice.several(CHANGES_PER_CASE, CHANGES_PER_CASE, () => randomChange(dice))) {
    const told = `${script};\n${change.sql}\n${JSON.stringify(settings)}`;
    const report = await run(change.sql, settings);
    if (change.repeats && (await count(change.repeats)) > 0) {
      expect(report.error?.message, told).toMatch(/found \d+ source rows for the row of t/);
    } else {
      expect(report.error, told).toBeUndefined();
      expect(report.statements[0].rows, told).toEqual(await expectedCounts(change));
      expect(
        report.decisions.map(({ rule }) => rule),
        told,
      ).not.toContain('gather');
    }
    expect(sorted(await rows('FROM t')), told).toEqual(sorted(await duck.rows('FROM t')));
  }
});
