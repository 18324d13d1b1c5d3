// Builds the objects and arrays that the walk gives.
import { type Dictionary, put } from '../../utils.js';

/** A value that is left out: its key goes from an object, and its item from an array. */
export const LEFT_OUT = Symbol('left out');

/** Stands in for a value that isn't there yet, and writes it to its container when it is. */
export class Placeholder {
  private container: Dictionary | unknown[] | undefined = undefined;
  private key: string | number = '';

  /** Notes where the value will go. Gives the null that holds its position until then. */
  into(container: Dictionary | unknown[], key: string | number): null {
    this.container = container;
    this.key = key;
    return null;
  }

  /** An array whose item is left out is added to `withGaps`. Closing the gap now would move other placeholders. */
  settle(value: unknown, withGaps: Set<unknown[]>): void {
    const { container, key } = this;
    if (!container) return;
    if (value instanceof Placeholder) {
      value.into(container, key);
    } else if (Array.isArray(container)) {
      container[key as number] = value;
      if (value === LEFT_OUT) withGaps.add(container);
    } else if (value === LEFT_OUT || value === undefined) {
      Reflect.deleteProperty(container, key);
    } else {
      put(container, key as string, value);
    }
  }
}

export function closeGaps(list: unknown[]): void {
  let length = 0;
  for (const item of list) if (item !== LEFT_OUT) list[length++] = item;
  list.length = length;
}

export function addEntry(out: Dictionary, key: string, value: unknown): void {
  if (value === LEFT_OUT || value === undefined) return;
  put(out, key, value instanceof Placeholder ? value.into(out, key) : value);
}

export function addItem(out: unknown[], value: unknown): void {
  if (value !== LEFT_OUT) out.push(value instanceof Placeholder ? value.into(out, out.length) : (value ?? null));
}

/** Whether JSON takes the value as it is. */
export const isJsonScalar = (value: unknown): boolean =>
  typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean' || value === null;

/** Writes a value that is no object. It isn't wanted where the client selected fields below it, as in `name{first}`. */
export function writeScalar(value: unknown, isWanted: boolean): unknown {
  if (value === undefined || typeof value === 'function' || typeof value === 'symbol') return undefined;
  if (!isWanted) return LEFT_OUT;
  return typeof value === 'bigint' ? value.toString() : value;
}
