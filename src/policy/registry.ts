import { PolicyError } from '../errors.js';
import { type Class, getterOf, lineage, remember } from '../language.js';
import { BRAND, type Field, type Shape } from './model.js';

interface Registry {
  /** Changes with every declaration, so that caches know when to start again. */
  version: number;
  defined: WeakMap<Class, Shape>;
  /** By class for legacy decorators, and by the class's metadata object for standard ones. */
  visible: WeakMap<object, Map<string, Field>>;
  resourceNames: WeakMap<Class, string>;
  decorated: WeakMap<Class, Shape>;
  classes: Set<Class>;
}

// Global, because a policy declared through one build must hold in the other.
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

export function registerShape(type: Class, shape: Shape): void {
  if (registry.defined.has(type) || hasOwnDecorators(type)) {
    throw new PolicyError(
      `Policy "${shape.name}" is a second policy for ${type.name}. Leave out \`for\`, and name it in @Serialize().`,
    );
  }
  registry.defined.set(type, shape);
  changed(type);
}

export function registerResource(type: Class, name: string): void {
  registry.resourceNames.set(type, name);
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

export function withGetterOf(type: Class | undefined, field: Field): Field {
  const getter = type && getterOf(type, field.source);
  return getter ? { ...field, getter } : field;
}

export function defaultName(type: Class): string {
  return type.name.charAt(0).toLowerCase() + type.name.slice(1);
}

function decoratedShape(type: Class, parent: Shape | undefined): Shape {
  const fields = new Map(parent?.fields.map((field) => [field.name, field]));
  for (const field of ownVisibleFields(type)?.values() ?? []) fields.set(field.name, withGetterOf(type, field));
  const name = registry.resourceNames.get(type) ?? parent?.name ?? defaultName(type);
  return { [BRAND]: 'shape', name, type, fields: [...fields.values()] };
}

/** The policy of a class, or of its nearest ancestor that has one. */
export function shapeOfClass(type: Class): Shape | undefined {
  return lineage(type).reduceRight<Shape | undefined>((parent, ancestor) => {
    if (!hasOwnDecorators(ancestor)) return registry.defined.get(ancestor) ?? parent;
    return remember(registry.decorated, ancestor, () => decoratedShape(ancestor, parent));
  }, undefined);
}
