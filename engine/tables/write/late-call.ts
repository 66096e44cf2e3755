import { VeerError } from '../../job/errors.ts';
import type { TableContext } from '../context.ts';

/**
 * Stops a planner call whose step is stored already. Ask after loading a table: if the step is not stored then, the
 * state is from before every later statement. No user sees the error, since such a call goes on to follow the stored step.
 */
export async function stopIfLate({ isLate }: TableContext): Promise<void> {
  if (await isLate?.()) throw new VeerError('CANCELLED', 'The job has gone on without this planner call');
}
