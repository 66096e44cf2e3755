/** What a seed stands for. The cases take turns, and the rest follows from how often a case has come round. */
import { must } from '../../engine/job/errors.ts';
import { CASES, type Case } from './cases.ts';
import { CHAINS, type Chain, type Link, START } from './chains.ts';

/** A chain for one table of one format. Its `setup` makes that table. */
export interface PairedChain extends Chain {
  readonly table: string;
  readonly setup: readonly Link[];
}
export type Paired = Case | PairedChain;

const TURNS: readonly Paired[] = [
  ...CASES,
  ...CHAINS.map((chain) => ({ ...chain, table: '$T', setup: [START, ...(chain.setup ?? [])] })),
];

export type Kind = 'folder' | 'S3 behind the proxy' | 'folder, real processes';

/** Odd, so that in twice as many rounds a case meets each kind of home with each format. */
const KIND_ROUNDS = 15;
const NEW_TABLE = /CREATE TABLE \$T[\w.]*( \([^)]*\))?/g;

const roundOf = (seed: number): number => Math.floor(seed / TURNS.length);
const isIceberg = (seed: number): boolean => roundOf(seed) % 2 === 1;

export function kindOf(seed: number): Kind {
  const turn = (roundOf(seed) + (seed % TURNS.length)) % KIND_ROUNDS;
  if (turn === 1) return 'folder, real processes';
  return turn % 5 === 0 ? 'S3 behind the proxy' : 'folder';
}

const ofIceberg = (sql: string): string => sql.replace(NEW_TABLE, '$& USING ICEBERG');

function inIceberg(each: Paired): Paired {
  if (!('links' in each)) return { ...each, sql: ofIceberg(each.sql) };
  const linksOf = (links: readonly Link[]): Link[] =>
    links.flatMap((link) => (link.isDeltaOnly ? [] : { reference: [link.sql], ...link, sql: ofIceberg(link.sql) }));
  return { ...each, setup: linksOf(each.setup), links: linksOf(each.links) };
}

export function caseOf(seed: number, output: string): Paired {
  const plain = must(TURNS[seed % TURNS.length], 'case');
  const template = JSON.stringify(isIceberg(seed) ? inIceberg(plain) : plain);
  return JSON.parse(template.replaceAll('$T', `t${seed}`).replaceAll('$OUT', `${output}/${seed}`));
}

/**
 * A query has three. A case that writes has five: every kind of home, and both formats in a folder and on S3. A chain
 * takes much longer, so it has two: one format in a folder, and the other on S3.
 */
export function fewSeeds(): number[] {
  return TURNS.flatMap((each, index) => {
    const seeds = Array.from({ length: 2 * KIND_ROUNDS }, (_, round) => round * TURNS.length + index);
    const first = (count: number, kind: Kind, among = seeds): number[] =>
      among.filter((seed) => kindOf(seed) === kind).slice(0, count);
    const formats = [seeds.filter((seed) => !isIceberg(seed)), seeds.filter(isIceberg)];
    if ('links' in each) {
      return formats.flatMap((some, i) => first(1, (index + i) % 2 === 0 ? 'folder' : 'S3 behind the proxy', some));
    }
    if (!each.written) return [...first(2, 'folder'), ...first(1, 'S3 behind the proxy')];
    const inBoth = formats.flatMap((some) => [...first(1, 'folder', some), ...first(1, 'S3 behind the proxy', some)]);
    return [...inBoth, ...first(1, 'folder, real processes')];
  });
}
