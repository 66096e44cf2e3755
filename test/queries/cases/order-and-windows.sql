-- profiles: static shuffle

-- case: a full sort [ordered]
SELECT id, s FROM a ORDER BY s DESC NULLS FIRST, k, -id

-- case: a sort by nested values [ordered]
SELECT id FROM a ORDER BY l DESC, r, id

-- case: top-N with an offset [ordered]
SELECT id FROM a ORDER BY v DESC, id LIMIT 7 OFFSET 45

-- case: LIMIT follows the files' order [ordered]
SELECT id FROM a WHERE j > 0 LIMIT 30 OFFSET 20

-- case: OFFSET alone [ordered gather]
SELECT id FROM a OFFSET 110

-- case: LIMIT in percent [ordered gather]
SELECT id FROM a ORDER BY id DESC LIMIT 5%

-- case: windows with several keys
SELECT id, row_number() OVER (PARTITION BY k ORDER BY id), lag(s, 2, '-') OVER (PARTITION BY k, j ORDER BY id),
  sum(v) OVER (PARTITION BY j ORDER BY d RANGE INTERVAL 2 DAY PRECEDING), ntile(3) OVER (PARTITION BY j ORDER BY id),
  last_value(k IGNORE NULLS) OVER (PARTITION BY j ORDER BY id ROWS 2 PRECEDING EXCLUDE CURRENT ROW),
  list(id ORDER BY id DESC) FILTER (WHERE v > 4) OVER (PARTITION BY j)
FROM a

-- case: QUALIFY over an aggregate
SELECT k, j, sum(v) FROM a GROUP BY k, j QUALIFY rank() OVER (PARTITION BY j ORDER BY sum(v) DESC) <= 2

-- case: a window with no key
SELECT id, row_number() OVER (), sum(v) OVER (ORDER BY id DESC) FROM a

-- case: a sort by one narrow key [ordered]
SELECT k, k * 1000000000000, k::HUGEINT FROM a ORDER BY k DESC
