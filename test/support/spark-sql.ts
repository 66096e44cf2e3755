import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { lakeSpark } from './spark.ts';

/** One Spark, with Delta and Iceberg, that a test asks one statement at a time. */
export async function startSpark(cwd: string) {
  const { python, env } = await lakeSpark();
  const script = join(import.meta.dirname, 'spark-sql.py');
  const child = spawn(python, [script], { cwd, env: { ...env, TZ: 'UTC' }, stdio: ['pipe', 'pipe', 'ignore'] });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  async function ask(request: string | object): Promise<unknown[][]> {
    child.stdin.write(`${JSON.stringify(request)}\n`);
    for (;;) {
      const { value: line, done } = await lines.next();
      if (done) throw new Error('Spark has ended');
      if (!line.startsWith('answer ')) continue;
      const { rows, error } = JSON.parse(line.slice('answer '.length));
      if (error) throw new Error(`${JSON.stringify(request)}: ${error}`);
      return rows;
    }
  }
  return {
    run: (sql: string) => ask(sql),
    /** Makes `ice` a catalog of the Iceberg tables in a folder, which sees other writers' commits at once. */
    async useIcebergIn(warehouse: string) {
      const settings = {
        '': 'org.apache.iceberg.spark.SparkCatalog',
        '.type': 'hadoop',
        '.warehouse': warehouse,
        '.cache-enabled': false,
      };
      for (const [key, value] of Object.entries(settings)) await ask(`SET \`spark.sql.catalog.ice${key}\` = ${value}`);
    },
    /** Commits an equality delete of the query's rows to an Iceberg table. */
    deleteByKeys: (name: string, query: string, partition?: string) => ask({ name, query, partition }),
    stop: () => void child.stdin.end(),
  };
}
