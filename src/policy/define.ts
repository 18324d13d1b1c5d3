import { PolicyError, rejectUnknownOptions } from '../errors.js';
import { type Class, isObject, isPlainObject } from '../utils.js';
import { linkCounts } from './count.js';
import { type FieldOptions, isNeeds, type Policy, type PolicyLike, type PolicyThunk, toField } from './field.js';
import { type RecordPolicy, BRAND, type PolicyChoice } from './model.js';
import { lateReference, registerPolicy } from './registry.js';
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

/** Who may see a record at all. */
export interface RecordOptions<T> {
  /** Hides whole records: one that it refuses is left out of a list, and null in a single field. */
  allow?: FieldOptions<T>['allow'];
  /** The source properties that a function in `allow` reads, so that projections load them. */
  needs?: FieldOptions<T>['needs'];
}

/** What `definePolicy` takes. */
export interface PolicyDefinition<T> extends RecordOptions<T> {
  /** The type in `fields[name]=` and in messages. */
  name: string;
  /** Instances of this class and its subclasses get the policy wherever they turn up. */
  for?: Class<T>;
  // The text is there for the compiler to print.
  /** The allow-list. A field that isn't here is never sent. */
  fields:
    | StoredFields<T>
    | Record<
        string,
        AddedField<T> | 'misspelt? The record has no such property, so it needs get, batch, count or from'
      >;
}

export function headingOf<T>(name: unknown, options: RecordOptions<T>): Pick<RecordPolicy, 'name' | 'allow' | 'needs'> {
  if (typeof name !== 'string' || name === '') {
    throw new PolicyError("A policy needs a name, such as 'user'. Clients use it in fields[user]=.");
  }
  if ('needs' in options && !(isNeeds(options.needs) && 'allow' in options)) {
    throw new PolicyError(`The \`needs\` of policy "${name}" must list the properties that its own \`allow\` reads.`);
  }
  const allow = 'allow' in options ? toRule(`Policy "${name}"`, options.allow) : true;
  return { name, allow: withNeeds(allow, options.needs), needs: options.needs };
}

export function asPolicy<T>(policy: RecordPolicy | PolicyChoice): Policy<T> {
  return Object.freeze({ ...policy, [Symbol.toStringTag]: 'Policy' as const });
}

/** Declares who may see each field of a record. */
export function definePolicy<T = Record<string, unknown>>(definition: PolicyDefinition<T>): Policy<T> {
  const heading = isObject(definition) ? headingOf(definition.name, definition) : headingOf(undefined, {});
  const { name } = heading;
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
  const policy = asPolicy<T>({ [BRAND]: 'list', ...heading, type, classes: type ? [type] : [], fields });
  if (type) registerPolicy(type, policy as unknown as RecordPolicy);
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
