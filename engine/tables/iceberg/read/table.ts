import { z } from 'zod';
import { VeerError } from '../../../job/errors.ts';
import type { TableContext } from '../../context.ts';
import { checkFileCount } from '../../files/listing.ts';
import { type LakeTable, scannable } from '../../lake/lake-table.ts';
import type { LoggedTable } from '../../lake/logged-table.ts';
import { listIfSmall } from '../../lake/pin.ts';
import { parseOptions } from '../../options.ts';
import type { Table } from '../../table.ts';
import type { LocatedTable } from '../../table-format.ts';
import type { IcebergMetadata } from '../metadata.ts';
import { readMetadata } from '../metadata-text.ts';
import { takeFound } from '../pointers/just-found.ts';
import { pointerFor } from '../pointers/open.ts';
import { stateAt, type TableState } from './as-of.ts';
import { columnsOf, fieldMappings } from './columns.ts';
import { checkListedCount } from './live-files.ts';
import { findFiles } from './scan.ts';

async function loadMetadata(context: TableContext, table: LocatedTable): Promise<IcebergMetadata> {
  const { definition, location, metadataFile } = table;
  if (metadataFile) return readMetadata(context, metadataFile.address, metadataFile.etag);
  const found = definition.outside && takeFound(definition.outside);
  if (found) return found.metadata ?? readMetadata(context, found.address);
  const loaded = await (await pointerFor(context, { location, outside: definition.outside })).load();
  if (loaded) return loaded.metadata;
  throw new VeerError(
    'NOT_FOUND',
    `${definition.name} is not an Iceberg table: no metadata file was found for ${location}`,
  );
}

export async function loadState(context: TableContext, table: LocatedTable): Promise<TableState> {
  return stateAt(table.definition.name, await loadMetadata(context, table), table.definition.at);
}

/** `seen` is what a listing has shown in its data folder. */
export async function icebergLake(
  context: TableContext,
  state: TableState,
  seen?: LoggedTable['seen'],
  checkCount = checkListedCount,
): Promise<LakeTable> {
  const { name, schema } = state;
  const columns = await columnsOf(context.sandbox, name, schema.fields);
  const fields = fieldMappings(state, schema.fields);
  const table = { name, record: 'Iceberg manifest', columns, constants: [], fields, seen };
  return {
    name,
    columns,
    environment: context.environment,
    async findFiles(filters, firstRows) {
      const { files, ...found } = await findFiles(context, state, columns, filters, checkCount, firstRows);
      return { table: { ...table, ...found }, files };
    },
  };
}

/** Its metadata names the columns, whatever the definition declares. */
export async function openIcebergTable(context: TableContext, located: LocatedTable): Promise<Table> {
  parseOptions('an Iceberg table', z.object({}), located.definition.options ?? {});
  const listing = listIfSmall(context.store, `${located.location}/data`);
  const [state, seen] = await Promise.all([loadState(context, located).finally(() => listing), listing]);
  return scannable(context, await icebergLake(context, state, seen, checkFileCount));
}
