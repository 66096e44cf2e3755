import { describe } from 'vitest';
import { changeContract } from './change-contract.ts';
import { commitContract, copyContract } from './commit-contract.ts';
import { useWrites } from './harness.ts';
import { copyRetryContract, retryContract } from './retry-contract.ts';

describe.each(['delta', 'iceberg'] as const)('%s', (format) => {
  const writes = useWrites(undefined, format);
  commitContract(writes);
  retryContract(writes);
  changeContract(writes);
});

describe('COPY', () => {
  const writes = useWrites();
  copyContract(writes);
  copyRetryContract(writes);
});
