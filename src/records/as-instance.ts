import { type Class, type Dictionary, isPlainObject, lineage, remember } from '../utils.js';

const withMembers = new WeakMap<Class, boolean>();

/** Whether the class has any getter or method. If not, a row needs no proxy, which `===` and `structuredClone` would notice. */
export function hasMembers(type: Class): boolean {
  return remember(withMembers, type, () =>
    lineage(type).some(({ prototype }) => Reflect.ownKeys(prototype as object).some((key) => key !== 'constructor')),
  );
}

/** Shows a row as an instance of the classes, without copying it or reading any of it. */
export function asInstance(row: Dictionary, classes: readonly Class[]): Dictionary {
  const prototypes = classes.map((type) => type.prototype as Dictionary);
  const isPlain = isPlainObject(row);
  const ownerOf = (key: string | symbol): Dictionary | undefined =>
    (isPlain ? Object.hasOwn(row, key) : key in row) ? undefined : prototypes.find((prototype) => key in prototype);
  return new Proxy(row, {
    get(_, key, self) {
      const owner = ownerOf(key);
      const value: unknown = owner ? Reflect.get(owner, key, self) : Reflect.get(row, key);
      // Another class's methods may use its private fields, which a proxy lacks.
      return typeof value === 'function' && !owner && !isPlain && key !== 'constructor'
        ? (value.bind(row) as unknown)
        : value;
    },
    has: (_, key) => key in row || ownerOf(key) !== undefined,
    getPrototypeOf: () =>
      isPlain && Object.isExtensible(row) ? (prototypes[0] as object) : Reflect.getPrototypeOf(row),
  });
}
