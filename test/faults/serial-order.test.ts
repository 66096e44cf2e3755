import { expect, test } from 'vitest';
import { useSite } from './fixture.ts';
import { hasSerialOrder, NO_ROWS } from './serial-order.ts';

const { site } = useSite();

const setup = [{ sql: 'CREATE OR REPLACE TABLE t AS SELECT 1 AS n' }];
const doubling = { sql: 'UPDATE t SET n = 2 * n', rows: { ...NO_ROWS, updated: 1 } };
const adding = { sql: 'UPDATE t SET n = n + 10', rows: { ...NO_ROWS, updated: 1 } };

test.each([
  ['the rival first', doubling, 0, 22, true],
  ['the rival last', doubling, 0, 12, true],
  ['a rival before a statement that had succeeded when it began', doubling, 1, 22, false],
  ['a lost rival', doubling, 0, 2, false],
  ['a lost statement', doubling, 0, 11, false],
  ['a repeated statement', doubling, 0, 44, false],
  ['a wrong count', { ...doubling, rows: NO_ROWS }, 0, 22, false],
  ['an unfinished statement that has not committed', { sql: doubling.sql }, 0, 11, true],
  ['an unfinished statement that has', { sql: doubling.sql }, 0, 12, true],
])('the check of serial orders judges %s', async (_, statement, after, n, isSerial) => {
  const history = { table: 't', setup, script: [statement], rivals: [{ ...adding, after }] };
  expect(await hasSerialOrder(site(), history, [[`{"n":${n}}`]])).toBe(isSerial);
});
