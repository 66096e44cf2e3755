-- name: key
MERGE INTO lineitem t USING changes s
ON t.l_orderkey = s.l_orderkey AND t.l_linenumber = s.l_linenumber
WHEN MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *;

-- name: month
MERGE INTO lineitem t USING changes s
ON t.l_orderkey = s.l_orderkey AND t.l_linenumber = s.l_linenumber AND t.l_shipmonth = s.l_shipmonth
WHEN MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *;

-- name: constant
MERGE INTO lineitem t USING changes s
ON t.l_orderkey = s.l_orderkey AND t.l_linenumber = s.l_linenumber AND t.l_shipmonth = s.l_shipmonth AND t.l_shipmonth >= 199807
WHEN MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *;
