import { expect, test } from 'vitest';
import { openStore } from '../../../engine/storage/open-store.ts';
import { findNewFiles } from '../../../engine/tables/load/new-files.ts';
import { openRecord } from '../../../engine/tables/load/record.ts';

test.each([
  { location: 's3://secret/raw' },
  { location: 's3://secret/raw', files: ['a.json'] },
  { location: 's3://lake', pattern: 'raw/*' },
  { location: 's3://lake/raw/../other' },
  { location: '/var/raw' },
])('a stack refuses %j before any request', async (landing) => {
  const store = new Proxy(openStore(), { get: (_, method) => expect.fail(`It asked for ${String(method)}`) });
  const environment = { home: 's3://home', ceilings: { readable: ['s3://lake/raw'], writable: [] } };
  const finding = findNewFiles(
    { store, environment },
    { ...landing, isForced: false },
    openRecord(store, 's3://home/tables/t'),
  );
  await expect(finding).rejects.toThrow(/may not read|only s3:|".." part/);
});
