import { extend, padWithNulls } from '../../plan/build.ts';
import { constant } from '../../plan/expression.ts';
import type { JoinNode, PlanNode, QueryPlan } from '../../plan/node.ts';
import { prunePlan } from '../../plan/prune.ts';
import { outputsOf, transformUp } from '../../plan/traverse.ts';
import { finishedStage, type RuleContext } from '../context.ts';
import type { PlanRule } from '../phases.ts';
import type { Outcome } from '../rule.ts';

function isEmpty(node: PlanNode): boolean {
  return node.kind === 'empty';
}

function emptied(node: PlanNode): PlanNode {
  return { kind: 'empty', columns: [...outputsOf(node)] };
}

function simplifyJoin(node: JoinNode, { columns }: RuleContext): PlanNode {
  const { type, left, right, mark } = node;
  if (isEmpty(left)) {
    const keepsRight = (type === 'right' || type === 'full') && !isEmpty(right);
    return keepsRight ? padWithNulls(right, [...outputsOf(left)], columns) : emptied(node);
  }
  if (!isEmpty(right)) return node;
  if (mark !== undefined) return extend(left, [{ id: mark, expression: constant(false) }]);
  if (type === 'anti') return left;
  return type === 'left' || type === 'full' || type === 'single'
    ? padWithNulls(left, [...outputsOf(right)], columns)
    : emptied(node);
}

function simplify(node: PlanNode, context: RuleContext): PlanNode {
  if (node.kind === 'join') return simplifyJoin(node, context);
  if (node.kind === 'union') {
    const branches = node.branches.filter(({ input }) => !isEmpty(input));
    if (branches.length === node.branches.length) return node;
    return branches.length === 0 ? emptied(node) : { ...node, branches };
  }
  // A sample without hot keys is for `hot-keys` to act on.
  if (node.kind === 'hint' && node.isSample) return node;
  if (node.kind === 'aggregate' && node.groups.length === 0) return node;
  return 'input' in node && isEmpty(node.input) ? emptied(node) : node;
}

function propagate(plan: QueryPlan, context: RuleContext): Outcome<QueryPlan> | undefined {
  const causes = new Set<string>();
  const emptyShared = new Set<number>();
  const removed: string[] = [];
  const causeOf = (node: PlanNode): string | undefined => {
    if (node.kind === 'scan' && node.rows === 0) return `no file of ${node.name} can hold a wanted row`;
    if (node.kind === 'reference' && emptyShared.has(node.shared)) return 'a shared subplan is empty';
    return node.kind === 'stage' && finishedStage(context, node.stage)?.measured.rows === 0
      ? `stage ${node.stage} wrote 0 rows`
      : undefined;
  };
  const rewrite = (tree: PlanNode): PlanNode =>
    transformUp(tree, (node) => {
      const cause = causeOf(node);
      if (cause) causes.add(cause);
      const simplified = cause ? emptied(node) : simplify(node, context);
      if (simplified !== node && !cause) removed.push(node.kind === 'join' ? `${node.type} join` : node.kind);
      return simplified;
    });
  const shared = plan.shared.map((each) => {
    const node = rewrite(each.node);
    if (isEmpty(node)) emptyShared.add(each.id);
    return { ...each, node };
  });
  const value = { ...plan, root: rewrite(plan.root), shared };
  // An empty leaf that takes no operator with it is no decision.
  if (removed.length === 0) return causes.size > 0 ? { value, notes: [] } : undefined;
  const reason = `${[...causes].join('; ') || 'a condition is never true'}, which removed: ${[...new Set(removed)].join(', ')}`;
  return { value: prunePlan(value), notes: [{ rule: 'empty', reason }] };
}

/**
 * Join(a, Stage with 0 rows)  =>  Empty, a, or a with NULLs, by join type; and so on upwards.
 *
 * Each replacement is what the operator gives for no rows. It stops at an aggregate without groups, which has a row
 * even for no input.
 */
export const propagateEmpty: PlanRule = { name: 'empty', apply: propagate };
