import type { Entry, Fieldset, Plan } from '../../fieldset/index.js';
import { remember } from '../../language.js';
import {
  type AllowList,
  type Classes,
  type Field,
  fieldOfProperty,
  originsOf,
  storedField,
} from '../../policy/index.js';
import type { Member, RecordType } from './types.js';

export function fieldOf(list: AllowList, { property, method }: Member): Field | undefined {
  return fieldOfProperty(list, property) ?? (method === undefined ? undefined : fieldOfProperty(list, method));
}

/** An interface's policy hides what the interface declares and it doesn't list. It says nothing of the type's other fields. */
function widen(list: AllowList, declared: readonly Member[], others: readonly string[]): AllowList {
  const governed = new Set(declared.flatMap(({ property, method }) => [property, method]));
  const added = [...new Set(others)].filter((key) => !governed.has(key) && !fieldOfProperty(list, key));
  const fields = [...list.fields, ...added.map((key) => ({ ...storedField(key), json: true }))];
  return { ...list, fields, origins: originsOf(list) };
}

function combine(classes: Classes, { target, interfaces, members, sample }: RecordType): AllowList {
  const own = target && classes.policyOf(target);
  const keys = [
    ...Array.from(members.values(), ({ property }) => property),
    ...(own?.fields.map(({ source }) => source) ?? []),
  ];
  const lists = interfaces.map((face) =>
    widen(classes.listFor(classes.resolve(face.target), sample), face.members, keys),
  );
  const all = [...(own ? [own] : []), ...lists].reduce((outer, inner) => classes.both(outer, inner) as AllowList);
  // Its records are of its own class, and not of any that extends an interface's.
  return target && !own ? { ...all, lenders: [target, ...all.lenders] } : all;
}

const policies = new WeakMap<RecordType, WeakMap<Classes, AllowList>>();

/** The fieldset of a type's records at a place: its class's policy and its interfaces' hold with what is declared there. */
export function placeOf(type: RecordType, declared: Fieldset): Fieldset {
  if (!type.hasPolicy) return declared;
  const { classes } = declared.audience;
  const byClasses = remember(policies, type, () => new WeakMap<Classes, AllowList>());
  const policy = remember(byClasses, classes, () => combine(classes, type));
  return declared.under(declared.policy ? classes.listFor(policy, type.sample) : policy);
}

const entries = new WeakMap<Plan, Map<Member, Entry | null>>();

/** The entry of a schema field, or null if the audience never sees it. */
export function entryOf(plan: Plan, member: Member): Entry | null {
  return remember(
    remember(entries, plan, () => new Map<Member, Entry | null>()),
    member,
    () => {
      const field = fieldOf(plan.list, member);
      return (field && plan.entryOf(field)) ?? null;
    },
  );
}
