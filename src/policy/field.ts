import { PolicyError, rejectUnknownOptions } from '../errors.js';
import { type Awaitable, type Class, type Dictionary, isPlainObject } from '../utils.js';
import type { FieldContext } from './context.js';
import { type Field, storedField } from './model.js';
import { lateReference } from './references.js';
import { type KeyOf, type Rule, toRule, withNeeds } from './rules/index.js';

/** Who may see each field of a record. `definePolicy`, `pickFields` and `oneOf` make one, and `@Serialize` takes it. */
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

/** How one field is sent, and to whom. `definePolicy` takes these for each field, and so does `@Visible()`. */
export interface FieldOptions<T = unknown> {
  /**
   * Who gets the field: a rule, or a list of which any one grants. `[]` is nobody.
   *
   * @default everyone
   * @example
   * definePolicy<User>({ name: 'user', fields: { email: { allow: ['admin', owner('id')] } } });
   */
  allow?: Rule<T> | readonly Rule<T>[];
  /**
   * The mask that is sent where `allow` refuses: a value, `null`, or a function that gives one. Every client can then
   * select the field, so its name is no secret.
   *
   * @default the field is left out
   * @example
   * definePolicy<User>({
   *   name: 'user',
   *   fields: { email: { allow: owner('id'), otherwise: (user) => `${user.email[0]}…`, needs: ['email'] } },
   * });
   */
  otherwise?: ((record: T, context: FieldContext) => unknown) | string | number | bigint | boolean | object | null;
  /**
   * Sends the field only when the selection names it.
   *
   * @default false
   * @example
   * definePolicy<User>({ name: 'user', fields: { articles: { policy: ArticlePolicy, optIn: true } } });
   */
  optIn?: boolean;
  /**
   * Sends the field whatever the selection says, if its rule grants it.
   *
   * @default false
   * @example
   * definePolicy<User>({ name: 'user', fields: { id: { always: true } } });
   */
  always?: boolean;
  /**
   * The property that holds the value. Clients know only the public name.
   *
   * @default the field's own name
   * @example
   * definePolicy<User>({ name: 'user', fields: { surname: { from: 'lastName' } } });
   */
  from?: KeyOf<T>;
  /**
   * Computes the value, and may be async. It isn't called where the field is forbidden or not selected.
   *
   * @example
   * definePolicy<User>({ name: 'user', fields: { initial: { get: (user) => user.name[0], needs: ['name'] } } });
   */
  get?: (record: T, context: FieldContext) => unknown;
  /**
   * Computes the values of many records at once, so that they share one query. It is given the records at one path of
   * the response, and returns their values in the same order.
   *
   * @example
   * definePolicy<User>({
   *   name: 'user',
   *   fields: { followers: { batch: (users, { inject }) => inject(Follows).countFor(users), needs: ['id'] } },
   * });
   */
  batch?: (records: T[], context: FieldContext) => Awaitable<readonly unknown[]>;
  /**
   * Makes this field the number of records that the viewer may see in another field of the policy, selected or not.
   * It is left out where that field is hidden or masked, or was neither loaded whole nor counted by a finder.
   *
   * @example
   * definePolicy<User>({
   *   name: 'user',
   *   fields: { articles: { policy: ArticlePolicy, optIn: true }, articleCount: { count: 'articles' } },
   * });
   */
  count?: FieldName<T>;
  /**
   * The source properties that `get`, `batch`, `otherwise` or a function rule reads, so that projections load them. A
   * dotted path goes through relations.
   *
   * @default unknown, so a projection loads every column
   * @example
   * definePolicy<Article>({
   *   name: 'article',
   *   fields: { byline: { get: (article) => `By ${article.author.name}`, needs: ['author.name'] } },
   * });
   */
  needs?: readonly (KeyOf<T> | `${KeyOf<T>}.${string}`)[];
  /**
   * The policy of the nested record or records. Use a thunk where imports are circular.
   *
   * @default the policy of the value's class
   * @example
   * definePolicy<Article>({ name: 'article', fields: { author: { policy: () => UserPolicy } } });
   */
  policy?: PolicyLike | PolicyThunk;
  /**
   * Lets the field hold free-form data, which is sent as any data with no policy is.
   *
   * @default false
   * @example
   * definePolicy<User>({ name: 'user', fields: { settings: { json: true, allow: owner('id') } } });
   */
  json?: boolean;
}

const isName = (value: unknown): boolean => typeof value === 'string' && value !== '';

export const isNeeds = (value: unknown): boolean => Array.isArray(value) && value.every(isName);

type OptionCheck = [description: string, holds: (value: unknown) => boolean];
const FLAG: OptionCheck = ['true or false', (value) => typeof value === 'boolean' || value === undefined];
const FUNCTION: OptionCheck = ['a function', (value) => typeof value === 'function'];

const OPTION_CHECKS: Record<string, OptionCheck> = {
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

const CONFLICTING_OPTIONS = [
  ['get', 'from'],
  ['batch', 'from'],
  ['get', 'batch'],
  ...['get', 'batch', 'from', 'policy', 'json'].map((other) => ['count', other] as const),
  ['always', 'optIn'],
  ['policy', 'json'],
] as const;

function checkOptions(path: string, options: Dictionary): void {
  rejectUnknownOptions(path, options, ['allow', 'policy', ...Object.keys(OPTION_CHECKS)]);
  for (const [option, [description, holds]] of Object.entries(OPTION_CHECKS)) {
    if (option in options && !holds(options[option])) {
      throw new PolicyError(`${path} has a bad \`${option}\`. Give it ${description}, or leave it out.`);
    }
  }
  if ('otherwise' in options && !('allow' in options)) {
    throw new PolicyError(`${path} has \`otherwise\` but no \`allow\`, so it would never be masked. Add a rule.`);
  }
  for (const [one, other] of CONFLICTING_OPTIONS) {
    if (options[one] && options[other]) {
      throw new PolicyError(`${path} has both \`${one}\` and \`${other}\`. Keep one of them.`);
    }
  }
}

/** Checks what an app wrote for one field, and turns it into the model. */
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
