/** Each step keeps whatever it does not change, known to Veer or not. */
import { randomUUID } from 'node:crypto';
import type { IcebergTarget } from '../../../job/write.ts';
import type { IcebergMetadata, IcebergSnapshot } from '../metadata.ts';
import { locationOf } from '../paths.ts';
import type { LoadedTable } from '../pointers/pointer.ts';
import { allFields } from './new-schema.ts';
import { NO_PARTITION_ID } from './new-spec.ts';
import { keptVersionsOf } from './properties.ts';
import { layoutOf } from './state.ts';

const UNSORTED = { 'order-id': 0, fields: [] };

function noTable(location: string): IcebergMetadata {
  return {
    'format-version': 2,
    'table-uuid': randomUUID(),
    location,
    'last-sequence-number': 0,
    'last-updated-ms': Date.now(),
    'last-column-id': 0,
    schemas: [],
    'current-schema-id': 0,
    'partition-specs': [],
    'default-spec-id': 0,
    'last-partition-id': NO_PARTITION_ID,
    'sort-orders': [],
    'default-sort-order-id': 0,
    properties: {},
    snapshots: [],
    refs: {},
    'snapshot-log': [],
    'metadata-log': [],
  };
}

function including<Key extends string, T extends Record<Key, number>>(list: T[], key: Key, item: T): T[] {
  return list.some((each) => each[key] === item[key]) ? list : [...list, item];
}

/** The start of the metadata that follows `base`. Its time is later, whatever the clock says, so times tell states apart. */
export function following({ address, metadata }: LoadedTable): IcebergMetadata {
  const time = metadata['last-updated-ms'];
  const log = [...metadata['metadata-log'], { 'timestamp-ms': time, 'metadata-file': address }];
  return {
    ...metadata,
    'last-updated-ms': Math.max(Date.now(), time + 1),
    'metadata-log': log.slice(-keptVersionsOf(metadata.properties)),
  };
}

export function unsorted(metadata: IcebergMetadata): IcebergMetadata {
  const orders = including(metadata['sort-orders'], 'order-id', UNSORTED);
  return { ...metadata, 'sort-orders': orders, 'default-sort-order-id': UNSORTED['order-id'] };
}

/** A replaced table keeps its uuid, its history and its properties. */
export function withDefinition(target: IcebergTarget, metadata = noTable(target.location)): IcebergMetadata {
  const {
    schema,
    spec: { spec },
  } = layoutOf(target);
  const isMoved = target.outside && metadata.location !== '' && locationOf(metadata.location) !== target.location;
  return {
    ...unsorted(metadata),
    location: isMoved ? target.location : metadata.location,
    schemas: including(metadata.schemas, 'schema-id', schema),
    'current-schema-id': schema['schema-id'],
    'last-column-id': allFields(schema.fields).reduce((most, { id }) => Math.max(most, id), metadata['last-column-id']),
    'partition-specs': including(metadata['partition-specs'], 'spec-id', spec),
    'default-spec-id': spec['spec-id'],
    'last-partition-id': Math.max(metadata['last-partition-id'], ...spec.fields.map((field) => field['field-id'])),
    properties: { ...metadata.properties, ...target.properties },
  };
}

export function withSnapshot(metadata: IcebergMetadata, snapshot: IcebergSnapshot): IcebergMetadata {
  const { 'snapshot-id': id, 'timestamp-ms': time, 'sequence-number': sequence = 0 } = snapshot;
  return {
    ...metadata,
    'last-sequence-number': sequence,
    'current-snapshot-id': id,
    snapshots: [...metadata.snapshots, snapshot],
    refs: { ...metadata.refs, main: { ...metadata.refs.main, 'snapshot-id': id, type: 'branch' } },
    'snapshot-log': [...metadata['snapshot-log'], { 'timestamp-ms': time, 'snapshot-id': id }],
  };
}
