import { PolicyError, rejectUnknownOptions } from '../errors.js';
import { type Class, isObject, isPlainObject } from '../utils.js';
import { linkCounts } from './count.js';
import { type FieldOptions, isNeeds, type Policy, type PolicyLike, type PolicyThunk, toField } from './field.js';
import { BRAND, type PolicyChoice, type RecordPolicy } from './model.js';
import { lateReference } from './references.js';
import { registerPolicy, type ResourceOptions } from './registry.js';
import { isRole } from './roles.js';
import { type KeyOf, toRule, withNeeds } from './rules/index.js';

/** A name that the record lacks must say where its value comes from. That is what catches a misspelling. */
type AddedField<T> = FieldOptions<T> &
  (
    | Required<Pick<FieldOptions<T>, 'get'>>
    | Required<Pick<FieldOptions<T>, 'batch'>>
    | Required<Pick<FieldOptions<T>, 'count'>>
    | Required<Pick<FieldOptions<T>, 'from'>>
  );

type StoredFields<T> = { [Key in KeyOf<T>]?: true | FieldOptions<T> };

/** Who may see a record at all. `definePolicy` and `@Resource` take these. */
export interface RecordOptions<T> {
  /**
   * The rule for whole records, or a list of which any one grants. A record that it refuses is left out of a list, and
   * is `null` in a single field.
   *
   * @default everyone
   * @example
   * definePolicy({ name: 'post', allow: [is('published', true), owner('authorId')], fields: { title: true } });
   */
  allow?: FieldOptions<T>['allow'];
  /**
   * The source properties that a function in `allow` reads. Projections load them, and the function isn't called on a
   * record that is known to lack one.
   *
   * @example
   * definePolicy<User>({ name: 'user', allow: (user) => user.email.endsWith('.org'), needs: ['email'], fields: {} });
   */
  needs?: FieldOptions<T>['needs'];
}

/** What `definePolicy` takes. */
export interface PolicyDefinition<T> extends RecordOptions<T> {
  /** The type in `fields[name]=` and in messages. */
  name: string;
  /**
   * Instances of this class and its subclasses get the policy wherever they turn up, once its file is imported. Only
   * one policy can be for a class.
   *
   * @example
   * definePolicy({ name: 'article', for: Article, fields: { title: true } });
   */
  for?: Class<T>;
  /** The fields by their public names, each `true` or its options. A field that isn't here is never sent. */
  fields:
    | StoredFields<T>
    | Record<
        string,
        // The text is there for the compiler to print in its error.
        AddedField<T> | 'misspelt? The record has no such property, so it needs get, batch, count or from'
      >;
}

/** Checks what `definePolicy` and `@Resource` both take. */
export function readResourceOptions<T>(name: unknown, options: RecordOptions<T>): ResourceOptions {
  if (typeof name !== 'string' || name === '') {
    throw new PolicyError("A policy needs a name, such as 'user'. Clients use it in fields[user]=.");
  }
  if ('needs' in options && !(isNeeds(options.needs) && 'allow' in options)) {
    throw new PolicyError(`The \`needs\` of policy "${name}" must list the properties that its own \`allow\` reads.`);
  }
  const allow = 'allow' in options ? toRule(`Policy "${name}"`, options.allow) : true;
  return { name, allow: withNeeds(allow, options.needs), needs: options.needs };
}

/** Gives the model its public type. */
export function asPolicy<T>(policy: RecordPolicy | PolicyChoice): Policy<T> {
  return Object.freeze({ ...policy, [Symbol.toStringTag]: 'Policy' as const });
}

/**
 * Declares which fields of a record exist for clients, and who may see each. Give it the record's type, and the compiler
 * checks the names, the paths and the values.
 *
 * @example
 * const UserPolicy = definePolicy<User>({
 *   name: 'user',
 *   for: User,
 *   fields: {
 *     id: true,
 *     email: { allow: ['admin', owner('id')] },
 *     articles: { policy: () => ArticlePolicy, optIn: true },
 *   },
 * });
 * @throws PolicyError if the name is empty, an option is unknown or invalid, or the class has a policy already.
 */
export function definePolicy<T = Record<string, unknown>>(definition: PolicyDefinition<T>): Policy<T> {
  const resource = isObject(definition)
    ? readResourceOptions(definition.name, definition)
    : readResourceOptions(undefined, {});
  const { name } = resource;
  rejectUnknownOptions(`Policy "${name}"`, definition, ['name', 'for', 'allow', 'needs', 'fields']);
  const type = definition.for;
  if ('for' in definition && typeof type !== 'function') {
    throw new PolicyError(`The \`for\` of policy "${name}" is no class. Look for a circular import.`);
  }
  if (!isPlainObject(definition.fields)) {
    throw new PolicyError(`Policy "${name}" needs \`fields\`, an object such as { id: true }.`);
  }
  const given = Object.entries(definition.fields).map(([key, options]) => toField(name, key, options));
  const fields = linkCounts(name, given);
  const policy = asPolicy<T>({ [BRAND]: 'record', ...resource, type, classes: type ? [type] : [], fields });
  if (type) registerPolicy(type, policy as unknown as RecordPolicy);
  return policy;
}

/**
 * Makes a policy that picks another by a value of the record, for lists of mixed kinds.
 *
 * @param kindOf Gives the record's kind: a string, a number or a boolean.
 * @param policies The policy of each kind. Use a thunk where imports are circular.
 * @example
 * const SearchHit = oneOf((hit) => hit.type, { user: UserPolicy, article: () => ArticlePolicy });
 * @throws PolicyError if it is given no function or no policies. A response that holds an unlisted kind fails with one too.
 */
export function oneOf<T = Record<string, unknown>>(
  kindOf: (record: T) => unknown,
  policies: Readonly<Record<string, PolicyLike | PolicyThunk>>,
): Policy<T> {
  if (typeof kindOf !== 'function' || !isPlainObject(policies)) {
    throw new PolicyError('oneOf() takes a function and policies: oneOf((r) => r.kind, { photo: PhotoPolicy }).');
  }
  const byKind = new Map(
    Object.entries(policies).map(([kind, policy]) => [kind, lateReference(`Kind "${kind}" of oneOf()`, policy)]),
  );
  return asPolicy({
    [BRAND]: 'choice',
    options: () => [...byKind.values()].map((reference) => reference()),
    pick(record) {
      const kind = kindOf(record as T);
      const text = isRole(kind) || typeof kind === 'boolean' ? String(kind) : undefined;
      const reference = text === undefined ? undefined : byKind.get(text);
      if (reference) return reference();
      const listed = [...byKind.keys()].join(', ');
      throw new PolicyError(`oneOf() met the kind "${text ?? typeof kind}", but lists only ${listed}. Add it.`);
    },
  });
}
