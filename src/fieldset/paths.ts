import { FieldsError } from '../errors.js';
import { remember } from '../language.js';
import { type AllowList, isSameKind } from '../policy/index.js';
import { Branch, WILDCARD } from '../selection/index.js';
import { type Fieldset, merge } from './fieldset.js';
import type { Entry, Plan } from './plan.js';

const MAX_LEAVES = 10_000;

/** With no data to run out of, a walk must stop where a policy recurs without being named. */
export function recursUnnamed(place: Fieldset, lists: readonly AllowList[], above: readonly AllowList[]): boolean {
  const seen = (list: AllowList): boolean => above.some((earlier) => isSameKind(earlier, list));
  return !place.selection.named && lists.some(seen);
}

/** A class that sends its own keys doesn't list them, so those that the client names are looked up. */
function entriesOf(plan: Plan): readonly Entry[] {
  const named = plan.list.open ? plan.fieldset.selection.mentioned().flatMap((name) => plan.entry(name) ?? []) : [];
  return [...plan.entries, ...named];
}

/** The leaves that these places will send, known before there is any data. */
export function leavesOf(roots: readonly Fieldset[]): Branch {
  let leaves = 0;

  function grow(into: Branch, places: readonly Fieldset[], above: readonly AllowList[]): void {
    const byName = new Map<string, { lists: AllowList[]; places: Fieldset[] }>();
    for (const place of places) {
      if (!place.policy && !place.selection.whole) place.selection.copyTo(into);
      for (const plan of place.plans) {
        for (const { field, below } of entriesOf(plan)) {
          if (
            recursUnnamed(
              below,
              below.plans.map(({ list }) => list),
              [...above, plan.list],
            )
          )
            continue;
          const next = remember(byName, field.name, () => ({ lists: [], places: [] }));
          next.lists.push(plan.list);
          next.places.push(below);
        }
      }
    }
    for (const [name, next] of byName) {
      const branch = into.grow(name);
      grow(branch, merge(next.places), [...new Set([...above, ...next.lists])]);
      branch.ends = !branch.forks || next.places.some(({ policy, selection }) => !policy && selection.scalars);
      if (branch.ends && ++leaves > MAX_LEAVES) {
        throw new FieldsError('FIELDS_LIMIT', `The selection has more than ${MAX_LEAVES} paths. Select less.`);
      }
    }
    const isRoot = places === roots;
    const sendsAnyKey = ({ policy, plans, selection }: Fieldset): boolean =>
      selection.whole && (policy ? plans.some(({ list }) => list.open) : isRoot);
    if ((isRoot || into.forks) && places.some(sendsAnyKey)) into.grow(WILDCARD).ends = true;
  }

  const root = new Branch();
  grow(root, roots, []);
  return root;
}
