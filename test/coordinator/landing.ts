import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { usePlaces } from './script-site.ts';

export const LOAD = "COPY INTO t FROM '$OUT/raw'";

export const jsonLines = (...records: object[]) => records.map((record) => `${JSON.stringify(record)}\n`).join('');

/** Call at the top of a test file. Each landing has a table `t` in `$OUT/t`, and files under `$OUT/raw`. */
export function useLandings() {
  const place = usePlaces();
  return async (columns: string, files: Record<string, string> = {}, format = 'DELTA') => {
    const site = place();
    const land = (more: Record<string, string>) => {
      for (const [name, text] of Object.entries(more)) {
        mkdirSync(dirname(`${site.out}/raw/${name}`), { recursive: true });
        writeFileSync(`${site.out}/raw/${name}`, text);
      }
    };
    land(files);
    await site.rows(`CREATE TABLE t (${columns}) USING ${format} LOCATION '$OUT/t'`);
    return {
      ...site,
      land,
      /** The rows after a statement, each as the text of its values. */
      rowsAfter: async (sql: string) =>
        (
          await site.rows(
            `${sql}; SELECT concat_ws('|', *COLUMNS(*)) FROM (SELECT coalesce(COLUMNS(*)::VARCHAR, '-') FROM t) ORDER BY 1`,
          )
        ).flat(),
      failure: async (sql: string) => (await site.run(sql)).error?.message,
    };
  };
}
