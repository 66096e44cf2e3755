import { z } from 'zod';
import { must } from '../../job/errors.ts';
import { canonicalColumns } from '../columns.ts';
import type { TableContext } from '../context.ts';
import { keepPartitions } from '../files/partitions.ts';
import { type FoundFiles, type LakeTable, scannable } from '../lake/lake-table.ts';
import type { LoggedFile, LoggedTable } from '../lake/logged-table.ts';
import { listIfSmall } from '../lake/pin.ts';
import { parseOptions } from '../options.ts';
import type { ScanFilter, Table } from '../table.ts';
import type { LocatedTable } from '../table-format.ts';
import { type Zone, zoneTest } from '../zone.ts';
import type { AddAction } from './actions.ts';
import { parseStats, statsZone } from './file-zones.ts';
import { fieldMapping } from './mapping.ts';
import { partitionValue } from './partition-value.ts';
import type { DeltaState } from './replay.ts';
import { readAsOf } from './time-travel.ts';
import { deletesOf } from './vectors.ts';

/** Zones serve runtime filters, at a cost in time and memory. Of 20,000 files, the first 10 columns get them. */
const MAX_ZONES = 200_000;

interface PlacedFile extends Pick<LoggedFile, 'address' | 'values'> {
  readonly add: AddAction;
}

/** Describes those of the files that their statistics do not rule out. */
function keepByStatistics(
  { location, constants }: LoggedTable,
  { columns }: DeltaState,
  files: readonly PlacedFile[],
  filters: readonly ScanFilter[],
): LoggedFile[] {
  const checks = filters
    .flatMap(({ tests }) => tests.filter((test) => !constants.includes(test.column)))
    .map((test) => ({ at: test.column, mayPass: zoneTest(test, must(columns[test.column], 'tested column').type) }));
  const zoned = columns.slice(0, Math.floor(MAX_ZONES / files.length));
  return files.flatMap(({ address, values, add: { size, stats: text, deletionVector } }): LoggedFile[] => {
    const stats = parseStats(text);
    const zoneAt = (at: number): Zone | null =>
      stats && !constants.includes(at) ? statsZone(stats, must(columns[at], 'column'), Boolean(deletionVector)) : null;
    if (stats && !checks.every(({ at, mayPass }) => mayPass(must(zoneAt(at), 'zone'), stats.numRecords))) return [];
    const deletes = deletionVector ? [deletesOf(location, deletionVector)] : undefined;
    const zones = stats && zoned.map((_, at) => zoneAt(at));
    return [{ address, size, values, rows: stats?.numRecords, deletes, zones }];
  });
}

/** `seen` is what a listing has shown directly in its folder. */
export async function deltaLake(
  context: TableContext,
  { name, location }: Pick<LoggedTable, 'name' | 'location'>,
  state: DeltaState,
  seen?: LoggedTable['seen'],
): Promise<LakeTable> {
  const { sandbox, settings } = context;
  const partitions = state.columns.filter((column) => state.partitionColumns.includes(column));
  const table: LoggedTable = {
    name,
    location,
    record: 'Delta log',
    columns: await canonicalColumns(sandbox, state.columns),
    constants: partitions.map((column) => state.columns.indexOf(column)),
    fields: state.mapping === 'none' ? undefined : state.columns.map(({ field }) => fieldMapping(field, state.mapping)),
    folder: {
      objects: state.files.size + state.tombstones.length,
      isFlat: partitions.length === 0 && isFlat(location, state),
    },
    seen,
  };

  const findFiles = async (filters: readonly ScanFilter[]): Promise<FoundFiles> => {
    const placed = [...state.files].map(([address, add]) => {
      return { address, add, values: partitions.map((column) => partitionValue(add, column, settings.timeZone)) };
    });
    const inPartitions = await keepPartitions(context, table, filters, placed, (file) => file.values);
    return { table, files: keepByStatistics(table, state, inPartitions, filters) };
  };
  return { name, columns: table.columns, environment: context.environment, findFiles };
}

/** Its log names the columns, whatever the definition declares. */
export async function openDeltaTable(
  context: TableContext,
  { definition, location, top }: LocatedTable,
): Promise<Table> {
  parseOptions('a Delta table', z.object({}), definition.options ?? {});
  const [reading, listing] = [readAsOf(context, location, definition.at), top ?? listIfSmall(context.store, location)];
  await Promise.allSettled([reading, listing]);
  const place = { name: definition.name, location };
  return scannable(context, await deltaLake(context, place, await reading, await listing));
}

/** Spark scatters the files of a table with mapped columns over folders with random names. */
function isFlat(location: string, { files }: DeltaState): boolean {
  return [...files.keys()].every((address) => !address.includes('/', location.length + 1));
}
