import { describe } from 'vitest';
import { useWrites } from '../write/harness.ts';
import { upkeepContract } from './upkeep-contract.ts';

describe.each(['delta', 'iceberg'] as const)('%s', (format) => upkeepContract(useWrites(undefined, format)));
