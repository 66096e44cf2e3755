import type { RestCatalog } from '../../../job/catalog.ts';
import { VeerError } from '../../../job/errors.ts';
import type { TableContext } from '../../context.ts';
import { locationOf } from '../../iceberg/paths.ts';
import { noteFound } from '../../iceberg/pointers/just-found.ts';
import { keptName, onlyIceberg, ownsFiles } from '../grants.ts';
import { dropOnce, hasRegistered } from '../once.ts';
import type { CatalogRequests, TableName } from '../outside-catalog.ts';
import { type Connection, connectTo } from './connection.ts';
import { listNamespaces, listTables, loadTable, namespaceFolder } from './requests.ts';

async function identify(rest: Connection, { schema, table }: TableName): Promise<string | undefined> {
  const metadata = (await loadTable(rest, schema, table))?.metadata;
  return metadata && (metadata['table-uuid'] ?? metadata.location);
}

export function restCatalog(
  context: Pick<TableContext, 'store' | 'environment' | 'firstReads'>,
  catalog: RestCatalog,
): CatalogRequests {
  const connect = (): Promise<Connection> => connectTo(context.environment, catalog);
  return {
    schemas: async () => listNamespaces(await connect()),
    tables: async (schema) => listTables(await connect(), schema),
    async find(schema, table) {
      const loaded = await loadTable(await connect(), schema, table);
      if (!loaded) return undefined;
      const locations = [locationOf(loaded.metadata.location)];
      const outside = { catalog, schema, table };
      noteFound(context, outside, loaded);
      return { name: `${schema}.${table}`, locations, format: 'iceberg', outside };
    },
    async folderOf(schema) {
      const folder = await namespaceFolder(await connect(), schema);
      return folder && locationOf(folder);
    },
    wasMadeBy: (_schema, _table, statementId) => hasRegistered(context, statementId),
    registerDelta: () => Promise.reject(onlyIceberg()),
    relistDelta: () => Promise.reject(onlyIceberg()),
    /** To the old name, a rename is a drop, and it is no more conditional than one. */
    async rename(from, to, statementId) {
      const rest = await connect();
      const [source, destination] = [from, to].map(({ schema, table }) => {
        return { namespace: [keptName(catalog, schema)], name: keptName(catalog, table) };
      });
      // It refuses a name that could not be looked up afterwards.
      rest.urlOf([to.schema, to.table]);
      const [attempt, body] = [`rename ${from.schema}.${from.table}`, JSON.stringify({ source, destination })];
      return dropOnce(context, statementId, {
        identify: () => identify(rest, from),
        async remove(signal) {
          const request = { attempt, method: 'POST', url: rest.renameUrl, body, expected: [409], signal } as const;
          if ((await rest.send(request)).status !== 409) return;
          throw new VeerError('INVALID_SQL', `The table ${to.schema}.${to.table} already exists`);
        },
      });
    },
    async drop(schema, table, statementId) {
      const rest = await connect();
      // A purge deletes the table's files. S3 Tables refuses a drop without one, and keeps no file without its table.
      const url = rest.urlOf([schema, table], { purgeRequested: String(ownsFiles(catalog)) });
      return dropOnce(context, statementId, {
        identify: () => identify(rest, { schema, table }),
        async remove(signal) {
          await rest.send({ attempt: `drop ${schema}.${table}`, method: 'DELETE', url, expected: [404], signal });
        },
      });
    },
  };
}
