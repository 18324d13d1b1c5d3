// The types that let the compiler check a rule against its record. model.ts has what a rule is at run time.
import type { Awaitable } from '../../utils.js';
import type { FieldContext } from '../context.js';
import type { Role } from '../viewer.js';

interface TypedPathRule<Path extends string = string> {
  readonly rule: 'owner' | 'roleIn' | 'is' | 'related';
  readonly key: Path;
  readonly roles?: readonly Role[];
}

interface TypedJoinedRule<T, Path extends string> {
  readonly rule: 'allOf' | 'anyOf' | 'not';
  readonly rules: readonly RuleOver<T, Path>[];
}

type RuleFunction<T> = (record: T, context: FieldContext) => Awaitable<boolean>;

type RuleOver<T, Path extends string> =
  Role | { readonly rule: 'signedIn' } | TypedPathRule<Path> | RuleFunction<T> | TypedJoinedRule<T, Path>;

export type OneOrAny<T, Path extends string> = RuleOver<T, Path> | readonly RuleOver<T, Path>[];

/** One way to be granted a field: a role, `signedIn`, `owner`, `roleIn`, `allOf`, `not`, or a function that gives `true`. */
export type Rule<T = unknown> =
  RuleOver<T, KeyOf<T>> | ((TypedPathRule | TypedJoinedRule<T, string>) & Reading<PathsOf<Given<T>>>);

export type KeyOf<T> = unknown extends T ? string : Extract<keyof T, string>;

type Item<T> = T extends string ? T : T extends Iterable<infer One> | PromiseLike<infer One> ? Item<One> : T;

/** Keeps the compiler from guessing the record's type from a path, as `NoInfer` does from TypeScript 5.4. */
type Given<T> = [T][T extends unknown ? 0 : never];

interface Reading<Paths> {
  /** Never set: it lets the compiler check the rule's paths. */
  readonly reads?: Paths;
}

// A path is compared with the record a name at a time. Listing the paths of entities that refer to each other takes minutes.
type Split<Path> = string extends Path
  ? never
  : Path extends `${infer Name}.${infer Rest}`
    ? // Made from the inside out, or the compiler takes it for endless and stops comparing after three names.
      Split<Rest> extends infer Below
      ? { path: Path; name: Name; rest: Below }
      : never
    : { path: Path };

type PathsOf<T> = unknown extends T
  ? unknown
  : T extends Date | string | number | boolean | ((...args: never[]) => unknown)
    ? never
    : { path: keyof T } | { [Name in keyof T]-?: { name: Name; rest: PathsOf<Item<T[Name]>> } }[keyof T];

export type PathRuleOn<Path extends string> = TypedPathRule<Path> & Reading<Split<Path>>;
export type JoinedRuleOn<T, Path extends string> = TypedJoinedRule<T, Path> & Reading<Split<Path>>;
