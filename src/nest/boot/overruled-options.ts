// One set of options holds on a route: `forRoot`'s, or else those of the outermost interceptor that was given any.
// An interceptor whose own options are overruled must not lose them in silence.
import { isDeepStrictEqual } from 'node:util';
import { PolicyError } from '../../errors.js';
import type { Dictionary } from '../../utils.js';
import type { FieldsetsOptions } from '../api/options.js';
import type { AppLog } from '../log.js';

type OptionName = keyof FieldsetsOptions;

/** Functions are compared by their text, since an app may write the same one out twice. */
function isSameOption(one: unknown, other: unknown): boolean {
  const areFunctions = typeof one === 'function' && typeof other === 'function';
  return areFunctions ? String(one) === String(other) : isDeepStrictEqual(one, other);
}

/** The options in `given` that have another value in `held`. */
export function differingOptions(given: FieldsetsOptions, held: FieldsetsOptions): OptionName[] {
  const heldValues: Dictionary = { ...held };
  return Object.entries(given)
    .filter(([name, value]) => value !== undefined && !isSameOption(value, heldValues[name]))
    .map(([name]) => name as OptionName);
}

/** Whether the option was meant to hide something, and nothing in `held` stands in for it. */
function wouldLeak(name: OptionName, given: FieldsetsOptions, held: FieldsetsOptions): boolean {
  if (!given[name]) return false;
  switch (name) {
    case 'viewer':
    case 'fromUser':
      return !held.viewer && !held.fromUser;
    case 'classTransformer':
      return !held.classTransformer;
    case 'redact':
      return [...(given.redact ?? [])].some((key) => !held.redact?.some((other) => isDeepStrictEqual(key, other)));
    default:
      return false;
  }
}

/** Throws if an interceptor's options are overruled so that data could leak, and warns of any other difference. */
export function checkOverruled(
  routeName: string,
  given: FieldsetsOptions,
  holder: { readonly options: FieldsetsOptions; readonly log: AppLog },
): void {
  if (given === holder.options) return;
  const lost = differingOptions(given, holder.options);
  if (lost.length === 0) return;
  const message =
    `On ${routeName}, these options of a FieldsetsInterceptor have no effect: ${lost.join(', ')}. Those of ` +
    'FieldsetsModule.forRoot() hold, or else those of the outermost interceptor, so give all the options there.';
  if (lost.some((name) => wouldLeak(name, given, holder.options))) throw new PolicyError(message);
  holder.log.warn(message, `overruled ${lost.join()}`);
}
