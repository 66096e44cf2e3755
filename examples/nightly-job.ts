import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

/** The text of nightly.sql, whether this module runs from its source or from dist/. */
export const NIGHTLY_SQL = readFileSync(
  createRequire(import.meta.url)
    .resolve('veer/package.json')
    .replace(/package\.json$/, 'examples/nightly.sql'),
  'utf8',
);

function order(id: number, version: number, customer: number, at: string, status: string, amount: number): object {
  return { order_id: id, version, customer_id: customer, ordered_at: `2026-03-${at}:00Z`, status, amount };
}

function customer(id: number, at: string, region: string): object {
  return { customer_id: id, changed_at: `2026-03-${at}:00Z`, region };
}

function jsonLines(...events: object[]): string {
  return events.map((event) => `${JSON.stringify(event)}\n`).join('');
}

/** The files that have arrived below `$raw` before each of two nights. */
export const DELIVERIES: readonly Readonly<Record<string, string>>[] = [
  {
    'orders/2026-03-01-a.json': jsonLines(
      order(1, 1, 7, '01T09:00', 'placed', 20),
      order(1, 1, 7, '01T09:00', 'placed', 20), // sent twice
      order(2, 2, 8, '01T10:00', 'paid', 35.5), // its version 1 is delayed
      order(3, 1, 7, '01T15:00', 'placed', 12),
      order(4, 1, 9, '01T16:00', 'placed', 8), // of a customer who is not known yet
    ),
    'customers/2026-03-01-a.json': jsonLines(
      customer(7, '01T08:00', 'north'),
      customer(7, '01T20:00', 'north'), // changes nothing, as far as is known tonight
      customer(8, '01T07:00', 'south'),
    ),
  },
  {
    'orders/2026-03-02-a.json': jsonLines(
      order(1, 3, 7, '01T09:00', 'cancelled', 20),
      order(1, 2, 7, '01T09:00', 'paid', 20), // out of order
      order(3, 1, 7, '01T15:00', 'placed', 12), // sent again
      order(5, 1, 8, '02T11:00', 'paid', 50),
    ),
    'customers/2026-03-02-a.json': jsonLines(customer(8, '02T09:00', 'west'), customer(8, '01T07:00', 'south')),
    // Two files of the first day come a day late.
    'orders/2026-03-01-b.json': jsonLines(
      order(2, 1, 8, '01T10:00', 'placed', 40), // must not undo version 2
      order(6, 1, 7, '01T21:00', 'paid', 5.25),
    ),
    'customers/2026-03-01-b.json': jsonLines(
      customer(7, '01T12:00', 'east'), // splits a period, and takes order 3 with it
      customer(8, '01T06:00', 'south'), // moves a period's start
      customer(9, '01T13:00', 'west'),
    ),
  },
];
