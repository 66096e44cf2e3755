import type { Changed, JobEvent } from './events.ts';
import type { Task } from './ledger.ts';
import { type Query, type StageRun, withStages } from './query.ts';

/** A stage whose tasks run again if `isLost` says so. */
export function reopened(stage: StageRun, tasks: readonly Task[], isLost: (index: number) => boolean): StageRun {
  // A finished stage's ledger does not mark the attempts of its last wave as accepted.
  const unsaved = tasks.map((task, i) =>
    isLost(i) ? { ...task, accepted: false, manifest: undefined } : { ...task, accepted: true },
  );
  return { ...stage, measured: undefined, unsaved };
}

export function abandoned(stages: readonly StageRun[]): JobEvent[] {
  return stages.filter(({ measured }) => !measured).map(({ id }) => ({ kind: 'stage-abandoned', stage: id }));
}

/**
 * Runs the producers of lost shuffle objects again. A second attempt may put other rows in each partition, as with
 * random() keys, so all that was decided since is void: the plan goes back to `then`, when the first of them started.
 */
export function rewind(query: Query, producers: readonly StageRun[], then: Query): Changed {
  const isKept = ({ id }: StageRun): boolean => then.stages.some((stage) => stage.id === id);
  const ids = producers.map(({ id }) => id);
  const undone = query.stages
    .filter(({ id }) => ids.includes(id))
    .map(
      ({ id, measured }): JobEvent => ({ kind: 'stage-reopened', stage: id, storedBytes: measured?.storedBytes ?? 0 }),
    );
  const { stages } = withStages(query, producers);
  const warning = `A shuffle object of stage ${ids.join(', ')} was lost or corrupt, so its task and the waves after it ran again`;
  return {
    query: {
      ...query,
      stages: stages.filter(isKept),
      plan: then.plan,
      lastStage: then.lastStage,
      fallback: then.fallback,
      // It may be the first query of a change, while this is the second.
      sink: then.sink,
      snapshots: then.snapshots,
      sampled: then.sampled,
      hinted: then.hinted,
      resultColumns: then.resultColumns,
      recoveries: query.recoveries + 1,
    },
    events: [
      ...undone,
      ...abandoned(stages.filter((stage) => !isKept(stage))),
      { kind: 'warned', warnings: [warning] },
    ],
  };
}
