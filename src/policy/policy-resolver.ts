import { PolicyError } from '../errors.js';
import { type Class, remember } from '../utils.js';
import { intersect } from './intersect.js';
import {
  BRAND,
  type Field,
  isRecordPolicy,
  originsOf,
  type PolicyReference,
  type RecordPolicy,
  type ResolvedPolicy,
} from './model.js';
import { declaredPolicyOf, registeredClasses, withInheritedRule } from './registry.js';
import type { TransformerReader } from './transformer-reader.js';

export function undeclaredClass(type: Class): PolicyError {
  return new PolicyError(
    `${type.name} has no declarations. Put @Visible() on its fields, or pass a policy from definePolicy().`,
  );
}

/**
 * Turns classes, thunks and class-transformer's decorators into policies. Results are memoized, so policies can be
 * compared by identity.
 */
export class PolicyResolver {
  private readonly resolved = new WeakMap<PolicyReference, RecordPolicy>();
  private readonly nested = new WeakMap<Field, ResolvedPolicy>();
  private readonly pairs = new WeakMap<PolicyReference, WeakMap<ResolvedPolicy, ResolvedPolicy>>();
  private readonly personal = new WeakMap<ResolvedPolicy, boolean>();
  private readonly descendants = new WeakMap<Class, Class[]>();

  constructor(readonly transformer: TransformerReader) {}

  /** The policy that a class declares or inherits, in any way. */
  policyOf(type: Class): RecordPolicy | undefined {
    const known = this.resolved.get(type);
    if (known) return known;
    const own = declaredPolicyOf(type);
    if (!own) return this.transformer.decorates(type) ? this.transformer.policyOf(type) : undefined;
    const policy = this.forInstanceOf(this.resolve(own) as RecordPolicy, type);
    // A subclass with no declarations has its parent's policy, but may override its getters.
    const inherited = { ...policy, classes: [type], origins: [...originsOf(policy), type] };
    return remember(this.resolved, type, () => (own.type === type ? policy : inherited));
  }

  /** A policy as it holds in this app: with an inherited rule, and less what its class's decorators hide. */
  resolve(reference: PolicyReference): ResolvedPolicy {
    if (typeof reference === 'function') {
      const policy = this.policyOf(reference);
      if (policy) return policy;
      throw undeclaredClass(reference);
    }
    if (!isRecordPolicy(reference) || reference.fromTransformer || reference.origins) return reference;
    // A policy from `pickFields` is for no class, and still keeps to the decorators of the class that it came from.
    const type = reference.type ?? reference.classes[0];
    if (!type) return reference;
    const restrict = (): RecordPolicy => {
      const whole = withInheritedRule(reference);
      if (whole !== reference) return this.resolve(whole) as RecordPolicy;
      return this.transformer.decorates(type) ? this.transformer.restrict(reference, type) : reference;
    };
    return this.resolved.get(reference) ?? remember(this.resolved, reference, restrict);
  }

  /** Every class that is known to have a policy. */
  all(): Class[] {
    return [...new Set([...registeredClasses(), ...this.transformer.classes()])];
  }

  /** The class with this name, for tools that know nothing else of it. */
  named(name: string): Class | undefined {
    const matches = this.all().filter((type) => type.name === name);
    if (matches.length <= 1) return matches[0];
    throw new PolicyError(`Several classes with a policy are named ${name}, so the name picks none. Rename one.`);
  }

  /** The subclasses that have declarations of their own. */
  subclassesOf(type: Class): Class[] {
    return remember(this.descendants, type, () => this.all().filter((other) => other.prototype instanceof type));
  }

  /** The policy of a field's value, if the field declares any. */
  nestedIn(field: Field): ResolvedPolicy | undefined {
    if (field.nested.length === 0) return undefined;
    return remember(this.nested, field, () =>
      field.nested.map((reference) => this.resolve(reference())).reduce((outer, inner) => this.both(outer, inner)),
    );
  }

  /** The policy of this one record, with every choice made. */
  policyFor(policy: ResolvedPolicy, record: object): RecordPolicy {
    if (isRecordPolicy(policy)) return policy.open?.policyFor(record) ?? policy;
    return this.policyFor(this.resolve(policy.pick(record)), record);
  }

  /** Every record policy that a choice can give. */
  choicesOf(policy: ResolvedPolicy): RecordPolicy[] {
    const possible = new Set([policy]);
    for (const one of possible) {
      if (isRecordPolicy(one)) continue;
      for (const option of one.options()) possible.add(this.resolve(option));
    }
    return [...possible].filter(isRecordPolicy);
  }

  /** The policy under which both hold. */
  both(outer: ResolvedPolicy, inner: ResolvedPolicy): ResolvedPolicy {
    if (isRecordPolicy(outer) && isRecordPolicy(inner) && !inner.open) return intersect(outer, inner);
    return this.forPair(inner, outer, () => ({
      [BRAND]: 'choice',
      pick: (record) => intersect(this.policyFor(outer, record), this.policyFor(inner, record)),
      options: () =>
        this.choicesOf(outer).flatMap((one) => this.choicesOf(inner).map((other) => intersect(one, other))),
    }));
  }

  /** The policy for an instance of a class. The class's own declarations can only take away from the given policy. */
  forInstanceOf(policy: RecordPolicy, type: Class): RecordPolicy {
    if (policy.type === type && !policy.fromTransformer) return policy;
    return this.forPair(type, policy, () => {
      const own = declaredPolicyOf(type);
      const narrowed = own ? intersect(policy, own) : policy;
      return policy.type !== type && this.transformer.decorates(type)
        ? this.transformer.restrict(narrowed, type)
        : narrowed;
    });
  }

  /** A policy and all those nested in it, whoever may see them. */
  reachableFrom(policy: ResolvedPolicy): RecordPolicy[] {
    const policies = new Set(this.choicesOf(policy));
    for (const { fields } of policies) {
      const nested = fields.flatMap((field) => this.nestedIn(field) ?? []);
      for (const choice of nested.flatMap((one) => this.choicesOf(one))) policies.add(choice);
    }
    return [...policies];
  }

  /** Whether viewers may get different answers under this policy, at any depth. */
  hasRules(policy: ResolvedPolicy): boolean {
    const isRuled = ({ personal, allow, fields }: RecordPolicy): boolean =>
      personal === true || allow !== true || fields.some((field) => field.allow !== true || field.masks.length > 0);
    return this.personal.get(policy) ?? remember(this.personal, policy, () => this.reachableFrom(policy).some(isRuled));
  }

  private forPair<T extends ResolvedPolicy>(first: PolicyReference, second: ResolvedPolicy, make: () => T): T {
    const bySecond = remember(this.pairs, first, () => new WeakMap<ResolvedPolicy, ResolvedPolicy>());
    return remember(bySecond, second, make) as T;
  }
}
