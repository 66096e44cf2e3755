/** Binds the user's expressions against the table as they know it. Their mistakes show here, and their types. */
import { quoteIdentifier } from '../../../duckdb/quote.ts';
import { must, VeerError } from '../../../job/errors.ts';
import { OWN_PREFIX } from '../../bind/tree.ts';
import { joinSources, type Part, type Source, spliced, standingFor } from '../../source.ts';
import { assignmentsOf } from './assignments.ts';
import { named } from './names.ts';
import { underCtes } from './parse-with.ts';
import { plainTargetSql, type Sides } from './scopes.ts';
import type { Assignment, Clause, ClauseKind, Merge, Searched } from './statement.ts';

export interface TypedAssignment extends Assignment {
  readonly type: string;
}

export interface BoundClause extends Clause {
  readonly assignments: readonly TypedAssignment[];
}

/** Expressions that see the same relations. */
interface Scope {
  readonly from: Part;
  readonly conditions: readonly (Source | undefined)[];
  readonly values: readonly Source[];
}

export function matchSql({ match }: Merge): Source {
  if ('on' in match) return spliced`ON (${match.on})`;
  const names = match.using.map(({ path, source }) => standingFor(source, path.map(quoteIdentifier).join('.')));
  return spliced`USING (${joinSources(names, ', ')})`;
}

/** A value is put into WHERE too, which takes no aggregate, window or unnest. */
function scopeSql({ from, conditions, values }: Scope, nameOf: (value: Source) => string): Source {
  const tests = [
    ...conditions.flatMap((condition) => (condition ? spliced`(${condition})` : [])),
    ...values.map((value) => spliced`(${value}) IS NULL`),
  ];
  const items = [`0 AS ${OWN_PREFIX}none`, ...values.map((value) => spliced`(${value}) AS ${nameOf(value)}`)];
  return spliced`SELECT ${joinSources(items, ', ')} FROM ${from} WHERE ${joinSources(['true', ...tests], ' AND ')}`;
}

/** Gives the type of each value. */
export async function bindScopes({ change, setting }: Sides, scopes: readonly Scope[]): Promise<Map<Source, string>> {
  const names = new Map(scopes.flatMap(({ values }) => values).map((value, i) => [value, `${OWN_PREFIX}${i}`]));
  const selects = scopes.map((scope) => scopeSql(scope, (value) => must(names.get(value), 'a name')));
  const query = underCtes(change.ctes, joinSources(selects, ' UNION ALL BY NAME '));
  const columns = await setting.describe(query).catch((error: unknown) => {
    if (!(error instanceof VeerError)) throw error;
    const message = error.message.replace(/(?<=^Binder Error: )WHERE clause(?= cannot)/, change.operation);
    throw message === error.message ? error : new VeerError(error.code, message, error.details);
  });
  return new Map([...names].map(([value, name]) => [value, must(named(columns, name), 'a described value').type]));
}

function relationsSeen({ change }: Sides, form: Searched | Merge): [ClauseKind, Part][] {
  const target = plainTargetSql(change);
  if (form.kind === 'searched') return [['MATCHED', joinSources(form.from ? [form.from, target] : [target], ', ')]];
  return [
    ['MATCHED', spliced`${form.from} JOIN ${target} ${matchSql(form)}`],
    ['NOT MATCHED', form.from],
    ['NOT MATCHED BY SOURCE', target],
  ];
}

export async function bindClauses(sides: Sides, form: Searched | Merge): Promise<BoundClause[]> {
  const clauses = form.clauses.map((clause) => ({ ...clause, assignments: assignmentsOf(clause, sides) }));
  const scopes = relationsSeen(sides, form).flatMap(([kind, from]): Scope[] => {
    const own = clauses.filter(({ when }) => when === kind);
    if (own.length === 0 && kind !== 'MATCHED') return [];
    const conditions = [form.kind === 'searched' ? form.where : undefined, ...own.map(({ condition }) => condition)];
    const values = own.flatMap(({ action, assignments }) =>
      action.kind === 'error' ? (action.message ?? []) : assignments.flatMap(({ value }) => value ?? []),
    );
    return [{ from, conditions, values }];
  });
  const types = await bindScopes(sides, scopes);
  const typed = (assignment: Assignment): TypedAssignment => ({
    ...assignment,
    type: assignment.value ? must(types.get(assignment.value), 'a type') : '"NULL"',
  });
  return clauses.map((clause) => ({ ...clause, assignments: clause.assignments.map(typed) }));
}
