import type { JoinType } from '../../job/task-spec.ts';
import { type HintNode, type JoinNode, otherSide, type PlanNode, type Side } from '../node.ts';
import { isNeverNull, splitConditions } from './keys.ts';

export const SIDES = ['left', 'right'] as const;

const SPLITTABLE: Record<JoinType, readonly Side[]> = {
  inner: SIDES,
  left: ['left'],
  right: ['right'],
  full: [],
  semi: ['left'],
  anti: ['left'],
  mark: ['left'],
  single: ['left'],
};

/** Whether joining each part of this side to the whole other side gives the rows of the whole join. */
export function canSplit({ type, asof }: JoinNode, side: Side): boolean {
  // An ASOF join picks the nearest right row, so it needs them all.
  return SPLITTABLE[type].includes(side) && !(asof && side === 'right');
}

export function canBroadcast(join: JoinNode, side: Side): boolean {
  return canSplit(join, otherSide(side));
}

/** Whether the task's merge join computes this join. */
export function canMerge(join: JoinNode): boolean {
  const { keys, residual } = splitConditions(join);
  if (join.asof || join.ranged || keys.length === 0) return false;
  return join.type !== 'mark' || (keys.filter((key) => !key.nullSafe).length <= 1 && residual.every(isNeverNull));
}

export function describeSide({ type, asof }: JoinNode, side: Side): string {
  const name = asof ? `ASOF ${type}` : type;
  return `the ${side} side of ${/^[aiA]/.test(name) ? 'an' : 'a'} ${name} join`;
}

/** The hint on a join's input. Filters and computed columns may stand in between. */
export function hintOn(node: PlanNode): HintNode | undefined {
  if (node.kind === 'hint') return node;
  return node.kind === 'filter' || node.kind === 'extend' ? hintOn(node.input) : undefined;
}
