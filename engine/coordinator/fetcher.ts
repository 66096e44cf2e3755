import pMap from 'p-map';
import { type Basis, basisSchema } from '../job/basis.ts';
import { must } from '../job/errors.ts';
import { type Manifest, manifestSchema } from '../job/manifest.ts';
import { type Search, searchSchema } from '../job/search.ts';
import { objectsOf, PieceIndex, type ShuffleObject } from '../scheduler/layout/pieces.ts';
import type { Task } from '../scheduler/ledger.ts';
import type { Fetch, Fetched, Stored } from '../scheduler/needs.ts';
import { plannerData } from '../scheduler/query.ts';
import { samplesOf } from '../scheduler/statistics.ts';
import { recall } from '../storage/archive.ts';
import type { ObjectStore } from '../storage/object-store.ts';
import { acceptedManifests, readLedger, STORE_CONCURRENCY } from './manifests.ts';

export interface StoredSnapshots {
  readonly version: 1;
  readonly scans: Stored['snapshots'];
  readonly basis?: Basis;
  readonly search?: Search;
}

const snapshotsSchema = plannerData<StoredSnapshots>('version', 'scans');

/** What the commit of the query with these snapshots rests on. */
export async function readBasis(store: ObjectStore, snapshots: string): Promise<Basis> {
  return basisSchema.parse((await recall(store, snapshots, snapshotsSchema)).basis);
}

export async function readSearch(store: ObjectStore, snapshots: string): Promise<Search> {
  return searchSchema.parse((await recall(store, snapshots, snapshotsSchema)).search);
}

type Collected = Map<string, Manifest>;

/** At scale, manifests take seconds to read and most of the planner's memory, so each is let go once it is indexed. */
async function indexPieces(store: ObjectStore, ledger: string, collected: Collected): Promise<PieceIndex> {
  const index = async ({ manifest: stored }: Task): Promise<ShuffleObject[]> => {
    const address = must(stored, 'manifest address');
    const manifest = collected.get(address) ?? (await recall(store, address, manifestSchema));
    collected.delete(address);
    return objectsOf(manifest);
  };
  return new PieceIndex(
    (await pMap(await readLedger(store, ledger), index, { concurrency: STORE_CONCURRENCY })).flat(),
  );
}

const READERS: {
  readonly [Kind in keyof Stored]: (store: ObjectStore, address: string, collected: Collected) => Promise<Stored[Kind]>;
} = {
  snapshots: async (store, address) => (await recall(store, address, snapshotsSchema)).scans,
  tasks: readLedger,
  pieces: indexPieces,
  samples: async (store, ledger) => samplesOf(await acceptedManifests(store, ledger)),
};

export type Fetcher = (fetches: readonly Fetch[]) => Promise<Fetched>;

/** Gets what the scheduler needs, all at once. None of it ever changes, so each is read once in a planner call. */
export function openFetcher(store: ObjectStore, collected: Collected): Fetcher {
  const asked: { readonly [Kind in keyof Stored]: Map<string, Promise<Stored[Kind]>> } = {
    snapshots: new Map(),
    tasks: new Map(),
    pieces: new Map(),
    samples: new Map(),
  };
  async function all<Kind extends keyof Stored>(
    kind: Kind,
    fetches: readonly Fetch[],
  ): Promise<Map<string, Stored[Kind]>> {
    const one = async ({ address }: Fetch): Promise<[string, Stored[Kind]]> => {
      const value = asked[kind].get(address) ?? READERS[kind](store, address, collected);
      asked[kind].set(address, value);
      return [address, await value];
    };
    return new Map(await Promise.all(fetches.filter((each) => each.kind === kind).map(one)));
  }
  return async (fetches) => {
    const [snapshots, tasks, pieces, samples] = await Promise.all([
      all('snapshots', fetches),
      all('tasks', fetches),
      all('pieces', fetches),
      all('samples', fetches),
    ]);
    return { snapshots, tasks, pieces, samples };
  };
}
