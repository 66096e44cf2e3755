import { VeerError } from '../../../job/errors.ts';
import type { Analysis } from '../../analysis.ts';
import type { StatementContext } from '../../context.ts';
import type { StatementOf } from '../statement.ts';

export async function restoreTable(_context: StatementContext, { kind }: StatementOf<'restore'>): Promise<Analysis> {
  throw new VeerError('UNSUPPORTED', `${kind} statements are not supported`);
}
