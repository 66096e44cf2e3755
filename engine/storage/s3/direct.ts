/**
 * Plain reads and writes without the SDK's middleware, which is two thirds of a small request's CPU time. They still
 * use its credentials, signer and connections, and only an endpoint at which the SDK itself has just succeeded.
 */
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { GetObjectCommand, PutObjectCommand, type S3Client } from '@aws-sdk/client-s3';
import { z } from 'zod';
import type { S3Key } from './address.ts';

/** Any other key is left to the SDK to spell. */
const PLAIN_KEY = /^[\w=-][\w.=-]*(\/[\w=-][\w.=-]*)*$/;
/** Directory buckets and multi-region access points sign otherwise. */
const PLAIN_SIGNATURE = /^AWS4-HMAC-SHA256 Credential=[^/]*\/\d+\/([\w-]+)\/s3\//;
/** Any other failure may lie with the endpoint or the signature, and is the SDK's to cure or explain. */
const PLAIN_FAILURES = new Set([404, 408, 409, 412, 416, 429, 500, 502, 503, 504]);

const exchangeSchema = z.object({
  input: z.object({ Bucket: z.string(), Key: z.string().regex(PLAIN_KEY) }),
  request: z.object({
    protocol: z.string(),
    hostname: z.string(),
    port: z.number().optional(),
    path: z.string(),
    headers: z.object({ host: z.string(), authorization: z.string().regex(PLAIN_SIGNATURE) }),
  }),
  response: z.object({ statusCode: z.number().max(299) }),
});

interface Route {
  readonly origin: { readonly protocol: string; readonly hostname: string; readonly port?: number };
  readonly host: string;
  readonly prefix: string;
  readonly region: string | undefined;
  readonly signer: Awaited<ReturnType<S3Client['config']['signer']>>;
}

interface Reply {
  readonly statusCode: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Readable;
}

type Options = { abortSignal: AbortSignal };

/** By bucket. Null once a bucket has refused a direct request. */
const routesOf = new WeakMap<S3Client, Map<string, Route | null>>();

function pathOf(key: string): string {
  return `/${key.replaceAll('=', '%3D')}`;
}

/** Lets `client` note where each bucket is reached. */
export function learnRoutes(client: S3Client): void {
  const routes = new Map<string, Route | null>();
  routesOf.set(client, routes);
  const learn = async (exchange: unknown): Promise<void> => {
    const { input, request } = exchangeSchema.safeParse(exchange).data ?? {};
    if (!input || !request?.path.endsWith(pathOf(input.Key)) || routes.has(input.Bucket)) return;
    const { headers, path, ...origin } = request;
    const [prefix, region] = [
      path.slice(0, -pathOf(input.Key).length),
      PLAIN_SIGNATURE.exec(headers.authorization)?.[1],
    ];
    routes.set(input.Bucket, { origin, host: headers.host, prefix, region, signer: await client.config.signer() });
  };
  client.middlewareStack.add(
    (next) => async (args) => {
      const result = await next(args);
      await learn({ ...args, response: result.response });
      return result;
    },
    { step: 'deserialize', priority: 'low' },
  );
}

/** Shaped as the SDK's errors are. */
async function failureOf({ statusCode, headers, body }: Reply): Promise<Error> {
  const xml = await text(body);
  const field = (name: string): string | undefined => new RegExp(`<${name}>([^<]*)<`).exec(xml)?.[1];
  const details = {
    name: field('Code') ?? 'Unknown',
    $metadata: { httpStatusCode: statusCode },
    $response: { headers },
  };
  return Object.assign(new Error(field('Message') ?? 'no message'), details);
}

/** Undefined if the request must go through the middleware instead. */
async function sendDirect(
  client: S3Client,
  { Bucket, Key }: S3Key,
  { method, headers, body }: { method: string; headers: Record<string, string>; body?: Uint8Array },
  options: Options,
): Promise<Reply | undefined> {
  const route = routesOf.get(client)?.get(Bucket);
  if (!route || !PLAIN_KEY.test(Key)) return undefined;
  const { origin, host, prefix, region, signer } = route;
  const request = await signer.sign(
    { ...origin, method, path: prefix + pathOf(Key), headers: { ...headers, host }, body },
    { signingRegion: region, signingDate: new Date(Date.now() + client.config.systemClockOffset) },
  );
  const reply: Reply = (await client.config.requestHandler.handle(request, options)).response;
  if (reply.statusCode < 300) return reply;
  if (PLAIN_FAILURES.has(reply.statusCode)) throw await failureOf(reply);
  reply.body.destroy();
  routesOf.get(client)?.set(Bucket, null);
  return undefined;
}

export async function sendGet(
  client: S3Client,
  input: S3Key & { Range?: string; IfMatch?: string },
  options: Options,
): Promise<{ Body?: unknown; ContentLength?: number; ContentRange?: string; ETag?: string }> {
  const { Range, IfMatch } = input;
  const headers = { ...(Range && { range: Range }), ...(IfMatch && { 'if-match': IfMatch }) };
  const reply = await sendDirect(client, input, { method: 'GET', headers }, options);
  if (!reply) return client.send(new GetObjectCommand(input), options);
  const { 'content-length': length, 'content-range': ContentRange, etag: ETag } = reply.headers;
  return { Body: reply.body, ContentLength: length === undefined ? undefined : Number(length), ContentRange, ETag };
}

export async function sendPut(
  client: S3Client,
  input: S3Key & { Body: Uint8Array; IfNoneMatch?: string },
  options: Options,
): Promise<void> {
  const { Body: body, IfNoneMatch } = input;
  const headers = {
    'content-length': String(body.length),
    'content-type': 'application/octet-stream',
    ...(IfNoneMatch && { 'if-none-match': IfNoneMatch }),
  };
  const reply = await sendDirect(client, input, { method: 'PUT', headers, body }, options);
  await (reply ? text(reply.body) : client.send(new PutObjectCommand(input), options));
}
