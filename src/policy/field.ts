import { PolicyError, rejectUnknownOptions } from '../errors.js';
import { type Awaitable, type Class, type Dictionary, isPlainObject } from '../utils.js';
import type { FieldContext } from './context.js';
import { type Field, storedField } from './model.js';
import { lateReference } from './registry.js';
import { type KeyOf, type Rule, toRule, withNeeds } from './rules/index.js';

/** Who may see each field of a record. Made by `definePolicy` or `oneOf`. */
export interface Policy<T = unknown> {
  readonly [Symbol.toStringTag]: 'Policy';
  /** Never set: it carries the record's type. */
  readonly record?: T;
}

/** A policy, or a class that has one. */
export type PolicyLike = Policy | Class;

/** Returns a policy or a class. It is typed `void` so that policies which refer to each other need no annotation. */
export type PolicyThunk = () => void;

/** A field's public name. The editor offers the record's properties, but a field may also be computed or renamed. */
export type FieldName<T> = KeyOf<T> | (string & {});

/** How one field is sent, and to whom. */
export interface FieldOptions<T = unknown> {
  /** A rule, or a list of which any one grants. `[]` is nobody; leave it out for everyone. */
  allow?: Rule<T> | readonly Rule<T>[];
  /** Sent where `allow` refuses: a mask or `null`, or a function that gives one. The field is then known to all. */
  otherwise?: ((record: T, context: FieldContext) => unknown) | string | number | bigint | boolean | object | null;
  /** Sent only when the selection names it. */
  optIn?: boolean;
  /** Sent whatever the selection, if allowed. */
  always?: boolean;
  /** The source property, where the public name differs. */
  from?: KeyOf<T>;
  /** Computes the value. May be async. */
  get?: (record: T, context: FieldContext) => unknown;
  /** Computes the values of all the records at one place in the response, in their order. */
  batch?: (records: T[], context: FieldContext) => Awaitable<readonly unknown[]>;
  /**
   * Makes this field the number of records that the viewer may see in another field of the policy, selected or not.
   * It is left out where that field is hidden or masked, or was neither loaded whole nor counted by a finder.
   *
   * @example
   * definePolicy({ name: 'user', fields: { articles: { policy: ArticlePolicy }, articleCount: { count: 'articles' } } });
   */
  count?: FieldName<T>;
  /** The source properties that `get`, `batch` or a rule reads, so that projections load them. */
  needs?: readonly (KeyOf<T> | `${KeyOf<T>}.${string}`)[];
  /** The policy of the nested record or records. Use a thunk for circular imports. */
  policy?: PolicyLike | PolicyThunk;
  /** Free-form data, sent as undeclared data is. */
  json?: boolean;
}

const isName = (value: unknown): boolean => typeof value === 'string' && value !== '';

export const isNeeds = (value: unknown): boolean => Array.isArray(value) && value.every(isName);

type OptionCheck = [description: string, holds: (value: unknown) => boolean];
const FLAG: OptionCheck = ['true or false', (value) => typeof value === 'boolean' || value === undefined];
const FUNCTION: OptionCheck = ['a function', (value) => typeof value === 'function'];

const EXPECTED: Record<string, OptionCheck> = {
  optIn: FLAG,
  always: FLAG,
  json: FLAG,
  get: FUNCTION,
  batch: FUNCTION,
  from: ['a property name', isName],
  count: ['the name of another field', isName],
  needs: ['a list of property names', isNeeds],
  otherwise: ['a value, null or a function', (value) => value !== undefined],
};

const RIVALS = [
  ['get', 'from'],
  ['batch', 'from'],
  ['get', 'batch'],
  ...['get', 'batch', 'from', 'policy', 'json'].map((other) => ['count', other] as const),
  ['always', 'optIn'],
  ['policy', 'json'],
] as const;

function checkOptions(path: string, options: Dictionary): void {
  rejectUnknownOptions(path, options, ['allow', 'policy', ...Object.keys(EXPECTED)]);
  for (const [option, [description, holds]] of Object.entries(EXPECTED)) {
    if (option in options && !holds(options[option])) {
      throw new PolicyError(`${path} has a bad \`${option}\`. Give it ${description}, or leave it out.`);
    }
  }
  if ('otherwise' in options && !('allow' in options)) {
    throw new PolicyError(`${path} has \`otherwise\` but no \`allow\`, so it would never be masked. Add a rule.`);
  }
  for (const [one, other] of RIVALS) {
    if (options[one] && options[other]) {
      throw new PolicyError(`${path} has both \`${one}\` and \`${other}\`. Keep one of them.`);
    }
  }
}

export function toField(policyName: string, name: string, options: unknown): Field {
  const path = `${policyName}.${name}`;
  if (name === '') throw new PolicyError(`${policyName} has a field with an empty name. Name it, and use \`from\`.`);
  if (options === true) return storedField(name);
  if (!isPlainObject(options) || 'rule' in options) {
    throw new PolicyError(`${path} must be true or options such as { allow: 'admin' }. To hide it, leave it out.`);
  }
  checkOptions(path, options);
  const { from, optIn, always, json, needs, get, batch, count, otherwise } = options as FieldOptions;
  const allow = 'allow' in options ? withNeeds(toRule(path, options.allow), needs) : true;
  return {
    name,
    source: from ?? name,
    allow: otherwise === undefined ? allow : true,
    masks: otherwise === undefined ? [] : [{ allow, otherwise }],
    optIn: optIn === true,
    always: always === true,
    json: json === true,
    needs: needs && [...needs],
    get,
    batch,
    // Only a name until `linkCounts` has seen the other fields.
    count: count === undefined ? undefined : storedField(count),
    nested: 'policy' in options ? [lateReference(`The \`policy\` of ${path}`, options.policy)] : [],
  };
}
