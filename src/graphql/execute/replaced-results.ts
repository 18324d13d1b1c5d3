// An interceptor may replace a resolver's result with a plain copy, which has no policy. The core's copy check finds
// hidden values in such a copy. This file only keeps track of which original each field should be checked against.
import type { CopyCheck } from '../../serialize/index.js';
import { andThen, type Awaitable, remember } from '../../utils.js';
import type { FieldCall } from './field-call.js';
import { fieldAbove, type Path } from './paths.js';

const FIX = 'Take that interceptor off the resolver, or leave that property out of the copy.';

/** A resolver's own result, which its interceptors replaced. */
interface Original {
  readonly resolver: string;
  readonly value: unknown;
  /** Made when it is first needed. Null means that the value has nothing to hide. */
  check?: CopyCheck | null;
}

interface Replacement {
  /** Federation's `_entities` has one for each reference. Any other field has one. */
  readonly originals: Original[];
  /** The properties that lead from the interceptor's result to this field. */
  readonly keys: readonly string[];
}

const replacements = new WeakMap<Path, Replacement>();

export function noteReplaced(path: Path, resolver: string, value: unknown): void {
  remember(replacements, path, () => ({ originals: [], keys: [] })).originals.push({ resolver, value });
}

/** A field that is read from a replaced result is a part of that copy too. */
export function noteReadFromParent(path: Path, property: string): void {
  const above = fieldAbove(path);
  const parent = above && replacements.get(above);
  if (parent) replacements.set(path, { originals: parent.originals, keys: [...parent.keys, property] });
}

/**
 * Refuses a scalar's value that an interceptor copied out of an instance which hides it. Only what is
 * about to be sent is checked, since the policy of the copy's type may well hide the rest.
 */
export function checkNotCopied(value: unknown, call: FieldCall): Awaitable<void> {
  const replacement = replacements.get(call.path);
  if (!replacement || call.declared) return;
  // The check knows a value by the keys that it stands under.
  const copy = replacement.keys.reduceRight((inner, key) => ({ [key]: inner }), value);
  return andThen(call.scope(), (scope) => {
    let checked: Awaitable<void> = undefined;
    for (const original of replacement.originals) {
      if (original.check === undefined) original.check = scope.copyCheckFor(original.value) ?? null;
      checked = andThen(checked, () => original.check?.(copy, `An interceptor of ${original.resolver}`, FIX));
    }
    return checked;
  });
}
