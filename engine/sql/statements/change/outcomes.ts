import { quoteText } from '../../../duckdb/quote.ts';
import { must } from '../../../job/errors.ts';
import { joinSources, type Part, spliced } from '../../source.ts';
import type { BoundClause } from './bind-clauses.ts';
import { ChangeSet, type Effect } from './change-set.ts';
import type { Sides } from './scopes.ts';
import type { ClauseKind } from './statement.ts';
import { valuesOf } from './values.ts';

const ACTION_OF = { insert: 'inserted', update: 'updated', delete: 'deleted' } as const;

/** What the clauses of a change make of a row. */
export class Outcomes {
  readonly set: ChangeSet;
  readonly #clauses: readonly BoundClause[];
  readonly #effects = new Map<BoundClause, Effect>();

  constructor({ change, setting }: Sides, clauses: readonly BoundClause[]) {
    this.#clauses = clauses;
    for (const clause of clauses) {
      const { kind } = clause.action;
      if (kind === 'nothing' || kind === 'error') continue;
      this.#effects.set(clause, { action: ACTION_OF[kind], values: valuesOf(change, setting, clause) });
    }
    this.set = new ChangeSet(setting.columns, [...this.#effects.values()]);
  }

  has(kind: ClauseKind): boolean {
    return this.#clauses.some(({ when }) => when === kind);
  }

  /** As in Spark, several source rows may match one row only if all that they can do is to delete it. */
  get allowsRepeats(): boolean {
    return this.#clauses.every(
      ({ when, condition, action }) => when !== 'MATCHED' || (!condition && action.kind === 'delete'),
    );
  }

  /** Whether every source row without a match is inserted. */
  get insertsAll(): boolean {
    const first = this.#clauses.find(({ when }) => when === 'NOT MATCHED');
    return first?.action.kind === 'insert' && !first.condition;
  }

  #taking(clause: BoundClause): Part {
    const { action, when } = clause;
    if (action.kind === 'nothing') return this.set.unchanged;
    if (action.kind !== 'error') return this.set.changeSql(must(this.#effects.get(clause), 'the effect of a clause'));
    const lead = quoteText(`A row reached WHEN ${when} ... THEN ERROR`);
    return spliced`error(concat_ws(': ', ${lead}, CAST((${action.message ?? 'NULL'}) AS VARCHAR)))`;
  }

  /** The CHANGE of a row of this kind, by the first clause that takes it. */
  changeSql(kind: ClauseKind): Part {
    const arms = this.#clauses
      .filter(({ when }) => when === kind)
      .map((clause) => spliced`WHEN (${clause.condition ?? 'true'}) THEN ${this.#taking(clause)}`);
    if (arms.length === 0) return this.set.unchanged;
    return spliced`CASE ${joinSources(arms, ' ')} ELSE ${this.set.unchanged} END`;
  }
}
