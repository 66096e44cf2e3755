-- profiles: static skew batched

-- case: expressions as keys, with HAVING
SELECT k % 3, upper(s), count(*) FILTER (WHERE v > 2), sum(v) / count(*) FROM a GROUP BY ALL HAVING min(id) > 2

-- case: DISTINCT
SELECT DISTINCT k, r FROM a

-- case: one DISTINCT aggregate
SELECT count(DISTINCT k), sum(DISTINCT k), avg(v), count(*) FROM a

-- case: several DISTINCT aggregates
SELECT j, count(DISTINCT k), count(DISTINCT s) FILTER (WHERE v > 1), sum(DISTINCT v), count(DISTINCT (k, s)), max(d),
  count(DISTINCT 1), corr(DISTINCT j + k, k)
FROM a GROUP BY j

-- case: DISTINCT aggregates of no rows
SELECT count(DISTINCT k), count(DISTINCT s), count(*), sum(v), approx_count_distinct(k) FROM a WHERE id % 200 = 150

-- case: DISTINCT beside a median
SELECT j, count(DISTINCT k), median(v) FROM a GROUP BY j

-- case: a cube
SELECT j, s, grouping(j, s), grouping_id(s), count(*), sum(v), count(DISTINCT k) FROM a GROUP BY CUBE (j, s)

-- case: repeated grouping sets
SELECT j, k + 1, min(s), avg(f) FROM a GROUP BY GROUPING SETS ((j), (j), (k + 1), (), ())

-- case: a rollup of calls that need their rows
SELECT j, median(v), list(id ORDER BY id DESC)[:3] FROM a GROUP BY ROLLUP (j)

-- case: a rollup of no rows
SELECT k, count(*), sum(j), count(j) FROM e GROUP BY ROLLUP (k)

-- case: a rollup whose key is also aggregated
SELECT k, sum(k), count(k) FROM a GROUP BY ROLLUP (k)

-- case: DISTINCT ON [ordered]
SELECT DISTINCT ON (k) k, id, s FROM a ORDER BY k DESC, v, id

-- case: a median of all rows
SELECT median(v), count(*) FROM a

-- case: PIVOT with its values
PIVOT (SELECT j, s, v FROM a) ON s IN ('ant', 'bee') USING sum(v)

-- case: UNPIVOT
UNPIVOT (SELECT id, k, j FROM b) ON k, j
