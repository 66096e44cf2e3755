import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';

const actionSchema = z.object({
  add: z.object({ path: z.string(), partitionValues: z.object({ l_shipmonth: z.coerce.number() }) }).nullish(),
  remove: z.object({ path: z.string() }).nullish(),
});

export interface DataFile {
  /** From the table's folder. */
  readonly path: string;
  readonly month: number;
}

export interface Commit {
  readonly added: readonly DataFile[];
  readonly removed: readonly string[];
}

/** The commits of a `lineitem`, in order. It uses none of Veer's code, whose commits it is there to check. */
export function commitsOf(table: string): Commit[] {
  const log = join(table, '_delta_log');
  const names = readdirSync(log).filter((name) => /^\d{20}\.json$/.test(name));
  return names.sort().map((name) => {
    const lines = readFileSync(join(log, name), 'utf8').split('\n').filter(Boolean);
    const actions = lines.map((line) => actionSchema.parse(JSON.parse(line)));
    return {
      added: actions.flatMap(({ add }) =>
        add ? { path: decodeURIComponent(add.path), month: add.partitionValues.l_shipmonth } : [],
      ),
      removed: actions.flatMap(({ remove }) => (remove ? decodeURIComponent(remove.path) : [])),
    };
  });
}
