import { VeerError } from '../../../job/errors.ts';
import type { TableContext } from '../../context.ts';
import type { AlterRequest } from '../../write/table-writer.ts';
import type { IcebergState } from '../write/state.ts';

export async function altered(
  _context: TableContext,
  _request: AlterRequest,
  _state: IcebergState,
): Promise<IcebergState> {
  throw new VeerError('UNSUPPORTED', 'ALTER statements are not supported');
}
