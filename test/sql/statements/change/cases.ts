/** Changes to one small table, each with what plain DuckDB is to run for the same outcome. */

export const TABLES = {
  t: `SELECT id, p, qty::INT AS qty, note, {x: id, inside: {y: note, z: 0}} AS st FROM (VALUES
    (1, 'a', 10, '1'), (2, 'a', 20, 'two'), (3, 'b', NULL, '3'), (4, NULL, 40, 'four'), (4, NULL, 40, 'four'),
    (NULL, 'b', 60, NULL)) v(id, p, qty, note)`,
  s: `FROM (VALUES (1, 'c', 11, '7', true), (2, 'a', 20, 'x', false), (4, 'b', 44, '8', false), (7, 'c', 70, 'y', false),
    (8, NULL, NULL, '9', true), (NULL, NULL, NULL, NULL, NULL)) v(id, p, qty, note, gone)`,
};

export interface Case {
  readonly sql: string;
  /** The same for plain DuckDB. */
  readonly like: string;
  readonly parameters?: Record<string, string | number>;
}

const MERGE = 'MERGE INTO t USING s ON t.id = s.id';
const FULL = "(SELECT id, p, qty, note, {x: 0, inside: {y: 'n', z: 1}} AS st FROM s)";
const SHUFFLED = "(SELECT {inside: {z: 1, y: 'n'}, x: 0} AS ST, note, gone, qty, p, id FROM s)";
const UPSERT = 'WHEN MATCHED THEN UPDATE SET qty = s.qty WHEN NOT MATCHED THEN INSERT (id) VALUES (s.id)';

/** DuckDB's MERGE computes a clause's values for rows that do not take it too. */
const lazily = (sql: string) => sql.replace(/([\w.]*note)::INT/g, 'TRY_CAST($1 AS INT)');

export const CASES: readonly Case[] = (
  [
    'DELETE FROM t',
    'DELETE FROM t AS x WHERE x.qty > 15 -- and a comment',
    'DELETE FROM t x USING s, range(3) r WHERE x.id = s.id AND NOT s.gone',
    'DELETE FROM t USING s NATURAL JOIN (SELECT 4 AS id) WHERE t.id = s.id',
    'DELETE FROM t WHERE qty > (SELECT avg(qty) FROM t)',
    'DELETE FROM t WHERE NOT EXISTS (SELECT s.* FROM s WHERE s.id = t.id) AND p IS DISTINCT FROM NULL',
    'WITH s AS (SELECT 1 AS k), u AS (FROM s) DELETE FROM t WHERE id IN (FROM u)',
    "UPDATE t SET qty = qty + 1, p = 'moved' WHERE id <> 2",
    'UPDATE t SET qty = id, id = qty',
    "UPDATE t SET (qty, note) = (2.6, 5), p = DEFAULT, id = '12' WHERE id = 1",
    "UPDATE t SET id = 0, p = 'z', qty = 0, note = NULL, st = NULL WHERE id = 4",
    "UPDATE t SET qty = note::INT WHERE p = 'b'",
    "UPDATE t SET qty = 'not a number' WHERE id + qty = 0",
    'UPDATE t SET qty = CASE WHEN id = 1 THEN 0 ELSE [id, 5][2] END, note = to_json(t)',
    'UPDATE t SET note = t.to_json() WHERE id = 1',
    'UPDATE t SET qty = (SELECT sum(qty) FROM t o WHERE o.id <= t.id)',
    'UPDATE t SET qty = s.note::INT FROM s WHERE t.id = s.id AND s.qty <> t.qty',
    'UPDATE t x SET note = to_json(x) FROM s JOIN s b USING (id) WHERE x.id = s.id',
    "UPDATE t SET st = {inside: {z: '5'}} WHERE id = 1",
    { sql: 'UPDATE t AS x SET x.qty = 1', like: 'UPDATE t SET qty = 1' },
    {
      sql: 'UPDATE t SET st.inside.z = qty, t.st.X = DEFAULT WHERE id < 4',
      like: 'UPDATE t SET st = {x: NULL, inside: {y: note, z: qty}} WHERE id < 4',
    },
    { sql: 'UPDATE t SET qty = ? WHERE id = ?', parameters: { 1: 5, 2: 4 }, like: 'UPDATE t SET qty = 5 WHERE id = 4' },
    'TRUNCATE t',
    { sql: "TRUNCATE TABLE t PARTITION (p = 'a')", like: "DELETE FROM t WHERE p = 'a'" },
    { sql: 'TRUNCATE t PARTITION (p = NULL)', like: 'DELETE FROM t WHERE p IS NULL' },
    `${MERGE} ${UPSERT}`,
    `${MERGE} WHEN NOT MATCHED BY TARGET AND gone THEN INSERT VALUES (id, p, note::INT, DEFAULT, NULL)`,
    `${MERGE} WHEN NOT MATCHED THEN INSERT DEFAULT VALUES`,
    `${MERGE} WHEN MATCHED THEN DO NOTHING`,
    `${MERGE} WHEN MATCHED AND t.id > 5 THEN ERROR WHEN MATCHED AND gone THEN DO NOTHING WHEN MATCHED THEN DELETE`,
    `${MERGE} WHEN NOT MATCHED BY SOURCE AND note::INT = 3 THEN UPDATE SET qty = note::INT`,
    `${MERGE} AND t.note <> 'two' WHEN MATCHED AND t.qty < s.note::INT * 5 THEN DELETE`,
    `${MERGE} WHEN MATCHED AND s.note = 'x' THEN UPDATE SET note = 'first' WHEN MATCHED AND s.note::INT = 7 THEN DELETE
      WHEN NOT MATCHED AND qty IS NULL THEN INSERT (id, qty) VALUES (id, note::INT)
      WHEN MATCHED THEN UPDATE SET qty = s.note::INT, p = s.p
      WHEN NOT MATCHED BY SOURCE AND id IS NULL THEN DELETE WHEN NOT MATCHED BY SOURCE THEN UPDATE SET p = p || note
      WHEN NOT MATCHED THEN INSERT (note) VALUES (note)`,
    `${MERGE} WHEN MATCHED THEN UPDATE SET note = to_json(t) || to_json(s) WHEN NOT MATCHED THEN INSERT (note) VALUES (to_json(s))
      WHEN NOT MATCHED BY SOURCE THEN UPDATE SET note = to_json(t)`,
    `${MERGE} WHEN MATCHED AND t.qty < (SELECT max(qty) FROM t) THEN UPDATE SET qty = (SELECT count(*) FROM s o WHERE o.id > t.id)
      WHEN NOT MATCHED AND EXISTS (FROM t o WHERE o.qty = s.qty - 10) THEN INSERT (id) VALUES ((SELECT max(id) FROM t) + id)`,
    `MERGE INTO t USING s ON t.id = (SELECT min(id) FROM s o WHERE o.qty >= s.qty) ${UPSERT}`,
    `MERGE INTO t USING s ON t.id BETWEEN s.id - 1 AND s.id AND s.id > 1 ${UPSERT} WHEN NOT MATCHED BY SOURCE THEN DELETE`,
    `MERGE INTO t USING s ON t.id IS NOT DISTINCT FROM s.id ${UPSERT}`,
    `MERGE INTO t USING s USING (id, p) ${UPSERT} WHEN NOT MATCHED BY SOURCE AND id > 3 THEN DELETE`,
    `MERGE INTO t USING (VALUES (1, 5), (9, 6)) AS s(id, qty) USING (id) ${UPSERT}`,
    `WITH feed AS (FROM s WHERE id < 8) MERGE INTO t USING s: feed ON t.id = s.id ${UPSERT}`,
    'MERGE INTO t USING (SELECT 4 AS k) ON id = k WHEN MATCHED THEN UPDATE SET qty = k',
    'MERGE INTO t USING range(3, 6) ON id = range WHEN NOT MATCHED THEN INSERT (id) VALUES (range.range)',
    `MERGE INTO t USING s JOIN range(8) r(i) ON i = s.id ON t.id = i ${UPSERT} WHEN NOT MATCHED BY SOURCE THEN DELETE`,
    {
      sql: 'MERGE INTO t USING (FROM s, range(2)) s ON t.id = s.id WHEN MATCHED THEN DELETE WHEN NOT MATCHED THEN INSERT (id) VALUES (id)',
      like: `INSERT INTO t (id, p) SELECT id, 'new' FROM s ANTI JOIN t USING (id), range(2);
        DELETE FROM t WHERE id IN (1, 2, 4); UPDATE t SET p = NULL WHERE p = 'new'`,
    },
    `MERGE INTO t USING ${FULL} s ON t.id = s.id WHEN MATCHED THEN UPDATE WHEN NOT MATCHED THEN INSERT`,
    'MERGE INTO t USING (SELECT qty, id FROM s) s USING (id) WHEN MATCHED THEN UPDATE BY NAME WHEN NOT MATCHED THEN INSERT BY NAME',
    {
      sql: `MERGE INTO t USING ${SHUFFLED} s ON t.id = s.id WHEN MATCHED AND gone THEN UPDATE SET qty = 0
        WHEN MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *`,
      like: `MERGE INTO t USING ${FULL} s ON t.id = s.id WHEN MATCHED AND s.id = 1 THEN UPDATE SET qty = 0
        WHEN MATCHED THEN UPDATE WHEN NOT MATCHED THEN INSERT`,
    },
    {
      sql: `WITH f AS (FROM s WHERE id > ?) MERGE INTO t USING (FROM f WHERE id < ?) s ON t.id = s.id + ?
        WHEN NOT MATCHED THEN INSERT (note) VALUES (?) WHEN MATCHED THEN UPDATE SET qty = $1`,
      parameters: { 1: 1, 2: 8, 3: -1, 4: "it's" },
      like: `MERGE INTO t USING (FROM s WHERE id > 1 AND id < 8) s ON t.id = s.id - 1
        WHEN NOT MATCHED THEN INSERT (note) VALUES ('it''s') WHEN MATCHED THEN UPDATE SET qty = 1`,
    },
    {
      sql: "INSERT INTO t REPLACE WHERE p = 'a' VALUES (9, 'a', '1', 2, NULL)",
      like: "DELETE FROM t WHERE p = 'a'; INSERT INTO t VALUES (9, 'a', 1, '2', NULL)",
    },
    {
      sql: 'INSERT INTO t (qty, id) REPLACE WHERE id IN (SELECT id FROM s) (SELECT qty + 1, id FROM t WHERE id < 3)',
      like: 'DELETE FROM t WHERE id IN (1, 2, 4); INSERT INTO t (qty, id) VALUES (11, 1), (21, 2)',
    },
    {
      sql: `WITH k AS (SELECT 2 AS id) INSERT INTO t BY NAME REPLACE WHERE id IS NOT DISTINCT FROM (FROM k)
        WITH n AS (SELECT 'new' AS note, id FROM k) FROM n`,
      like: "DELETE FROM t WHERE id = 2; INSERT INTO t (id, note) VALUES (2, 'new')",
    },
  ] as (Case | string)[]
).map((each) => (typeof each === 'string' ? { sql: each, like: lazily(each) } : each));
