import { VeerError } from '../../../job/errors.ts';
import { DAY_MS, HOUR_MS } from '../../durations.ts';
import type { DeltaMetadata } from '../actions.ts';

export const FILE_RETENTION = 'delta.deletedFileRetentionDuration';
export const LOG_RETENTION = 'delta.logRetentionDuration';
export const LOG_CLEANUP = 'delta.enableExpiredLogCleanup';
const UNITS_MS = new Map([
  ['second', 1000],
  ['minute', 60_000],
  ['hour', HOUR_MS],
  ['day', DAY_MS],
  ['week', 7 * DAY_MS],
]);
export const DURATION = new RegExp(`^(?:interval\\s+)?(\\d+)\\s+(${[...UNITS_MS.keys()].join('|')})s?$`);

function durationMs({ configuration }: DeltaMetadata, property: string, otherwise: string): number {
  const text = configuration[property] ?? otherwise;
  const [, count, unit = ''] = DURATION.exec(text.trim().toLowerCase()) ?? [];
  const unitMs = UNITS_MS.get(unit);
  if (unitMs !== undefined) return Number(count) * unitMs;
  throw new VeerError('UNSUPPORTED', `The table property ${property} is "${text}", not a number and one unit of time`);
}

/** How long the table keeps removed files for the queries that still read them. */
export function retentionMs(metadata: DeltaMetadata): number {
  return durationMs(metadata, FILE_RETENTION, '1 week');
}

/** How long it keeps a version that is no longer the latest. `asked` is a RETAIN. */
export function logRetentionMs(metadata: DeltaMetadata, asked: number | undefined): number {
  if (metadata.configuration[LOG_CLEANUP]?.toLowerCase() === 'false') return Infinity;
  return asked ?? durationMs(metadata, LOG_RETENTION, '30 days');
}
