import { childrenOf, isObject, prototypeOf } from '../../utils.js';

/** Up to this many scalars, reading an object again is cheaper than remembering it. A refused response has millions. */
const FEW_VALUES = 16;

/** A subclass with a `then` of its own may start work in it. Following its results could then go on without end. */
function mayBeLazy(promise: object): boolean {
  let owners = 0;
  for (let at: object | null = promise; at; at = prototypeOf(at)) if (Object.hasOwn(at, 'then')) owners++;
  return owners > 1;
}

/** Marks every promise in a value as handled, and later the promises in their results. */
export function markHandled(value: unknown, seen: Set<object>): void {
  const queue = [value];
  while (queue.length > 0) {
    const next = queue.pop();
    if (!isObject(next) || seen.has(next)) continue;
    // Only a real promise: a query builder's `then` would start its query.
    if (Object.prototype.toString.call(next) === '[object Promise]' && typeof next.then === 'function') {
      seen.add(next);
      (next as unknown as Promise<unknown>).then(
        mayBeLazy(next) ? undefined : (result) => markHandled(result, seen),
        () => undefined,
      );
      continue;
    }
    const { length } = queue;
    const children = childrenOf(next);
    for (const [, child] of children) if (isObject(child)) queue.push(child);
    const holdsObjects = queue.length > length;
    if (holdsObjects || children.length > FEW_VALUES) seen.add(next);
  }
}
