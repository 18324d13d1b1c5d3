import { FieldsError } from '../errors.js';
import { remember } from '../utils.js';
import { type RecordPolicy, isSameKind } from '../policy/index.js';
import { Branch, WILDCARD } from '../selection/index.js';
import { type FieldsetNode, mergeNodes } from './fieldset-node.js';
import type { PlanEntry, Plan } from './plan.js';

const MAX_LEAVES = 10_000;

/** With no data to run out of, a walk must stop where a policy recurs without being named. */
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

/** The leaves that these places will send, known before there is any data. */
export function leavesOf(roots: readonly FieldsetNode[]): Branch {
  let leaves = 0;

  function grow(into: Branch, nodes: readonly FieldsetNode[], above: readonly RecordPolicy[]): void {
    const byName = new Map<string, { policies: RecordPolicy[]; nodes: FieldsetNode[] }>();
    for (const node of nodes) {
      if (!node.policy && !node.selection.whole) node.selection.copyTo(into);
      for (const plan of node.plans) {
        for (const { field, below } of entriesOf(plan)) {
          if (
            recursUnnamed(
              below,
              below.plans.map(({ policy: recordPolicy }) => recordPolicy),
              [...above, plan.policy],
            )
          )
            continue;
          const next = remember(byName, field.name, () => ({ policies: [], nodes: [] }));
          next.policies.push(plan.policy);
          next.nodes.push(below);
        }
      }
    }
    for (const [name, next] of byName) {
      const branch = into.grow(name);
      grow(branch, mergeNodes(next.nodes), [...new Set([...above, ...next.policies])]);
      branch.ends = !branch.forks || next.nodes.some(({ policy, selection }) => !policy && selection.scalars);
      if (branch.ends && ++leaves > MAX_LEAVES) {
        throw new FieldsError('FIELDS_LIMIT', `The selection has more than ${MAX_LEAVES} paths. Select less.`);
      }
    }
    const isRoot = nodes === roots;
    const sendsAnyKey = ({ policy, plans, selection }: FieldsetNode): boolean =>
      selection.whole && (policy ? plans.some(({ policy: recordPolicy }) => recordPolicy.open) : isRoot);
    if ((isRoot || into.forks) && nodes.some(sendsAnyKey)) into.grow(WILDCARD).ends = true;
  }

  const root = new Branch();
  grow(root, roots, []);
  return root;
}
