import { VeerError } from '../../../job/errors.ts';
import type { Analysis } from '../../analysis.ts';
import type { StatementContext } from '../../context.ts';
import type { StatementOf } from '../statement.ts';

export async function alterTable(_context: StatementContext, { kind }: StatementOf<'alter'>): Promise<Analysis> {
  throw new VeerError('UNSUPPORTED', `${kind} statements are not supported`);
}
