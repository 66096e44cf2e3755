import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { connect, type Database } from '../../../client/index.ts';
import { quoteIdentifier, quoteText } from '../../../engine/duckdb/quote.ts';
import { must } from '../../../engine/job/errors.ts';
import { filesReadBy } from '../merge/files-read.ts';
import { usageOf } from '../usage.ts';
import { type Answer, serve } from './protocol.ts';

const optionsSchema = z.object({ home: z.string(), settings: z.record(z.string(), z.string()) });
const { home, settings } = optionsSchema.parse(JSON.parse(process.argv[2] ?? ''));
let db: Database | undefined;

const isDelta = (path: string): boolean => existsSync(join(path, '_delta_log'));

await serve({
  async open(tables: Record<string, string>): Promise<string> {
    const files = Object.entries(tables).filter(([, path]) => !isDelta(path));
    // Only a Delta table is ever exchanged for another, and a second connection would lose the warm workers.
    if (files.length > 0) db ??= await connect({ home, tables: Object.fromEntries(files), settings });
    for (const [name, path] of Object.entries(tables).filter(([, each]) => isDelta(each))) {
      const table = quoteIdentifier(name);
      const create = `CREATE TABLE ${table} USING DELTA LOCATION ${quoteText(path)}`;
      await must(db, 'a connection').query(`DROP TABLE IF EXISTS ${table}; ${create}`);
    }
    const changed = Object.entries(settings).map(([key, value]) => `\`${key}=${value}\`, `);
    return `the embedded runner, ${changed.join('')}${changed.length > 0 ? 'otherwise ' : ''}default settings`;
  },
  async run(sql: string): Promise<Answer> {
    const start = performance.now();
    const result = await must(db, 'a connection').query(sql);
    const rows = await result.rows();
    const ms = performance.now() - start;
    const { columns, report } = result;
    return { ms, rows, columns: [...columns], usage: usageOf(report), filesRead: filesReadBy(report) };
  },
});
await db?.close();
