import { isDeepStrictEqual } from 'node:util';
import { foldName } from '../../../duckdb/fold-name.ts';
import type { OutsideName } from '../../../job/catalog.ts';
import { VeerError } from '../../../job/errors.ts';
import { wasChangedBy } from '../../../tables/catalog/home.ts';
import { renameInHome } from '../../../tables/catalog/home-rename.ts';
import { openCatalog } from '../../../tables/catalog/open-catalog.ts';
import type { Analysis } from '../../analysis.ts';
import { notFound } from '../../bind/lookup.ts';
import { homeName } from '../../bind/names.ts';
import type { StatementContext } from '../../context.ts';
import { errorAt } from '../../source.ts';
import { outdatedCaches } from '../caches.ts';
import { action, alreadyExists } from '../outcomes.ts';
import type { StatementOf } from '../statement.ts';
import { findNewTarget, findTarget, type Target } from '../targets.ts';
import { hiddenBy } from '../views.ts';

type Rename = StatementOf<'rename-table'>;

function acrossCatalogs({ to }: Rename): VeerError {
  const why = 'A table cannot be renamed into another catalog. Name it there with CREATE TABLE ... LOCATION.';
  return errorAt(to.source, 0, 'INVALID_SQL', why);
}

async function renamingOutside(
  context: StatementContext,
  statement: Rename,
  from: OutsideName,
  { outside: to }: Target,
): Promise<() => Promise<boolean>> {
  if (!to || !isDeepStrictEqual(to.catalog, from.catalog)) throw acrossCatalogs(statement);
  const catalog = openCatalog(context, from.catalog);
  const found = from.catalog.kind === 'glue' ? await catalog.find(from.schema, from.table) : undefined;
  if (found && found.format !== 'delta') {
    const risk = found.format === 'iceberg' ? "another writer's commit" : 'its partitions';
    const why = `Glue has no rename, and moving the entry of ${found.name} could lose ${risk}`;
    throw new VeerError('UNSUPPORTED', `${why}. In Glue, Veer renames only Delta tables.`);
  }
  return () => catalog.rename(from, to, context.statementId);
}

/** Only the name changes: the files stay where they are. */
export async function renameTable(context: StatementContext, statement: Rename): Promise<Analysis> {
  const { name, ifExists } = statement;
  const id = context.statementId;
  const from = await findTarget(context, name);
  const isRepeat = !from.outside && (await wasChangedBy(context, from.name, id));
  const hider = isRepeat ? undefined : hiddenBy(context, homeName(name.path));
  if (hider) throw new VeerError('INVALID_SQL', `${from.name} is ${hider}. Only a catalog's table can be renamed.`);
  const to = await (from.isHomeless || isRepeat ? findTarget : findNewTarget)(context, statement.to);
  const taken = foldName(to.name) === foldName(from.name) ? undefined : hiddenBy(context, homeName(statement.to.path));
  if (taken) throw alreadyExists(to.name, taken);
  if (to.outside && !from.outside && !isRepeat) throw acrossCatalogs(statement);
  const rename = from.outside
    ? await renamingOutside(context, statement, from.outside, to)
    : () => renameInHome(context, { from: from.name, to: to.name, ifExists }, id);
  const uncaches = await outdatedCaches(context, { name: to.name });
  return action({ outdates: { name: from.name }, uncaches }, async () => {
    if (!(await rename()) && !ifExists) throw await notFound(context, name.path);
  });
}
