import { must } from '../job/errors.ts';
import type { Estimate } from './estimate/types.ts';
import type { ColumnId } from './expression.ts';
import type { ExchangeNode, SharedPlan } from './node.ts';

export interface KeyStatistics {
  readonly id: ColumnId;
  readonly distinct: number;
  readonly nulls: number;
  /** As DuckDB casts them to VARCHAR. Absent for types that statistics cannot prune by. */
  readonly min?: string;
  readonly max?: string;
  /** Every value but NULL, where they are few. */
  readonly values?: readonly string[];
  /** No value but NULL has more rows than this. */
  readonly mostRows?: number;
}

export interface HotKey {
  readonly partition: number;
  readonly key: string;
  readonly rows: number;
}

/** Of the rows in one order. */
export interface KeySample {
  /** Sort keys in hex, with about as many rows between any two neighbours. */
  readonly keys: readonly string[];
  /** The rows whose first key is NULL. This count is exact. */
  readonly nulls: number;
}

/** The totals of a finished stage. Its pieces stay in the manifests. */
export interface Measurement {
  readonly rows: number;
  /** Decoded. */
  readonly bytes: number;
  readonly storedBytes: number;
  readonly partitionBytes: readonly number[];
  readonly objects: number;
  /** Requests needed to read each partition by itself. */
  readonly blocks: number;
  readonly keys: readonly KeyStatistics[];
  readonly hotKeys: readonly HotKey[];
  /** One for each order that its exchange samples. */
  readonly samples?: readonly KeySample[];
}

export interface Stage {
  readonly id: number;
  /** Its operators, down to scans and other stages. */
  readonly exchange: ExchangeNode;
  /** Shared subplans that its one task computes itself. */
  readonly shared: readonly SharedPlan[];
  /** What was expected before it ran. */
  readonly estimate: Estimate;
  /** Set for a cache, which an earlier job or statement wrote. */
  readonly cache?: string;
  /** That job's final plan, as text. */
  readonly filledBy?: string;
  /** How its tasks read other stages, by their ids: "coalesced", "local", "skewed". */
  readonly reads: Readonly<Record<number, readonly string[]>>;
  readonly measured?: Measurement;
}

export function stageById<T extends Stage>(stages: readonly T[], id: number): T {
  return must(
    stages.find((stage) => stage.id === id),
    `stage ${id}`,
  );
}

export function partitionCount({ partitioning }: ExchangeNode): number {
  return 'count' in partitioning ? partitioning.count : 1;
}
