// A change of rows is two queries. The second takes the first's place and keeps its stages, so plans, lost objects and
// resumes know only one.
import { must } from '../job/errors.ts';
import { ColumnTable } from '../plan/column-table.ts';
import { currentPlan } from '../report/explain.ts';
import { lastStageOf, type Query } from '../scheduler/query.ts';
import { afterLoss } from '../scheduler/restart.ts';
import { hopefulStatements, withQuery } from '../scheduler/state.ts';
import { talliesOf } from '../scheduler/statistics.ts';
import type { StatementContext } from '../sql/context.ts';
import type { CacheOpener } from '../sql/to-plan/sources.ts';
import { toPlan } from '../sql/to-plan/to-plan.ts';
import { type Call, withStatementContext } from './call.ts';
import { readSearch } from './fetcher.ts';
import { acceptedManifests } from './manifests.ts';
import { firstPlan, storeScans } from './plan-statement.ts';
import { moved, orFailing, type Progress } from './progress.ts';

async function startRewrite(call: Call, before: Progress, context: StatementContext, first: Query): Promise<Progress> {
  const { statement } = first;
  const last = must(lastStageOf(first), 'last stage');
  const [{ rewriteFiles }, search, manifests] = await Promise.all([
    import('../sql/statements/change/rewrite-files.ts'),
    readSearch(call.store, first.snapshots),
    acceptedManifests(call.store, last.ledger),
  ]);
  const found = { search, tallies: talliesOf(manifests), address: last.ledger, columns: first.resultColumns };
  const analysis = await rewriteFiles(context, found);
  if (analysis.kind === 'lost') {
    const { state, events } = afterLoss(before.state, statement, analysis.reason);
    return moved(call, before, state, events);
  }
  const columns = new ColumnTable(first.columns);
  const changes: CacheOpener = async () => ({ stage: last.id, columns: last.exchange.columns });
  const translated = await toPlan(context.sandbox, analysis.query, columns, changes);
  const planned = must(translated.kind === 'planned' ? translated : undefined, 'plan of a table with a log');
  // Its scans are numbered afresh, so no stage of the first may be taken for an equal one.
  const stages = first.stages.map((stage) => ({ ...stage, signature: undefined }));
  const second = firstPlan(call, statement, analysis, { ...planned, columns, stages }, context.settings);
  const { inputsDigest, stagesStarted, analyzed, recoveries } = first;
  const folders = [...new Set([...first.folders, ...second.query.folders])];
  const query = { ...second.query, inputsDigest, stagesStarted, analyzed, recoveries, folders };
  storeScans(call, second);
  return moved(call, before, withQuery(before.state, query), [
    { kind: 'warned', warnings: second.warnings },
    { kind: 'statement-replanned', statement, plan: currentPlan(query, context.settings) },
  ]);
}

/** Starts the second query of each change whose first has finished. It need not wait for its turn to commit. */
export async function rewriteFound(call: Call, before: Progress): Promise<Progress> {
  let progress = before;
  for (const index of before.state.statements.keys()) {
    const statement = hopefulStatements(progress.state)[index];
    if (statement?.kind !== 'computed' || statement.query.sink.kind !== 'changes') continue;
    const soFar = progress;
    const sampling = soFar.state.everyFooter?.includes(index)
      ? undefined
      : { used: false, unscanned: new Set<never>() };
    progress = await orFailing(call, soFar, index, () =>
      withStatementContext(call, soFar.session, index, (context) =>
        startRewrite(call, soFar, { ...context, sampling }, statement.query),
      ),
    );
  }
  return progress;
}
