import { PolicyError } from '../errors.js';
import { type Class, remember } from '../utils.js';
import { intersect } from './intersect.js';
import {
  type RecordPolicy,
  BRAND,
  type Field,
  isRecordPolicy,
  originsOf,
  type ResolvedPolicy,
  type PolicyReference,
} from './model.js';
import { declaredPolicyOf, registeredClasses, withInheritedRule } from './registry.js';

/** Another library's way of declaring what a class sends. class-transformer's is the only one. */
export interface TransformerReader {
  /** The classes that carry them. */
  classes(): Iterable<Class>;
  decorates(type: Class): boolean;
  /** The policy that they amount to. */
  policyOf(type: Class): RecordPolicy;
  /** The policy, less what the class's decorators hide. */
  restrict(policy: RecordPolicy, type: Class): RecordPolicy;
  /** Set where undeclared data follows that library's ways instead of JSON's: the keys that it sends. */
  readonly undeclaredKeys?: (value: object) => string[];
  /** Whether `prepare` turns a value into a DTO, as it does under `@SerializeOptions({ type })`. */
  readonly makesDtos?: boolean;
  /** Readies a handler's value. */
  prepare(value: unknown): unknown;
  /** The value that `prepare` made an object from, where it knows that. */
  sourceOf?(dto: object): object | undefined;
}

export function undeclaredClass(type: Class): PolicyError {
  return new PolicyError(
    `${type.name} has no declarations. Put @Visible() on its fields, or pass a policy from definePolicy().`,
  );
}

/** The edge at which classes, thunks and foreign decorators become policies. Equal questions get the same object. */
export class PolicyResolver {
  private readonly resolved = new WeakMap<PolicyReference, RecordPolicy>();
  private readonly nested = new WeakMap<Field, ResolvedPolicy>();
  private readonly pairs = new WeakMap<PolicyReference, WeakMap<ResolvedPolicy, ResolvedPolicy>>();
  private readonly personal = new WeakMap<ResolvedPolicy, boolean>();
  private readonly descendants = new WeakMap<Class, Class[]>();

  constructor(readonly transformer: TransformerReader) {}

  policyOf(type: Class): RecordPolicy | undefined {
    const known = this.resolved.get(type);
    const own = known ? undefined : declaredPolicyOf(type);
    if (!own) return known ?? (this.transformer.decorates(type) ? this.transformer.policyOf(type) : undefined);
    const policy = this.narrow(this.resolve(own) as RecordPolicy, type);
    const inherited = { ...policy, classes: [type], origins: [...originsOf(policy), type] };
    return remember(this.resolved, type, () => (own.type === type ? policy : inherited));
  }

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

  named(name: string): Class | undefined {
    const matches = this.all().filter((type) => type.name === name);
    if (matches.length <= 1) return matches[0];
    throw new PolicyError(`Several classes with a policy are named ${name}, so the name picks none. Rename one.`);
  }

  /** Those with declarations of their own. */
  subclassesOf(type: Class): Class[] {
    return remember(this.descendants, type, () => this.all().filter((other) => other.prototype instanceof type));
  }

  nestedIn(field: Field): ResolvedPolicy | undefined {
    if (field.nested.length === 0) return undefined;
    return remember(this.nested, field, () =>
      field.nested.map((reference) => this.resolve(reference())).reduce((outer, inner) => this.both(outer, inner)),
    );
  }

  /** The closed list that a policy gives this record. */
  policyFor(policy: ResolvedPolicy, record: object): RecordPolicy {
    if (isRecordPolicy(policy)) return policy.open?.policyFor(record) ?? policy;
    return this.policyFor(this.resolve(policy.pick(record)), record);
  }

  /** Every list that a policy can give. */
  choicesOf(policy: ResolvedPolicy): RecordPolicy[] {
    const possible = new Set([policy]);
    for (const one of possible)
      if (!isRecordPolicy(one)) for (const next of one.options()) possible.add(this.resolve(next));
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

  /** A declared list is the upper bound: the record's own class can only narrow it. */
  narrow(policy: RecordPolicy, type: Class): RecordPolicy {
    if (policy.type === type && !policy.fromTransformer) return policy;
    return this.forPair(type, policy, () => {
      const own = declaredPolicyOf(type);
      const narrowed = own ? intersect(policy, own) : policy;
      return policy.type !== type && this.transformer.decorates(type)
        ? this.transformer.restrict(narrowed, type)
        : narrowed;
    });
  }

  /** Every list that a policy leads to, whoever may see it. */
  reachableFrom(policy: ResolvedPolicy): RecordPolicy[] {
    const policies = new Set(this.choicesOf(policy));
    for (const { fields } of policies) {
      for (const nested of fields.flatMap((field) => this.nestedIn(field) ?? []))
        for (const recordPolicy of this.choicesOf(nested)) policies.add(recordPolicy);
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
    return remember(
      remember(this.pairs, first, () => new WeakMap<ResolvedPolicy, ResolvedPolicy>()),
      second,
      make,
    ) as T;
  }
}
