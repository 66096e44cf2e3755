import { readName } from '../tables/catalog/home.ts';
import { readTarget } from '../tables/write/plan-write.ts';
import { homeName } from './bind/names.ts';
import type { StatementContext } from './context.ts';
import { whatRuns } from './outline.ts';
import { createRequest } from './statements/create-table.ts';
import { type Statement, writesInPlace } from './statements/statement.ts';
import { findNewTarget } from './statements/targets.ts';
import { insertRequest } from './statements/writes.ts';

/** Puts the catalog's entry for the table that a statement writes into the context's `firstReads`. */
export async function readNameAhead(context: StatementContext, statement: Statement): Promise<void> {
  const running = whatRuns(statement);
  if (running && (running.kind === 'create-table' || writesInPlace(running)))
    await readName(context, homeName(running.name.path));
}

/**
 * The same for the table itself. What a query reads is left to its turn: a later statement must never see an older
 * version of a file than an earlier one did.
 */
export async function readTargetAhead(context: StatementContext, statement: Statement): Promise<void> {
  const running = whatRuns(statement);
  if (running?.kind === 'insert') await readTarget(context, await insertRequest(context, running));
  if (running?.kind === 'create-table')
    await readTarget(context, createRequest(context, await findNewTarget(context, running.name), running));
}
