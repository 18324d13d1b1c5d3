import type { PlanEntry, FieldsetNode, Plan } from '../../fieldset/index.js';
import { remember } from '../../utils.js';
import {
  type RecordPolicy,
  type PolicyResolver,
  type Field,
  fieldOfProperty,
  originsOf,
  storedField,
} from '../../policy/index.js';
import type { TypeField, RecordType } from '../setup/types.js';

export function fieldOf(policy: RecordPolicy, { property, method }: TypeField): Field | undefined {
  return fieldOfProperty(policy, property) ?? (method === undefined ? undefined : fieldOfProperty(policy, method));
}

/** An interface's policy hides what the interface declares and it doesn't list. It says nothing of the type's other fields. */
function widen(policy: RecordPolicy, declared: readonly TypeField[], others: readonly string[]): RecordPolicy {
  const governed = new Set(declared.flatMap(({ property, method }) => [property, method]));
  const added = [...new Set(others)].filter((key) => !governed.has(key) && !fieldOfProperty(policy, key));
  const fields = [...policy.fields, ...added.map((key) => ({ ...storedField(key), json: true }))];
  return { ...policy, fields, origins: originsOf(policy) };
}

function combine(policies: PolicyResolver, { target, interfaces, members, sample }: RecordType): RecordPolicy {
  const own = target && policies.policyOf(target);
  const keys = [
    ...Array.from(members.values(), ({ property }) => property),
    ...(own?.fields.map(({ source }) => source) ?? []),
  ];
  const recordPolicies = interfaces.map((face) =>
    widen(policies.policyFor(policies.resolve(face.target), sample), face.members, keys),
  );
  const all = [...(own ? [own] : []), ...recordPolicies].reduce(
    (outer, inner) => policies.both(outer, inner) as RecordPolicy,
  );
  // Its records are of its own class, and not of any that extends an interface's.
  return target && !own ? { ...all, classes: [target, ...all.classes] } : all;
}

const policies = new WeakMap<RecordType, WeakMap<PolicyResolver, RecordPolicy>>();

/** The fieldset of a type's records at a place: its class's policy and its interfaces' hold with what is declared there. */
export function nodeOf(type: RecordType, declared: FieldsetNode): FieldsetNode {
  if (!type.hasPolicy) return declared;
  const { policies: policyResolver } = declared.audience;
  const byClasses = remember(policies, type, () => new WeakMap<PolicyResolver, RecordPolicy>());
  const policy = remember(byClasses, policyResolver, () => combine(policyResolver, type));
  return declared.under(declared.policy ? policyResolver.policyFor(policy, type.sample) : policy);
}

const entries = new WeakMap<Plan, Map<TypeField, PlanEntry | null>>();

/** The entry of a schema field, or null if the audience never sees it. */
export function entryOf(plan: Plan, member: TypeField): PlanEntry | null {
  return remember(
    remember(entries, plan, () => new Map<TypeField, PlanEntry | null>()),
    member,
    () => {
      const field = fieldOf(plan.policy, member);
      return (field && plan.entryOf(field)) ?? null;
    },
  );
}
