-- profiles: static shuffle

-- case: NOT IN, with and without a NULL
SELECT id, k NOT IN (SELECT k FROM c), k NOT IN (SELECT k FROM c WHERE k < 4) FROM a

-- case: NOT IN of two columns with NULLs
SELECT id, (k, j) NOT IN (SELECT k, j FROM b WHERE id % 3 = 0) FROM a

-- case: NOT IN of two columns as a filter
SELECT id FROM a WHERE (k, j) NOT IN (SELECT k, j FROM b WHERE k > 2)

-- case: a correlated NOT IN
SELECT id, k NOT IN (SELECT k FROM b WHERE b.j = a.j) FROM a

-- case: ANY and ALL
SELECT id, k > ALL (SELECT k FROM c WHERE k < 4), k < ANY (SELECT k FROM c) FROM b

-- case: a correlated count is 0 without a match
SELECT id, (SELECT count(*) FROM b WHERE b.k = a.k AND b.v > a.v) FROM a

-- case: a scalar subquery
SELECT id FROM a WHERE v > (SELECT avg(v) FROM b) AND (SELECT k FROM e) IS NULL

-- case: EXISTS under OR
SELECT id FROM b WHERE j = 0 OR NOT EXISTS (FROM a WHERE a.k = b.k AND a.id > b.id * 3)

-- case: recursion [gather]
WITH RECURSIVE up(n) AS (SELECT min(k) FROM c UNION ALL SELECT n + 1 FROM up WHERE n < 4)
SELECT n, count(*) FROM up JOIN a ON k = n GROUP BY n

-- case: a table scanned in the recursive term [gather]
WITH RECURSIVE up(n) AS (SELECT 0 UNION SELECT k + 1 FROM up JOIN a ON k = n)
SELECT n FROM up

-- case: a table scanned in a subquery of the recursive term [gather]
WITH RECURSIVE up(n) USING KEY (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM up WHERE n < (SELECT max(k) FROM c WHERE k >= n))
SELECT n FROM up
