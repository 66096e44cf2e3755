import { internalError, must } from '../job/errors.ts';
import type { Manifest } from '../job/manifest.ts';
import type { RowCounts } from '../job/report.ts';
import type { Session } from '../job/request.ts';
import type { ResultSet } from '../job/step.ts';
import { currentPlan } from '../report/explain.ts';
import { lastStageOf, type Query } from '../scheduler/query.ts';
import { changeSession } from '../sql/commit-statement.ts';
import { commitWrite } from '../tables/write/commit-write.ts';
import { saveCache } from './caches.ts';
import { type Call, settingsOf, withCommitContext } from './call.ts';
import { readBasis } from './fetcher.ts';
import { acceptedManifests, writtenFiles } from './manifests.ts';

export type QueryCommit = { readonly session: Session } & (
  | { readonly kind: 'committed'; readonly rows?: RowCounts; readonly result?: ResultSet }
  | { readonly kind: 'lost'; readonly reason: string }
);

/** One file stays even with no rows, so that users get the columns. */
function resultFiles(manifests: readonly Manifest[]): ResultSet['files'] {
  const files = manifests.flatMap(({ output, outputRows: rows }) =>
    output?.kind === 'result' ? [{ address: output.address, plain: output.plain, rows, bytes: output.bytes }] : [],
  );
  return files.some(({ rows }) => rows > 0) ? files.filter(({ rows }) => rows > 0) : files.slice(0, 1);
}

/** Hands the last stage's accepted output to the query's sink. Safe to repeat. */
export async function commitQuery(call: Call, before: Session, query: Query): Promise<QueryCommit> {
  const { sink, resultColumns: columns } = query;
  const last = must(lastStageOf(query), 'last stage');
  const manifests = await acceptedManifests(call.store, last.ledger);
  if (sink.kind === 'result') {
    return { kind: 'committed', session: before, result: { columns, files: resultFiles(manifests) } };
  }
  return withCommitContext(call, before, query.statement, async (context): Promise<QueryCommit> => {
    const session = await changeSession(context, query.change);
    if (sink.kind === 'write') {
      const basis = sink.hasBasis ? await readBasis(call.store, query.snapshots) : undefined;
      return { ...(await commitWrite(context, sink.plan, writtenFiles(manifests), basis)), session };
    }
    if (sink.kind === 'changes') throw internalError('a change of rows has not been written');
    const address = await saveCache(
      call.store,
      sink.folder,
      columns,
      last,
      currentPlan(query, settingsOf(call, before)),
    );
    return { kind: 'committed', session: { ...session, caches: { ...session.caches, [sink.name]: address } } };
  });
}
