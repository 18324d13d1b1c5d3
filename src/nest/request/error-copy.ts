import { type Dictionary, prototypeOf } from '../../utils.js';

type Method = (this: unknown, ...args: unknown[]) => unknown;

/** What a copy was made from, and how it differs. */
interface Origin {
  readonly error: Dictionary;
  readonly changes: PropertyDescriptorMap;
}

const origins = new WeakMap<object, Origin>();

/** Runs a member on the original, which has the copy's changes for as long as that takes. */
function runOnOriginal(member: Method, args: unknown[], { error, changes }: Origin): unknown {
  const before = Object.keys(changes).map((key) => [key, Object.getOwnPropertyDescriptor(error, key)] as const);
  try {
    Object.defineProperties(error, changes);
    return member.apply(error, args);
  } finally {
    for (const [key, descriptor] of before) {
      if (descriptor) Reflect.defineProperty(error, key, descriptor);
      else Reflect.deleteProperty(error, key);
    }
  }
}

/** Only the original has the `#private` fields, and reading one on any other object is a TypeError. */
function reachingPrivateFields(member: Method, origin: Origin): Method {
  return function (...args) {
    try {
      return member.apply(this, args);
    } catch (failure) {
      if (!/private/i.test(String((failure as Error | undefined)?.message))) throw failure;
      return runOnOriginal(member, args, origin);
    }
  };
}

/** The methods and accessors of the original's classes, made to work on a copy. */
function membersOf(origin: Origin): PropertyDescriptorMap {
  const members = new Map<string, PropertyDescriptor>();
  for (let at = prototypeOf(origin.error); at && prototypeOf(at); at = prototypeOf(at)) {
    for (const [key, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(at))) {
      if (key === 'constructor' || members.has(key) || Object.hasOwn(origin.error, key)) continue;
      const parts = Object.entries(descriptor).map(([part, given]: [string, unknown]) => [
        part,
        typeof given === 'function' ? reachingPrivateFields(given as Method, origin) : given,
      ]);
      members.set(key, { ...(Object.fromEntries(parts) as PropertyDescriptor), enumerable: false });
    }
  }
  return Object.fromEntries(members);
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
    ...membersOf(origin),
    stack: describe('stack', error.stack),
    ...changes,
  }) as object;
  origins.set(copy, origin);
  return copy;
}
