import { once } from 'node:events';
import { Agent, createServer, type IncomingMessage, request, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';

export const FAULTS = ['500', 'slow-down', '409', 'reset', 'stall', 'cut-body', 'stall-body', 'drop-reply'] as const;
export type Fault = (typeof FAULTS)[number];

export interface SeenRequest {
  method: string;
  url: string;
  headers: IncomingMessage['headers'];
}

export interface CannedReply {
  status: number;
  headers?: Record<string, string>;
  body?: string;
}

export interface FaultOptions {
  /** The same seed gives the same faults to the same sequence of requests. */
  seed?: number;
  /** The share of requests that meet a fault. */
  rate?: number;
  faults?: readonly Fault[];
  /** Added to every request, as distance would be. */
  delayMs?: number;
  /** A stalled request is dropped after this long, if the client has not given up. */
  stallMs?: number;
  /** Decides before chance does. */
  script?: (request: SeenRequest) => Fault | CannedReply | undefined;
}

export interface FaultProxy {
  endpoint: string;
  /** Since the last `configure`. */
  requests: SeenRequest[];
  injected: Fault[];
  configure(options: FaultOptions): void;
  stop(): Promise<void>;
}

export function errorReply(status: number, code: string, headers?: Record<string, string>): CannedReply {
  return { status, headers, body: `<Error><Code>${code}</Code><Message>Injected</Message></Error>` };
}

const ERROR_REPLIES: Partial<Record<Fault, CannedReply>> = {
  500: errorReply(500, 'InternalError'),
  'slow-down': errorReply(503, 'SlowDown'),
  409: errorReply(409, 'ConditionalRequestConflict'),
};

function seededRandom(seed: number): () => number {
  let state = seed;
  return () => {
    state = (state + 0x9e3779b9) | 0;
    const mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    return (Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35) >>> 0) / 2 ** 32;
  };
}

function canBefall(fault: Fault, method: string): boolean {
  if (fault === 'cut-body' || fault === 'stall-body') return method === 'GET';
  return (fault !== '409' && fault !== 'drop-reply') || (method !== 'GET' && method !== 'HEAD');
}

async function stall(response: ServerResponse, stallMs = 60_000): Promise<void> {
  await Promise.race([once(response, 'close'), sleep(stallMs, undefined, { ref: false })]);
}

async function sendHalf(reply: IncomingMessage, response: ServerResponse): Promise<void> {
  const body = Buffer.concat(await reply.toArray());
  await new Promise((resolve) => response.write(body.subarray(0, body.length >> 1), resolve));
}

/** A loopback proxy before an S3 server, which fails in the ways that S3 and networks do. */
export async function startFaultProxy(upstream: string, initial: FaultOptions = {}): Promise<FaultProxy> {
  const { hostname, port } = new URL(upstream);
  const agent = new Agent({ keepAlive: true });
  let options = initial;
  let random = seededRandom(options.seed ?? 1);

  const choose = (seen: SeenRequest) => {
    const faults = (options.faults ?? FAULTS).filter((fault) => canBefall(fault, seen.method));
    const byChance = random() < (options.rate ?? 0) ? faults[Math.floor(random() * faults.length)] : undefined;
    return options.script?.(seen) ?? byChance;
  };

  // The Host header goes through unchanged, because it is signed.
  const forward = async (seen: SeenRequest, body: Buffer): Promise<IncomingMessage> => {
    const sent = request({ hostname, port, method: seen.method, path: seen.url, headers: seen.headers, agent });
    try {
      return await new Promise((resolve, reject) => sent.on('response', resolve).on('error', reject).end(body));
    } catch (error) {
      // MinIO closes a connection unannounced after a 412. Passing that on would be a fault that no test asked for.
      if (sent.reusedSocket && server.listening) return forward(seen, body);
      throw error;
    }
  };

  const serve = async (incoming: IncomingMessage, response: ServerResponse) => {
    const seen = { method: incoming.method ?? '', url: incoming.url ?? '', headers: incoming.headers };
    proxy.requests.push(seen);
    const fault = choose(seen);
    if (typeof fault === 'string') proxy.injected.push(fault);
    const body = Buffer.concat(await incoming.toArray());
    if (options.delayMs) await sleep(options.delayMs);
    const canned = typeof fault === 'string' ? ERROR_REPLIES[fault] : fault;
    if (canned) return response.writeHead(canned.status, canned.headers).end(canned.body);
    if (fault === 'stall') await stall(response, options.stallMs);
    if (fault === 'stall' || fault === 'reset') return response.destroy();
    const reply = await forward(seen, body);
    if (fault === 'drop-reply') return reply.toArray().then(() => response.destroy());
    response.writeHead(reply.statusCode ?? 502, reply.headers);
    if (!fault) return pipeline(reply, response);
    await sendHalf(reply, response);
    if (fault === 'stall-body') await stall(response, options.stallMs);
    return response.destroy();
  };

  const server = createServer((incoming, response) => {
    serve(incoming, response).catch(() => response.destroy());
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');

  const proxy: FaultProxy = {
    endpoint: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests: [],
    injected: [],
    configure(next) {
      options = next;
      random = seededRandom(next.seed ?? 1);
      proxy.requests = [];
      proxy.injected = [];
    },
    async stop() {
      const closed = once(server.close(), 'close');
      server.closeAllConnections();
      agent.destroy();
      await closed;
    },
  };
  return proxy;
}
