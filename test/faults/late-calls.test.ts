import { describe, expect, test } from 'vitest';
import { plannerStep } from '../../engine/coordinator/planner-step.ts';
import type { StepCall } from '../../engine/job/step.ts';
import { atCommit, frozen, nth, type Trigger } from './actors.ts';
import { DrivenJob, query } from './driven-job.ts';
import { useSite } from './fixture.ts';

const { site } = useSite();

const run = (sql: string) => query(site().home, { sql });
const versionOf = async (table: string) => (await run(`DESCRIBE HISTORY ${table}`))[0]?.[0];
const inTables: Trigger = ({ address }) => address.startsWith(`${site().home}/tables/`);

/** Runs a script whose first step has a twin for each trigger, frozen there. Gives the function that wakes them all. */
async function withSleepers(sql: string, triggers: Trigger[]) {
  const job = await DrivenJob.submit(site().home, { sql });
  const sleepers: (() => Promise<unknown>)[] = [];
  const plan = async (call: StepCall) => {
    for (const trigger of triggers.splice(0)) sleepers.push(await frozen(trigger, () => plannerStep(call)));
    return plannerStep(call);
  };
  expect((await job.run({ plan })).error).toBeUndefined();
  return async () => {
    for (const wake of sleepers) await wake();
  };
}

describe.each(['DELTA', 'ICEBERG'])('a late planner call on %s', (format) => {
  const create = (table: string) => `CREATE TABLE ${table} USING ${format} AS SELECT 1 AS n`;

  test('expires no version that was made after its VACUUM', async () => {
    const t = `vacuumed_${format}`;
    await run(`${create(t)}; INSERT OVERWRITE ${t} VALUES (2)`);
    let hasCommitted = false;
    const afterItsCommit: Trigger = (point) => {
      hasCommitted ||= point.method === 'create' && point.after && /\d(\.metadata)?\.json$/.test(point.address);
      return hasCommitted;
    };
    const wake = await withSleepers(`VACUUM ${t} RETAIN 0 HOURS`, [nth(0, inTables), afterItsCommit]);
    const version = await versionOf(t);
    await run(`INSERT OVERWRITE ${t} VALUES (3)`);
    await wake();
    expect(await run(`RESTORE ${t} TO VERSION AS OF ${version}; FROM ${t}`)).toEqual([[2]]);
  });

  test('does not restore the next table of that name', async () => {
    const t = `restored_${format}`;
    await run(`${create(t)}; INSERT INTO ${t} VALUES (2)`);
    const version = await versionOf(t);
    const sql = `RESTORE ${t} TO VERSION AS OF ${version}; ALTER TABLE ${t} RENAME TO ${t}_old;
      ${create(t)}; INSERT INTO ${t} VALUES (2); INSERT INTO ${t} VALUES (3)`;
    await (await withSleepers(sql, [({ address }) => address.includes('/catalog/')]))();
    expect(await run(`FROM ${t} ORDER BY n`)).toEqual([[1], [2], [3]]);
  });

  test('does not commit a statement whose loss is on record, once the rival has undone its change', async () => {
    const t = `undone_${format}`;
    await run(create(t));
    const job = await DrivenJob.submit(site().home, { sql: `UPDATE ${t} SET n = n + 1` });
    let wake: (() => Promise<unknown>) | undefined;
    const plan = async (call: StepCall) => {
      if (call.step !== 2) return plannerStep(call);
      wake = await frozen(inTables, () => plannerStep(call));
      await run(`INSERT INTO ${t} VALUES (9)`);
      const answer = await plannerStep(call);
      await run(`DELETE FROM ${t} WHERE n = 9`);
      await wake();
      return answer;
    };
    const { warnings, error } = await job.run({ plan });
    expect([warnings[0], error]).toEqual([expect.stringContaining('started afresh'), undefined]);
    expect(await run(`FROM ${t}`)).toEqual([[2]]);
  });

  test.each(['first', 'second'])('at the %s commit finds its files, though its twin lost', async (stalledAt) => {
    const [t, u] = [`torn_${stalledAt}_${format}`, `beside_${stalledAt}_${format}`];
    await run(`${create(t)}; ${create(u)}`);
    const job = await DrivenJob.submit(site().home, { sql: `UPDATE ${t} SET n = n + 1; UPDATE ${u} SET n = 5` });
    const commitFile = new RegExp(`/${(stalledAt === 'first' ? t : u).toLowerCase()}-.*\\d(\\.metadata)?\\.json$`);
    const atItsCommit: Trigger = ({ method, address }) => method === 'create' && commitFile.test(address);
    const plan = async (call: StepCall) => {
      if (call.step !== 2) return plannerStep(call);
      await run(`INSERT INTO ${t} VALUES (9)`);
      const loser = await frozen(atCommit(false), () => plannerStep(call));
      await run(`DELETE FROM ${t} WHERE n = 9`);
      const twin = await frozen(atItsCommit, () => plannerStep(call));
      await loser();
      return twin();
    };
    const { warnings, error } = await job.run({ plan });
    expect([warnings[0], error]).toEqual([expect.stringContaining('started afresh'), undefined]);
    expect(await run(`FROM ${t}, ${u}`)).toEqual([[2, 5]]);
  });
});
