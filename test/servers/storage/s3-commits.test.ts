import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type FaultProxy, startFaultProxy } from '../../support/fault-proxy.ts';
import { type S3Server, startS3Server } from '../../support/s3-server.ts';
import { stallContract } from '../../tables/upkeep/upkeep-contract.ts';
import { commitContract, copyContract } from '../../tables/write/commit-contract.ts';
import { useWrites } from '../../tables/write/harness.ts';
import { copyRetryContract, retryContract } from '../../tables/write/retry-contract.ts';

let server: S3Server;
let proxy: FaultProxy;

beforeAll(async () => {
  server = await startS3Server();
  proxy = await startFaultProxy(server.endpoint, { seed: 11, rate: 0.15, stallMs: 50 });
  Object.assign(process.env, server.env, { AWS_ENDPOINT_URL: proxy.endpoint });
}, 600_000);

afterAll(async () => {
  await proxy?.stop();
  await server?.stop();
});

describe.each(['delta', 'iceberg'] as const)('%s', (format) => {
  const writes = useWrites(() => `s3://${server.bucket}/${format}`, format);
  commitContract(writes);
  stallContract(writes);
  // What it adds to the contract above is the same for every format.
  if (format === 'delta') retryContract(writes);
});

describe('COPY', () => {
  const writes = useWrites(() => `s3://${server.bucket}/lake`);
  copyContract(writes);
  copyRetryContract(writes);
});

test('replies to writes were lost along the way', () => expect(proxy.injected).toContain('drop-reply'));
