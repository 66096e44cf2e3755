import { must } from '../../job/errors.ts';
import { costOf } from '../../job/prices.ts';
import type { Settings } from '../../job/settings.ts';
import { formatCount, MB, sum } from '../../job/sizes.ts';
import { stageDistribution } from '../../plan/distribution.ts';
import type { ExchangeNode, PlanNode, StageNode } from '../../plan/node.ts';
import { isSettled } from '../../plan/properties.ts';
import type { Measurement } from '../../plan/stage.ts';
import { taskGroups } from '../../plan/task-groups.ts';
import { mapTrees, outputsOf, transformUp, treesOf } from '../../plan/traverse.ts';
import { consuming, copying } from '../arithmetic/speeds.ts';
import { bestWidth, burdenOf, type Projection, projectWave } from '../arithmetic/wave.ts';
import { type FinishedStage, finishedStage, type RuleContext } from '../context.ts';
import type { PlanRule } from '../phases.ts';

const SMALLEST_TASK_BYTES = 4 * MB;
/** A merging stage also costs a wave and the parallelism of its input, which a smaller saving does not repay. */
const LEAST_SAVING_USD = 0.01;
/** Times are rough estimates, so merging for time must beat reading directly by a margin, unless the wait is long. */
const MOST_BURDEN_SHARE = 0.8;
const LONG_WAIT_SECONDS = 300;

/** Into how many runs of partitions the merging tasks are divided, to make the fewest requests in both stages. */
export function mergeRuns(objects: number, partitions: number, tasks: number): number {
  return Math.max(1, Math.min(partitions, tasks, Math.round(Math.sqrt((partitions * tasks) / objects))));
}

/** How many tasks merge a stage. */
export function mergeTasks({ bytes, storedBytes, objects }: Measurement, settings: Settings): number {
  const width = bestWidth(() => copying(bytes, objects ** 0.5, storedBytes), settings);
  return Math.max(
    Math.min(width, Math.ceil(bytes / SMALLEST_TASK_BYTES)),
    Math.ceil(bytes / settings.profile.mergeBytes),
  );
}

/** The two ways to read one stage. */
interface Choice {
  readonly stage: FinishedStage;
  /** The readers' requests, without a merging stage and after one. */
  readonly direct: number;
  readonly after: number;
  readonly merge: Projection;
  readonly savedUsd: number;
  describe(wait?: string): string;
}

function choiceFor(stage: FinishedStage, readers: number, settings: Settings): Choice {
  const { objects, blocks, bytes, storedBytes, partitionBytes } = stage.measured;
  const tasks = mergeTasks(stage.measured, settings);
  const runs = mergeRuns(objects, partitionBytes.length, tasks);
  const [direct, after] = [Math.min(blocks, objects * readers), Math.ceil(tasks / runs) * readers];
  const merge = projectWave(copying(bytes, (objects * runs) / tasks, storedBytes), tasks, settings);
  const directUsd = costOf({ getRequests: direct }, 'x86_64');
  const mergedUsd = merge.usd + costOf({ getRequests: after }, 'x86_64');
  const describe = (wait = ''): string =>
    `reading stage ${stage.id} directly takes ${formatCount(direct)} requests ($${directUsd.toFixed(2)})${wait}; with a merging stage it takes ${formatCount(objects * runs + after)} ($${mergedUsd.toFixed(2)} in all)`;
  return { stage, direct, after, merge, savedUsd: directUsd - mergedUsd, describe };
}

/** Of stages that are read together: why each should be merged, by its id. They share S3's rate, so are weighed as one. */
function whyMerge(stages: readonly FinishedStage[], settings: Settings): Map<number, string> {
  const total = (field: 'bytes' | 'objects'): number => sum(stages.map(({ measured }) => measured[field]));
  const bytes = total('bytes');
  const width = settings.parallelismFirst ? bestWidth(() => consuming(bytes, total('objects')), settings) : 1;
  const partitions = Math.max(...stages.map(({ measured }) => measured.partitionBytes.length));
  const readers = Math.min(partitions, Math.max(width, Math.ceil(bytes / settings.largestReadBytes)));
  const choices = stages
    .filter(({ exchange, measured }) => exchange.origin !== 'merge' && measured.objects > 0)
    .map((stage) => choiceFor(stage, readers, settings));
  const cheaper = choices.filter(({ savedUsd }) => savedUsd >= LEAST_SAVING_USD);
  const rest = choices.filter((each) => !cheaper.includes(each)).sort((a, b) => b.direct - a.direct);
  const burdenWith = (merged: readonly Choice[]): number => {
    const reads = sum(choices.map((each) => (merged.includes(each) ? each.after : each.direct)));
    const reading = projectWave(consuming(bytes, reads / readers), readers, settings);
    return burdenOf(settings, reading, ...merged.map(({ merge }) => merge));
  };
  const best = rest
    .map((_, i) => [...cheaper, ...rest.slice(0, i + 1)])
    .reduce((least, merged) => (burdenWith(merged) < burdenWith(least) ? merged : least), cheaper);
  const rate = settings.profile.readsPerSecond;
  const margin = sum(rest.map(({ direct }) => direct)) / rate > LONG_WAIT_SECONDS ? 1 : MOST_BURDEN_SHARE;
  const chosen = burdenWith(best) < margin * burdenWith(cheaper) ? best : cheaper;
  const wait = ({ direct }: Choice): string =>
    `, which is ${(direct / rate).toFixed(1)} s at the ${formatCount(rate)} a second that S3 serves`;
  return new Map(chosen.map((each) => [each.stage.id, each.describe(cheaper.includes(each) ? '' : wait(each))]));
}

function merging(leaf: StageNode, reason: string, context: RuleContext): ExchangeNode | undefined {
  const stage = finishedStage(context, leaf.stage);
  const distribution = stage && stageDistribution(leaf, stage);
  if (!stage || distribution?.kind !== 'hash') return undefined;
  const [keys, { count, numbered }] = [distribution.keys.flat(), distribution];
  return {
    kind: 'exchange',
    input: leaf,
    partitioning: numbered ? { kind: 'numbered', key: must(keys[0], 'range'), count } : { kind: 'hash', keys, count },
    origin: 'merge',
    columns: [...outputsOf(leaf)],
    ordered: stage.exchange.ordered,
    notes: [{ rule: 'merge-shuffle', reason }],
  };
}

function mergeIn(tree: PlanNode, context: RuleContext): PlanNode {
  return transformUp(tree, (node) => {
    if (node.kind !== 'exchange' || !isSettled(node.input)) return node;
    const reasons = new Map<PlanNode, string | undefined>();
    for (const { leaves } of taskGroups(node.input).filter(({ mode }) => mode === 'aligned')) {
      const driving = leaves.flatMap((leaf) => (leaf.driving && leaf.node.kind === 'stage' ? [leaf.node] : []));
      const why = whyMerge(
        driving.flatMap(({ stage }) => finishedStage(context, stage) ?? []),
        context.settings,
      );
      for (const leaf of driving) reasons.set(leaf, why.get(leaf.stage));
    }
    return transformUp(node, (each) => {
      const reason = reasons.get(each);
      return each.kind === 'stage' && reason ? (merging(each, reason, context) ?? each) : each;
    });
  });
}

/**
 * Reader(Stage)  =>  Reader(Exchange(Stage)), where map tasks times readers make so many requests that a stage which
 * first joins the small objects is cheaper, or saves enough of the wait for S3's request rate to be worth its price.
 * That stage keeps the keys and the count, so each row stays in its partition.
 */
export const mergeShuffles: PlanRule = {
  name: 'merge-shuffle',
  apply(plan, context) {
    const value = mapTrees(plan, (tree) => mergeIn(tree, context));
    const before = treesOf(plan);
    return treesOf(value).some((tree, i) => tree !== before[i]) ? { value, notes: [] } : undefined;
  },
};
