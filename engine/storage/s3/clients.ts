import { S3Client } from '@aws-sdk/client-s3';
import { learnRoutes } from './direct.ts';

/** Lambda allows 1,024 open files. */
const MAX_SOCKETS = 256;
const FALLBACK_REGION = 'us-east-1';

// On Node 20 every worker would print a notice about future SDK releases, which the lock file keeps out.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

const clients = new Map<string, Promise<S3Client>>();
const bucketRegions = new Map<string, string>();

async function makeClient(endpoint: string | undefined, region: string | undefined): Promise<S3Client> {
  const client = new S3Client({
    region,
    endpoint,
    forcePathStyle: endpoint !== undefined,
    // Retries are ours, since the SDK's cover neither bodies nor stalls.
    maxAttempts: 1,
    // The signature already covers the body's SHA-256, and some S3 servers reject the newer checksums.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    expectContinueHeader: false,
    requestHandler: {
      httpAgent: { keepAlive: true, maxSockets: MAX_SOCKETS },
      httpsAgent: { keepAlive: true, maxSockets: MAX_SOCKETS },
    },
  });
  learnRoutes(client);
  if (region !== undefined) return client;
  // With no region configured, any will do: S3 answers with the bucket's own.
  return client.config.region().then(
    () => client,
    () => makeClient(endpoint, FALLBACK_REGION),
  );
}

export function clientFor(bucket: string): Promise<S3Client> {
  const endpoint = process.env.AWS_ENDPOINT_URL_S3 || process.env.AWS_ENDPOINT_URL || undefined;
  const region = bucketRegions.get(bucket);
  const key = `${endpoint} ${region}`;
  const client = clients.get(key) ?? makeClient(endpoint, region);
  clients.set(key, client);
  return client;
}

/** Remembers where S3 says that a bucket is. True if `client` had asked somewhere else. */
export async function learnRegion(bucket: string, region: string | undefined, client: S3Client): Promise<boolean> {
  if (!region || region === (await client.config.region())) return false;
  bucketRegions.set(bucket, region);
  return true;
}
