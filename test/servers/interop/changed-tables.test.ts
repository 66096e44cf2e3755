import { join } from 'node:path';
import { connect } from 'veer';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { scratchFolders } from '../../client/scratch.ts';
import { sampleRows, stepsFor } from '../../support/change-steps.ts';
import { startPythonPeer } from '../../support/python-peer.ts';
import { sharedTable } from './shared-table.ts';

const root = scratchFolders()();
const db = await connect({ home: `${root}/home` });
const peer = await startPythonPeer(join(import.meta.dirname, 'changed-tables.py'));
afterAll(() => Promise.all([db.close(), peer.stop()]));

describe.each([
  ['deltalake', 'DELTA'],
  ['PyIceberg', 'ICEBERG'],
] as const)('%s', (_, format) => {
  const location = `${root}/${format}`;
  const ask = (command: string, ...rest: unknown[]) =>
    peer.call(`${format.toLowerCase()}_${command}`, location, ...rest);
  let table: Awaited<ReturnType<typeof sharedTable>>;

  beforeAll(async () => {
    await db.query(
      `CREATE TABLE ${format} USING ${format} PARTITIONED BY (p) LOCATION '${location}' AS ${sampleRows(0, 30)}`,
    );
    table = await sharedTable(db, location, () => ask('read', 'true'));
    return table.reference.close;
  });

  // deltalake opens no table that has type widening. Spark's tests take those steps.
  const steps = stepsFor(format).filter(({ name }) => format === 'ICEBERG' || !/wide/.test(name));
  test.for(steps.map((step, i) => ({ ...step, i })))('reads and writes after $name', async (step) => {
    await table.change(step);
    await table.expectAgreement(step.name);
    // This one skips files by their statistics.
    const some = (await table.reference.rows()).filter(({ n, p }) => n > 400 && p === 'p0');
    expect(await ask('read', "n > 400 AND p = 'p0'")).toEqual(some);

    const [added, deleted] = [1000 + step.i, `id = ${20 + step.i}`];
    await ask('write', { id: added, p: 'p1' }, deleted);
    await table.reference.follow({
      sql: `INSERT INTO t (id, p) VALUES (${added}, 'p1'); DELETE FROM t WHERE ${deleted}`,
    });
    if (step.name === 'COPY INTO') await ask('upkeep');
  });
});
