import { foldName } from '../../duckdb/fold-name.ts';
import { TextFault } from '../text/fault.ts';
import { type CsvLayout, isFilled } from './layout.ts';

/**
 * Whether a file that is loaded starts with a header. `keys` are the names that the load knows. A wrong guess would
 * lose a row or load the header as one, and the file would never be read again, so a doubt is an error.
 */
export function startsWithHeader({ rows: [first], firstRow }: CsvLayout, keys: readonly string[]): boolean {
  if (!first) return false;
  const cells = first.cells.filter(isFilled);
  const known = cells.filter((cell) => keys.includes(foldName(cell.trim()))).length;
  if (known === cells.length || firstRow === 'header') return true;
  if (firstRow === (known > 0 ? 'unknown' : 'data')) return known > 0;
  throw new TextFault(first.line, 'this may be a header or a row. Set header = true or false.');
}

/** Spark's names for the columns of a file without a header, if the load uses those and the file does not have them. */
export function sparkNames({ rows: [first] }: CsvLayout, keys: readonly string[]): string[] | undefined {
  const isNumbered = (name: string): boolean => /^_c\d+$/.test(name);
  return keys.some(isNumbered) && !first?.cells.some(isNumbered) ? first?.cells.map((_, i) => `_c${i}`) : undefined;
}
