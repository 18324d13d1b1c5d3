// Under `@SerializeOptions({ type })` a DTO is sent in place of the handler's own value, which is called its original.
// A DTO has only some of the properties, so policies that weren't written for its class must judge the original.
import { remember } from '../utils.js';
import { type Field, isComputed, isStoredAt, type Mask, originsOf, type RecordPolicy } from './model.js';
import { type Access, bothRules, isFunctionRule, isPathRule, mapLeaves } from './rules/index.js';

function ofOriginal(access: Access): Access {
  return mapLeaves(access, (rule) => (isPathRule(rule) || isFunctionRule(rule) ? { ...rule, ofOriginal: true } : rule));
}

const maskOfOriginal = (mask: Mask): Mask => ({ ...mask, allow: ofOriginal(mask.allow), ofOriginal: true });

const judging = new WeakMap<RecordPolicy, RecordPolicy>();

/** The same policy, with its rules asked of a DTO's original. */
export function judgingOriginal(policy: RecordPolicy): RecordPolicy {
  return remember(judging, policy, () => ({
    ...policy,
    origins: originsOf(policy),
    allow: ofOriginal(policy.allow),
    fields: policy.fields.map((field) => ({
      ...field,
      allow: ofOriginal(field.allow),
      masks: field.masks.map(maskOfOriginal),
    })),
  }));
}

/** `@Expose({ name })` fills a DTO's property from the original's property of that name, so both names count. */
const propertiesOf = (field: Field): string[] => (isComputed(field) ? [] : [field.source, field.name]);

/** Adds the rules that the original's policy has for the same value. */
function withRulesOf(field: Field, own: RecordPolicy): Field {
  const properties = propertiesOf(field);
  const sameSource = own.fields.filter((one) => !isComputed(one) && properties.includes(one.source));
  const isNamesake = (one: Field): boolean => one.name === field.name;
  const other = sameSource.find(isNamesake) ?? sameSource[0] ?? own.fields.find(isNamesake);
  if (!other) return field;
  return {
    ...field,
    allow: bothRules(field.allow, other.allow),
    masks: [...field.masks, ...other.masks],
    nested: [...field.nested, ...other.nested],
  };
}

const limited = new WeakMap<RecordPolicy, WeakMap<RecordPolicy, Map<string, RecordPolicy>>>();

/**
 * A DTO's policy, less what the policy of its original's class forbids. A property that only the DTO has is the app's
 * own addition, and is kept.
 */
export function limitedByOriginal(policy: RecordPolicy, own: RecordPolicy, original: object): RecordPolicy {
  const isSent = (property: string): boolean => own.fields.some((one) => isStoredAt(one, property));
  const isUnlisted = (field: Field): boolean =>
    propertiesOf(field).some((property) => property in original && !isSent(property));
  const unlisted = policy.fields.filter(isUnlisted);

  const byOwn = remember(limited, policy, () => new WeakMap<RecordPolicy, Map<string, RecordPolicy>>());
  const byUnlisted = remember(byOwn, own, () => new Map<string, RecordPolicy>());
  return remember(byUnlisted, JSON.stringify(unlisted.map(({ name }) => name)), () => {
    const judge = judgingOriginal(own);
    return {
      ...policy,
      origins: [...originsOf(policy), ...originsOf(own)],
      classes: [...new Set([...policy.classes, ...own.classes])],
      allow: bothRules(policy.allow, judge.allow),
      fields: policy.fields.filter((field) => !unlisted.includes(field)).map((field) => withRulesOf(field, judge)),
    };
  });
}
