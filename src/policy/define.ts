import { PolicyError, rejectUnknownOptions } from '../errors.js';
import { type Class, isObject, isPlainObject } from '../language.js';
import { type FieldOptions, toField } from './field.js';
import { asPolicy, BRAND, type Policy, type PolicyLike, type PolicyThunk, type Shape } from './model.js';
import { lateReference } from './reference.js';
import { registerShape, withGetterOf } from './registry.js';
import type { KeyOf } from './rules.js';
import { isRole } from './viewer.js';

/** A name that the record lacks must say where its value comes from. That is what catches a misspelling. */
type AddedField<T> = FieldOptions<T> &
  (
    | Required<Pick<FieldOptions<T>, 'get'>>
    | Required<Pick<FieldOptions<T>, 'batch'>>
    | Required<Pick<FieldOptions<T>, 'from'>>
  );

type StoredFields<T> = { [Key in KeyOf<T>]?: true | FieldOptions<T> };

/** What `definePolicy` takes. */
export interface PolicyDefinition<T> {
  /** The type in `fields[name]=` and in messages. */
  name: string;
  /** Instances of this class and its subclasses get the policy wherever they turn up. */
  for?: Class<T>;
  /** The allow-list. A field that isn't here is never sent. */
  fields: StoredFields<T> | Record<string, AddedField<T>>;
}

export function checkPolicyName(name: unknown): string {
  if (typeof name === 'string' && name !== '') return name;
  throw new PolicyError("A policy needs a name, such as 'user'. Clients use it in fields[user]=.");
}

/** Declares who may see each field of a record. */
export function definePolicy<T = Record<string, unknown>>(definition: PolicyDefinition<T>): Policy<T> {
  const name = checkPolicyName(isObject(definition) ? definition.name : undefined);
  rejectUnknownOptions(`Policy "${name}"`, definition, ['name', 'for', 'fields']);
  const type = definition.for;
  if ('for' in definition && typeof type !== 'function') {
    throw new PolicyError(`The \`for\` of policy "${name}" is no class. Look for a circular import.`);
  }
  if (!isPlainObject(definition.fields)) {
    throw new PolicyError(`Policy "${name}" needs \`fields\`, an object such as { id: true }.`);
  }
  const fields = Object.entries(definition.fields).map(([key, options]) =>
    withGetterOf(type, toField(name, key, options)),
  );
  const policy = asPolicy<T>({ [BRAND]: 'shape', name, type, fields });
  if (type) registerShape(type, policy as unknown as Shape);
  return policy;
}

/** Picks a policy by a value of the record, for lists of mixed kinds. An unlisted kind is a `PolicyError`. */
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
    choose(record) {
      const kind = kindOf(record as T);
      const text = isRole(kind) || typeof kind === 'boolean' ? String(kind) : undefined;
      const reference = text === undefined ? undefined : byKind.get(text);
      if (reference) return reference();
      const listed = [...byKind.keys()].join(', ');
      throw new PolicyError(`oneOf() met the kind "${text ?? typeof kind}", but lists only ${listed}. Add it.`);
    },
  });
}
