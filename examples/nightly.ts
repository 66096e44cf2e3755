// Runs nightly.sql here as its schedule (nightly-schedule.ts) would on AWS: two nights, and the second once more.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { DELIVERIES, NIGHTLY_SQL } from './nightly-job.ts';
import { showRows, walkThrough } from './walk-through.ts';

const SHOWN = ['orders', 'customer_history', 'sales_by_day', 'sales_by_customer', 'sales_by_region'];

await walkThrough('A nightly job', {}, async (db, folder) => {
  const parameters = { raw: `${folder}/raw`, lake: `${folder}/lake` };

  async function night(label: string, files: Readonly<Record<string, string>> = {}): Promise<void> {
    for (const [name, text] of Object.entries(files)) {
      const path = `${parameters.raw}/${name}`;
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, text);
    }
    const { statements, stages } = (await db.query(NIGHTLY_SQL, { parameters })).report;
    console.log(`\n-- ${label} --`);
    for (const [index, { line, target, rows }] of statements.entries()) {
      if (!rows) continue;
      const waves = new Set(stages.filter(({ statement }) => statement === index).map(({ wave }) => wave));
      const counts = `${rows.inserted} inserted, ${rows.updated} updated, ${rows.deleted} deleted`;
      console.log(`line ${line}, ${target}: ${counts}; waves ${[...waves].join(', ') || 'none'}`);
    }
    for (const table of SHOWN) await showRows(table, await db.query(`FROM ${table} ORDER BY ALL`));
  }

  await night('The first night', DELIVERIES[0]);
  await night('The second night, with late and repeated events', DELIVERIES[1]);
  await night('The second night again');
});
