import { VeerError } from '../../job/errors.ts';
import type { TableContext } from '../context.ts';
import { backOff, COMMIT_ATTEMPTS, tooManyWriters, unlessOvertaken } from '../write/commit-try.ts';
import { stopIfLate } from '../write/late-call.ts';
import type { NamedPlace, TableState, TableWriter } from '../write/table-writer.ts';

interface Place {
  readonly context: TableContext;
  readonly writer: TableWriter;
  readonly request: NamedPlace;
}

export async function loadAgain({ context, writer, request }: Place): Promise<TableState> {
  const state = await writer.load(context, request);
  await stopIfLate(context);
  if (state) return state;
  throw new VeerError('NOT_FOUND', `Another writer deleted ${request.name}`);
}

/** For a statement with no files of its own, which works out its commit anew on each state that rivals leave. */
export async function untilCommitted<Done extends { readonly kind: 'committed' }>(
  place: Place,
  first: TableState,
  tryOn: (state: TableState) => Promise<Done | { kind: 'retry' }>,
): Promise<Done> {
  for (let attempt = 1; attempt <= COMMIT_ATTEMPTS; attempt++) {
    const state = attempt === 1 ? first : await loadAgain(place);
    const outcome = await unlessOvertaken(tryOn(state), state, () => loadAgain(place));
    if (outcome.kind === 'committed') return outcome;
    await backOff(attempt);
  }
  throw tooManyWriters(place.request.name);
}
