// A cached plan adapts like any other, unless it is to keep its partitions for later queries.
import { showRows, showWork, walkThrough } from './walk-through.ts';

const SQL = 'CACHE TABLE states AS SELECT DISTINCT state FROM tickets';
const MAY_CHANGE = 'spark.sql.optimizer.canChangeCachedPlanOutputPartitioning';

await walkThrough('A cached DISTINCT of two rows', { 'spark.sql.shuffle.partitions': 200 }, async (db) => {
  await db.query(
    "CREATE TABLE tickets AS SELECT i AS id, if(i % 9 = 0, 'open', 'closed') AS state FROM range(50000) t(i)",
  );
  console.log(SQL);

  for (const mayChange of [false, true]) {
    await db.query('UNCACHE TABLE IF EXISTS states');
    showWork(`${MAY_CHANGE}=${mayChange}`, (await db.query(SQL, { settings: { [MAY_CHANGE]: mayChange } })).report);
    console.log(`\n${(await (await db.query('EXPLAIN FROM states')).rows()).join('\n')}`);
  }

  await showRows('From the cache', await db.query('FROM states ORDER BY state'));
});
