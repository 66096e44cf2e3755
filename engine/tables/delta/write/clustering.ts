/** Clustering is for other engines to carry out. A writer only has to give the clustering columns statistics. */
import { z } from 'zod';
import type { DeltaTarget } from '../../../job/write.ts';
import type { DomainAction } from '../actions.ts';
import { readDomain } from '../domains.ts';
import { physicalName } from '../mapping.ts';
import type { DeltaState } from '../replay.ts';
import { type DeltaType, fieldsOf, sqlType } from '../schema.ts';

export const CLUSTERING_DOMAIN = 'delta.clustering';

/** Spark writes each column as a path, and the protocol's example as a name. */
const domainSchema = z.object({
  clusteringColumns: z.array(z.union([z.array(z.string()), z.string().transform((name) => [name])])),
});

export function clusteringColumns(location: string, state: DeltaState): DeltaTarget['clustering'] {
  const paths = readDomain(location, state, CLUSTERING_DOMAIN, domainSchema)?.clusteringColumns;
  return paths?.flatMap((path) => {
    let type: DeltaType | undefined = { type: 'struct', fields: state.columns.map(({ field }) => field) };
    for (const name of path)
      type = type && fieldsOf(type).find((own) => physicalName(own, state.mapping) === name)?.type;
    return typeof type === 'string' ? [{ path, type: sqlType(type) }] : [];
  });
}

/** For a commit that replaces the table's columns. */
export function clearClustering(state: DeltaState | undefined): DomainAction[] {
  const configuration = JSON.stringify({ clusteringColumns: [] });
  return state?.domains.has(CLUSTERING_DOMAIN) ? [{ domain: CLUSTERING_DOMAIN, configuration, removed: false }] : [];
}
