import { must } from '../job/errors.ts';
import type { ColumnTest, Source } from '../job/scan.ts';
import { logTest } from './lake/log-test.ts';
import { NO_ROWS, positionsIn, type ScanFile, type Stripe } from './scan.ts';
import { constantZone, domainOf, type Zone, zoneTest } from './zone.ts';

const UNKNOWN: Zone = [null, null, null];

export type ZoneFinder = (file: ScanFile, stripe: Stripe) => Zone;

/** For each column of the table, what is known of it in a stripe, in the domain of the table's type. */
export function zoneFinders(source: Source): ZoneFinder[] {
  const positions = source.layouts.map((layout) => positionsIn(layout, source));
  return source.columns.map(({ type }, column): ZoneFinder => {
    const domain = domainOf(type);
    const constant = source.constants.indexOf(column);
    if (constant >= 0) return (file, stripe) => constantZone(domain, file.values[constant] ?? null, stripe.rows);
    if (column === source.rowNumber) return (file, { from, to }) => (file.unread ? UNKNOWN : [from, to - 1, 0]);
    const field = source.fields?.[column];
    const byLayout = source.layouts.map((layout, i): ((stripe: Stripe) => Zone) => {
      const position = positions[i]?.[column];
      if (position === undefined) return (stripe) => constantZone(domain, field?.fallback ?? null, stripe.rows);
      if (domainOf(layout[position]?.type ?? '')?.id === domain?.id) {
        return (stripe) => stripe.zones?.[position] ?? UNKNOWN;
      }
      return (stripe) => [null, null, stripe.zones?.[position]?.[2] ?? null];
    });
    return (file, stripe) => {
      if (file.unread) return UNKNOWN;
      const given = field?.id === undefined ? undefined : file.fallbacks?.[field.id];
      if (given !== undefined) return constantZone(domain, given, stripe.rows);
      return must(byLayout[file.layout], 'layout')(stripe);
    };
  });
}

/** Drops the stripes in which no row can pass every test, and files with no stripe left or columns to check. */
export function pruneFiles(source: Source, files: readonly ScanFile[], tests: readonly ColumnTest[]): ScanFile[] {
  const finders = tests.length > 0 ? zoneFinders(source) : [];
  const checks = tests.map((test) => {
    const { type } = must(source.columns[test.column], 'tested column');
    const mayPass = zoneTest(test, type);
    const logAllows = logTest(test, type, mayPass);
    const zoneOf = must(finders[test.column], 'tested column');
    return (file: ScanFile, stripe: Stripe): boolean =>
      mayPass(zoneOf(file, stripe), stripe.rows) && (!file.logged || logAllows(file.logged));
  });
  return files.flatMap((file) => {
    const stripes = file.stripes.filter((stripe) => checks.every((check) => check(file, stripe)));
    if (stripes.length > 0) return [{ ...file, stripes }];
    return file.unread && source.sample?.leading !== undefined ? [{ ...file, stripes: [NO_ROWS] }] : [];
  });
}
