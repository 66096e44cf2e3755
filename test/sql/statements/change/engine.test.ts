import { describe, expect, test } from 'vitest';
import { usePlaces } from '../../../coordinator/script-site.ts';
import { SPREAD } from '../../../faults/site.ts';
import { CASES, TABLES } from './cases.ts';
import { sorted, useDuckDb } from './reference.ts';

const place = usePlaces();
const duck = useDuckDb();

const CREATE = `CREATE TABLE t PARTITIONED BY (p) AS ${TABLES.t}; CREATE TABLE s AS ${TABLES.s}`;
const MERGE = 'MERGE INTO t USING s ON t.id = s.id';

let unchanging: Promise<ReturnType<typeof place>> | undefined;

/** For statements that fail or only plan. */
function sharedPlace() {
  const made = unchanging ? undefined : place();
  unchanging ??= made?.run(CREATE).then(() => made);
  return unchanging as Promise<ReturnType<typeof place>>;
}

test('no form needs a task of its own for all rows', async () => {
  const { rows } = await sharedPlace();
  // The long run below checks them all.
  for (const { sql, parameters } of CASES.filter((_, i) => i % 3 === 2)) {
    const plan = (await rows(`EXPLAIN ${sql}`, { parameters, settings: SPREAD })).join('\n');
    expect(plan, sql).not.toMatch(/gather|SinglePartition|WholeQuery/i);
  }
});

test('an upsert looks for repeated matches among the keys, and so does not shuffle its new values', async () => {
  const { rows, run } = await sharedPlace();
  const insert = 'THEN INSERT (id) VALUES (s.id)';
  const checksBelowJoin = async (clauses: string) => {
    const plan = (await rows(`EXPLAIN ${MERGE} WHEN MATCHED ${clauses}`, { settings: SPREAD })).join('\n');
    return plan.indexOf('Window') > plan.indexOf('Join');
  };
  expect(await checksBelowJoin(`THEN UPDATE SET qty = 1 WHEN NOT MATCHED ${insert}`)).toBe(true);
  expect(await checksBelowJoin(`THEN UPDATE SET qty = 1 WHEN NOT MATCHED AND s.id > 0 ${insert}`)).toBe(false);
  expect(await checksBelowJoin(`THEN DELETE WHEN NOT MATCHED ${insert}`)).toBe(false);
  for (const settings of [{}, SPREAD]) {
    const twice = `MERGE INTO t USING (FROM s, range(2) WHERE id = 2) s USING (id)
      WHEN MATCHED AND t.qty < 0 THEN DELETE WHEN NOT MATCHED ${insert}`;
    expect((await run(twice, settings)).error?.message).toContain('found 2 source rows for the row of t with id = 2.');
  }
});

describe.runIf(process.env.VEER_FUZZ_CASES).each([{}, SPREAD])('in the long run, every case', (settings) => {
  test.each(CASES)('$sql', async ({ sql, like, parameters }) => {
    const { run, rows } = place();
    await run(CREATE);
    const report = await run(sql, settings, { parameters });
    expect(report.error).toBeUndefined();
    expect(report.decisions.filter(({ rule }) => rule === 'gather')).toEqual([]);
    await duck.fill(TABLES);
    await duck.rows(like);
    expect(sorted(await rows('FROM t'))).toEqual(sorted(await duck.rows('FROM t')));
  });
});

// ^ marks where the error points.
test.each([
  ['UPDATE t\n  SET qty = 1,\n  note = upper(^nope)', 'Referenced column "nope" not found'],
  ['UPDATE t SET ^qyt = 1', 'qyt is not a column of t. Did you mean qty?'],
  ['UPDATE t SET ^st.inside.w = 1', 'w is not a field of st.inside in t'],
  ['UPDATE t SET ^qty.x = 1', 'qty has no fields to set'],
  ['UPDATE t SET st = NULL, ^st.x = 1', 'st is given a value twice'],
  ['UPDATE t SET st = ^{x: 1, extra: 2}', 'UPDATE gives st.extra, which is not a field of st in t'],
  ['UPDATE t SET qty = ^max(qty)', 'UPDATE cannot contain aggregates'],
  ['UPDATE t SET qty = ^unnest([1, 2])', 'UNNEST not supported here'],
  ["UPDATE t SET note = 'é', qty = ^$missing", 'No value was given for the parameter $missing'],
  ['UPDATE t SET qty = 1 FROM ^nowhere', 'nowhere'],
  ['DELETE FROM t WHERE id = 1 ^2', 'syntax error at or near "2"'],
  ["DELETE FROM t WHERE ^getenv('A') = ''", 'getenv is not allowed'],
  [`${MERGE} WHEN MATCHED THEN UPDATE SET qty = ^qty + 1`, 'Ambiguous reference to column name "qty"'],
  [`${MERGE} WHEN NOT MATCHED THEN INSERT (id) VALUES (^t.id)`, 'Referenced table "t" not found'],
  [`${MERGE} WHEN NOT MATCHED BY SOURCE AND ^gone THEN DELETE`, 'Referenced column "gone" not found'],
  [`${MERGE} WHEN NOT MATCHED THEN ^INSERT *`, 'from the source, which has no st'],
  [`${MERGE} WHEN NOT MATCHED THEN ^INSERT BY NAME`, 'gone is not a column of t'],
  [`${MERGE} WHEN NOT MATCHED THEN ^INSERT VALUES (1)`, 'but this gives 1'],
  ['INSERT INTO t REPLACE WHERE ^gone FROM s', 'Referenced column "gone" not found'],
  ['INSERT INTO t REPLACE WHERE true ^VALUES (1)', 'takes 5 columns'],
  ['WITH f AS (SELECT ^nope FROM s)\nINSERT INTO t (id) FROM f', 'Referenced column "nope" not found'],
  ['^UPDATE t SET qty = note::INT', 'Could not convert string'],
  [
    '^UPDATE t SET qty = 1 FROM s WHERE t.p = s.p OR t.id = 1',
    'UPDATE found 6 source rows for the row of t with id = 1, p = a.',
  ],
  [
    '^MERGE INTO t USING (FROM s, range(2)) s ON s.id = t.id AND t.p = s.p WHEN MATCHED AND false THEN DELETE',
    'MERGE found 2 source rows for the row of t with id = 2, p = a.',
  ],
  [`^${MERGE} WHEN NOT MATCHED AND id = 7 THEN ERROR 'new: ' || id`, 'WHEN NOT MATCHED ... THEN ERROR: new: 7'],
  ["^INSERT INTO t (p) REPLACE WHERE p = 'a' VALUES ('a'), (NULL)", 'REPLACE WHERE: it has p = NULL'],
  ['^INSERT INTO t (qty) REPLACE WHERE qty = 10 VALUES (11)', 'REPLACE WHERE: it has qty = 11'],
  [`^UPDATE t SET st = {x: 1, extra: 2}::VARIANT`, 'UPDATE gives st.extra'],
])('%s', async (marked, message) => {
  const { error } = await (await sharedPlace()).run(marked.replace('^', '')).catch((thrown) => ({ error: thrown }));
  const lines = marked.slice(0, marked.indexOf('^')).split('\n');
  expect(error.message).toContain(message);
  expect(error.message.split('\n\nLINE')[0].replace('... THEN', '')).not.toMatch(/__veer|"\.\.\."/);
  expect(error.code).not.toMatch(/INTERNAL|UNSUPPORTED/);
  expect(error.position).toEqual({ line: lines.length, column: lines.at(-1).length + 1 });
});

test('the table may be named by its schema or its path, and INSERT takes a WITH', async () => {
  const { rows, out } = place();
  const script = `CREATE SCHEMA db; CREATE TABLE db.n LOCATION '${out}/n' AS SELECT 1 AS id, 0 AS v;
    WITH f AS (SELECT 2 AS id) INSERT INTO db.n WITH g AS (FROM f) SELECT id, 0 FROM g;
    UPDATE db.n SET db.n.v = db.n.id + 10 WHERE n.id = 1;
    MERGE INTO '${out}/n' USING db.n VERSION AS OF 0 old ON n.id = old.id + 1 WHEN MATCHED THEN UPDATE SET v = 5;
    FROM db.n ORDER BY id`;
  expect(await rows(script)).toEqual([
    [1, 11],
    [2, 5],
  ]);
});

test('* EXCEPT leaves columns as they are, and out of schema evolution', async () => {
  const { rows } = place();
  const merge = (into: string, except: string) => `MERGE ${into} e USING (VALUES (1, 5, 'new', 'U'), (2, 6, 'new', 'I'))
    s(id, n, made, op) USING (id) WHEN MATCHED THEN UPDATE SET * EXCEPT (${except})
    WHEN NOT MATCHED THEN INSERT * EXCLUDE (op, own)`;
  await rows("CREATE TABLE e AS SELECT 1 AS id, 0 AS n, 'old' AS made, 9 AS own");
  await expect(rows(merge('INTO', 'mad'))).rejects.toThrow('Did you mean made?');
  const script = `${merge('INTO', 'MADE, own')}; ${merge('WITH SCHEMA EVOLUTION INTO', 'made, op')}`;
  expect(await rows(`${script}; FROM e ORDER BY id`)).toEqual([
    [1, 5, 'old', 9],
    [2, 6, 'new', null],
  ]);
});

test('WITH SCHEMA EVOLUTION adds what any clause writes, in a type that holds it all', async () => {
  const { rows } = place();
  const script = `CREATE TABLE e AS SELECT 1 AS id, {x: 1} AS st, 'kept' AS old;
    MERGE WITH SCHEMA EVOLUTION INTO e USING (VALUES (1, 5), (2, 6)) s(id, n) USING (id)
      WHEN MATCHED THEN UPDATE SET n = s.n + 0.5::DOUBLE, st.y = 'new', flag = NULL
      WHEN NOT MATCHED AND false THEN INSERT (flag) VALUES ('text') WHEN NOT MATCHED THEN INSERT *;
    INSERT WITH SCHEMA EVOLUTION INTO e BY NAME REPLACE WHERE id = 3 SELECT true AS late, 3 AS id;
    SELECT * REPLACE (typeof(flag) AS flag) FROM e ORDER BY id`;
  expect(await rows(script)).toEqual([
    [1, { x: 1, y: 'new' }, 'kept', 5.5, 'VARCHAR', null],
    [2, null, null, 6, 'VARCHAR', null],
    [3, null, null, null, 'VARCHAR', true],
  ]);
});

test('a source with random() is computed once', async () => {
  const { rows } = place();
  const script = `CREATE TABLE r AS SELECT range AS id, 0 AS v FROM range(200);
    MERGE INTO r USING (SELECT id FROM r WHERE random() < 0.5) s USING (id)
      WHEN MATCHED THEN UPDATE SET v = 1 WHEN NOT MATCHED THEN INSERT VALUES (id, 2);
    SELECT count(*)::INT, max(v) FROM r`;
  expect(await rows(script, { settings: SPREAD })).toEqual([[200, 1]]);
});

test("the source's keys, or a condition on the table alone, leave one file of four to scan", async () => {
  const { run } = place();
  await run(
    'CREATE TABLE big PARTITIONED BY (p) AS SELECT range::INT AS id, range // 1000 AS p, 0 AS v FROM range(4000)',
  );
  const settings = { 'veer.singleTaskBytes': 0, 'spark.sql.adaptive.advisoryPartitionSizeInBytes': '8KB' };
  for (const [keys, condition, filesRead] of [
    ['range(2100, 2110)', 'true', 1],
    ['(SELECT range::SMALLINT FROM range(10))', 'true', 1],
    ['range(0, 4000, 100)', 't.p = 1', 1],
    // No INTEGER can stand for the last key, so the keys rule out nothing.
    ['(FROM range(10) UNION ALL SELECT 5_000_000_000)', 'true', 4],
  ] as const) {
    const report = await run(
      `MERGE INTO big t USING ${keys} s(id) ON t.id = s.id AND ${condition}
        WHEN MATCHED THEN UPDATE SET v = 1 WHEN NOT MATCHED AND id < 0 THEN INSERT (id) VALUES (id)`,
      settings,
    );
    const [find] = report.stages.filter(({ title }) => title.includes('scan big'));
    expect(find.plan).toMatch(/Scan big \[id, (p, )?__veer_file, __veer_row\]/);
    expect(
      find.tasks.reduce((rows, { inputRows }) => rows + inputRows, 0),
      keys,
    ).toBe(filesRead * 1000);
    expect(report.statements[0].rows).toEqual({ inserted: 0, updated: 10, deleted: 0 });
  }
});

test('a hint in the source holds', async () => {
  const { rows } = await sharedPlace();
  const source = '(SELECT /*+ MERGE(a) */ id FROM s a JOIN s b USING (id)) s';
  for (const when of ['MATCHED', 'NOT MATCHED BY SOURCE']) {
    const plan = await rows(`EXPLAIN MERGE INTO t USING ${source} ON t.id = s.id WHEN ${when} THEN DELETE`);
    expect(plan.join()).toContain('SortMergeJoin');
  }
});
