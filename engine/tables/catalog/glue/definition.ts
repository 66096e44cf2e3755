import type { Column as GlueColumn, Partition, Table } from '@aws-sdk/client-glue';
import type { Column } from '../../../job/column.ts';
import { VeerError } from '../../../job/errors.ts';
import type { TableDefinition, TableOptions } from '../../definition.ts';
import { typeFromHive } from '../hive-types.ts';

type Properties = Readonly<Record<string, string | undefined>>;

function unsupported(name: string, why: string): VeerError {
  return new VeerError('UNSUPPORTED', `Veer cannot read the Glue table ${name}: ${why}`);
}

function columnsOf(name: string, columns: readonly GlueColumn[] = []): Column[] | undefined {
  if (columns.length === 0) return undefined;
  return columns.map(({ Name = '', Type = '' }) => {
    const type = typeFromHive(Type);
    if (!type) throw unsupported(name, `its column ${Name} has the type ${Type}`);
    return { name: Name, type };
  });
}

function csvOptions(serde: string, properties: Properties): TableOptions {
  const skipped = Number(properties['skip.header.line.count'] ?? 0);
  const layout = { header: skipped > 0, skip: Math.max(0, skipped - 1) };
  if (serde.includes('opencsv')) {
    const { separatorChar = ',', quoteChar = '"', escapeChar } = properties;
    // For this SerDe `\N` is text.
    const marks = { delim: separatorChar, quote: quoteChar, nullstr: [''] };
    return { ...layout, ...marks, ...(escapeChar ? { escape: escapeChar } : {}) };
  }
  const nullstr = [properties['serialization.null.format'] ?? '\\N'];
  return { ...layout, delim: properties['field.delim'] ?? '\x01', quote: '', nullstr };
}

function formatOf(name: string, serde: string, properties: Properties): Pick<TableDefinition, 'format' | 'options'> {
  if (serde.includes('parquet')) return { format: 'parquet' };
  if (serde.includes('opencsv') || serde.includes('lazysimple')) {
    return { format: 'csv', options: csvOptions(serde, properties) };
  }
  if (!serde.includes('json')) throw unsupported(name, `its format is ${serde || 'not stated'}`);
  if (Object.keys(properties).some((key) => key.startsWith('mapping.')))
    throw unsupported(name, 'it renames JSON keys');
  return { format: 'json' };
}

function propertiesOf({ StorageDescriptor: storage, Parameters }: Table): Properties {
  return { ...storage?.Parameters, ...storage?.SerdeInfo?.Parameters, ...Parameters };
}

/** The table format that an entry states, in lower case. Empty for a plain folder. */
export function providerOf(table: Table): string {
  const properties = propertiesOf(table);
  return (properties.table_type ?? properties['spark.sql.sources.provider'] ?? '').toLowerCase();
}

export function isView({ TableType = '' }: Table): boolean {
  return TableType.endsWith('_VIEW');
}

export function metadataLocation(name: string, table: Table): string {
  const address = table.Parameters?.metadata_location;
  if (address) return address;
  throw new VeerError('INVALID_INPUT', `The Glue table ${name} is an Iceberg table with no metadata_location`);
}

/** Only `metadata_location` is required of an Iceberg entry. */
function icebergFolder(name: string, table: Table): string {
  const address = metadataLocation(name, table);
  return table.StorageDescriptor?.Location || address.replace(/(\/metadata)?\/[^/]*$/, '');
}

/** What Glue says of a table, in our terms. What we would read wrongly is refused. */
export function definitionFromGlue(name: string, table: Table): TableDefinition {
  const storage = table.StorageDescriptor ?? {};
  const properties = propertiesOf(table);
  if (isView(table)) throw unsupported(name, "it is a view, in another engine's SQL");
  const provider = providerOf(table);
  if (provider === 'iceberg') return { name, locations: [icebergFolder(name, table)], format: 'iceberg' };
  const foreign = /iceberg|hudi|hoodie|symlink/i.exec(`${provider} ${storage.InputFormat}`)?.[0].toLowerCase();
  if (foreign) throw unsupported(name, `its format is ${foreign.replace('hoodie', 'hudi')}`);
  // Spark leaves a placeholder in Location, and keeps the true one in `path`.
  const location = properties.path ?? storage.Location;
  if (!location) throw unsupported(name, 'it has no location');
  if (provider === 'delta') return { name, locations: [location], format: 'delta' };
  if (properties['storage.location.template']) throw unsupported(name, 'its partitions follow a location template');
  return {
    name,
    locations: [location],
    ...formatOf(name, storage.SerdeInfo?.SerializationLibrary?.toLowerCase() ?? '', properties),
    columns: columnsOf(name, storage.Columns),
    partitionColumns: columnsOf(name, table.PartitionKeys),
    listedKeys: table.PartitionKeys?.map(({ Name = '', Type = '' }) => ({ name: Name, type: Type })),
  };
}

export function plainAddress(address: string): string {
  const unescaped = address.replace(/(%[0-9a-f]{2})+/gi, (run) =>
    Buffer.from(run.replaceAll('%', ''), 'hex').toString(),
  );
  return unescaped.replace(/^s3[an]:/, 's3:').replace(/\/$/, '');
}

/** The error for a partition that is not in its `name=value` folder under the table's. */
export function misplacement(
  definition: TableDefinition,
  { Values = [], StorageDescriptor }: Partition,
): VeerError | undefined {
  const root = `${plainAddress(definition.locations[0] ?? '')}/`;
  const folders = (definition.partitionColumns ?? []).map(({ name }, i) => `${name}=${Values[i]}`).join('/');
  const actual = plainAddress(StorageDescriptor?.Location ?? root + folders);
  if (actual.startsWith(root) && actual.slice(root.length).toLowerCase() === folders.toLowerCase()) return undefined;
  return unsupported(definition.name, `its partition ${folders} is at ${actual}, not at ${root}${folders}`);
}
