// Compares one value at the end of a rule's path. The interpreter and generated code both call these, for every
// record, so each answers the usual types at once and leaves the others to the general comparison.
import { type Dictionary, isObject } from '../../utils.js';
import type { Role } from '../roles.js';
import { idText } from '../viewer.js';
import { type Constant, type Expectation, meets } from './expectation.js';
import { idsOf } from './ids.js';
import type { Truth } from './truth.js';
import { isObjectId } from './values.js';

export interface Matcher {
  test(value: unknown): Truth;
  /** Set where the rule is a doubt on every record, even on one whose path leads to no value. */
  readonly isInDoubt?: boolean;
}

const isUsualId = (value: unknown): value is string | number =>
  typeof value === 'number' ? !Number.isNaN(value) : typeof value === 'string' && value !== '';

function testIds(value: unknown, matcher: { isMatch(id: string): boolean }): Truth {
  if (value === null) return false;
  const ids = idsOf(value);
  return ids.length === 0 ? undefined : ids.some((id) => matcher.isMatch(id));
}

/** For `owner`. */
export class OwnerMatcher implements Matcher {
  readonly text: string | undefined;
  /** The number whose text is the viewer's id, or NaN. */
  readonly number: number;
  private readonly objectId: (Dictionary & { equals(other: unknown): boolean }) | undefined;

  constructor(id: unknown) {
    const text = (this.text = idText(id));
    this.number = typeof id === 'number' ? id : String(Number(text)) === text ? Number(text) : NaN;
    this.objectId = isObjectId(id) && 'equals' in id ? (id as OwnerMatcher['objectId']) : undefined;
  }

  test(value: unknown): Truth {
    if (isUsualId(value)) return this.isMatch(value);
    const { objectId } = this;
    // Comparing their bytes spares the hex text.
    if (objectId && isObject(value) && value.constructor === objectId.constructor) return objectId.equals(value);
    return testIds(value, this);
  }

  isMatch(id: string | number): boolean {
    return typeof id === 'number' ? id === this.number : id === this.text;
  }
}

const MAX_REMEMBERED_IDS = 8;

/** For `roleIn`. */
export class RoleInMatcher implements Matcher {
  /** The records of a response belong to few organisations, so the first ids are remembered. */
  private readonly ids: (string | number)[] = [];
  /** One bit for each of them. */
  private answers = 0;

  constructor(
    private readonly rolesIn: Readonly<Record<string, Role | readonly Role[]>>,
    /** The held roles that grant the rule, by themselves or through the hierarchy. Undefined if any member will do. */
    private readonly granting: readonly string[] | undefined,
  ) {}

  test(value: unknown): Truth {
    if (isUsualId(value)) return this.isMatch(value);
    return isObjectId(value) ? this.test(value.toHexString()) : testIds(value, this);
  }

  isMatch(id: string | number): boolean {
    const { ids } = this;
    for (let index = 0; index < ids.length; index++) if (ids[index] === id) return (this.answers & (1 << index)) !== 0;
    const isMatch = this.lookUp(id);
    if (ids.length < MAX_REMEMBERED_IDS) this.answers |= Number(isMatch) << (ids.push(id) - 1);
    return isMatch;
  }

  private lookUp(id: string | number): boolean {
    const { rolesIn, granting } = this;
    const held = rolesIn[id];
    // A record's value could be "constructor".
    if (held === undefined || !Object.hasOwn(rolesIn, id)) return false;
    if (granting === undefined) return true;
    if (typeof held !== 'object') return granting.includes(String(held));
    for (const role of held) for (const one of granting) if (one === `${role}`) return true;
    return false;
  }
}

/** For `is`. */
export class ExpectationMatcher implements Matcher {
  readonly values: readonly Constant[];
  // Where the constants and the value have one type, `===` is the whole comparison.
  private readonly areStrings: boolean;
  private readonly areNumbers: boolean;
  private readonly areBooleans: boolean;

  constructor(private readonly expectation: Expectation) {
    const values = 'values' in expectation ? expectation.values : undefined;
    const areAll = (type: string): boolean => values?.every((one) => one === null || typeof one === type) === true;
    this.values = values ?? [];
    this.areStrings = areAll('string');
    this.areNumbers = areAll('number');
    this.areBooleans = areAll('boolean');
  }

  test(value: unknown): Truth {
    const hasSameType =
      typeof value === 'string'
        ? this.areStrings
        : typeof value === 'boolean'
          ? this.areBooleans
          : typeof value === 'number' && this.areNumbers && !Number.isNaN(value);
    if (!hasSameType) return meets(value, this.expectation);
    for (const one of this.values) if (one === value) return true;
    return false;
  }
}

/** For `is` with a function of the viewer, which is called only once a record needs it. */
export class LazyMatcher implements Matcher {
  /** Null stands for a function that gave nothing to compare with. */
  private matcher: ExpectationMatcher | null | undefined = undefined;

  constructor(private readonly getExpectation: () => Expectation | undefined) {}

  get isInDoubt(): boolean {
    return this.resolve() === null;
  }

  test(value: unknown): Truth {
    return this.resolve()?.test(value);
  }

  private resolve(): ExpectationMatcher | null {
    if (this.matcher !== undefined) return this.matcher;
    const expectation = this.getExpectation();
    return (this.matcher = expectation ? new ExpectationMatcher(expectation) : null);
  }
}
