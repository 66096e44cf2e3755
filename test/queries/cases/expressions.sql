-- profiles: static batched

-- case: UNNEST of lists side by side
SELECT id, unnest(l), unnest([k, j]), unnest(r) FROM a

-- case: UNNEST in FROM
SELECT id, u.* FROM a, unnest(l) WITH ORDINALITY u(x, n)

-- case: UNNEST under a left join
SELECT id, x FROM a LEFT JOIN unnest(l) u(x) ON x > 0

-- case: a table function of columns
SELECT name, n FROM c, range(k) t(n)

-- case: explode
SELECT id, explode(l) FROM a
-- same as:
SELECT id, unnest(l) AS col FROM a

-- case: row ids are unique over tasks
SELECT count(DISTINCT n) AS ids, min(n) AS least FROM (SELECT monotonically_increasing_id() AS n FROM a)
-- same as:
SELECT count(*) AS ids, 0::BIGINT AS least FROM a

-- case: row ids rise with the rows [ordered]
SELECT id FROM (SELECT id, monotonically_increasing_id() AS n FROM a) ORDER BY n
-- same as:
SELECT id FROM a

-- case: row ids over a union and a join
SELECT count(DISTINCT n) AS ids
FROM (SELECT monotonically_increasing_id() + 1 AS n FROM (SELECT k FROM a JOIN b USING (k) UNION ALL SELECT k FROM c))
-- same as:
SELECT count(*) AS ids FROM (SELECT k FROM a JOIN b USING (k) UNION ALL SELECT k FROM c)

-- case: row ids under a filter
SELECT count(DISTINCT n) AS ids FROM (SELECT monotonically_increasing_id() AS n FROM a) WHERE n >= 0
-- same as:
SELECT count(*) AS ids FROM a

-- case: row ids as a grouping key
SELECT count(*) AS ids FROM (SELECT 1 FROM a GROUP BY monotonically_increasing_id())
-- same as:
SELECT count(*) AS ids FROM a

-- case: row ids of groups
SELECT count(DISTINCT n) AS ids FROM (SELECT k, monotonically_increasing_id() AS n FROM a GROUP BY k)
-- same as:
SELECT count(*) AS ids FROM (SELECT DISTINCT k FROM a)

-- case: row ids in an aggregate and beside UNNEST
SELECT count(DISTINCT n) AS ids, count(DISTINCT monotonically_increasing_id()) AS again
FROM (SELECT unnest(l), monotonically_increasing_id() AS n FROM a)
-- same as:
SELECT count(*) AS ids, count(*) AS again FROM (SELECT unnest(l) FROM a)

-- case: the user's own row numbers beside a lateral list
SELECT n, x, i FROM (SELECT l, row_number() OVER (ROWS UNBOUNDED PRECEDING) AS n FROM a), unnest(l) WITH ORDINALITY u(x, i)

-- case: struct fields
SELECT r.y, sum(r.x) FROM a JOIN c ON a.r.x = c.k WHERE r.x > 0 GROUP BY ALL

-- case: a random value is drawn once
WITH drawn AS MATERIALIZED (SELECT id, uuid() AS u FROM a) SELECT count(*) FROM drawn x JOIN drawn y USING (u)

-- case: two random values differ
SELECT count(*) FROM (SELECT random() AS x, random() AS y FROM a) WHERE x = y

-- case: equal subqueries draw their own values
SELECT count(*) FROM (SELECT uuid() AS u FROM a) JOIN (SELECT uuid() AS u FROM a) USING (u)

-- case: one time for the whole query
SELECT count(DISTINCT t) FROM (SELECT now() + to_days(id - id) AS t FROM a)

-- case: a sample of rows
SELECT count(*), count(DISTINCT id) FROM (FROM a USING SAMPLE 50 ROWS)

-- case: a sample in percent
SELECT count(*) BETWEEN 20 AND 100, count(*) = count(DISTINCT id) FROM a TABLESAMPLE 50% (bernoulli)

-- case: a sample with a seed [gather]
SELECT count(*) FROM (FROM a USING SAMPLE reservoir(10 ROWS) REPEATABLE (7))

-- case: lambdas over struct fields
SELECT id, list_transform([r], lambda e: e.x + r.x + k), list_filter([r, r], lambda e, i: e.y = 'y1' AND i > 1),
  list_transform(l, lambda c1: list_transform(l, lambda c2: c1 * c2 + id)), list_reduce(l, lambda x, y: x + y, j),
  [{'n': n, 'id': id}.n FOR n IN l IF n > 0]
FROM a

-- case: operators and odd text
SELECT id, -k, - -k, k // 2, k ** 2, 1 - -1 * k, s LIKE 'a%', s || '?$1 c1', s[1:2], l[-1], r.y, TRY_CAST(s AS INTEGER),
  TRY(ln(k)), k IS DISTINCT FROM j, d - INTERVAL 1 MONTH, struct_pack("a b" := k), MAP {'k': k}['k'], k IN (1, NULL),
  k NOT BETWEEN j AND 5, 1e300, 'inf'::DOUBLE, 0.1::FLOAT, (-9223372036854775808)::BIGINT, '\x00'::BLOB, chr(0) || s,
  ['it''s' || chr(0), '"']
FROM a

-- case: an error in a branch that no row takes
SELECT sum(CASE WHEN s = 'none' THEN s::INTEGER ELSE 1 END) FROM a

-- case: a cast that a filter guards
SELECT count(*) FROM (SELECT t::INTEGER AS n FROM (SELECT coalesce(s, id::VARCHAR) AS t FROM a WHERE s IS NULL)) JOIN c ON n = c.k

-- case: VALUES and range
SELECT x, y, n FROM (VALUES (1, 'one'), (NULL, NULL)) v(x, y) LEFT JOIN range(3) t(n) ON n = x
