/**
 * `CAST(ts AS DATE) = '2025-03-09'` says that `ts` lies within that day, which statistics can answer. DuckDB spells this
 * out itself only where no time zone takes part.
 */
import type { ColumnTest } from '../../job/scan.ts';
import type { Operator } from '../../plan/expression.ts';
import { DAY_MS } from '../../tables/durations.ts';
import { domainOf } from '../../tables/zone.ts';

const INSTANT = 'TIMESTAMP WITH TIME ZONE';
const TIME_TYPES = ['DATE', 'TIMESTAMP', INSTANT];
const SPELLINGS: Readonly<Record<string, string>> = { TIMESTAMPTZ: INSTANT, TIMESTAMP_US: 'TIMESTAMP' };
const [EARLIEST_MS, LATEST_MS] = [Date.UTC(1900, 0), Date.UTC(9000, 0)];
/** From here on, it is the common era in every zone. */
const COMMON_ERA = '0001-01-02 00:00:00+00';

/** Both ends belong to it. An instant counts as its time of day in UTC. */
type Span = readonly [fromMs: number, toMs: number];

/** A function of a point in time that never falls as time goes on, zones aside. */
export interface TimeView {
  readonly isInstant: boolean;
  /** Every time of a span gives its value. */
  readonly fillsSpans: boolean;
  /** The times that give this value. */
  spanOf(value: string): Span | undefined;
}

function castTo(type: string): TimeView {
  const spanOf = (value: string): Span | undefined => {
    const key = domainOf(type)?.parse(value);
    if (key === undefined) return undefined;
    if (type === 'DATE') return [Number(key) * DAY_MS, (Number(key) + 1) * DAY_MS - 1];
    const ms = Number(BigInt(key) / 1000n);
    return [ms - 1, ms];
  };
  return { isInstant: type === INSTANT, fillsSpans: type === 'DATE', spanOf };
}

const YEAR: TimeView = {
  isInstant: false,
  fillsSpans: true,
  spanOf: (value) => (/^[1-9]\d{3}$/.test(value) ? [Date.UTC(+value, 0), Date.UTC(+value + 1, 0) - 1] : undefined),
};

/** From the text that DuckDB prints before and after the column. */
export function timeViewOf([before, after = '']: readonly string[]): TimeView | undefined {
  if (/^("system"\.main\.)?"year"\($/.test(before ?? '') && after === ')') return YEAR;
  const name = before === 'CAST(' ? /^ AS "?([A-Z_ ]+)"?\)$/.exec(after)?.[1] : undefined;
  const type = name && (SPELLINGS[name] ?? name);
  return type && TIME_TYPES.includes(type) ? castTo(type) : undefined;
}

function spell(ms: number, type: string): string {
  const text = new Date(ms).toISOString().replace('T', ' ');
  return type === 'DATE' ? text.slice(0, 10) : text.replace('Z', type === INSTANT ? '+00' : '');
}

/** Bounds that the column keeps wherever `view(column) operator values` holds. They may be wider than need be. */
export function timeTests(
  { column, type }: { readonly column: number; readonly type: string },
  view: TimeView,
  operator: Operator,
  values: readonly string[],
  timeZone: string,
): ColumnTest[] {
  const spans = values.flatMap((value) => {
    const span = view.spanOf(value);
    return span && span[0] > EARLIEST_MS && span[1] < LATEST_MS ? [span] : [];
  });
  if (!TIME_TYPES.includes(type) || spans.length === 0 || spans.length < values.length) return [];
  // No zone is a whole day from UTC.
  const margin = view.isInstant === (type === INSTANT) || timeZone === 'UTC' ? 0 : DAY_MS;
  const first = spans.reduce((least, [ms]) => Math.min(least, ms), LATEST_MS);
  const last = spans.reduce((most, [, ms]) => Math.max(most, ms), EARLIEST_MS);
  const from = (view.fillsSpans && operator === '>' ? last + 1 : first) - margin;
  const to = (view.fillsSpans && operator === '<' ? first - 1 : last) + margin;
  // For an instant in 2024 BC, DuckDB's `year` is 2024.
  const earlier = view === YEAR && type === INSTANT ? { orBelow: COMMON_ERA } : {};
  const lower: ColumnTest = { column, op: '>=', values: [spell(from, type)], ...earlier };
  const upper: ColumnTest =
    type === 'DATE'
      ? { column, op: '<=', values: [spell(to, type)] }
      : { column, op: '<', values: [spell(to + 1, type)] };
  if (operator === '=' || operator === 'in') return [lower, upper];
  if (operator === '>' || operator === '>=') return [lower];
  return operator === '<' || operator === '<=' ? [upper] : [];
}
