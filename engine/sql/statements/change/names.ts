import { closest } from 'fastest-levenshtein';
import { foldName } from '../../../duckdb/fold-name.ts';
import type { VeerError } from '../../../job/errors.ts';
import { errorAt, type Source } from '../../source.ts';

export function named<T extends { readonly name: string }>(items: readonly T[], name: string): T | undefined {
  return items.find((item) => foldName(item.name) === foldName(name));
}

export function mistake(at: Source, message: string): VeerError {
  return errorAt(at, 0, 'INVALID_SQL', message);
}

export function suggestion(name: string, items: readonly { readonly name: string }[]): string {
  const names = items.map((item) => item.name);
  return names.length > 0 ? ` Did you mean ${closest(name.slice(0, 200), names)}?` : '';
}
