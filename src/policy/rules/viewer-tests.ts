import { isPlainObject, isThenable, remember, toList } from '../../utils.js';
import { idText, type Viewer } from '../viewer.js';
import { type Expectation, readExpectation } from './expectation.js';
import { ExpectationMatcher, LazyMatcher, type Matcher, OwnerMatcher, RoleInMatcher } from './matchers.js';
import type { IsRule, RoleInRule, ValueRule } from './model.js';

type ViewerFunction = (viewer: Viewer) => unknown;

/** With no role named, `roleIn` takes any member. */
export function holdsAnyRole(held: ReadonlySet<string>, { roles }: RoleInRule): boolean {
  return roles.length === 0 || roles.some((role) => held.has(String(role)));
}

/** Whether what a function of the viewer gave is, or holds, a missing value. */
const holdsNothing = (given: unknown): boolean =>
  (isPlainObject(given) ? Object.values(given) : toList(given)).some(
    (value) => value === null || value === undefined || Number.isNaN(value),
  );

const constantMatchers = new WeakMap<Expectation, ExpectationMatcher>();

/** What `owner`, `roleIn` and `is` compare a record's values with, for one viewer in one request. */
export class ViewerTests {
  private ownerMatcher: OwnerMatcher | undefined = undefined;
  /** Null stands for a function that gave nothing to compare with. */
  private expectations: Map<ViewerFunction, Expectation | null> | undefined = undefined;

  constructor(
    readonly viewer: Viewer,
    private readonly grantingRolesOf: (rule: RoleInRule) => readonly string[] | undefined,
    private readonly warn: (message: string) => void,
    /** Told when a function of the viewer runs, since it may give something else in the next request. */
    private readonly onFunction: () => void,
  ) {}

  /** The viewer's id, as `owner` compares it. */
  get id(): string | undefined {
    return idText(this.viewer.id);
  }

  /** Compares the values at the end of a rule's path. */
  matcherOf(rule: ValueRule): Matcher {
    if (rule.rule === 'owner') return (this.ownerMatcher ??= new OwnerMatcher(this.viewer.id));
    if (rule.rule === 'roleIn') return this.roleInMatcher(rule);
    const { expected } = rule;
    if (typeof expected === 'function') return new LazyMatcher(() => this.expectationOf(rule));
    return (
      constantMatchers.get(expected) ?? remember(constantMatchers, expected, () => new ExpectationMatcher(expected))
    );
  }

  /** The ids of the organisations, teams or projects in which the viewer has one of the rule's roles. */
  grantingIdsOf(rule: RoleInRule): string[] {
    const matcher = this.roleInMatcher(rule);
    return Object.keys(this.viewer.rolesIn ?? {}).filter((id) => matcher.isMatch(id));
  }

  /** Undefined is a doubt. A function of the viewer is called once, so that a query and its response agree. */
  expectationOf({ key, expected }: IsRule): Expectation | undefined {
    if (typeof expected !== 'function') return expected;
    this.expectations ??= new Map();
    return remember(this.expectations, expected, () => this.call(expected, key)) ?? undefined;
  }

  /** The audience has already refused a `rolesIn` that has another shape. */
  private roleInMatcher(rule: RoleInRule): RoleInMatcher {
    return new RoleInMatcher(this.viewer.rolesIn ?? {}, this.grantingRolesOf(rule));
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
