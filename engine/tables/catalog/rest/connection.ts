/** The routes of an Iceberg REST catalog. */
import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import type { RestCatalog } from '../../../job/catalog.ts';
import { VeerError } from '../../../job/errors.ts';
import type { Environment } from '../../../job/request.ts';
import { damaged } from '../../iceberg/damage.ts';
import { parseExactJson } from '../../iceberg/exact-json.ts';
import { checkReachable, keptName } from '../grants.ts';
import { type RestAnswer, type RestRequest, send } from './http.ts';
import type { Signer } from './signing.ts';

const propertiesSchema = z.object({ prefix: z.string().nullish() }).nullish();
/** Only the prefix is taken. A `uri` among the overrides would send signed requests elsewhere. */
const configSchema = z.object({ defaults: propertiesSchema, overrides: propertiesSchema });

type Query = Readonly<Record<string, string | undefined>>;

export interface Connection {
  /** Of `namespaces/<schema>/tables/<table>`, or as much of that as `names` give. */
  urlOf(names: readonly string[], query?: Query): URL;
  /** Of `namespaces/<schema>/tables`. */
  tablesUrl(schema: string, query?: Query): URL;
  /** Of `tables/rename`. */
  readonly renameUrl: URL;
  send(request: RestRequest): Promise<RestAnswer>;
}

/** As SigV4 does, so that what is signed is what is sent. */
function encode(text: string): string {
  const wellFormed = Buffer.from(text).toString();
  return encodeURIComponent(wellFormed).replace(
    /[!'()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

function withQuery(address: string, query: Query = {}): URL {
  const pairs = Object.entries(query).flatMap(([key, value]) => (value === undefined ? [] : `${key}=${encode(value)}`));
  return new URL(pairs.length > 0 ? `${address}?${pairs.join('&')}` : address);
}

/** URLs collapse these dots however they are spelled, and 0x1F separates the levels of a namespace. */
function segmentOf(name: string): string {
  if (!/^\.{0,2}$|\p{Cc}/u.test(name)) return encode(name);
  throw new VeerError('INVALID_SQL', `A REST catalog cannot have the name ${JSON.stringify(name.slice(0, 200))}`);
}

export function parseAnswer<T>(url: URL, { text }: RestAnswer, schema: z.ZodType<T>): T {
  try {
    return schema.parse(parseExactJson(text));
  } catch (error) {
    throw damaged("REST catalog's answer from", url.origin + url.pathname, error);
  }
}

/** The server has encoded its prefix, which may have several parts. */
async function rootOf({ url, warehouse }: RestCatalog, sign: Signer | undefined): Promise<string> {
  const request = {
    attempt: 'read the configuration',
    method: 'GET',
    url: withQuery(`${url}/v1/config`, { warehouse }),
  } as const;
  const { defaults, overrides } = parseAnswer(request.url, await send(request, sign), configSchema);
  const parts = (overrides?.prefix ?? defaults?.prefix ?? '').split('/').filter(Boolean);
  if (parts.some((part) => /[?#\\\s]|^(\.|%2e){1,2}$/i.test(part))) {
    throw new VeerError('INVALID_INPUT', `The REST catalog at ${url} gives a prefix that is no plain path`);
  }
  return [url, 'v1', ...parts].join('/');
}

async function open(catalog: RestCatalog): Promise<Connection> {
  const { signing } = catalog;
  const sign = signing && (await import('./signing.ts')).sigV4Signer(signing.name, signing.region);
  const root = await rootOf(catalog, sign);
  const pathOf = (names: readonly string[]): string => {
    const [schema, table] = names.map((name) => segmentOf(keptName(catalog, name)));
    return `${root}/namespaces${schema ? `/${schema}` : ''}${table ? `/tables/${table}` : ''}`;
  };
  return {
    urlOf: (names, query) => withQuery(pathOf(names), query),
    tablesUrl: (schema, query) => withQuery(`${pathOf([schema])}/tables`, query),
    renameUrl: withQuery(`${root}/tables/rename`),
    send: (request) => send(request, sign),
  };
}

/** Saves each statement the request for the configuration. */
const connections = new LRUCache<string, Connection>({ max: 16, ttl: 5 * 60_000 });

export async function connectTo(environment: Environment, catalog: RestCatalog): Promise<Connection> {
  checkReachable(environment, catalog);
  const key = JSON.stringify(catalog);
  const known = connections.get(key);
  if (known) return known;
  const connection = await open(catalog);
  connections.set(key, connection);
  return connection;
}
