import { andThen, type Awaitable, remember } from '../../utils.js';
import type { CopyCheck } from '../../serialize/index.js';
import { fieldAbove, type Path } from './paths.js';
import type { FieldCall } from './schema-state.js';

const FIX = 'Take that interceptor off the resolver, or leave that property out of the copy.';

/** A resolver's own result, which its interceptors replaced. */
interface Original {
  readonly resolver: string;
  readonly value: unknown;
  /** Null where it has nothing to hide. */
  check?: CopyCheck | null;
}

interface Replaced {
  /** `_entities` has one for each reference. */
  readonly originals: Original[];
  /** The properties that lead from the replacement to this field. */
  readonly keys: readonly string[];
}

const replaced = new WeakMap<Path, Replaced>();

export function noteReplaced(path: Path, resolver: string, value: unknown): void {
  remember(replaced, path, () => ({ originals: [], keys: [] })).originals.push({ resolver, value });
}

/** For a field that is read from its parent, and so is a part of whatever that is. */
export function followCopy(path: Path, property: string): void {
  const above = fieldAbove(path);
  const parent = above && replaced.get(above);
  if (parent) replaced.set(path, { originals: parent.originals, keys: [...parent.keys, property] });
}

/**
 * Refuses a scalar's value that an interceptor copied out of an instance which hides it. Only what is
 * about to be sent is looked at, since the policy of the copy's type may well hide the rest.
 */
export function checkCopy(value: unknown, { schemaState, call, declared }: FieldCall): Awaitable<void> {
  const found = replaced.get(call[3].path);
  if (!found || declared) return;
  const copy = found.keys.reduceRight((inner, key) => ({ [key]: inner }), value);
  return andThen(schemaState.of(call), (scope) => {
    let checked: Awaitable<void> = undefined;
    for (const original of found.originals) {
      if (original.check === undefined) original.check = scope.copyCheckFor(original.value) ?? null;
      checked = andThen(checked, () => original.check?.(copy, `An interceptor of ${original.resolver}`, FIX));
    }
    return checked;
  });
}
