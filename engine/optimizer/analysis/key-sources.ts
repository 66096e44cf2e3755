import { must } from '../../job/errors.ts';
import type { ColumnTable } from '../../plan/column-table.ts';
import type { ColumnEstimate } from '../../plan/estimate/types.ts';
import type { ColumnId, Expression } from '../../plan/expression.ts';
import { partitionKeys } from '../../plan/join/keys.ts';
import { SIDES } from '../../plan/join/sides.ts';
import {
  type JoinNode,
  otherSide,
  type PlanNode,
  type RuntimeFilterNode,
  type Side,
  type StageNode,
} from '../../plan/node.ts';
import type { KeyStatistics } from '../../plan/stage.ts';
import { outputsOf } from '../../plan/traverse.ts';
import { finishedStage, type RuleContext } from '../context.ts';

const NARROWER_RANGE = 0.9;
/** A row filter must be expected to keep at most this share of the rows. */
const KEPT_SHARE = 0.5;

type Range = Pick<ColumnEstimate, 'min' | 'max'>;

export interface KeySource {
  readonly node: StageNode;
  readonly id: ColumnId;
  readonly rows: number;
  readonly bytes: number;
  readonly statistics: KeyStatistics;
}

export interface ColumnKey extends Record<Side, ColumnId> {
  readonly nullSafe: boolean;
}

const INTEGER = /^(U?(TINYINT|SMALLINT|INTEGER|BIGINT)|HUGEINT)$/;
const INTEGER_BITS: Readonly<Record<string, number>> = { TINYINT: 8, SMALLINT: 16, INTEGER: 32, BIGINT: 64 };

/** The column whose very values a key has. Joining an INTEGER to a BIGINT casts one of them, which changes none. */
function columnIn(key: Expression, columns: ColumnTable): ColumnId | undefined {
  if (key.kind === 'column') return key.id;
  if (key.kind !== 'call') return undefined;
  const [value, type = ''] = [key.args[0], /^CAST\(\? AS (\w+)\)$/.exec(key.text.join('?'))?.[1]];
  return value?.kind === 'column' && INTEGER.test(type) && INTEGER.test(columns.type(value.id)) ? value.id : undefined;
}

export function columnKeys(join: JoinNode, columns: ColumnTable): ColumnKey[] {
  return partitionKeys(join).flatMap((key) => {
    const [left, right] = SIDES.map((side) => columnIn(key[side], columns));
    return left === undefined || right === undefined ? [] : [{ left, right, nullSafe: key.nullSafe }];
  });
}

/** Whether keys can be read as values of a column's type. Those of a wider integer may lie beyond it. */
export function fitsType({ min = '0', max = '0' }: KeyStatistics, type: string): boolean {
  const bits = INTEGER_BITS[type.replace(/^U/, '')];
  const wrap = type.startsWith('U') ? BigInt.asUintN : BigInt.asIntN;
  return bits === undefined || [min, max].map(BigInt).every((bound) => wrap(bits, bound) === bound);
}

/** Whether keys in this range would rule out a fair part of the target's. Undefined if a range is unknown. */
export function narrows({ min, max }: Range, target: Range): boolean | undefined {
  if (min === undefined || max === undefined || target.min === undefined || target.max === undefined) return undefined;
  return Math.min(max, target.max) - Math.max(min, target.min) < (target.max - target.min) * NARROWER_RANGE;
}

/** Whether this many keys are few enough to filter the target's rows by. */
export function dropsEnough(distinct: number, target: Pick<ColumnEstimate, 'domain'>): boolean {
  return distinct <= target.domain * KEPT_SHARE;
}

/** Whether this side's rows without a match leave no trace in the join's output. */
export function dropsUnmatched({ type }: JoinNode, side: Side): boolean {
  if (side === 'right') return type !== 'right' && type !== 'full';
  return type === 'inner' || type === 'right' || type === 'semi';
}

/** Whether the join may put NULLs in this side's columns. */
export function padsWithNulls({ type }: JoinNode, side: Side): boolean {
  return type === 'full' || (side === 'left' ? type === 'right' : type === 'left' || type === 'single');
}

/** Finished stages with a column that holds every value which `id` can have in `node`. */
export function keySources(node: PlanNode, id: ColumnId, context: RuleContext): KeySource[] {
  if (!outputsOf(node).has(id)) return [];
  if (node.kind === 'stage') {
    const from = node.columns.find(({ to }) => to === id)?.from;
    const measured = finishedStage(context, node.stage)?.measured;
    const statistics = measured?.keys.find((key) => key.id === from);
    return measured && statistics ? [{ node, id, rows: measured.rows, bytes: measured.bytes, statistics }] : [];
  }
  if (node.kind !== 'join') return 'input' in node ? keySources(node.input, id, context) : [];
  return SIDES.filter((side) => outputsOf(node[side]).has(id) && !padsWithNulls(node, side)).flatMap((side) => {
    const equal = dropsUnmatched(node, side) ? columnKeys(node, context.columns).filter((key) => key[side] === id) : [];
    return [
      ...keySources(node[side], id, context),
      ...equal.flatMap((key) => keySources(node[otherSide(side)], key[otherSide(side)], context)),
    ];
  });
}

/** What was measured of the keys that a filter lets through. */
export function filterKeys({ source, sourceKey }: RuntimeFilterNode, context: RuleContext): KeyStatistics {
  const from = source.columns.find(({ to }) => to === sourceKey)?.from;
  return must(
    finishedStage(context, source.stage)?.measured.keys.find(({ id }) => id === from),
    'key statistics',
  );
}
