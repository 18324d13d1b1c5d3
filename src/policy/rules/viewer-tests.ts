import { isPlainObject, isThenable, remember, toList } from '../../utils.js';
import type { ExpandRoles } from '../hierarchy.js';
import { idText, membershipsOf, type Viewer } from '../viewer.js';
import { type Expectation, meets, readExpectation } from './expectation.js';
import { idsOf } from './ids.js';
import type { IsRule, RoleInRule, ValueRule } from './model.js';
import type { Truth } from './truth.js';

type ViewerFunction = (viewer: Viewer) => unknown;

/** With no role named, `roleIn` takes any member. */
export function holdsAnyRole(held: ReadonlySet<string>, { roles }: RoleInRule): boolean {
  return roles.length === 0 || roles.some((role) => held.has(String(role)));
}

const holdsNothing = (given: unknown): boolean =>
  (isPlainObject(given) ? Object.values(given) : toList(given)).some(
    (value) => value === null || value === undefined || Number.isNaN(value),
  );

/** What `owner`, `roleIn` and `is` compare a record's values with, for one viewer in one request. */
export class ViewerTests {
  /** The viewer's id, as `owner` compares it. */
  readonly id: string | undefined;
  private placesByRule: Map<RoleInRule, ReadonlySet<string>> | undefined = undefined;
  /** Null stands for a function that gave nothing to compare with. */
  private expectations: Map<ViewerFunction, Expectation | null> | undefined = undefined;

  constructor(
    readonly viewer: Viewer,
    private readonly expand: ExpandRoles,
    private readonly warn: (message: string) => void,
    /** Told when a function of the viewer runs, since it may give something else in the next request. */
    private readonly onFunction: () => void,
  ) {
    this.id = idText(viewer.id);
  }

  /** Whether one value at the end of a rule's path grants it. */
  test(rule: ValueRule, value: unknown): Truth {
    if (rule.rule === 'is') {
      const expectation = this.expectationOf(rule);
      return expectation && meets(value, expectation);
    }
    if (value === null) return false;
    const ids = idsOf(value);
    if (ids.length === 0) return undefined;
    return ids.some((id) => (rule.rule === 'owner' ? id === this.id : this.placesOf(rule).has(id)));
  }

  /** The ids of the organisations, teams or projects in which the viewer has one of the rule's roles. */
  placesOf(rule: RoleInRule): ReadonlySet<string> {
    return remember((this.placesByRule ??= new Map<RoleInRule, ReadonlySet<string>>()), rule, () => {
      const places = new Set<string>();
      for (const [place, roles] of Object.entries(membershipsOf(this.viewer) ?? {})) {
        if (holdsAnyRole(this.expand(toList(roles)), rule)) places.add(place);
      }
      return places;
    });
  }

  /** Undefined is a doubt. A function of the viewer is called once, so that a query and its response agree. */
  expectationOf({ key, expected }: IsRule): Expectation | undefined {
    if (typeof expected !== 'function') return expected;
    this.expectations ??= new Map();
    return remember(this.expectations, expected, () => this.call(expected, key)) ?? undefined;
  }

  private call(expected: ViewerFunction, key: string): Expectation | null {
    this.onFunction();
    const given = expected(this.viewer);
    // A viewer who has no tenant must not match the records that have none.
    if (holdsNothing(given)) return null;
    const expectation = readExpectation(given);
    if (typeof expectation !== 'string') return expectation;

    if (isThenable(given)) given.then(undefined, () => undefined);
    const cause = isThenable(given) ? 'a promise. It must be synchronous' : expectation;
    this.warn(`The rule is('${key}', …) never grants, because its function gave ${cause}.`);
    return null;
  }
}
