import { internalError } from '../job/errors.ts';
import { checkLimit, MAX_STAGES_PER_QUERY } from '../job/limits.ts';
import type { Settings } from '../job/settings.ts';
import type { RuleContext } from '../optimizer/context.ts';
import { type PlanOptions, planAgain } from '../optimizer/replan.ts';
import { ColumnTable } from '../plan/column-table.ts';
import type { ExchangeNode, Note, QueryPlan } from '../plan/node.ts';
import { chooseStages, inputsOf, isOneTask, keysWorthMeasuring, substitute } from './choose-stages.ts';
import { type Query, ruleContext, type StageRun, unfinishedStages, withStages } from './query.ts';
import { signatureOf } from './reuse-stage.ts';
import { takesShortcut } from './rules/fallback.ts';

export interface OpenContext {
  readonly settings: Settings;
  readonly step: number;
  /** Stage ids run through the whole job. */
  readonly nextStage: number;
}

interface Chosen {
  readonly exchange: ExchangeNode;
  readonly waiting: readonly Note[];
  readonly signature?: string;
}

export function planOptions(
  { hinted, sink, spread = false }: Pick<Query, 'hinted' | 'sink' | 'spread'>,
  settings: Settings,
): PlanOptions {
  return { hinted, spread, keepPartitioning: sink.kind === 'cache' && !settings.changeCachedPartitioning };
}

function newStage(
  plan: QueryPlan,
  { exchange, waiting, signature }: Chosen,
  rules: RuleContext,
): Omit<StageRun, 'id' | 'step'> {
  const isLast = exchange === plan.root;
  const shared = isOneTask(plan) ? plan.shared : [];
  const { rows, columns } = rules.estimator.of(exchange);
  return {
    exchange,
    shared,
    inputs: inputsOf([exchange, ...shared.map(({ node }) => node)]),
    estimate: {
      rows,
      columns: Object.fromEntries(exchange.columns.flatMap((id) => (columns[id] ? [[id, columns[id]]] : []))),
    },
    keys: isLast ? [] : keysWorthMeasuring(plan, exchange, rules),
    signature,
    opening: waiting,
    boundaries: [],
    reads: {},
    ledger: '',
  };
}

function equalStage({ stages }: Query, { signature }: Chosen): StageRun | undefined {
  return stages.find((stage) => signature && stage.signature === signature);
}

/** Puts a stage in the place of each chosen exchange: an equal one if there is one, and otherwise a new one. */
function withChosen(before: Query, chosen: readonly Chosen[], rules: RuleContext, context: OpenContext): Query {
  let query = before;
  for (const each of chosen) {
    const equal = equalStage(query, each);
    const id = context.nextStage + query.stagesStarted - before.stagesStarted;
    const stage = equal
      ? { ...equal, opening: equal.opening && [...equal.opening, ...each.waiting] }
      : { ...newStage(before.plan, each, rules), id, step: context.step };
    const started = equal
      ? withStages(query, [stage])
      : { ...query, stages: [...query.stages, stage], stagesStarted: query.stagesStarted + 1 };
    const root = { kind: 'stage' as const, stage: stage.id, columns: [] };
    query =
      each.exchange === before.plan.root
        ? { ...started, plan: { ...before.plan, root, shared: [] }, lastStage: stage.id }
        : { ...started, plan: substitute(query.plan, each.exchange, stage) };
  }
  return query;
}

function replan(query: Query, settings: Settings): { query: Query; notes: readonly Note[] } {
  // Ranges are known only once their sample is taken, so no first plan has them. The optional rules stay off.
  const isSampled = query.stages.some(({ measured }) => measured?.samples);
  if (!settings.adaptive && !isSampled && !query.spread) return { query, notes: [] };
  const columns = new ColumnTable(query.columns);
  const contextFor = (plan: QueryPlan): RuleContext => ruleContext(query, settings, plan, columns);
  const { plan, notes } = planAgain(query.plan, contextFor, planOptions(query, settings));
  return { query: { ...query, plan, columns: columns.all() }, notes };
}

/**
 * Once all of a query's stages have finished, plans the rest again and opens every stage that is worth starting now.
 * They have no tasks until they are scheduled.
 */
export function openStages(before: Query, context: OpenContext): Query {
  if (unfinishedStages(before).length > 0) return before;
  const notes: Note[] = [];
  for (let rest = before; ; ) {
    const { query, notes: added } = replan(rest, context.settings);
    notes.push(...added);
    const rules = ruleContext(query, context.settings);
    const chosen = [...chooseStages(query.plan, rules)].map(([exchange, waiting]) => ({
      exchange,
      waiting,
      signature: exchange === query.plan.root ? undefined : signatureOf(exchange, rules),
    }));
    if (chosen.length === 0) throw internalError('no stage can start');
    // A finished stage that is reused is a new measurement, so planning starts over.
    const reused = chosen.filter((each) => equalStage(query, each));
    rest = withChosen(query, reused.length > 0 ? reused : chosen, rules, context);
    if (reused.length > 0) continue;
    checkLimit('stages in one query', rest.stagesStarted, MAX_STAGES_PER_QUERY);
    const stages = rest.stages.map((stage) =>
      stage.id === context.nextStage ? { ...stage, opening: [...(stage.opening ?? []), ...notes] } : stage,
    );
    const mayFallBack = !before.spread && chosen.some(({ exchange }) => takesShortcut(exchange.input));
    const isOn = !context.settings.disabledRules.includes('fallback');
    return {
      ...rest,
      stages,
      fallback: mayFallBack && isOn ? { plan: before.plan, stages: before.stages.length } : undefined,
    };
  }
}
