import { VeerError } from '../../../job/errors.ts';
import type { TableContext } from '../../context.ts';
import { isLocalTime, partitionText } from '../partition-value.ts';
import type { DeltaState } from '../replay.ts';

/**
 * A rewrite stores each partition's instant with its offset. Spark in Tokyo wrote `09:00:00` for midnight UTC, so a job
 * in the default zone would move those rows by nine hours, for every reader and for good.
 */
export function checkCopyable({ settings }: TableContext, name: string, { partitionColumns, files }: DeltaState): void {
  if (settings.isTimeZoneSet) return;
  for (const column of partitionColumns.filter(({ type }) => type === 'TIMESTAMP WITH TIME ZONE')) {
    for (const file of files.values()) {
      const text = partitionText(file, column);
      if (!text || !isLocalTime(text, column)) continue;
      throw new VeerError(
        'INVALID_INPUT',
        `The Delta table ${name} has the partition ${column.name} = '${text}', and its log does not say in which time ` +
          "zone. Rewriting its files in another would change its rows. Name the writer's zone first, as in SET TIME ZONE 'UTC'.",
      );
    }
  }
}
