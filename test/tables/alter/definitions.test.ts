/** What alterations make of each format's metadata, against its specification. */
import { describe, expect, test } from 'vitest';
import { additionsFor } from '../../../engine/tables/alter/evolution.ts';
import { altered as alteredDelta } from '../../../engine/tables/delta/alter/altered.ts';
import { replay } from '../../../engine/tables/delta/replay.ts';
import { fieldsFor as deltaFields } from '../../../engine/tables/delta/write/schema.ts';
import { altered as alteredIceberg } from '../../../engine/tables/iceberg/alter/altered.ts';
import { currentSchema, metadataSchema } from '../../../engine/tables/iceberg/metadata.ts';
import { fieldsFor as icebergFields } from '../../../engine/tables/iceberg/write/new-schema.ts';

const columnsOf = (types: object) => Object.entries(types).map(([name, type]) => ({ name, type }));
const COLUMNS = columnsOf({
  id: 'INTEGER',
  p: 'FLOAT',
  s: 'STRUCT(a INTEGER, b DATE)',
  m: 'MAP(INTEGER, INTEGER[])',
  d: 'DECIMAL(9,2)',
});

const add = (path: string, type: string, more = {}) => ({ kind: 'add-column', path: path.split('.'), type, ...more });
const drop = (path: string) => ({ kind: 'drop-column', path: path.split('.') });
const rename = (path: string, to: string) => ({ kind: 'rename-column', path: path.split('.'), to });
const widen = (path: string, type: string) => ({ kind: 'widen-column', path: path.split('.'), type });
const set = (properties: object) => ({ kind: 'set-properties', properties });
const unset = (...keys: string[]) => ({ kind: 'unset-properties', keys });
const request = (alterations, id = 'statement') => ({ name: 't', location: '/t', id, alterations });

test('evolution adds what is missing at any depth, whatever the case', () => {
  const table = columnsOf({ Id: 'INTEGER', L: 'STRUCT(a INTEGER)[]', m: 'MAP(VARCHAR, STRUCT(a INTEGER))' });
  const incoming = columnsOf({
    id: 'STRUCT(x INTEGER)',
    l: 'STRUCT(A BIGINT, b DATE)[2]',
    m: 'MAP(VARCHAR, STRUCT(c INTEGER[]))',
    New: 'VARCHAR',
  });
  expect(additionsFor(table, incoming)).toMatchObject([
    add('L.element.b', 'DATE'),
    add('m.value.c', 'INTEGER[]'),
    add('New', 'VARCHAR'),
  ]);
  expect(() => additionsFor(table, columnsOf({ x: '"NULL"[]' }))).toThrow('x has only NULLs');
  expect(() => additionsFor(table, columnsOf({ x: 'DATE', X: 'DATE' }))).toThrow('appears twice');
});

describe('Delta', () => {
  const MAPPED = set({ 'delta.columnMapping.mode': 'name' });
  const WIDENING = set({ 'delta.enableTypeWidening': 'true' });
  const start = (configuration = {}, ...more: object[]) => {
    const schemaString = JSON.stringify({ type: 'struct', fields: deltaFields(COLUMNS, [0]) });
    const protocol = { minReaderVersion: 1, minWriterVersion: 2 };
    return replay('/t', 0, [
      [{ protocol }, { metaData: { id: 't', schemaString, partitionColumns: ['p'], configuration } }, ...more],
    ]);
  };
  const alter = (alterations, state = start(), id?: string) => alteredDelta({}, request(alterations, id), state);
  const fieldOf = ({ columns }, name: string) => columns.find((column) => column.name === name).field;

  test('mapping keeps the old names for old files, and gives new fields names and ids of their own', async () => {
    const steps = [MAPPED, rename('P', 'q'), drop('d'), add('d', 'STRUCT(x INTEGER)', { after: null, comment: 'c' })];
    const table = await alter(steps);
    expect(table.protocol).toEqual({ minReaderVersion: 2, minWriterVersion: 5 });
    expect(
      table.columns.map(({ name, physicalName, field }) => [
        name,
        physicalName,
        field.metadata['delta.columnMapping.id'],
      ]),
    ).toEqual([
      ['d', expect.stringMatching(/^col-/), 8],
      ['id', 'id', 1],
      ['q', 'p', 2],
      ['s', 's', 3],
      ['m', 'm', 6],
    ]);
    expect(table.metadata).toMatchObject({
      partitionColumns: ['q'],
      configuration: { 'delta.columnMapping.maxColumnId': '9' },
    });
    expect(fieldOf(table, 'd').metadata.comment).toBe('c');
    expect(await alter(steps)).toEqual(table);
    expect((await alter(steps, start(), 'other')).columns[0].physicalName).not.toBe(table.columns[0].physicalName);
  });

  test('a widening is recorded on the nearest field', async () => {
    const table = await alter([
      WIDENING,
      widen('m.value.element', 'BIGINT'),
      widen('m.key', 'DOUBLE'),
      widen('s.b', 'DATE'),
    ]);
    expect(table.protocol).toMatchObject({ minReaderVersion: 3, readerFeatures: ['typeWidening'] });
    expect(fieldOf(table, 'm').metadata['delta.typeChanges']).toEqual([
      { fromType: 'integer', toType: 'long', fieldPath: 'value.element' },
      { fromType: 'integer', toType: 'double', fieldPath: 'key' },
    ]);
    expect(fieldOf(table, 's')).toEqual(fieldOf(start(), 's'));
  });

  test('the columns that get statistics follow a rename and a drop', async () => {
    const key = 'delta.dataSkippingStatsColumns';
    const table = await alter([MAPPED, rename('s', 'a b'), drop('d')], start({ [key]: 'id, `s`.a,D' }));
    expect(table.metadata.configuration[key]).toBe('id,`a b`.a');
  });

  test('only a property or a constraint raises the protocol', async () => {
    const state = start({ k: 'v' });
    const table = await alter([add('x', 'DATE'), { kind: 'allow-nulls', path: ['id'] }, unset('k')], state);
    expect([table.protocol === state.protocol, fieldOf(table, 'id').nullable]).toEqual([true, true]);
    const checked = await alter([{ kind: 'add-constraint', name: 'Up', condition: 'id > 0' }]);
    expect(checked.protocol).toEqual({ minReaderVersion: 1, minWriterVersion: 3 });
    expect(checked.metadata.configuration).toEqual({ 'delta.constraints.up': 'id > 0' });
  });

  const clustered = {
    domainMetadata: { domain: 'delta.clustering', configuration: '{"clusteringColumns":[["s","b"]]}' },
  };
  test.each([
    [[rename('id', 'x')], "'delta.columnMapping.mode' = 'name'"],
    [[drop('d')], "'delta.columnMapping.mode' = 'name'"],
    [[widen('id', 'BIGINT')], "'delta.enableTypeWidening' = 'true'"],
    [[add('x', 'TIMESTAMP[]')], "'delta.feature.timestampNtz' = 'supported'"],
    [[WIDENING, widen('d', 'DECIMAL(10,4)')], 'Delta only widens'],
    [[WIDENING, widen('p', 'DOUBLE')], 'partition values'],
    [[WIDENING, widen('s', 'STRUCT(a BIGINT, b DATE)')], 'name the field'],
    [[WIDENING, widen('s.a', 'BIGINT')], 'constraint c uses it'],
    [[MAPPED, rename('s', 'x')], 'constraint c uses it'],
    [[MAPPED, drop('p')], 'partitioned by it'],
    [[MAPPED, drop('s.b')], 'clustered by it'],
    [[MAPPED, rename('id', 'D')], 'already has a column d'],
    [[MAPPED, rename('id', '')], 'cannot be empty'],
    [[MAPPED, drop('m.key')], 'm is not a struct'],
    [[add('s.aa.x', 'DATE')], 'no column s.aa. Did you mean s.a?'],
    [[add('x', 'INTERVAL')], 'no type for INTERVAL'],
    [[set({ 'delta.columnMapping.mode': 'id' })], 'needs new files'],
    [[MAPPED, unset('delta.columnmapping.mode')], 'needs new files'],
    [[MAPPED, unset('delta.columnMapping.maxColumnId')], 'reserved'],
    [[set({ 'Delta.Constraints.x': 'true' })], 'ADD CONSTRAINT'],
    [[set({ 'delta.enableRowTracking': 'true' })], 'needs ids'],
    [[set({ 'delta.enableChangeDataFeed': 'true' }), add('_change_type', 'VARCHAR')], 'change data feed'],
    [[unset('nothing')], 'no property nothing'],
  ])('%j is refused', async (alterations, words) => {
    const state = start({ 'delta.constraints.c': "S . a > 0 OR 'id' = 'd'" }, clustered, { add: { path: 'f' } });
    await expect(alter(alterations, state)).rejects.toThrow(words);
  });
});

describe('Iceberg', () => {
  const MAPPING = 'schema.name-mapping.default';
  const metadata = metadataSchema.parse({
    ...{ 'format-version': 2, location: '/t', 'last-updated-ms': 1, 'last-column-id': 20, 'last-partition-id': 1000 },
    ...{ 'current-schema-id': 0, 'default-spec-id': 0, 'default-sort-order-id': 1 },
    schemas: [{ type: 'struct', 'identifier-field-ids': [1], fields: icebergFields(COLUMNS, [0], [], 0) }],
    'partition-specs': [
      { 'spec-id': 0, fields: [{ 'source-id': 7, 'field-id': 1000, name: 'b_day', transform: 'day' }] },
    ],
    'sort-orders': [{ 'order-id': 1, fields: [{ 'source-id': 2 }] }],
    properties: {
      [MAPPING]: '[{"field-id":3,"names":["s"],"fields":[{"field-id":6,"names":["a"]}]},{"field-id":5,"names":["d"]}]',
      'write.metadata.metrics.column.s.a': 'none',
      'write.metadata.metrics.column.d': 'none',
    },
  });
  const alter = async (...alterations) => (await alteredIceberg({}, request(alterations), { metadata })).metadata;

  test('one new schema has fresh ids, and what names a column follows it', async () => {
    const next = await alter(drop('d'), add('d', 'DATE[]'), rename('s', 'r'), rename('r.a', 'z'), add('x', 'DATE'));
    expect([next.schemas.length, next['current-schema-id'], next['last-column-id']]).toEqual([2, 1, 23]);
    expect(currentSchema(next)['identifier-field-ids']).toEqual([1]);
    expect(currentSchema(next).fields.map(({ id, name }) => `${id} ${name}`)).toEqual([
      '1 id',
      '2 p',
      '3 r',
      '4 m',
      '21 d',
      '23 x',
    ]);
    expect(JSON.parse(next.properties[MAPPING])).toEqual([
      { 'field-id': 3, names: ['s', 'r'], fields: [{ 'field-id': 6, names: ['a', 'z'] }] },
      { 'field-id': 5, names: ['d'] },
      { 'field-id': 23, names: ['x'] },
    ]);
    expect(Object.keys(next.properties)).toEqual([MAPPING, 'write.metadata.metrics.column.r.z']);
  });

  test('a schema that the table has had is used again, and its ids are not', async () => {
    expect(await alter(add('x', 'DATE'), drop('x'))).toMatchObject({ schemas: metadata.schemas, 'last-column-id': 21 });
    const next = await alter(set({ 'delta.columnMapping.mode': 'name', 'format-version': '2' }));
    expect(next).toEqual({ ...metadata, properties: { ...metadata.properties, 'delta.columnMapping.mode': 'name' } });
  });

  test.each([
    [drop('id'), 'identifier fields'],
    [{ kind: 'allow-nulls', path: ['id'] }, 'identifier fields'],
    [drop('s'), 'partitioned by it'],
    [drop('p'), 'sorted by it'],
    [add('b_day', 'DATE'), 'partition field of that name'],
    [widen('m.key', 'BIGINT'), 'keys of a map'],
    [widen('id', 'DOUBLE'), 'Iceberg only widens'],
    [widen('id', 'SMALLINT'), 'Iceberg only widens'],
    [widen('d', 'DECIMAL(12,3)'), 'Iceberg only widens'],
    [set({ 'veer.commits': '' }), 'reserved'],
    [unset('veer.commits'), 'reserved'],
    [set({ 'format-version': '3' }), 'format-version'],
    [{ kind: 'add-constraint', name: 'c', condition: 'true' }, 'Iceberg has no constraints'],
  ])('%j is refused', (alteration, words) => expect(alter(alteration)).rejects.toThrow(words));
});
