import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'veer';
import { expect, onTestFinished, test } from 'vitest';
import { scratchFolders } from './scratch.ts';

const newFolder = scratchFolders();
const page = readFileSync('docs/recipes.md', 'utf8');
const [create, upsert, addColumn, evolve, compact, rollBack, erase, ...others] = [
  ...page.matchAll(/^```sql\n(.*?)^```/gms),
].map(([, sql]) => sql);

const event = (id: number, email: string, day: number, more = {}) =>
  JSON.stringify({ id, email, country: 'no', seen: `2026-03-0${day}T00:00:00Z`, ...more });

test.for(['DELTA', 'ICEBERG'])('the recipes do what they say on %s', async (format) => {
  expect(others).toEqual([]);
  const folder = newFolder();
  const db = await connect({ home: `${folder}/home` });
  onTestFinished(() => db.close());
  const run = async (sql: string, parameters = {}) => (await db.query(sql, { parameters })).rows();
  const after = async (sql: string, columns: string, parameters = {}) =>
    (await run(`${sql}SELECT concat_ws(' ', ${columns}) FROM customers ORDER BY id`, parameters)).flat();
  const file = (name: string, ...lines: string[]) => {
    writeFileSync(`${folder}/${name}.json`, lines.join('\n'));
    return `${folder}/${name}.json`;
  };
  const dataFiles = () =>
    readdirSync(`${folder}/home/tables`, { recursive: true, encoding: 'utf8' }).filter((path) =>
      /country=no\/.*\.parquet$/.test(path),
    );

  await run(create.replace('DELTA', format));
  await run(upsert, { feed: file('first', event(1, 'ann@a.no', 2), event(2, 'bo@a.no', 2)) });
  const feed = file('second', event(1, 'late@a.no', 1), event(2, 'bo@b.no', 3), event(2, 'bo@c.no', 4));
  expect(await after(upsert + upsert, 'email', { feed })).toEqual(['ann@a.no', 'bo@c.no']);
  expect(await after(addColumn + addColumn, 'domain')).toEqual(['a.no', 'c.no']);
  const wider = { wider_feed: file('third', event(3, 'cy@a.no', 5, { plan: 'gold' })) };
  expect(await after(evolve + evolve, 'id, plan', wider)).toEqual(['1', '2', '3 gold']);

  const before = dataFiles().length;
  expect(await after(compact + compact, 'id')).toEqual(['1', '2', '3']);
  expect(dataFiles()).toHaveLength(before + 1);

  const [[version]] = await run('DESCRIBE HISTORY customers');
  await run('TRUNCATE customers');
  expect(await after(rollBack, 'id', { version })).toEqual(['1', '2', '3']);

  expect(await after(erase + erase, 'id', { email: 'bo@c.no' })).toEqual(['1', '3']);
  expect(dataFiles()).toHaveLength(1);
});
