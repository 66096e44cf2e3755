import { describe, expect, test } from 'vitest';
import { runTask } from '../../engine/task/run-task.ts';
import { usePlaces } from './script-site.ts';

const place = usePlaces();

const IF_ABSENT = 'INSERT INTO t SELECT 7, 1 WHERE NOT EXISTS (FROM t WHERE id = 7 AND p = 1)';

describe.each(['DELTA', 'ICEBERG'])('an INSERT with a rival before its commit, on %s', (format) => {
  test('is planned again only if the rival changed what it read of its own table', async () => {
    const { run, submit, rows } = place();
    await run(`CREATE TABLE t USING ${format} PARTITIONED BY (p) AS SELECT 1 AS id, 1 AS p; CREATE VIEW v AS FROM t`);
    const restarts = async (sql: string, rival: string) => {
      let raced: Promise<unknown> | undefined;
      const report = await (await submit(sql)).run({
        async task(task) {
          raced ??= run(rival);
          await raced;
          return runTask(task);
        },
      });
      expect(report.state).toBe('succeeded');
      return report.warnings.filter((warning) => warning.includes('started afresh')).length;
    };
    expect(await restarts(IF_ABSENT, IF_ABSENT)).toBe(1);
    const total = 'INSERT OVERWRITE t PARTITION (p = 2) SELECT sum(id) FROM v WHERE p = 1';
    expect(await restarts(total, 'INSERT INTO t VALUES (100, 1)')).toBe(1);
    expect(await restarts('INSERT INTO t SELECT id, 3 FROM t WHERE p = 2', 'INSERT INTO t VALUES (2, 1)')).toBe(0);
    expect(await restarts('INSERT INTO t VALUES (3, 1)', 'INSERT INTO t VALUES (4, 1)')).toBe(0);
    expect((await rows('FROM t ORDER BY p, id')).join(' ')).toBe('1,1 2,1 3,1 4,1 7,1 100,1 108,2 108,3');
  });
});
