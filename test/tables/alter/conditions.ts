/** Conditions in Spark's SQL, and what Spark gives for each of `ROWS`: true, false or NULL. */
export const COLUMNS = {
  n: ['INT', '5', '-7', 'NULL'],
  tiny: ['TINYINT', '127', '0', 'NULL'],
  f: ['FLOAT', "'0.1'", "'NaN'", 'NULL'],
  d: ['DECIMAL(5,2)', '1.25', '0', 'NULL'],
  s: ['STRING', "'ab'", "' é\u00a0'", 'NULL'],
  day: ['DATE', "'2026-01-31'", "'1999-12-31'", 'NULL'],
};
export const ROWS = [1, 2, 3];

export const CONDITIONS = [
  ['n > 0', 'TF-'],
  ['`N` == 5 or not n <> - 7', 'TT-'],
  ['n <=> NULL', 'FFT'],
  ['n IS DISTINCT FROM 5', 'FTT'],
  ['n IS NULL OR n BETWEEN 1 AND 2 + 3 AND tiny > 0', 'TFT'],
  ['n NOT IN (1, NULL, 5L)', 'F--'],
  ['( n > 0 ) IS NOT FALSE', 'TFT'],
  ['n / 2 = 2.5', 'TF-'],
  ['n % 4 = -3', 'FT-'],
  ['tiny + 1 = 128', 'TF-'],
  ['2 - - n * 2 = 12', 'TF-'],
  ['f > 0.1', 'TT-'],
  ['f = 0.1D OR isnan(f)', 'FT-'],
  ['NOT isnan(f)', 'TFT'],
  ['d * 2 >= 2.5BD', 'TF-'],
  ['CAST(d AS DOUBLE) / 5 < 1e-1', 'FT-'],
  ['abs(n) = 7 AND isnotnull(d)', 'FTF'],
  ['s = "ab"', 'TF-'],
  ["s || '\\'\\\\' = \"ab'\\\\\"", 'TF-'],
  ["s LIKE '_b%'", 'TF-'],
  ['length(trim(s)) = 2', 'TT-'],
  ["upper(s) = 'AB' OR contains(upper(s), 'É')", 'TT-'],
  ["startswith(lower(s), 'a') AND endswith(s, 'b')", 'TF-'],
  ["CAST(n AS STRING) = '-7'", 'FT-'],
  ["day >= '2000-01-01'", 'TF-'],
  ["day < TIMESTAMP '2026-01-31 00:00:01' AND day > DATE '1999-12-31'", 'TF-'],
  ['year(day) = 1999 AND month(day) = 12 AND day(day) = 31', 'FT-'],
  ['coalesce(n, d, 0) >= 0', 'TFT'],
  ["CASE WHEN n > 0 THEN s = 'ab' WHEN n < 0 THEN false END", 'TF-'],
  ['CASE n WHEN 5 THEN 1 ELSE 2.5 END > 1', 'FTT'],
];

export const rowSql = (row: number) =>
  `SELECT ${Object.entries(COLUMNS).map(([name, values]) => `CAST(${values[row]} AS ${values[0]}) AS ${name}`)}`;

export const letterOf = (value: unknown) => (value === null ? '-' : String(value) === 'true' ? 'T' : 'F');
