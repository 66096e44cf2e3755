import { VeerError } from '../../../job/errors.ts';
import type { TableContext } from '../../context.ts';
import type { AlterRequest } from '../../write/table-writer.ts';
import type { DeltaState } from '../replay.ts';

export async function altered(_context: TableContext, _request: AlterRequest, _state: DeltaState): Promise<DeltaState> {
  throw new VeerError('UNSUPPORTED', 'ALTER statements are not supported');
}
