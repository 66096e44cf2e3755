import { mkdirSync, writeFileSync } from 'node:fs';
import type { Database } from 'veer';
import { expect } from 'vitest';
import { asJson, fill, parsedRows, RAW_FILES, referenceTable } from '../../support/change-steps.ts';

/** A table that Veer and another engine take turns on, beside a copy in plain DuckDB that follows both. */
export async function sharedTable(db: Database, location: string, theirRows: () => Promise<unknown[]>, rows?: string) {
  const [t, raw] = [`'${location}'`, `${location}-raw`];
  mkdirSync(raw, { recursive: true });
  for (const [name, text] of Object.entries(RAW_FILES)) writeFileSync(`${raw}/${name}`, text);
  const reference = await referenceTable(rows);
  const veer = async (sql: string, version?: unknown) => (await db.query(fill(sql, { t, raw, version }))).rows();
  const version = async () => (await veer('DESCRIBE HISTORY {t} LIMIT 1'))[0][0];
  return {
    veer,
    version,
    reference,
    async change(step: { sql: string; reference?: string }) {
      await veer(step.sql, step.sql.includes('{version}') && (await version()));
      await reference.follow(step);
    },
    async expectAgreement(after: string) {
      const [expected, ours, theirs] = await Promise.all([reference.rows(), veer(asJson(t)), theirRows()]);
      expect(parsedRows(ours), `Veer's rows after ${after}`).toEqual(expected);
      expect(theirs, `their rows after ${after}`).toEqual(expected);
    },
  };
}
