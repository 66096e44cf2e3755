import { expect, test } from 'vitest';
import { type Source, sourceOf } from '../../../../engine/sql/source.ts';
import {
  CHANGES_VIEW,
  FILE_COLUMN,
  ROW_COLUMN,
  TARGET_VIEW,
} from '../../../../engine/sql/statements/change/contract.ts';
import { changeQueries } from '../../../../engine/sql/statements/change/queries.ts';
import { parseStatement } from '../../../../engine/sql/statements/parse-statement.ts';
import { CASES, type Case, TABLES } from './cases.ts';
import { sorted, useDuckDb } from './reference.ts';

const duck = useDuckDb();

/** The table as the two queries leave it, when plain DuckDB runs them. */
async function changed({ sql, parameters = {} }: Omit<Case, 'like'>, defaults = {}) {
  const literal = (name: string) => `'${String(parameters[name]).replaceAll("'", "''")}'`;
  const textOf = ({ text }: Source) =>
    text.replace(/\$(\w+)/g, (_, name) =>
      typeof parameters[name] === 'number' ? `(${parameters[name]})` : literal(name),
    );
  const describe = async (query: Source) =>
    (await duck.rows(`DESCRIBE ${textOf(query)}`)).map(([name, type]) => ({ name, type }));
  await duck.fill(TABLES);
  await duck.fill({
    [TARGET_VIEW]: `SELECT *, (rowid % 2)::INT AS ${FILE_COLUMN}, rowid // 2 AS ${ROW_COLUMN} FROM t`,
  });
  const columns = (await describe(sourceOf('FROM t'))).map((each) => ({ ...each, otherwise: defaults[each.name] }));
  const change = parseStatement(sourceOf(sql), () => null);
  if (change.kind !== 'change') throw new Error(`${sql} is no change`);
  const { find, rewrite } = await changeQueries(change, { table: 't', columns, describe });
  await duck.fill({ [CHANGES_VIEW]: textOf(find) });
  return duck.rows(rewrite.text);
}

test.each(CASES)('$sql', async (each) => {
  const rows = await changed(each);
  await duck.rows(each.like);
  expect(sorted(rows)).toEqual(sorted(await duck.rows('FROM t')));
});

test("a column's default fills DEFAULT, and what an insert leaves out", async () => {
  const sql = `MERGE INTO t USING (VALUES (1), (9)) s(id) USING (id)
    WHEN MATCHED THEN UPDATE SET qty = DEFAULT WHEN NOT MATCHED THEN INSERT (id) VALUES (id)`;
  const rows = await changed({ sql }, { qty: "'77'" });
  expect(rows.flatMap(([id, , qty]) => (qty === 77 ? id : [])).sort()).toEqual([1, 9]);
});

test('the changes carry only the columns that are assigned', async () => {
  await changed({ sql: 'MERGE INTO t USING s USING (id) WHEN MATCHED THEN UPDATE SET note = s.qty' });
  const types = (await duck.rows(`DESCRIBE ${CHANGES_VIEW}`)).map(([, type]) => type);
  expect(types).toEqual(['INTEGER', 'INTEGER', 'INTEGER', 'VARCHAR', 'BIGINT']);
});

test('each expression is evaluated once for each row that comes to it', async () => {
  await duck.rows(['source', 'tests', 'sets'].map((name) => `CREATE SEQUENCE ${name}`).join(';'));
  await changed({
    sql: `MERGE INTO t USING (SELECT *, nextval('source') AS n FROM s) s ON t.id = s.id AND n > 0
      WHEN MATCHED AND gone THEN DELETE
      WHEN MATCHED THEN UPDATE SET qty = nextval('sets')
      WHEN NOT MATCHED AND nextval('tests') < 0 THEN INSERT (id) VALUES (nextval('sets'))`,
  });
  const counts = await duck.rows("SELECT currval('source')::INT, currval('tests')::INT, currval('sets')::INT");
  expect(counts).toEqual([[6, 3, 3]]);
});
