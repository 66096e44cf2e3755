import type { Column as GlueColumn, TableInput } from '@aws-sdk/client-glue';
import { parseType } from '../../../duckdb/types.ts';
import type { Column } from '../../../job/column.ts';
import { schemaStringOf, sqlType } from '../../delta/schema.ts';
import { fieldsFor } from '../../delta/write/schema.ts';
import { typeToHive } from '../hive-types.ts';
import type { ListedTable } from '../outside-catalog.ts';

/** The parameter that names the statement which made a Delta table's entry. */
export const MADE_BY = 'veer.statement';
/** Spark cuts the schema's text into parameters of this length. */
const SCHEMA_PARTS = /.{1,4000}/gsu;
const SCHEMA = 'spark.sql.sources.schema';

function glueColumn({ name, type }: Column): GlueColumn {
  return { Name: name, Type: typeToHive(parseType(type)) };
}

function numbered(count: string, each: string, values: readonly string[]): Record<string, string> {
  if (values.length === 0) return {};
  const entries = values.map((value, i) => [`${SCHEMA}.${each}.${i}`, value]);
  return { [`${SCHEMA}.${count}`]: String(values.length), ...Object.fromEntries(entries) };
}

/** The entry that Athena's CREATE EXTERNAL TABLE makes for a Delta table. Readers go by the log, not by its SerDe. */
export function deltaEntry(table: string, { location, columns, partitionColumns }: ListedTable): TableInput {
  const keys = partitionColumns.map(({ name }) => name);
  const others = columns.filter(({ name }) => !keys.includes(name));
  const fields = fieldsFor([...others, ...partitionColumns], []);
  const schemaString = schemaStringOf(fields);
  const stored = fields.map(({ name, type }) => ({ name, type: sqlType(type) }));
  return {
    Name: table.toLowerCase(),
    TableType: 'EXTERNAL_TABLE',
    Parameters: {
      EXTERNAL: 'TRUE',
      table_type: 'delta',
      'spark.sql.sources.provider': 'delta',
      'spark.sql.partitionProvider': 'catalog',
      ...numbered('numParts', 'part', schemaString.match(SCHEMA_PARTS) ?? []),
      ...numbered('numPartCols', 'partCol', keys),
    },
    PartitionKeys: stored.slice(others.length).map(glueColumn),
    StorageDescriptor: {
      Location: location,
      Columns: stored.slice(0, others.length).map(glueColumn),
      InputFormat: 'org.apache.hadoop.mapred.SequenceFileInputFormat',
      OutputFormat: 'org.apache.hadoop.hive.ql.io.HiveSequenceFileOutputFormat',
      SerdeInfo: {
        SerializationLibrary: 'org.apache.hadoop.hive.serde2.lazy.LazySimpleSerDe',
        Parameters: { 'serialization.format': '1', path: location },
      },
    },
  };
}

/** The parameters of an entry that a new schema leaves true. */
export function withoutSchema(parameters: Readonly<Record<string, string>> = {}): Record<string, string> {
  return Object.fromEntries(Object.entries(parameters).filter(([key]) => !key.startsWith(SCHEMA)));
}
