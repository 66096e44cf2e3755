import { closest } from 'fastest-levenshtein';
import { foldName } from '../../duckdb/fold-name.ts';
import { VeerError } from '../../job/errors.ts';

/** Ends the error for a column or field that a table lacks. */
export const EVOLUTION_ADVICE = ' WITH SCHEMA EVOLUTION adds what a table lacks.';

export function refuseRepeats(names: readonly string[], where: string): void {
  const seen = new Set<string>();
  for (const name of names) {
    if (seen.has(foldName(name))) throw new VeerError('INVALID_SQL', `The column ${name} appears twice in ${where}`);
    seen.add(foldName(name));
  }
}

/** The positions of the `wanted` names among `names`. `clause`, `owner` and `advice` are for errors. */
export function positionsOf(
  wanted: readonly string[],
  names: readonly string[],
  clause: string,
  owner: string,
  advice = '',
): number[] {
  refuseRepeats(wanted, clause);
  const folded = names.map(foldName);
  return wanted.map((name) => {
    const position = folded.indexOf(foldName(name));
    if (position >= 0) return position;
    const hint = names.length > 0 ? ` Did you mean ${closest(name, names)}?` : '';
    throw new VeerError('INVALID_SQL', `${clause} names ${name}, which is not a column of ${owner}.${hint}${advice}`);
  });
}

/** Gives repeated names a suffix, as DuckDB's COPY does. A name that is not repeated keeps its column. */
export function distinctNames(names: readonly string[]): string[] {
  const reserved = new Set(names.map(foldName));
  const used = new Set<string>();
  return names.map((name) => {
    let chosen = name;
    for (let n = 1; used.has(foldName(chosen)) || (chosen !== name && reserved.has(foldName(chosen))); n++) {
      chosen = `${name}_${n}`;
    }
    used.add(foldName(chosen));
    return chosen;
  });
}
