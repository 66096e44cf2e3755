import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { VeerError } from '../../engine/job/errors.ts';

export interface Query {
  readonly name: string;
  readonly sql: string;
  /** The order of the rows is part of the answer. */
  readonly ordered: boolean;
}

export type Suite = 'tpch' | 'tpcds' | 'skew' | 'small' | 'text' | 'merge';

/** A file of the repository, as seen from the compiled harness in dist/. */
export function projectFile(path: string): string {
  return fileURLToPath(new URL(`../../../${path}`, import.meta.url));
}

/** Each query follows a line `-- name: NAME`, or `-- name: NAME ordered`. */
function splitQueries(text: string): Query[] {
  return text
    .split(/^-- name:/m)
    .slice(1)
    .map((part) => {
      const [header = '', ...lines] = part.split('\n');
      const [name = '', flag] = header.trim().split(/\s+/);
      return { name, ordered: flag === 'ordered', sql: lines.join('\n').trim().replace(/;$/, '') };
    });
}

export function readSuite(suite: Suite, folder: string): Query[] {
  const isOurs = suite !== 'tpch' && suite !== 'tpcds';
  const file = isOurs ? projectFile(`bench/suite/queries/${suite}.sql`) : join(folder, suite, 'queries.sql');
  const queries = existsSync(file) ? splitQueries(readFileSync(file, 'utf8')) : [];
  if (queries.length > 0) return queries;
  throw new VeerError(
    'NOT_FOUND',
    `There are no queries in ${file}. The TPC queries are not part of Veer: give --queries a folder that holds ` +
      `${suite}/queries.sql, with a line "-- name: NAME" before each query. See docs/benchmarks.md.`,
  );
}
