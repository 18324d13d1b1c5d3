// Small helpers for JavaScript values, which every layer may use.

/** Any class, abstract ones included. */
export type Class<T = unknown> = abstract new (...args: never[]) => T;

export type Dictionary = Record<string, unknown>;

/** A value, or a promise of it. */
export type Awaitable<T> = T | PromiseLike<T>;

export function isObject(value: unknown): value is Dictionary {
  return typeof value === 'object' && value !== null;
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return isObject(value) && typeof value.then === 'function';
}

/** Like `then`, but it calls `next` at once for a value that is no promise, so synchronous work stays synchronous. */
export function andThen<T, R>(value: Awaitable<T>, next: (value: T) => Awaitable<R>): Awaitable<R> {
  return isThenable(value) ? Promise.resolve(value).then(next) : next(value);
}

/** True for `Object.prototype` of any realm, and for no prototype. */
export function isPlainPrototype(prototype: object | null): boolean {
  if (prototype === null || prototype === Object.prototype) return true;
  return Object.getPrototypeOf(prototype) === null && Object.hasOwn(prototype, 'isPrototypeOf');
}

export function prototypeOf(value: object): object | null {
  return Object.getPrototypeOf(value) as object | null;
}

export function isPlainObject(value: unknown): value is Dictionary {
  return isObject(value) && isPlainPrototype(prototypeOf(value));
}

/** The class and its ancestors, nearest first. */
export function lineage(type: Class): Class[] {
  const classes: Class[] = [];
  for (let at: unknown = type; typeof at === 'function' && at.prototype; at = prototypeOf(at)) {
    classes.push(at as Class);
  }
  return classes;
}

/** The getter that instances of the class have for a key, if any. */
export function getterOf(type: Class, key: string): (() => unknown) | undefined {
  for (const { prototype } of lineage(type)) {
    const descriptor: { get?: () => unknown } | undefined = Object.getOwnPropertyDescriptor(prototype, key);
    if (descriptor) return descriptor.get;
  }
  return undefined;
}

/** Sets an own key, even `__proto__`. */
export function put(target: Dictionary, key: string, value: unknown): void {
  if (key !== '__proto__') target[key] = value;
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}

export function toList<T>(value: T | readonly T[]): readonly T[] {
  return Array.isArray(value) ? (value as readonly T[]) : [value as T];
}

interface Store<K, V> {
  get(key: K): V | undefined;
  set(key: K, value: V): unknown;
}

/** The stored value for a key, which `make` gives the first time. */
export function remember<K, V>(store: Store<K, V>, key: K, make: () => V): V {
  let value = store.get(key);
  if (value === undefined) store.set(key, (value = make()));
  return value;
}

/** What a collection or an object holds, with the name of each. No getter is run. */
export function childrenOf(value: object): [name: string | undefined, child: unknown][] {
  if (ArrayBuffer.isView(value)) return [];
  const tag = Object.prototype.toString.call(value);
  if (Array.isArray(value) || tag === '[object Set]') {
    return Array.from(value as unknown[], (item) => [undefined, item]);
  }
  if (tag === '[object Map]') {
    const nameOf = (key: unknown): string | undefined => (typeof key === 'string' ? key : undefined);
    return Array.from(value as Map<unknown, unknown>, ([key, item]) => [nameOf(key), item]);
  }
  return Object.keys(value).map((key) => [key, Object.getOwnPropertyDescriptor(value, key)?.value as unknown]);
}

export type HasToJson = { toJSON(key?: string): unknown };

export function hasToJson(value: object): value is HasToJson {
  return typeof (value as Dictionary).toJSON === 'function';
}
