// Copies an exception, so that its body can be replaced. The copy keeps its class, and its `#private` fields stay in
// reach.
import { type Dictionary, prototypeOf } from '../../utils.js';

type Method = (this: unknown, ...args: unknown[]) => unknown;

/** What a copy was made from, and how it differs. */
interface Origin {
  readonly error: Dictionary;
  readonly changes: PropertyDescriptorMap;
}

const origins = new WeakMap<object, Origin>();

/** Runs a method on the original error, which gets the copy's changes until the method returns. */
function runOnOriginal(method: Method, args: unknown[], { error, changes }: Origin): unknown {
  const before = Object.keys(changes).map((key) => [key, Object.getOwnPropertyDescriptor(error, key)] as const);
  try {
    Object.defineProperties(error, changes);
    return method.apply(error, args);
  } finally {
    for (const [key, descriptor] of before) {
      if (descriptor) Reflect.defineProperty(error, key, descriptor);
      else Reflect.deleteProperty(error, key);
    }
  }
}

/** Only the original has the `#private` fields, and reading one on any other object is a TypeError. */
function reachingPrivateFields(method: Method, origin: Origin): Method {
  return function (...args) {
    try {
      return method.apply(this, args);
    } catch (failure) {
      if (!/private/i.test(String((failure as Error | undefined)?.message))) throw failure;
      return runOnOriginal(method, args, origin);
    }
  };
}

/** The methods and accessors of the original's classes, made to work on a copy. */
function methodsFor(origin: Origin): PropertyDescriptorMap {
  const methods = new Map<string, PropertyDescriptor>();
  for (let at = prototypeOf(origin.error); at && prototypeOf(at); at = prototypeOf(at)) {
    for (const [key, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(at))) {
      if (key === 'constructor' || methods.has(key) || Object.hasOwn(origin.error, key)) continue;
      const parts = Object.entries(descriptor).map(([part, given]: [string, unknown]) => [
        part,
        typeof given === 'function' ? reachingPrivateFields(given as Method, origin) : given,
      ]);
      methods.set(key, { ...(Object.fromEntries(parts) as PropertyDescriptor), enumerable: false });
    }
  }
  return Object.fromEntries(methods);
}

/** An error with some properties changed. It is a copy, since an app may throw one object at many viewers. */
export function copyOf(error: Dictionary, values: Dictionary): unknown {
  const describe = (key: string, value: unknown): PropertyDescriptor => {
    const enumerable = Object.prototype.propertyIsEnumerable.call(error, key);
    return { value, enumerable, writable: true, configurable: true };
  };
  const earlier = origins.get(error);
  const changes = { ...earlier?.changes };
  for (const [key, value] of Object.entries(values)) changes[key] = describe(key, value);

  const origin = { error: earlier?.error ?? error, changes };
  const copy = Object.create(prototypeOf(error), {
    ...Object.getOwnPropertyDescriptors(error),
    ...methodsFor(origin),
    stack: describe('stack', error.stack),
    ...changes,
  }) as object;
  origins.set(copy, origin);
  return copy;
}
