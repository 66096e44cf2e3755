/** Scripts that change one table, and what other writers do to it. Nearly all would show if they were done twice. */
import { ALL, SCATTERED } from './cases.ts';

export interface Link {
  /** `$T` and `$OUT` as in a `Case`. `$FIRST` is the table's version before the script. */
  readonly sql: string;
  /** For DuckDB, where it cannot run `sql` itself. The rows that these change in `$T` are the statement's counts. */
  readonly reference?: readonly string[];
  /** For one whose counts are of another table, or of whole files. */
  readonly isUncounted?: boolean;
  readonly isDeltaOnly?: boolean;
}

export interface Chain {
  readonly name: string;
  /** What comes after `START` and before the faults. */
  readonly setup?: readonly Link[];
  readonly links: readonly Link[];
  /** `$N` is a number of the rival's own. The first is the one that the links lose to most. */
  readonly rivals: readonly Link[];
  /** The table's property `stage` at the end. */
  readonly stage?: string;
}

const ROWS = 'SELECT id, v, id % 3 AS p FROM facts';
const FIRST_ROWS = `${ROWS} WHERE id < 600`;

export const START: Link = {
  sql: `CREATE TABLE $T PARTITIONED BY (p) AS ${FIRST_ROWS}`,
  reference: [
    'DROP TABLE IF EXISTS $T_b',
    `CREATE OR REPLACE TABLE $T AS ${FIRST_ROWS}`,
    'CREATE OR REPLACE TABLE $T_landed (part BIGINT, is_loaded BOOLEAN)',
  ],
};

const keepingRows = (sql: string): Link => ({ sql, reference: [] });

function landing(part: number): Link {
  return {
    sql: `COPY (${ROWS} WHERE id // 300 = ${part}) TO '$OUT/${part}.parquet'`,
    reference: [`INSERT INTO $T_landed VALUES (${part}, false)`],
    isUncounted: true,
  };
}

function replacing(condition: string, rows: string): Link {
  return {
    sql: `INSERT INTO $T REPLACE WHERE ${condition} ${rows}`,
    reference: [
      `CREATE OR REPLACE TABLE $T_b AS ${rows}`,
      `DELETE FROM $T WHERE ${condition}`,
      'INSERT INTO $T FROM $T_b',
    ],
  };
}

const LOAD: Link = {
  sql: "COPY INTO $T FROM '$OUT'",
  reference: [
    `INSERT INTO $T ${ROWS} WHERE id // 300 IN (SELECT part FROM $T_landed WHERE NOT is_loaded)`,
    'UPDATE $T_landed SET is_loaded = true',
  ],
};
const OPTIMIZE = keepingRows('OPTIMIZE $T');
const VACUUM = keepingRows('VACUUM $T RETAIN 0 HOURS');
/** Its counts are of whole files, so they are these only once every file has been rewritten. */
const RESTORE: Link = {
  sql: 'RESTORE $T TO VERSION AS OF $FIRST',
  reference: ['DELETE FROM $T', `INSERT INTO $T ${FIRST_ROWS}`],
};

const APPEND: Link = { sql: 'INSERT INTO $T (id, v, p) SELECT 1000 * $N + range, $N, range % 3 FROM range(6)' };
const DELETE: Link = { sql: 'DELETE FROM $T WHERE id % 50 = $N' };
/** It rewrites a file of each partition, so every change that has read the table loses to it. */
const COUNT_UP: Link = {
  sql: `MERGE INTO $T t USING (SELECT 400 + range AS id FROM range(6)) s ON t.id = s.id
    WHEN MATCHED THEN UPDATE SET v = t.v + 1000 WHEN NOT MATCHED THEN INSERT (id, v, p) VALUES (s.id, $N, s.id % 3)`,
};
const RIVALS = [COUNT_UP, APPEND, DELETE, OPTIMIZE];
const ADD_COLUMN: Link = { sql: 'ALTER TABLE $T ADD COLUMN r$N BIGINT' };
const ROLL_BACK: Link = { ...RESTORE, reference: [`CREATE OR REPLACE TABLE $T AS ${FIRST_ROWS}`], isUncounted: true };

const UPSERT = `ON t.id = s.id WHEN MATCHED AND s.v < 10 THEN DELETE WHEN MATCHED THEN UPDATE SET v = t.v + s.v
  WHEN NOT MATCHED THEN INSERT VALUES (s.id, s.v, s.id % 3)`;
const WIDER = `INTO $T t USING (SELECT id, v AS w FROM facts WHERE id % 4 > 0) s ON t.id = s.id
  WHEN MATCHED THEN UPDATE SET v = t.v + 1, w = s.w WHEN NOT MATCHED BY SOURCE THEN UPDATE SET v = t.v * 2`;

export const CHAINS: readonly Chain[] = [
  {
    name: 'merges',
    links: [
      {
        sql: `MERGE INTO $T t USING (${SCATTERED}) s ${UPSERT}`,
        reference: [`MERGE INTO $T t USING (${ALL}) s ${UPSERT}`],
      },
      { sql: `MERGE WITH SCHEMA EVOLUTION ${WIDER}`, reference: ['ALTER TABLE $T ADD w BIGINT', `MERGE ${WIDER}`] },
    ],
    rivals: [...RIVALS, VACUUM],
  },
  {
    name: 'updates and deletes',
    links: [
      { sql: 'DELETE FROM $T WHERE p = 1' },
      // It finds nothing, but would after the next.
      { sql: 'DELETE FROM $T WHERE v < 0' },
      { sql: 'UPDATE $T SET v = v - 20, p = (p + 1) % 3 WHERE id % 2 = 0' },
      { sql: 'DELETE FROM $T WHERE v = (SELECT min(v) FROM $T)' },
    ],
    rivals: [...RIVALS, ADD_COLUMN, ROLL_BACK],
  },
  {
    name: 'replaces',
    links: [
      { sql: 'TRUNCATE TABLE $T' },
      replacing('p < 2', `${ROWS} WHERE id % 3 < 2`),
      replacing('id % 2 = 0', 'SELECT id, v + 1 AS v, p FROM $T WHERE id % 4 = 0'),
      keepingRows('OPTIMIZE $T ORDER BY v'),
    ],
    rivals: [...RIVALS, VACUUM],
  },
  {
    name: 'loads',
    setup: [landing(2)],
    // The late file's name sorts first.
    links: [LOAD, landing(1), LOAD, OPTIMIZE, LOAD],
    rivals: [LOAD, LOAD, LOAD, ...RIVALS, VACUUM],
  },
  {
    name: 'alterations',
    links: [
      keepingRows("ALTER TABLE $T SET TBLPROPERTIES ('delta.columnMapping.mode' = 'name', 'stage' = 'early')"),
      { sql: 'ALTER TABLE $T ADD COLUMN a BIGINT' },
      { ...keepingRows('ALTER TABLE $T ADD CONSTRAINT positive CHECK (v >= 0)'), isDeltaOnly: true },
      { sql: 'UPDATE $T SET a = v, v = v + 1' },
      { sql: 'ALTER TABLE $T RENAME COLUMN a TO b' },
      { sql: 'ALTER TABLE $T ADD COLUMN a BIGINT' },
      { ...keepingRows('ALTER TABLE $T DROP CONSTRAINT positive'), isDeltaOnly: true },
      { sql: 'UPDATE $T SET a = b + 1, v = -v' },
      { sql: 'ALTER TABLE $T DROP COLUMN b' },
      { sql: 'ALTER TABLE $T ADD COLUMN b BIGINT' },
      keepingRows("ALTER TABLE $T SET TBLPROPERTIES ('stage' = 'late')"),
    ],
    rivals: [...RIVALS, ADD_COLUMN, VACUUM],
    stage: 'late',
  },
  {
    name: 'restore and vacuum',
    links: [
      { sql: 'UPDATE $T SET v = v + 1' },
      RESTORE,
      { sql: 'DELETE FROM $T WHERE v = (SELECT min(v) FROM $T)' },
      VACUUM,
      { sql: 'UPDATE $T SET v = v + 7 WHERE p > 0' },
    ],
    rivals: RIVALS,
  },
  {
    name: 'renames',
    links: [
      { sql: 'TRUNCATE TABLE $T' },
      RESTORE,
      { sql: 'ALTER TABLE $T RENAME TO $T_b' },
      { sql: 'CREATE TABLE $T AS FROM $T_b WHERE p = 0', isUncounted: true },
      { sql: 'INSERT INTO $T FROM $T_b' },
      { sql: 'DROP TABLE $T_b' },
    ],
    // They would not always find the table.
    rivals: [],
  },
];
