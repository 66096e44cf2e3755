import type { OutsideCatalog } from '../../job/catalog.ts';
import type { TableContext } from '../context.ts';
import { checkWritable } from './grants.ts';
import type { Catalog, CatalogRequests } from './outside-catalog.ts';
import { rehearsalOf, rehearsedCatalog } from './rehearsal.ts';

export { catalogNamed, defaultCatalog } from './configured.ts';

type Reach = Pick<TableContext, 'store' | 'environment' | 'firstReads'>;

async function loadCatalog(context: Reach, catalog: OutsideCatalog): Promise<CatalogRequests> {
  const real =
    catalog.kind === 'glue'
      ? (await import('./glue/catalog.ts')).glueCatalog(context, catalog.id)
      : (await import('./rest/catalog.ts')).restCatalog(context, catalog);
  const rehearsal = rehearsalOf(context.store);
  if (!rehearsal) return real;
  const { outsidePointer } = await import('../iceberg/pointers/outside.ts');
  return rehearsedCatalog(rehearsal, catalog, real, async (name) => (await outsidePointer(context, name)).load());
}

/** Held to the stack's grants. In a dry run, later calls see its changes and the catalog does not. */
export function openCatalog(context: Reach, catalog: OutsideCatalog): Catalog {
  const load = (): Promise<CatalogRequests> => loadCatalog(context, catalog);
  const check: Catalog['checkWritable'] = (schema, table, options) =>
    checkWritable(context.environment, { catalog, schema, table }, options?.isNew);
  return {
    checkWritable: check,
    schemas: async () => (await load()).schemas(),
    tables: async (schema) => (await load()).tables(schema),
    find: async (schema, table) => (await load()).find(schema, table),
    folderOf: async (schema) => (await load()).folderOf(schema),
    wasMadeBy: async (schema, table, statementId) => (await load()).wasMadeBy(schema, table, statementId),
    async registerDelta(schema, table, entry, statementId) {
      check(schema, table, { isNew: true });
      return (await load()).registerDelta(schema, table, entry, statementId);
    },
    async relistDelta(schema, table, latest) {
      check(schema, table);
      return (await load()).relistDelta(schema, table, latest);
    },
    async rename(from, to, statementId) {
      check(from.schema, from.table);
      check(to.schema, to.table, { isNew: true });
      return (await load()).rename(from, to, statementId);
    },
    async drop(schema, table, statementId) {
      check(schema, table);
      return (await load()).drop(schema, table, statementId);
    },
  };
}
