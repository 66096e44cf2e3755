import { setTimeout as sleep } from 'node:timers/promises';
import type { Table } from '@aws-sdk/client-glue';
import { VeerError } from '../../../job/errors.ts';
import type { MayRecall } from '../../first-reads.ts';
import { noteFound } from '../../iceberg/pointers/just-found.ts';
import type { CatalogContext } from '../home.ts';
import { dropOnce, hasRegistered, noteRegistered } from '../once.ts';
import type { CatalogRequests, NewEntry } from '../outside-catalog.ts';
import { copyDeltaEntry, relistDelta } from './alter-delta.ts';
import { deleteTable, inputOf, putTable } from './changes.ts';
import { type GlueName, titleOf } from './client.ts';
import { definitionFromGlue, isView, metadataLocation, providerOf } from './definition.ts';
import { deltaEntry, MADE_BY, withoutSchema } from './delta-entry.ts';
import { getDatabase, getTable, listDatabases, listTables } from './requests.ts';

const ATTEMPTS = 20;

/** Whether the entry is to be written over `current`. */
function replaces(name: GlueName, current: Table, ifExists: NewEntry['ifExists']): boolean {
  if (ifExists === 'ignore') return false;
  if (ifExists === 'fail') throw new VeerError('INVALID_SQL', `The table ${titleOf(name)} already exists`);
  if (!isView(current) && providerOf(current) === 'delta') return true;
  throw new VeerError('INVALID_SQL', `${titleOf(name)} is not a Delta table. Drop it to make one of that name.`);
}

async function register(name: GlueName, entry: NewEntry, statementId: string): Promise<boolean> {
  const ours = deltaEntry(name.table, entry);
  for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
    const current = await getTable(name);
    if (current?.Parameters?.[MADE_BY] === statementId) return true;
    if (current && !replaces(name, current, entry.ifExists)) return false;
    const Parameters = { ...withoutSchema(current?.Parameters), ...ours.Parameters, [MADE_BY]: statementId };
    if ((await putTable(name, current, { ...(current && inputOf(current)), ...ours, Parameters })) === 'done')
      return true;
    await sleep(Math.random() * 20 * attempt);
  }
  throw new VeerError('UNAVAILABLE', `Too many writers are changing ${titleOf(name)} in AWS Glue at once`);
}

/** Glue has no id for a table, and its times are whole seconds. */
async function identify(name: GlueName): Promise<string | undefined> {
  const table = await getTable(name);
  if (!table) return undefined;
  if (isView(table))
    throw new VeerError('UNSUPPORTED', `${titleOf(name)} is a view of another engine's. Drop it there.`);
  return JSON.stringify([table.CreateTime, table.StorageDescriptor?.Location, table.Parameters?.[MADE_BY]]);
}

export function glueCatalog(context: CatalogContext & MayRecall, id: string): CatalogRequests {
  const nameOf = (database: string, table: string): GlueName => ({ catalog: id, database, table });
  return {
    schemas: () => listDatabases(id),
    tables: (schema) => listTables(id, schema),
    async find(schema, table) {
      const found = await getTable(nameOf(schema, table));
      const outside = { catalog: { kind: 'glue', id }, schema, table } as const;
      if (!found) return undefined;
      const definition = definitionFromGlue(`${schema}.${table}`, found);
      if (definition.format === 'iceberg')
        noteFound(context, outside, { address: metadataLocation(definition.name, found) });
      return { ...definition, outside };
    },
    async folderOf(schema) {
      const database = await getDatabase(id, schema);
      if (!database) throw new VeerError('NOT_FOUND', `AWS Glue has no database ${schema}`);
      return database.LocationUri?.replace(/\/+$/, '') || undefined;
    },
    async wasMadeBy(schema, table, statementId) {
      const [noted, found] = await Promise.all([hasRegistered(context, statementId), getTable(nameOf(schema, table))]);
      return noted || found?.Parameters?.[MADE_BY] === statementId;
    },
    async registerDelta(schema, table, entry, statementId) {
      if (await hasRegistered(context, statementId)) return;
      if (await register(nameOf(schema, table), entry, statementId)) await noteRegistered(context, statementId);
    },
    relistDelta: (schema, table, latest) => relistDelta(nameOf(schema, table), latest),
    rename(from, to, statementId) {
      const name = nameOf(from.schema, from.table);
      return dropOnce(context, statementId, {
        identify: () => identify(name),
        async remove(signal) {
          await copyDeltaEntry(name, nameOf(to.schema, to.table), statementId);
          await deleteTable(name, signal);
        },
      });
    },
    drop(schema, table, statementId) {
      const name = nameOf(schema, table);
      return dropOnce(context, statementId, {
        identify: () => identify(name),
        remove: (signal) => deleteTable(name, signal),
      });
    },
  };
}
