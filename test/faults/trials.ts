/** What a seeded run asks of its job: when it stops, and at its end. */
import assert from 'node:assert/strict';
import type { Json } from '@duckdb/node-api';
import { VeerError } from '../../engine/job/errors.ts';
import type { Case } from './cases.ts';
import type { Link } from './chains.ts';
import { type DrivenJob, query, store } from './driven-job.ts';
import type { PairedChain } from './pairing.ts';
import { describeHistory, hasSerialOrder, NO_ROWS, type Rival, readOf } from './serial-order.ts';
import { comparable, type Site } from './site.ts';

export interface Trial {
  readonly sql: string;
  /** What other jobs may run meanwhile. */
  readonly rivals: readonly Link[];
  checkStopped(job: DrivenJob, rivals: readonly Rival[]): Promise<unknown>;
  checkEnded(job: DrivenJob, rivals: readonly Rival[]): Promise<void>;
}

function rowsIfThere({ home }: Site, sql: string): Promise<Json[][] | undefined> {
  return query(home, { sql }).catch((error: unknown) => {
    if (error instanceof VeerError && error.code === 'NOT_FOUND' && !error.message.includes('part-')) return undefined;
    throw error;
  });
}

/** Which of the case's states the table is in, or -1 if it does not exist. Fails for any other rows. */
async function writtenState(site: Site, { read, states, marker }: NonNullable<Case['written']>): Promise<number> {
  if (marker && !(await store.head(marker))) return -1;
  const rows = await rowsIfThere(site, read);
  if (!rows) return -1;
  for (const [i, state] of states.entries()) if (comparable(await site.reference(state)) === comparable(rows)) return i;
  assert.fail(`The table is half written: it has ${rows.length} rows`);
}

export function caseTrial(site: Site, { sql, reference = sql, ordered, written }: Case): Trial {
  return {
    sql,
    rivals: [],
    checkStopped: async () => written && writtenState(site, written),
    async checkEnded(job) {
      if (written) return assert.equal(await writtenState(site, written), written.states.length - 1, 'Not written');
      const [rows, expected] = [await job.rows(), await site.reference(reference)];
      const isSame = comparable(rows, ordered) === comparable(expected, ordered);
      assert.ok(isSame, `Its ${rows.length} rows are not DuckDB's ${expected.length}`);
    },
  };
}

const scriptOf = (links: readonly Link[]): string => links.map(({ sql }) => sql).join(';\n');

/** It makes the table first. */
export async function chainTrial(site: Site, { table, setup, links, rivals, stage }: PairedChain): Promise<Trial> {
  const { home, tables } = site;
  const [first] = await query(home, { sql: `${scriptOf(setup)}; DESCRIBE HISTORY ${table}`, tables });
  const versioned = (sql: string): string => sql.replaceAll('$FIRST', String(first?.[0]));
  const check = async (job: DrivenJob, ran: readonly Rival[]): Promise<void> => {
    const { statements } = (await job.status()).report;
    const script = links.map((link, i) =>
      statements[i]?.state === 'succeeded' ? { ...link, rows: statements[i].rows ?? NO_ROWS } : link,
    );
    const [history, rows] = [{ table, setup, script, rivals: ran }, await rowsIfThere(site, readOf(table))];
    const isSerial = await hasSerialOrder(site, history, rows);
    assert.ok(isSerial, `No order gives its ${rows?.length} rows and these counts:\n${describeHistory(history)}`);
  };
  return {
    sql: versioned(scriptOf(links)),
    rivals: rivals.map((link) => ({ ...link, sql: versioned(link.sql) })),
    checkStopped: check,
    async checkEnded(job, ran) {
      await check(job, ran);
      if (links.some(({ sql }) => sql.startsWith('VACUUM'))) {
        const history = await query(home, { sql: `DESCRIBE HISTORY ${table}` });
        assert.ok(!history.some(([version]) => version === first?.[0]), 'Its first version has not expired');
      }
      if (stage)
        assert.deepEqual(await query(home, { sql: `SHOW TBLPROPERTIES ${table} ('stage')` }), [['stage', stage]]);
    },
  };
}
