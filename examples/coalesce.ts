// A shuffle has 50 partitions, whatever is in them. Once their sizes are known, neighbours can share a task.
import { ADAPTIVITY_OFF, showWork, walkThrough } from './walk-through.ts';

const SQL = 'SELECT store, median(cents) FROM sales GROUP BY store';

await walkThrough(
  '50 partitions become a few tasks',
  { 'spark.sql.shuffle.partitions': 50, 'veer.maxConcurrency': 4 },
  async (db) => {
    await db.query('CREATE TABLE sales AS SELECT i % 40 AS store, i * 7919 % 10000 AS cents FROM range(200000) t(i)');
    console.log(SQL);

    showWork('Adaptivity off', (await db.query(SQL, { settings: ADAPTIVITY_OFF })).report);
    showWork('Adaptivity on', (await db.query(SQL)).report);

    const atLeast = { 'spark.sql.adaptive.coalescePartitions.minPartitionNum': 7 };
    showWork('At least 7 tasks', (await db.query(SQL, { settings: atLeast })).report);

    const settings = { 'spark.sql.adaptive.advisoryPartitionSizeInBytes': '30KB' };
    showWork('Advisory size 30 KB', (await db.query(SQL, { settings })).report);
  },
);
