import { andThen, type Awaitable, type Dictionary, isObject, isThenable } from '../../utils.js';
import { decide } from './decide.js';
import { type Access, type FunctionRule, isFunctionRule, isPathRule, type LeafRule, type PathRule } from './model.js';
import { type Truth, Unloaded } from './truth.js';
import { isDate, isObjectId } from './values.js';
import type { ViewerTests } from './viewer-tests.js';

/** What a search along a path gives: yes, no, a doubt, or a doubt that names the path which wasn't loaded. */
export type Found = Truth | Unloaded;

/** One name of a dotted path. */
export interface PathStep {
  readonly name: string;
  /** This name and all that follow it. A record may have a property with that whole name. */
  readonly rest: string;
  /** The names up to and including this one. */
  readonly path: string;
  readonly next: PathStep | undefined;
}

/** A search along one rule's path. */
export interface PathSearch {
  readonly rule: PathRule;
  /** True to ask whether the rule grants. False, as under `not`, to ask whether it definitely refuses. */
  readonly wanted: boolean;
  /** The path from the policy's record to the one at which the search starts, with a dot at its end. */
  readonly prefix: string;
}

/** The first step of a dotted path. */
export function stepsOf(rest: string, before = ''): PathStep {
  const dot = rest.indexOf('.');
  const name = dot < 0 ? rest : rest.slice(0, dot);
  const path = before + name;
  return { name, rest, path, next: dot < 0 ? undefined : stepsOf(rest.slice(dot + 1), `${path}.`) };
}

const firstSteps = new WeakMap<PathRule, PathStep>();

function firstStepOf(rule: PathRule): PathStep {
  let step = firstSteps.get(rule);
  if (!step) firstSteps.set(rule, (step = stepsOf(rule.key)));
  return step;
}

/** The step as it applies to this record: a property that is named as the whole rest of the path ends it. */
export function stepIn(record: object, step: PathStep): PathStep {
  const { name, rest, path, next } = step;
  if (!next || !Object.hasOwn(record, rest)) return step;
  return { name: rest, rest, path: path + rest.slice(name.length), next: undefined };
}

/**
 * Asks a rule of some data, by following its paths. There are two kinds of data, and a subclass for each: a record,
 * and the values that an app gives to `allows`.
 */
export abstract class RuleChecker {
  protected abstract readonly tests: ViewerTests;

  /** Whether the rule definitely comes out as wanted. It must have no roles left in it. */
  holds(access: Access, record: Dictionary, wanted = true, prefix = ''): Awaitable<boolean> {
    const answer = (rule: LeafRule, asked: boolean): Awaitable<boolean> => this.answer(rule, record, asked, prefix);
    return decide(access, answer, wanted) as Awaitable<boolean>;
  }

  /** Gives what a function rule returns, or undefined if it can't be called. */
  protected abstract call(rule: FunctionRule, record: Dictionary, prefix: string): unknown;

  /** Reads one property, and goes on with `searchValue`. */
  protected abstract searchProperty(record: Dictionary, step: PathStep, search: PathSearch): Awaitable<Found>;

  /** Goes on with `searchValue` for each item, and makes one answer of theirs. */
  protected abstract searchList(items: Iterable<unknown>, step: PathStep, search: PathSearch): Awaitable<Found>;

  /** What a promise or an ORM's wrapper holds. Any other object is given back. */
  protected abstract unwrap(value: object): unknown;

  /** Told of each path that left a rule in doubt because it wasn't loaded. */
  protected abstract report(unloaded: Unloaded): void;

  /** Whether a rule that has a path definitely comes out as wanted. */
  protected searchRecord(record: Dictionary, search: PathSearch): Awaitable<boolean> {
    const { rule, wanted } = search;
    if (rule.rule === 'is' && !this.tests.expectationOf(rule)) return false;
    return andThen(this.searchProperty(record, stepIn(record, firstStepOf(rule)), search), (found) => {
      if (found instanceof Unloaded) this.report(found);
      return found === wanted;
    });
  }

  /** Goes on from the value that a step has led to. */
  protected searchValue(found: unknown, step: PathStep, search: PathSearch): Awaitable<Found> {
    const value = isObject(found) ? this.unwrap(found) : found;
    if (value === undefined) return new Unloaded(search.prefix + step.path, 'absent');
    if (isThenable(value)) return andThen(value, (late) => this.searchValue(late, step, search));
    if (Array.isArray(value) || value instanceof Set) return this.searchList(value, step, search);

    const { rule, wanted } = search;
    if (!step.next && rule.rule !== 'related') return this.tests.matcherOf(rule).test(value);
    if (value === null) return false;
    // A reference that still holds its id is a record that wasn't loaded.
    if (!isObject(value) || isObjectId(value) || isDate(value))
      return new Unloaded(search.prefix + step.path, 'absent');
    if (step.next) return this.searchProperty(value, stepIn(value, step.next), search);

    // Under `not`, a related record that is in doubt counts as passing, so that the doubt doesn't grant.
    const where = rule.rule === 'related' && rule.where;
    return andThen(this.holds(where, value, wanted, `${search.prefix}${step.path}.`), (holds) => holds === wanted);
  }

  private answer(rule: LeafRule, record: Dictionary, wanted: boolean, prefix: string): Awaitable<boolean> {
    if (isPathRule(rule)) return this.searchRecord(record, { rule, wanted, prefix });
    // Only a boolean is an answer: a row that a query found must not pass for one.
    return isFunctionRule(rule) && andThen(this.call(rule, record, prefix), (given) => given === wanted);
  }
}
