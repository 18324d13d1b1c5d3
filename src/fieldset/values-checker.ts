import {
  type Access,
  type Found,
  isPathRule,
  mapLeaves,
  type PathSearch,
  type PathStep,
  RuleChecker,
  type ViewerTests,
} from '../policy/index.js';
import { type Awaitable, type Dictionary, isPlainObject, isThenable, put } from '../utils.js';

/** Asks rules of the values that an app gives to `allows`, such as `{ orgId }`. They describe every record of a query. */
class ValuesChecker extends RuleChecker {
  constructor(protected readonly tests: ViewerTests) {
    super();
  }

  /** There is no record to give to a function. */
  protected call(): undefined {
    return undefined;
  }

  protected searchProperty(values: Dictionary, step: PathStep, search: PathSearch): Awaitable<Found> {
    return this.searchValue(values[step.name], step, search);
  }

  /** A list means that a record may have any of its items, so they must all agree. */
  protected searchList(items: Iterable<unknown>, step: PathStep, search: PathSearch): Found {
    const answers = new Set(Array.from(items, (item) => this.searchValue(item, step, search) as Found));
    return answers.size === 1 ? [...answers][0] : undefined;
  }

  /** `allows` answers at once, so a promise says nothing. */
  protected unwrap(value: object): unknown {
    return isThenable(value) ? undefined : value;
  }

  /** The values are meant to be only a part of a record, so a missing one deserves no warning. */
  protected report(): void {}
}

/** Adds `{ a: { b: 1 } }` for a key such as `'a.b'`, so that `related('a', …)` finds it. */
function withDottedKeysNested(values: Dictionary): Dictionary {
  const dotted = Object.keys(values).filter((key) => key.includes('.'));
  if (dotted.length === 0 || !isPlainObject(values)) return values;
  const nested = { ...values };
  for (const key of dotted) {
    const name = key.slice(0, key.indexOf('.'));
    const known = Object.hasOwn(nested, name) ? nested[name] : {};
    if (!isPlainObject(known)) continue;
    put(nested, name, withDottedKeysNested({ ...known, [key.slice(name.length + 1)]: values[key] }));
  }
  return nested;
}

/** Whether a rule grants on every record that has these values. `prefix` leads from the values to the rule's record. */
export function holdsForValues(access: Access, values: Dictionary, prefix: string, tests: ViewerTests): boolean {
  const fromRoot = mapLeaves(access, (rule) => (isPathRule(rule) ? { ...rule, key: prefix + rule.key } : rule));
  return new ValuesChecker(tests).holds(fromRoot, withDottedKeysNested(values)) === true;
}
