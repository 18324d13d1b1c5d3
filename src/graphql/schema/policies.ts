// Finds the policy of a GraphQL type, and that policy's field for each field of the schema.
import type { FieldsetNode, Plan, PlanEntry } from '../../fieldset/index.js';
import {
  type Field,
  fieldOfProperty,
  originsOf,
  type PolicyResolver,
  type RecordPolicy,
  storedField,
} from '../../policy/index.js';
import { remember } from '../../utils.js';
import type { RecordType, TypeField } from './types.js';

/** A policy names a field by its property, or else by the method that resolves it. */
export function fieldOf(policy: RecordPolicy, { property, method }: TypeField): Field | undefined {
  return fieldOfProperty(policy, property) ?? (method === undefined ? undefined : fieldOfProperty(policy, method));
}

/** An interface's policy says nothing about the fields that a type adds, so those are added to it as public. */
function withAddedFields(
  policy: RecordPolicy,
  ofInterface: readonly TypeField[],
  ofType: readonly string[],
): RecordPolicy {
  const declared = new Set(ofInterface.flatMap(({ property, method }) => [property, method]));
  const added = [...new Set(ofType)].filter((key) => !declared.has(key) && !fieldOfProperty(policy, key));
  const fields = [...policy.fields, ...added.map((key) => ({ ...storedField(key), json: true }))];
  return { ...policy, fields, origins: originsOf(policy) };
}

/** The policy under which that of the type's class and those of its interfaces all hold. */
function policyOfType({ target, interfaces, fields, sample }: RecordType, policies: PolicyResolver): RecordPolicy {
  const own = target && policies.policyOf(target);
  const properties = [
    ...Array.from(fields.values(), ({ property }) => property),
    ...(own?.fields.map(({ source }) => source) ?? []),
  ];
  const ofInterfaces = interfaces.map((one) => {
    const policy = policies.policyFor(policies.resolve(one.target), sample);
    return withAddedFields(policy, one.fields, properties);
  });
  const all = own ? [own, ...ofInterfaces] : ofInterfaces;
  const combined = all.reduce((outer, inner) => policies.both(outer, inner) as RecordPolicy);
  // Naming the type's own class keeps the subclasses of an interface's class from counting as its records.
  return target && !own ? { ...combined, classes: [target, ...combined.classes] } : combined;
}

const typePolicies = new WeakMap<RecordType, WeakMap<PolicyResolver, RecordPolicy>>();

/** The node of a type's records, where its own policies hold together with any that the field above declares. */
export function nodeOf(type: RecordType, declared: FieldsetNode): FieldsetNode {
  if (!type.hasPolicy) return declared;
  const { policies } = declared.audience;
  const byResolver = remember(typePolicies, type, () => new WeakMap<PolicyResolver, RecordPolicy>());
  const policy = remember(byResolver, policies, () => policyOfType(type, policies));
  return declared.under(declared.policy ? policies.policyFor(policy, type.sample) : policy);
}

const entries = new WeakMap<Plan, Map<TypeField, PlanEntry | null>>();

/** The plan's entry for a schema field, or null if the audience never sees it. */
export function entryOf(plan: Plan, typeField: TypeField): PlanEntry | null {
  const ofPlan = remember(entries, plan, () => new Map<TypeField, PlanEntry | null>());
  return remember(ofPlan, typeField, () => {
    const field = fieldOf(plan.policy, typeField);
    return (field && plan.entryOf(field)) ?? null;
  });
}
