// The types that let the compiler check a rule against its record. model.ts has what a rule is at run time.
//
// A rule is often written before its record is known, in a constant. So a rule's type only says what the rule reads,
// and the check comes when it is assigned to a `Rule<T>`. The properties that are marked "never set" serve that check.
import type { Awaitable } from '../../utils.js';
import type { FieldContext } from '../context.js';
import type { RoleName } from '../roles.js';
import type { BoundsFor, ConstantFor, KeyOf, LimitFor, NamesOf, RecordsIn, Steps, ValueOf } from './path-types.js';

/**
 * One way to be granted a field or a record: a role, `signedIn`, `owner`, `roleIn`, `is`, `related`, `allOf`, `not`, or
 * a function that gives `true`. The compiler checks its paths and values against `T`, and checks none without a `T`.
 *
 * @example
 * const mayEdit: Rule<Article>[] = ['editor', owner('author.id')];
 */
export type Rule<T = unknown> =
  RoleName | SignedInRule | RuleFunction<T> | PathRuleFor<T> | TypedJoinedRule<T, PathRuleFor<T>>;

/**
 * What `owner`, `roleIn`, `is` and `related` give. It fits the `Rule<T>` of each record that has the path. To annotate
 * a rule, use `Rule<T>`. This type is exported so that a rule can be exported with no annotation.
 */
export type TypedPathRule<Path extends string, Test = 'id', T = unknown> = PathAndTest<Path, Test, T> &
  Reading<Steps<Path, Test extends 'id' ? object : Test>>;

interface PathAndTest<Path, Test, T> extends ForRecord<T> {
  readonly rule: PathRuleKind;
  readonly key: Path;
  readonly roles?: readonly RoleName[];
  /** Never set: what is asked of the value at the end of the path. */
  readonly test?: Test;
}

type Reading<Reads> = {
  /** Never set: the path, a name at a time, and then the test. */
  readonly reads?: Reads;
};

/**
 * What `allOf` and `not` give. It fits a `Rule<T>` if each of its parts does. To annotate a rule, use `Rule<T>`. This
 * type is exported so that a rule can be exported with no annotation.
 */
export interface TypedJoinedRule<T, PathRules> extends ForRecord<T> {
  /** How the parts are joined. */
  readonly rule: 'allOf' | 'anyOf' | 'not';
  /** The parts. */
  readonly rules: readonly unknown[];
  /** Never set: the parts that have a path, at any depth. */
  readonly pathRules?: PathRules;
}

export interface SignedInRule {
  readonly rule: 'signedIn';
}

type PathRuleKind = 'owner' | 'roleIn' | 'is' | 'related';

type RuleFunction<T> = (record: T, context: FieldContext) => Awaitable<boolean>;

interface ForRecord<T> {
  /** Never set: the record that the rule's functions take. */
  readonly for?: (record: T) => void;
}

type PathRuleFor<T> = AnnotatedRule<T> | KeyRule<T> | RuleThatReads<T>;

/** A rule whose path and test fit the record. */
interface RuleThatReads<T> extends ForRecord<T> {
  readonly rule: PathRuleKind;
  readonly key: string;
  readonly roles?: readonly RoleName[];
  readonly reads?: Readable<T>;
}

/**
 * All the `Steps` that fit a record. The compiler compares the two a name at a time, and so never lists the paths of
 * entities that refer to each other, which would take minutes.
 */
type Readable<T> = unknown extends T ? unknown : ReadsOf<T>;

interface ReadsOf<T> {
  /** The next name of the path. */
  name?: NamesOf<T>;
  /** The rest of the path, under that name. Every object has a `toString` and the like, so those names are left out. */
  at?: { [Name in Exclude<NamesOf<T>, keyof typeof Object.prototype>]?: Readable<ValueOf<T, Name>> };
  /** What `is` expects where the path ends. */
  expected?: OneOrAny<ConstantFor<T> | null | undefined> | BoundsFor<LimitFor<T>>;
  /** What `related` asks where the path ends. */
  where?: [RecordsIn<T>] extends [never] ? never : OneOrAny<Rule<RecordsIn<T>>>;
}

/** `owner` or `roleIn` on one of the record's own keys. The compiler can check this much while `T` is still generic. */
interface KeyRule<T> extends ForRecord<T> {
  readonly rule: PathRuleKind;
  readonly key: KeyOf<T>;
  readonly test?: 'id';
}

/** A `Rule<Parent>` was checked when it was annotated. It holds for a subtype too, even one that narrows a column. */
interface AnnotatedRule<T> extends ForRecord<T> {
  readonly rule: PathRuleKind;
  readonly test?: undefined;
}

export type OneOrAny<One> = One | readonly One[];

/** A rule for whatever record. */
export type AnyRule = OneOrAny<RoleName | { readonly rule: string } | CallableFunction>;

/**
 * An argument of `allOf` or `not`, whose paths are checked later, with the rule that they make. `T` is the record of
 * the policy around it, and `Own` is the one that the arguments' own functions name. With one type for both, an
 * argument that takes any record would leave a function beside it with no type.
 */
export type Part<T, Own = unknown> = OneOrAny<
  RoleName | SignedInRule | RuleFunction<T & Own> | MadeRule<T> | MadeRule<T & Own>
>;

interface MadeRule<T> extends ForRecord<T> {
  readonly rule: PathRuleKind | 'allOf' | 'anyOf' | 'not';
}

/** The rules with a path among some parts, at any depth. It leaves out a `Rule<T>`, which was checked already. */
export type PathRulesIn<Parts> = Parts extends readonly (infer One)[]
  ? PathRulesIn<One>
  : Parts extends TypedJoinedRule<never, infer PathRules>
    ? PathRulesIn<PathRules>
    : 'test' | 'reads' extends keyof Parts
      ? Parts
      : never;

/** The parts that `allOf` and `not` take when they are given type arguments, and so can't infer them. */
export type PartOver<T, Path> = OneOrAny<Rule<T> | { readonly rule: PathRuleKind; readonly key: Path }>;

/** Keeps the compiler from inferring `T` from this place, as `NoInfer` does from TypeScript 5.4. */
export type Known<T> = [T][T extends unknown ? 0 : never];

/**
 * Accepts an `Accepted`, and infers the exact type of what was given as `Exact`. With the intersection alone, a call
 * among the arguments would get no contextual type.
 */
export type Capturing<Exact, Accepted> = (Exact & Accepted) | Accepted;

/**
 * `T & Own`, in a form from which the compiler infers both. Before TypeScript 6, a type parameter that the context of a
 * call doesn't settle stays unresolved in the calls that are nested in it.
 */
export type Both<T, Own> = [T] extends [never] ? Own : T & Known<Own>;
