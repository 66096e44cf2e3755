/**
 * The objects that say which files a table has loaded. A head lists the latest files and points to pages of older ones.
 * None ever changes: each is named by a number that its bytes hash to, and the table's mark is the number of its head.
 */
import { createHash } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';
import { z } from 'zod';
import { messageOf, toVeerError, VeerError } from '../../job/errors.ts';
import { MB } from '../../job/sizes.ts';
import { parseJson } from '../../storage/json.ts';
import type { ObjectStore } from '../../storage/object-store.ts';

/** Unpacked. A full page of the longest addresses is smaller. */
export const MAX_RECORD_BYTES = 64 * MB;

/** A file's address, and a digest of its ETag. */
const entriesSchema = z.array(z.tuple([z.string(), z.string()]));
export type Entry = z.infer<typeof entriesSchema>[number];

const pageSchema = z.object({ version: z.literal(1), files: entriesSchema });

const headSchema = pageSchema.extend({
  /** The statement that made it, so that no two commits have the same head. */
  statement: z.string(),
  /** Oldest first. Every address of a page lies in one of its ranges, which include both ends. */
  pages: z.array(z.object({ id: z.int().positive(), ranges: z.array(z.tuple([z.string(), z.string()])) })),
});
export type Head = z.infer<typeof headSchema>;

type Contents = { readonly head: Head; readonly page: z.infer<typeof pageSchema> };
const SCHEMAS: { readonly [Kind in keyof Contents]: z.ZodType<Contents[Kind]> } = {
  head: headSchema,
  page: pageSchema,
};

/** The clean-ups of Spark, Iceberg and deltalake pass over a folder whose name starts with `_`. */
export function recordAddress(location: string, kind: keyof Contents, id: number): string {
  return `${location}/_veer/loads/${kind}-${id}.json.gz`;
}

/** Positive, and exact in a double. */
export function idOf(bytes: Uint8Array): number {
  return Number.parseInt(createHash('sha256').update(bytes).digest('hex').slice(0, 13), 16) + 1;
}

function decode<T>(bytes: Buffer, id: number, address: string, schema: z.ZodType<T>): T {
  let text: Buffer;
  try {
    if (idOf(bytes) !== id) throw new Error('its bytes are not those that were written');
    text = gunzipSync(bytes, { maxOutputLength: MAX_RECORD_BYTES });
  } catch (error) {
    throw new VeerError('INVALID_INPUT', `${address} is damaged: ${messageOf(error)}`);
  }
  return parseJson(text, address, schema);
}

/** A record that cannot be read is never taken for an empty one, which would load every file again. */
export async function readRecordObject<Kind extends keyof Contents>(
  store: ObjectStore,
  location: string,
  kind: Kind,
  id: number,
): Promise<Contents[Kind]> {
  const address = recordAddress(location, kind, id);
  try {
    return decode(await store.get(address), id, address, SCHEMAS[kind]);
  } catch (thrown) {
    const { code, message } = toVeerError(thrown);
    if (code !== 'NOT_FOUND' && code !== 'INVALID_INPUT') throw thrown;
    const cause = code === 'NOT_FOUND' ? `${address} is missing` : message;
    const advice =
      'Put that object back, or rebuild the table with CREATE OR REPLACE TABLE ... AS, which starts an empty record.';
    throw new VeerError('INVALID_INPUT', `The table no longer tells which files it has loaded. ${cause}. ${advice}`);
  }
}

/** Returns the object's number. */
export async function writeRecordObject<Kind extends keyof Contents>(
  store: ObjectStore,
  location: string,
  kind: Kind,
  contents: Contents[Kind],
): Promise<number> {
  const text = Buffer.from(JSON.stringify(contents));
  if (text.length > MAX_RECORD_BYTES) {
    throw new VeerError('LIMIT_EXCEEDED', `The record of the files loaded into ${location} is full`);
  }
  const bytes = gzipSync(text);
  const id = idOf(bytes);
  const address = recordAddress(location, kind, id);
  if (await store.create(address, bytes)) return id;
  throw new VeerError('INVALID_INPUT', `${address} is damaged: it has other bytes than its name stands for`);
}
