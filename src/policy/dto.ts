// Under `@SerializeOptions({ type })` a DTO is sent in place of the handler's own value, which is called its original.
// A DTO has only some of the properties, so policies that weren't written for its class must judge the original.
import { remember } from '../language.js';
import { type AllowList, type Field, isComputed, type Mask, originsOf } from './model.js';
import { type Access, bothRules, isFunctionRule, isPathRule, mapLeaves } from './rules/index.js';

function ofOriginal(access: Access): Access {
  return mapLeaves(access, (rule) => (isPathRule(rule) || isFunctionRule(rule) ? { ...rule, ofOriginal: true } : rule));
}

const maskOfOriginal = (mask: Mask): Mask => ({ ...mask, allow: ofOriginal(mask.allow), ofOriginal: true });

const judging = new WeakMap<AllowList, AllowList>();

/** The same policy, with its rules asked of a DTO's original. */
export function judgingOriginal(list: AllowList): AllowList {
  return remember(judging, list, () => ({
    ...list,
    origins: originsOf(list),
    allow: ofOriginal(list.allow),
    fields: list.fields.map((field) => ({
      ...field,
      allow: ofOriginal(field.allow),
      masks: field.masks.map(maskOfOriginal),
    })),
  }));
}

/** `@Expose({ name })` fills a DTO's property from the original's property of that name, so both names count. */
const propertiesOf = (field: Field): string[] => (isComputed(field) ? [] : [field.source, field.name]);

function withRulesOf(field: Field, own: AllowList): Field {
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

const limited = new WeakMap<AllowList, WeakMap<AllowList, Map<string, AllowList>>>();

/**
 * A DTO's policy, less what the policy of its original's class forbids. A property that only the DTO has is the app's
 * own addition, and is kept.
 */
export function limitedByOriginal(list: AllowList, own: AllowList, original: object): AllowList {
  const isSent = (property: string): boolean => own.fields.some((one) => !isComputed(one) && one.source === property);
  const isUnlisted = (field: Field): boolean =>
    propertiesOf(field).some((property) => property in original && !isSent(property));
  const unlisted = list.fields.filter(isUnlisted);

  const byOwn = remember(limited, list, () => new WeakMap<AllowList, Map<string, AllowList>>());
  const byUnlisted = remember(byOwn, own, () => new Map<string, AllowList>());
  return remember(byUnlisted, JSON.stringify(unlisted.map(({ name }) => name)), () => {
    const judge = judgingOriginal(own);
    return {
      ...list,
      origins: [...originsOf(list), ...originsOf(own)],
      lenders: [...new Set([...list.lenders, ...own.lenders])],
      allow: bothRules(list.allow, judge.allow),
      fields: list.fields.filter((field) => !unlisted.includes(field)).map((field) => withRulesOf(field, judge)),
    };
  });
}
