import { VeerError } from '../../job/errors.ts';
import { checkWritable, withOwnStorage } from '../catalog/grants.ts';
import type { TableContext } from '../context.ts';
import type { TableDefinition, TableFormatName } from '../definition.ts';
import { resolveLocation } from '../location.ts';
import { loadWriter } from '../table-formats.ts';
import type { TableState, TableWriter } from './table-writer.ts';

export interface WrittenTable {
  readonly format: TableFormatName;
  readonly writer: TableWriter;
  readonly location: string;
  readonly state: TableState;
}

/** The table that `statement` changes, if the job may. Without a declared format, each is tried in turn. */
export async function loadWrittenTable(
  context: TableContext,
  { name, locations, format, outside }: TableDefinition,
  statement: string,
): Promise<WrittenTable> {
  const [given, ...more] = locations;
  const formats = (['delta', 'iceberg'] satisfies TableFormatName[]).filter((each) => (format ?? each) === each);
  if (given !== undefined && more.length === 0 && formats.length > 0) {
    if (outside) checkWritable(context.environment, outside);
    const location = resolveLocation(withOwnStorage(context, outside, given).environment, given, 'write');
    for (const each of formats) {
      const writer = await loadWriter(each);
      // What a catalog keeps the state of, it also declares.
      if (outside && writer.commitsToCatalog && format === undefined) continue;
      const state = await writer.load(context, { location, outside });
      if (state) return { format: each, writer, location, state };
    }
  }
  const advice = 'Make one with CREATE TABLE ... AS, or write plain files with COPY.';
  const message = `${statement} needs a Delta table or an Iceberg table, which ${name} is not. ${advice}`;
  throw new VeerError('UNSUPPORTED', message);
}
