import { FieldsError } from '../errors.js';
import { isSameKind, type RecordPolicy } from '../policy/index.js';
import { Branch, WILDCARD } from '../selection/index.js';
import { remember } from '../utils.js';
import { type FieldsetNode, mergeNodes } from './fieldset-node.js';
import type { Plan, PlanEntry } from './plan.js';

const MAX_LEAVES = 10_000;

/**
 * Whether one of a node's policies is also above it, on a path that the client didn't name. A walk over policies must
 * stop there, since it has no data to run out of.
 */
export function recursUnnamed(
  node: FieldsetNode,
  policies: readonly RecordPolicy[],
  above: readonly RecordPolicy[],
): boolean {
  const seen = (policy: RecordPolicy): boolean => above.some((earlier) => isSameKind(earlier, policy));
  return !node.selection.named && policies.some(seen);
}

/** A class that sends its own keys doesn't list them, so those that the client names are looked up. */
function entriesOf(plan: Plan): readonly PlanEntry[] {
  const named = plan.policy.open ? plan.node.selection.mentioned().flatMap((name) => plan.entry(name) ?? []) : [];
  return [...plan.entries, ...named];
}

/** The policies that send a field of one name, and the nodes that it leads to. */
interface FieldsOfName {
  readonly policies: RecordPolicy[];
  readonly nodes: FieldsetNode[];
}

/** The fields that these nodes send, by name. `above` has the policies on the way to them. */
function fieldsByName(nodes: readonly FieldsetNode[], above: readonly RecordPolicy[]): Map<string, FieldsOfName> {
  const byName = new Map<string, FieldsOfName>();
  for (const plan of nodes.flatMap(({ plans }) => plans)) {
    for (const { field, below } of entriesOf(plan)) {
      const policiesBelow = below.plans.map(({ policy }) => policy);
      if (recursUnnamed(below, policiesBelow, [...above, plan.policy])) continue;
      const fields = remember(byName, field.name, () => ({ policies: [], nodes: [] }));
      fields.policies.push(plan.policy);
      fields.nodes.push(below);
    }
  }
  return byName;
}

/** Whether a node sends keys that only the data knows, which a wildcard then stands for. */
function sendsAnyKey({ policy, plans, selection }: FieldsetNode, isRoot: boolean): boolean {
  if (!selection.whole) return false;
  return policy ? plans.some((plan) => plan.policy.open) : isRoot;
}

/** The paths that these nodes will send, as far as that is known before there is any data. */
export function leavesOf(roots: readonly FieldsetNode[]): Branch {
  let leaves = 0;

  function grow(into: Branch, nodes: readonly FieldsetNode[], above: readonly RecordPolicy[]): void {
    for (const { policy, selection } of nodes) if (!policy && !selection.whole) selection.copyTo(into);
    for (const [name, below] of fieldsByName(nodes, above)) {
      const branch = into.grow(name);
      grow(branch, mergeNodes(below.nodes), [...new Set([...above, ...below.policies])]);
      branch.ends = !branch.forks || below.nodes.some(({ policy, selection }) => !policy && selection.scalars);
      if (branch.ends && ++leaves > MAX_LEAVES) {
        throw new FieldsError('FIELDS_LIMIT', `The selection has more than ${MAX_LEAVES} paths. Select less.`);
      }
    }
    const isRoot = nodes === roots;
    if ((isRoot || into.forks) && nodes.some((node) => sendsAnyKey(node, isRoot))) into.grow(WILDCARD).ends = true;
  }

  const root = new Branch();
  grow(root, roots, []);
  return root;
}
