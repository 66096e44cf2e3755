import { expect, test, vi } from 'vitest';
import { commitWrite } from '../../../../engine/tables/write/commit-write.ts';
import { interrupted } from '../../upkeep/upkeep-contract.ts';
import { useWrites } from '../../write/harness.ts';

// As on S3, where a commit that takes under two seconds is within its lease.
vi.mock('../../../../engine/tables/upkeep/version-lease.ts', async (original) => ({
  ...(await original()),
  hasLapsed: () => false,
}));

const { at, store, context, stage, write, create, insert, read } = useWrites(undefined, 'iceberg');

test('a writer whose version is taken and deleted by later commits, within its lease, commits after them', async () => {
  const properties = {
    'write.metadata.previous-versions-max': '1',
    'write.metadata.delete-after-commit.enabled': 'true',
  };
  await write(create('t', { properties }), 'SELECT 0 AS n');
  const { plan, files } = await stage(insert('t'), 'SELECT 9');
  const slow = interrupted(store, 'create', /\.metadata\.json$/, async () => {
    for (const n of [1, 2, 3]) await write(insert('t'), `SELECT ${n}`);
  });
  await commitWrite({ ...context(), store: slow }, plan, files);
  expect((await read(at('t'))).join(' ')).toBe('0 1 2 3 9');
});
