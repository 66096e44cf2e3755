import { isDeepStrictEqual } from 'node:util';
import type { DomainAction } from '../actions.ts';
import { COMMIT_TIMES } from '../commit-times.ts';
import { BOOKKEEPING } from '../describe.ts';
import { featuresOf, isFeature, protocolWith } from '../features.ts';
import { type DeltaDefinition, type DeltaState, defineTable } from '../replay.ts';
import { CLUSTERING_DOMAIN, clearClustering } from '../write/clustering.ts';
import { LAST_FIELD_ID, lastFieldId } from '../write/mapped-fields.ts';

/**
 * The earlier columns, partitioning and properties. What must never go back stays: the table's id, the protocol, the
 * highest column id, and the in-commit timestamps by which versions are found.
 */
export function restoredDefinition(location: string, now: DeltaState, earlier: DeltaState): DeltaDefinition {
  const stays = ([key]: readonly [string, unknown]): boolean => BOOKKEEPING.test(key) || key === COMMIT_TIMES.enabled;
  const lastId = Math.max(lastFieldId(now), lastFieldId(earlier));
  const isTimes = ([key]: readonly [string, unknown]): boolean => Object.values(COMMIT_TIMES).includes(key);
  const configuration = Object.fromEntries([
    ...Object.entries(earlier.metadata.configuration).filter((entry) => !isTimes(entry)),
    ...Object.entries(now.metadata.configuration).filter(stays),
    ...(lastId > 0 ? [[LAST_FIELD_ID, String(lastId)]] : []),
  ]);
  const protocol = protocolWith(now.protocol, featuresOf(earlier.protocol).filter(isFeature), {});
  const { id, createdTime } = now.metadata;
  return defineTable(location, protocol, { ...earlier.metadata, id, createdTime, configuration });
}

/** The clustering columns are part of the definition. Other domains belong to their writers. */
export function restoredDomains(now: DeltaState, earlier: DeltaState): DomainAction[] {
  const domain = earlier.domains.get(CLUSTERING_DOMAIN);
  if (isDeepStrictEqual(domain, now.domains.get(CLUSTERING_DOMAIN))) return [];
  return domain ? [{ ...domain, removed: false }] : clearClustering(now);
}
