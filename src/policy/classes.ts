import { PolicyError } from '../errors.js';
import { type Class, remember } from '../language.js';
import { intersect } from './intersect.js';
import { type AllowList, BRAND, type Field, isList, originsOf, type Policy, type Reference } from './model.js';
import { listOfClass, registeredClasses, withInheritedRule } from './registry.js';

/** Another library's way of declaring what a class sends. class-transformer's is the only one. */
export interface ForeignDecorators {
  /** The classes that carry them. */
  classes(): Iterable<Class>;
  decorates(type: Class): boolean;
  /** The policy that they amount to. */
  listOf(type: Class): AllowList;
  /** The policy, less what the class's decorators hide. */
  restrict(list: AllowList, type: Class): AllowList;
  /** Set where undeclared data follows that library's ways instead of JSON's: the keys that it sends. */
  readonly undeclaredKeys?: (value: object) => string[];
  /** Whether `prepare` turns a value into a DTO, as it does under `@SerializeOptions({ type })`. */
  readonly makesDtos?: boolean;
  /** Readies a handler's value. */
  prepare(value: unknown): unknown;
}

export function undeclaredClass(type: Class): PolicyError {
  return new PolicyError(
    `${type.name} has no declarations. Put @Visible() on its fields, or pass a policy from definePolicy().`,
  );
}

/** The edge at which classes, thunks and foreign decorators become policies. Equal questions get the same object. */
export class Classes {
  private readonly resolved = new WeakMap<Reference, AllowList>();
  private readonly nested = new WeakMap<Field, Policy>();
  private readonly pairs = new WeakMap<Reference, WeakMap<Policy, Policy>>();
  private readonly personal = new WeakMap<Policy, boolean>();
  private readonly descendants = new WeakMap<Class, Class[]>();

  constructor(readonly foreign: ForeignDecorators) {}

  policyOf(type: Class): AllowList | undefined {
    const known = this.resolved.get(type);
    const own = known ? undefined : listOfClass(type);
    if (!own) return known ?? (this.foreign.decorates(type) ? this.foreign.listOf(type) : undefined);
    const list = this.narrow(this.resolve(own) as AllowList, type);
    const inherited = { ...list, lenders: [type], origins: [...originsOf(list), type] };
    return remember(this.resolved, type, () => (own.type === type ? list : inherited));
  }

  resolve(reference: Reference): Policy {
    if (typeof reference === 'function') {
      const list = this.policyOf(reference);
      if (list) return list;
      throw undeclaredClass(reference);
    }
    if (!isList(reference) || reference.foreign || reference.origins) return reference;
    // A policy from `pickFields` is for no class, and still keeps to the decorators of the class that it came from.
    const type = reference.type ?? reference.lenders[0];
    if (!type) return reference;
    const restrict = (): AllowList => {
      const whole = withInheritedRule(reference);
      if (whole !== reference) return this.resolve(whole) as AllowList;
      return this.foreign.decorates(type) ? this.foreign.restrict(reference, type) : reference;
    };
    return this.resolved.get(reference) ?? remember(this.resolved, reference, restrict);
  }

  /** Every class that is known to have a policy. */
  all(): Class[] {
    return [...new Set([...registeredClasses(), ...this.foreign.classes()])];
  }

  named(name: string): Class | undefined {
    const matches = this.all().filter((type) => type.name === name);
    if (matches.length <= 1) return matches[0];
    throw new PolicyError(`Several classes with a policy are named ${name}, so the name picks none. Rename one.`);
  }

  /** Those with declarations of their own. */
  subclassesOf(type: Class): Class[] {
    return remember(this.descendants, type, () => this.all().filter((other) => other.prototype instanceof type));
  }

  nestedIn(field: Field): Policy | undefined {
    if (field.nested.length === 0) return undefined;
    return remember(this.nested, field, () =>
      field.nested.map((reference) => this.resolve(reference())).reduce((outer, inner) => this.both(outer, inner)),
    );
  }

  /** The closed list that a policy gives this record. */
  listFor(policy: Policy, record: object): AllowList {
    if (isList(policy)) return policy.open?.listFor(record) ?? policy;
    return this.listFor(this.resolve(policy.pick(record)), record);
  }

  /** Every list that a policy can give. */
  listsOf(policy: Policy): AllowList[] {
    const possible = new Set([policy]);
    for (const one of possible) if (!isList(one)) for (const next of one.options()) possible.add(this.resolve(next));
    return [...possible].filter(isList);
  }

  /** The policy under which both hold. */
  both(outer: Policy, inner: Policy): Policy {
    if (isList(outer) && isList(inner) && !inner.open) return intersect(outer, inner);
    return this.forPair(inner, outer, () => ({
      [BRAND]: 'choice',
      pick: (record) => intersect(this.listFor(outer, record), this.listFor(inner, record)),
      options: () => this.listsOf(outer).flatMap((one) => this.listsOf(inner).map((other) => intersect(one, other))),
    }));
  }

  /** A declared list is the upper bound: the record's own class can only narrow it. */
  narrow(list: AllowList, type: Class): AllowList {
    if (list.type === type && !list.foreign) return list;
    return this.forPair(type, list, () => {
      const own = listOfClass(type);
      const narrowed = own ? intersect(list, own) : list;
      return list.type !== type && this.foreign.decorates(type) ? this.foreign.restrict(narrowed, type) : narrowed;
    });
  }

  /** Every list that a policy leads to, whoever may see it. */
  listsFrom(policy: Policy): AllowList[] {
    const lists = new Set(this.listsOf(policy));
    for (const { fields } of lists) {
      for (const nested of fields.flatMap((field) => this.nestedIn(field) ?? []))
        for (const list of this.listsOf(nested)) lists.add(list);
    }
    return [...lists];
  }

  /** Whether viewers may get different answers under this policy, at any depth. */
  hasRules(policy: Policy): boolean {
    const isRuled = ({ personal, allow, fields }: AllowList): boolean =>
      personal === true || allow !== true || fields.some((field) => field.allow !== true || field.masks.length > 0);
    return this.personal.get(policy) ?? remember(this.personal, policy, () => this.listsFrom(policy).some(isRuled));
  }

  private forPair<T extends Policy>(first: Reference, second: Policy, make: () => T): T {
    return remember(
      remember(this.pairs, first, () => new WeakMap<Policy, Policy>()),
      second,
      make,
    ) as T;
  }
}
