import type { Dictionary } from '../../utils.js';

/**
 * A proxy of the parent in which one property is replaced. Field middleware and directives wrap a read of that
 * property, so this is how they get the policy's value and never the stored one.
 */
export function withProperty(record: unknown, property: string, read: () => unknown): object {
  const parent = Object(record) as Dictionary;
  // The target is empty because a proxy may not disagree with a frozen one.
  return new Proxy(
    {},
    {
      get(_, key) {
        if (key === property) return read();
        const value: unknown = Reflect.get(parent, key);
        // A method can read `#private` fields only on the parent itself.
        return typeof value === 'function' && key !== 'constructor' ? (value.bind(parent) as unknown) : value;
      },
      set: (_, key, value) => Reflect.set(parent, key, value),
      has: (_, key) => key === property || key in parent,
      ownKeys: () => Reflect.ownKeys(parent),
      getPrototypeOf: () => Reflect.getPrototypeOf(parent),
      getOwnPropertyDescriptor(_, key) {
        const own = Reflect.getOwnPropertyDescriptor(parent, key);
        return own && { ...(key === property ? { enumerable: own.enumerable, get: read } : own), configurable: true };
      },
    },
  );
}
