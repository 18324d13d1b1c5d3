// Two policies can hold for one record. The outer one was named by a route or a field, and gives the names and their
// order. The inner one, often that of the record's class, can only take away from it.
import { remember } from '../utils.js';
import { withCounted } from './count.js';
import { type Field, isComputed, isStoredAt, originsOf, type RecordPolicy } from './model.js';
import { type Access, bothRules, hasFunction, mapFunctions } from './rules/index.js';

const union = <T>(a: readonly T[], b: readonly T[]): T[] => [...new Set([...a, ...b])];

/** Whether its value is anything but the property of the same name. */
const hasOwnReader = (field: Field): boolean => isComputed(field) || field.source !== field.name;

type Needs = Pick<Field, 'needs' | 'needsMore'>;

/** The `needs` of both sides. If one runs code and has no `needs`, they are marked as incomplete. */
function bothNeeds<T extends Needs>(sides: T[], runsCode: (side: T) => boolean): Needs {
  return {
    needs: sides.some((side) => side.needs) ? sides.flatMap((side) => side.needs ?? []) : undefined,
    needsMore: sides.some((side) => side.needsMore || (!side.needs && runsCode(side))),
  };
}

function runsCode(field: Field): boolean {
  const rules: Access[] = [field.allow, ...field.masks.map((mask) => mask.allow)];
  return (
    isComputed(field) || rules.some(hasFunction) || field.masks.some((mask) => typeof mask.otherwise === 'function')
  );
}

/** The inner policy's field for the same value: the one with the same source, or else with the same name. */
function counterpart(field: Field, inner: RecordPolicy): Field | undefined {
  const namesake = inner.fields.find(({ name }) => name === field.name);
  if (isComputed(field)) return namesake;
  const sameSource = inner.fields.filter((other) => isStoredAt(other, field.source));
  if (sameSource.length > 0) return sameSource.find((other) => other === namesake) ?? sameSource[0];
  return (hasOwnReader(field) ? undefined : namesake) ?? inner.open?.fieldFor(field.source);
}

/** A function that looks the field up by name, as CASL does, must go on seeing the name that its own policy gave. */
function keepingFieldName(name: string, access: Access): Access {
  return mapFunctions(access, (rule) => ({ field: name, ...rule }));
}

function bothFields(outer: Field, inner: Field, innerIsSubclass: boolean): Field {
  if (outer === inner) return outer;
  const renames = outer.name !== inner.name;
  // The inner policy may say how a value is read, perhaps to mask it, only where the outer one doesn't.
  const redirects = !hasOwnReader(outer) && (isComputed(inner) || inner.source !== outer.source);
  // A subclass overrides what its parent computes, as it does a getter.
  const overrides = innerIsSubclass && isComputed(outer) && hasOwnReader(inner);
  const reader = redirects || overrides ? inner : outer;
  return {
    ...reader,
    name: outer.name,
    allow: bothRules(outer.allow, renames ? keepingFieldName(inner.name, inner.allow) : inner.allow),
    masks: union(
      outer.masks,
      renames ? inner.masks.map((mask) => ({ ...mask, allow: keepingFieldName(inner.name, mask.allow) })) : inner.masks,
    ),
    optIn: outer.optIn || (inner.optIn && !outer.always),
    always: outer.always,
    json: outer.json && inner.json,
    ...bothNeeds([outer, inner], runsCode),
    transform: reader.transform ?? inner.transform,
    nested: union(outer.nested, inner.nested),
  };
}

function combine(outer: RecordPolicy, inner: RecordPolicy): RecordPolicy {
  const innerIsSubclass = outer.type !== undefined && inner.type?.prototype instanceof outer.type;
  const narrowBy = (field: Field, other: Field | undefined): Field | undefined => {
    if (other) return bothFields(field, other, innerIsSubclass);
    return isComputed(field) && !innerIsSubclass ? field : undefined;
  };
  const narrow = (field: Field): Field | undefined => {
    const other = counterpart(field, inner);
    const narrowed = narrowBy(field, other);
    if (!field.count || !narrowed?.count) return narrowed;
    // A count goes where its list goes. The inner policy may know that list only through a count of its own.
    const innerList = other?.count?.source === field.count.source ? other.count : counterpart(field.count, inner);
    const counted = narrowBy(field.count, innerList);
    return counted && withCounted(narrowed, counted);
  };
  const { open } = outer;
  const classes = union(outer.classes, inner.classes);
  return {
    ...outer,
    fields: outer.fields.flatMap((field) => narrow(field) ?? []),
    allow: bothRules(outer.allow, inner.allow),
    ...bothNeeds([outer, inner], (policy) => hasFunction(policy.allow)),
    // Of a class and its subclass, the subclass has all the getters.
    classes: classes.filter((type) => !classes.some((other) => other.prototype instanceof type)),
    origins: union(originsOf(outer), originsOf(inner)),
    open: open && {
      policyFor: (record) => intersect(open.policyFor(record), inner),
      fieldFor(key) {
        const field = open.fieldFor(key);
        return field && narrow(field);
      },
    },
    personal: outer.personal || inner.personal,
    interpreted: outer.interpreted || inner.interpreted,
  };
}

const intersections = new WeakMap<RecordPolicy, WeakMap<RecordPolicy, RecordPolicy>>();

/**
 * The outer policy, less what the inner one forbids. A field that only the outer one computes is kept, unless the inner
 * one is a subclass's, which lists all its fields again.
 */
export function intersect(outer: RecordPolicy, inner: RecordPolicy): RecordPolicy {
  const origins = originsOf(outer);
  if (originsOf(inner).every((origin) => origins.includes(origin))) return outer;
  const byInner = remember(intersections, outer, () => new WeakMap<RecordPolicy, RecordPolicy>());
  return remember(byInner, inner, () => combine(outer, inner));
}
