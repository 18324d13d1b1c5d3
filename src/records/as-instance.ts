import { type Class, type Dictionary, isPlainObject, lineage, remember } from '../utils.js';

const withMembers = new WeakMap<Class, boolean>();

/** Whether the class has any getter or method. If not, a row needs no proxy, which `===` and `structuredClone` would notice. */
export function hasMembers(type: Class): boolean {
  return remember(withMembers, type, () =>
    lineage(type).some(({ prototype }) => Reflect.ownKeys(prototype as object).some((key) => key !== 'constructor')),
  );
}

/** A proxy that gives a row the getters and methods of the classes, without copying it or reading any of it. */
export function asInstance(row: Dictionary, classes: readonly Class[]): Dictionary {
  const prototypes = classes.map((type) => type.prototype as Dictionary);
  const isPlain = isPlainObject(row);
  /** The prototype that supplies a key which the row lacks. */
  const ownerOf = (key: string | symbol): Dictionary | undefined => {
    const isInRow = isPlain ? Object.hasOwn(row, key) : key in row;
    return isInRow ? undefined : prototypes.find((prototype) => key in prototype);
  };
  return new Proxy(row, {
    get(_, key, self) {
      const owner = ownerOf(key);
      const value: unknown = owner ? Reflect.get(owner, key, self) : Reflect.get(row, key);
      // The methods of the row's own class may use its private fields, which a proxy lacks.
      const isRowsMethod = typeof value === 'function' && !owner && !isPlain && key !== 'constructor';
      return isRowsMethod ? (value.bind(row) as unknown) : value;
    },
    has: (_, key) => key in row || ownerOf(key) !== undefined,
    // A proxy may not report another prototype for a frozen object.
    getPrototypeOf: () =>
      isPlain && Object.isExtensible(row) ? (prototypes[0] as object) : Reflect.getPrototypeOf(row),
  });
}
