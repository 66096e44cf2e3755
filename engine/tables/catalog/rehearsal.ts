/** A dry run keeps its changes to files in an overlay store. Its changes to outside catalogs are kept here. */
import type { OutsideCatalog, OutsideName } from '../../job/catalog.ts';
import { VeerError } from '../../job/errors.ts';
import type { ObjectStore } from '../../storage/object-store.ts';
import { OverlayStore } from '../../storage/overlay-store.ts';
import type { LoadedTable } from '../iceberg/pointers/pointer.ts';
import { keptName, onlyIceberg } from './grants.ts';
import type { CatalogRequests } from './outside-catalog.ts';

export type Rehearsed =
  | { readonly format: 'delta'; readonly location: string }
  | { readonly format: 'iceberg'; readonly location: string; readonly loaded: LoadedTable };

/** What names would lead to. Null for a table that would be dropped. */
export class Rehearsal {
  readonly #schemas = new Map<string, Map<string, Rehearsed | null>>();

  tablesOf(catalog: OutsideCatalog, schema: string): Map<string, Rehearsed | null> {
    const place = catalog.kind === 'glue' ? [catalog.id] : [catalog.url, catalog.warehouse];
    const key = JSON.stringify([...place, keptName(catalog, schema)]);
    const tables = this.#schemas.get(key) ?? new Map();
    this.#schemas.set(key, tables);
    return tables;
  }

  get({ catalog, schema, table }: OutsideName): Rehearsed | null | undefined {
    return this.tablesOf(catalog, schema).get(keptName(catalog, table));
  }

  set({ catalog, schema, table }: OutsideName, entry: Rehearsed | null): void {
    this.tablesOf(catalog, schema).set(keptName(catalog, table), entry);
  }
}

const rehearsals = new WeakMap<ObjectStore, Rehearsal>();

/** It goes by the store, which no context can leave behind: whatever may not write files may not change a catalog. */
export function rehearsalOf(store: ObjectStore): Rehearsal | undefined {
  if (!(store instanceof OverlayStore)) return undefined;
  const rehearsal = rehearsals.get(store) ?? new Rehearsal();
  rehearsals.set(store, rehearsal);
  return rehearsal;
}

export function rehearsedCatalog(
  rehearsal: Rehearsal,
  catalog: OutsideCatalog,
  real: CatalogRequests,
  loadIceberg: (name: OutsideName) => Promise<LoadedTable | undefined>,
): CatalogRequests {
  const find: CatalogRequests['find'] = async (schema, table) => {
    const outside = { catalog, schema, table };
    const entry = rehearsal.get(outside);
    if (entry === undefined) return real.find(schema, table);
    return entry
      ? { name: `${schema}.${table}`, locations: [entry.location], format: entry.format, outside }
      : undefined;
  };
  return {
    schemas: () => real.schemas(),
    folderOf: (schema) => real.folderOf(schema),
    find,
    async tables(schema) {
      const [stored, changed] = [await real.tables(schema), rehearsal.tablesOf(catalog, schema)];
      return stored && [...new Set([...stored, ...changed.keys()])].filter((name) => changed.get(name) !== null).sort();
    },
    // No statement of a dry run is repeated.
    wasMadeBy: async () => false,
    async registerDelta(schema, table, { location, ifExists }) {
      if (catalog.kind === 'rest') throw onlyIceberg();
      const [current] = await Promise.all([find(schema, table), real.folderOf(schema)]);
      if (current && ifExists === 'fail')
        throw new VeerError('INVALID_SQL', `The table ${current.name} already exists`);
      if (!current || ifExists === 'replace') rehearsal.set({ catalog, schema, table }, { format: 'delta', location });
    },
    relistDelta: async () => undefined,
    async rename(from, to) {
      const [found, taken] = await Promise.all([find(from.schema, from.table), find(to.schema, to.table)]);
      const [location, name] = [found?.locations[0], { ...from, catalog }];
      if (location === undefined) return false;
      if (taken) throw new VeerError('INVALID_SQL', `The table ${taken.name} already exists`);
      await real.folderOf(to.schema);
      const loaded = found?.format === 'iceberg' ? await loadIceberg(name) : undefined;
      rehearsal.set(
        { ...to, catalog },
        loaded ? { format: 'iceberg', location, loaded } : { format: 'delta', location },
      );
      rehearsal.set(name, null);
      return true;
    },
    async drop(schema, table) {
      // A table that Veer cannot read is there all the same.
      const found = await find(schema, table).catch((error) => {
        if (error instanceof VeerError && error.code === 'UNSUPPORTED') return true;
        throw error;
      });
      rehearsal.set({ catalog, schema, table }, null);
      return found !== undefined;
    },
  };
}
