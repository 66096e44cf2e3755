import type { Column } from '../../../job/column.ts';
import { must, VeerError } from '../../../job/errors.ts';
import type { DeltaTarget, WritePlan } from '../../../job/write.ts';
import type { TableContext } from '../../context.ts';
import { positionsOf } from '../../write/names.ts';
import { type NullRule, notNullSql } from '../../write/not-null.ts';
import { standingFolderAbove } from '../../write/removal.ts';
import type { CreateRequest } from '../../write/request.ts';
import { storedValueSql } from '../../write/stored-value.ts';
import type { InsertedRows, WriteStart } from '../../write/table-writer.ts';
import { fileBytesFor } from '../../write/target.ts';
import { checkedSql } from '../constraints/checks.ts';
import { bringsValues, constraintsOf } from '../constraints/stored.ts';
import type { DeltaDefinition, DeltaState } from '../replay.ts';
import { type DeltaType, schemaStringOf } from '../schema.ts';
import { clusteringColumns } from './clustering.ts';
import { DATA_FILE_EXTENSION } from './data-files.ts';
import { defineNewTable, newMappingMode } from './definition.ts';
import { indexedColumns } from './indexed-columns.ts';
import { fieldIdOptions, lastFieldId, physicalValueSql, withMapping } from './mapped-fields.ts';
import { checkedPartitionTextSql } from './partition-text.ts';
import { checkProperties, targetFileBytes } from './properties.ts';
import { fieldsFor } from './schema.ts';

type TableWrite = WriteStart & InsertedRows & Pick<DeltaTarget, 'properties' | 'clustering'>;

function nullRule(type: DeltaType, nullable: boolean): NullRule {
  if (typeof type === 'string') return { nullable };
  switch (type.type) {
    case 'array':
      return { nullable, inside: { kind: 'list', element: nullRule(type.elementType, type.containsNull) } };
    case 'map': {
      const [key, value] = [nullRule(type.keyType, true), nullRule(type.valueType, type.valueContainsNull)];
      return { nullable, inside: { kind: 'map', key, value } };
    }
    case 'struct': {
      const fields = type.fields.map((field) => ({ name: field.name, ...nullRule(field.type, field.nullable) }));
      return { nullable, inside: { kind: 'struct', fields } };
    }
  }
}

/** `table` is what the table will be, and `state` what it is. */
function planTableWrite(
  { settings }: TableContext,
  write: TableWrite,
  table: DeltaDefinition,
  state: DeltaState | undefined,
): WritePlan {
  const { inputs, columns: unchecked, fixedPartition, ...common } = write;
  const { mapping: mode } = table;
  const partitionNames = table.partitionColumns.map(({ name }) => name);
  const columns = table.columns.map((column, i) => {
    const rule = nullRule(column.field.type, column.field.nullable);
    return { ...column, sql: notNullSql(write.name, must(unchecked[i], 'column'), rule) };
  });
  const data = columns.filter(({ name }) => !partitionNames.includes(name));
  const partitions = partitionNames.flatMap((wanted) => columns.filter(({ name }) => name === wanted));
  if (data.length === 0) {
    throw new VeerError(
      'INVALID_SQL',
      `Every column of ${write.name} is a partition column, which leaves none for files`,
    );
  }
  const constraints = bringsValues(write.change) ? constraintsOf(write.location, table) : [];
  const target: DeltaTarget = {
    ...common,
    version: 1,
    kind: 'delta',
    readVersion: Math.min(write.readVersion, state?.version ?? -1),
    tableId: state?.metadata.id,
    standingFolder: standingFolderAbove(write.location),
    plannedAtMs: Date.now(),
    schemaString: table.metadata.schemaString,
    mapping: mode === 'none' ? undefined : { mode, lastFieldId: lastFieldId(state) },
    ...(constraints.length > 0 && { constraints: constraints.map(({ condition }) => condition) }),
    indexed: indexedColumns(table),
    dataColumns: data.map(({ name, type }) => ({ name, type })),
    partitionColumns: partitions.map(({ name, type }) => ({ name, type })),
    files: {
      inputs: [...inputs],
      columns: data.map(({ physicalName, field, sql }, i) => ({
        name: physicalName,
        sql: checkedSql(write, i === 0 ? constraints : [], unchecked, physicalValueSql(sql, field, mode)),
      })),
      partitions: partitions.map((column) => ({
        name: column.physicalName,
        sql: checkedPartitionTextSql(column.sql, column),
      })),
      fixedPartition,
      format: 'parquet',
      options: [
        "compression 'snappy'",
        ...fieldIdOptions(
          data.map(({ field }) => field),
          mode,
        ),
      ],
      extension: DATA_FILE_EXTENSION,
      fileBytes: fileBytesFor({
        ...settings,
        targetFileBytes: targetFileBytes(table.metadata.configuration) ?? settings.targetFileBytes,
      }),
    },
  };
  const partitionBy = partitionNames.map((name) => inputs.indexOf(name)).filter((position) => position >= 0);
  return { title: write.name, partitionBy, singleFile: false, target };
}

export function planCreate(
  context: TableContext,
  start: WriteStart,
  { name, partitionBy, notNull = [], properties: asked }: CreateRequest,
  columns: readonly Column[],
  replaced: DeltaState | undefined,
): WritePlan {
  const derived = partitionBy.find(({ transform }) => transform !== 'identity');
  if (derived) {
    const message = `A Delta table is partitioned by columns, not by ${derived.transform}(...). Write USING ICEBERG.`;
    throw new VeerError('UNSUPPORTED', message);
  }
  const properties = asked && checkProperties(asked);
  const inputs = columns.map((column) => column.name);
  const wanted = partitionBy.map(({ column }) => column);
  const partitionNames = positionsOf(wanted, inputs, 'PARTITIONED BY', name).map((i) => must(inputs[i], 'column'));
  const plain = fieldsFor(columns, positionsOf(notNull, inputs, 'NOT NULL', name));
  const isMapped = newMappingMode(properties, replaced) !== 'none';
  const fields = isMapped ? withMapping(plain, lastFieldId(replaced), start.id) : plain;
  const schemaString = schemaStringOf(fields);
  const table = defineNewTable({ ...start, schemaString, partitionNames, properties }, replaced);
  const filled = table.columns.map((column, i) => {
    return { ...column, sql: storedValueSql(must(columns[i], 'column'), column.type, 'Delta') };
  });
  return planTableWrite(context, { ...start, inputs, columns: filled, properties }, table, replaced);
}

export function planInsert(context: TableContext, start: WriteStart, rows: InsertedRows, state: DeltaState): WritePlan {
  const clustering = clusteringColumns(start.location, state);
  return planTableWrite(context, { ...start, ...rows, clustering }, state, state);
}
