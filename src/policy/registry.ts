// Remembers which policy each class has declared, with `definePolicy({ for })` or with decorators.
import { PolicyError } from '../errors.js';
import { type Class, lineage, remember } from '../utils.js';
import { linkCounts } from './count.js';
import { BRAND, type Field, type RecordPolicy } from './model.js';

/** What a policy says beside its fields. */
export type ResourceOptions = Pick<RecordPolicy, 'name' | 'allow' | 'needs'>;

interface Registry {
  /** Changes with every declaration, so that caches know when to start again. */
  version: number;
  /** The policies from `definePolicy({ for })`. */
  defined: WeakMap<Class, RecordPolicy>;
  /** The `@Visible()` fields: by class for legacy decorators, and by the class's metadata object for standard ones. */
  visible: WeakMap<object, Map<string, Field>>;
  /** What each `@Resource()` says. */
  resourceNames: WeakMap<Class, ResourceOptions>;
  /** The policies that the decorators amount to, made on first use. */
  decorated: WeakMap<Class, RecordPolicy>;
  classes: Set<Class>;
}

// Global, because a policy declared through one build must hold in the other (ESM and CommonJS).
const KEY = Symbol.for('nestjs-fieldsets.registry.v1');
const registry: Registry = ((globalThis as { [KEY]?: Registry })[KEY] ??= {
  version: 0,
  defined: new WeakMap(),
  visible: new WeakMap(),
  resourceNames: new WeakMap(),
  decorated: new WeakMap(),
  classes: new Set(),
});

// Standard decorators get their metadata object only where this symbol exists.
const METADATA: symbol = ((Symbol as { metadata?: symbol }).metadata ??= Symbol.for('Symbol.metadata'));

export function registryVersion(): number {
  return registry.version;
}

function ownVisibleFields(type: Class): Map<string, Field> | undefined {
  const metadata = Object.getOwnPropertyDescriptor(type, METADATA)?.value as object | undefined;
  return registry.visible.get(type) ?? (metadata && registry.visible.get(metadata));
}

function hasOwnDecorators(type: Class): boolean {
  return registry.resourceNames.has(type) || ownVisibleFields(type) !== undefined;
}

function changed(type?: Class): void {
  registry.version++;
  if (!type) return;
  registry.classes.add(type);
  registry.decorated.delete(type);
}

export function registerPolicy(type: Class, policy: RecordPolicy): void {
  if (registry.defined.has(type) || hasOwnDecorators(type)) {
    throw new PolicyError(
      `Policy "${policy.name}" is a second policy for ${type.name}. Leave out \`for\`, and name it in @Serialize().`,
    );
  }
  registry.defined.set(type, policy);
  changed(type);
}

export function registerResource(type: Class, options: ResourceOptions): void {
  registry.resourceNames.set(type, options);
  changed(type);
}

export function registerField(holder: object, field: Field): void {
  const fields = remember(registry.visible, holder, () => new Map<string, Field>());
  if (fields.has(field.name)) {
    throw new PolicyError(`${field.name} has @Visible() twice. Merge them: \`allow\` takes a list of rules.`);
  }
  fields.set(field.name, field);
  changed(typeof holder === 'function' ? (holder as Class) : undefined);
}

/** The classes that are known to have a policy, for those who know a class by its name alone. */
export function registeredClasses(): Iterable<Class> {
  return registry.classes;
}

export function defaultName(type: Class): string {
  return type.name.charAt(0).toLowerCase() + type.name.slice(1);
}

function decoratedPolicy(type: Class, parent: RecordPolicy | undefined): RecordPolicy {
  const fields = new Map(parent?.fields.map((field) => [field.name, field]));
  for (const field of ownVisibleFields(type)?.values() ?? []) fields.set(field.name, field);
  const own = registry.resourceNames.get(type);
  const { allow = true, needs } = own ?? {};
  const name = own?.name ?? parent?.name ?? defaultName(type);
  return {
    [BRAND]: 'record',
    name,
    type,
    allow,
    needs,
    classes: [type],
    fields: linkCounts(name, [...fields.values()]),
  };
}

const withParentRule = new WeakMap<RecordPolicy, WeakMap<RecordPolicy, RecordPolicy>>();

/** A subclass keeps its parent's hidden records hidden, unless it states a rule of its own. */
function withRuleOf(parent: RecordPolicy | undefined, policy: RecordPolicy): RecordPolicy {
  if (!parent || parent.allow === true || policy.allow !== true) return policy;
  const byParent = remember(withParentRule, policy, () => new WeakMap<RecordPolicy, RecordPolicy>());
  return remember(byParent, parent, () => ({ ...policy, allow: parent.allow, needs: parent.needs }));
}

/** A policy as it holds for its class, which may inherit a rule that `definePolicy` wasn't given. */
export function withInheritedRule(policy: RecordPolicy): RecordPolicy {
  return policy.type && registry.defined.get(policy.type) === policy
    ? (declaredPolicyOf(policy.type) ?? policy)
    : policy;
}

/** The policy of a class, or of its nearest ancestor that has one. */
export function declaredPolicyOf(type: Class): RecordPolicy | undefined {
  return lineage(type).reduceRight<RecordPolicy | undefined>((parent, ancestor) => {
    const own = hasOwnDecorators(ancestor)
      ? remember(registry.decorated, ancestor, () => decoratedPolicy(ancestor, parent))
      : registry.defined.get(ancestor);
    return own ? withRuleOf(parent, own) : parent;
  }, undefined);
}
