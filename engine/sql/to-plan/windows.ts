import { must } from '../../job/errors.ts';
import { extend } from '../../plan/build.ts';
import { type ColumnId, columnName, orderSql } from '../../plan/expression.ts';
import type { PlanNode, WindowNode } from '../../plan/node.ts';
import { picksRow } from '../../plan/ranges/running.ts';
import { laterClauses, type Progress, resolveIn } from './aggregation.ts';
import { findIn } from './exported-syntax.ts';
import type { Translation } from './translation.ts';
import { Inputs, type Translated, translateWindow } from './window-calls.ts';

/** Windows with no keys share an operator if they have one order, and copy the same neighbours or none. */
function groupName({ keys, order, ranged }: Translated, all: readonly Translated[]): string {
  if (!ranged) return String(keys.toSorted());
  if (ranged.form.kind === 'total') return 'total';
  const orderOf = (each: Pick<Translated, 'order'>): string => orderSql(each.order, columnName);
  const forms = [
    ranged.form,
    ...all.filter((each) => orderOf(each) === orderOf({ order })).map((each) => each.ranged?.form),
  ];
  const reach = forms.find((form) => form?.kind === 'near')?.reach;
  return JSON.stringify([orderOf({ order }), reach?.unit, reach?.counted]);
}

function windowNode(input: PlanNode, group: readonly Translated[], position: ColumnId | undefined): WindowNode {
  const { keys, order } = must(group[0], 'window');
  const calls = group.flatMap(({ ranged }) => ranged ?? []);
  const node: WindowNode = { kind: 'window', input, keys, definitions: group.map(({ definition }) => definition) };
  return calls.length > 0
    ? { ...node, ranging: { order, calls, position: group.some(breaksTies) ? position : undefined } }
    : node;
}

function breaksTies({ ranged }: Translated): boolean {
  return ranged !== undefined && ranged.form.kind !== 'total' && (ranged.form.byRow || picksRow(ranged.call));
}

/** Fewer keys first, so that later windows can reuse the shuffle. Of those with none, totals keep the order of the rows. */
function rankOf([first]: readonly Translated[]): number {
  const { keys, ranged } = must(first, 'window');
  return keys.length || 1e6 + (ranged ? (ranged.form.kind === 'total' ? 1 : 2) : 0);
}

export async function applyWindows(translation: Translation, progress: Progress): Promise<Progress> {
  const syntaxes = findIn(laterClauses(progress.select), (each) => each.class === 'WINDOW');
  if (syntaxes.length === 0) return progress;
  const inputs = new Inputs(translation, progress.scope);
  const translated: Translated[] = [];
  for (const syntax of syntaxes) translated.push(await translateWindow(translation, syntax, inputs, progress.scope));
  // If one function needs all rows in one task, the others may as well run there.
  const gathers = translated.some(({ keys, ranged }) => keys.length === 0 && !ranged);
  const windows = gathers ? translated.map((each) => ({ ...each, ranged: undefined })) : translated;
  const groups = new Map<string, Translated[]>();
  for (const each of windows) {
    const name = groupName(each, windows);
    groups.set(name, [...(groups.get(name) ?? []), each]);
  }
  let node = extend(progress.node, inputs.definitions);
  const position = windows.some(breaksTies) ? translation.columns.add('position', 'BIGINT') : undefined;
  if (position !== undefined) node = { kind: 'row-id', input: node, id: position };
  for (const group of [...groups.values()].sort((a, b) => rankOf(a) - rankOf(b)))
    node = windowNode(node, group, position);
  return {
    ...progress,
    node,
    select: resolveIn(
      progress.select,
      syntaxes,
      windows.map(({ definition }) => definition.id),
    ),
  };
}
