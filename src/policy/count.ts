// The `count` option: a field that holds the number of records in another field.
import { PolicyError } from '../errors.js';
import type { Field } from './model.js';
import { bothRules, hasFunction, mapFunctions } from './rules/index.js';

/** A count tells something about its list, so it is sent only where the list would be sent unmasked. */
export function withCounted(field: Field, counted: Field): Field {
  const rules = [counted, ...counted.masks].map(({ allow }) => allow);
  const asked = rules.map((allow) => mapFunctions(allow, (rule) => ({ field: counted.name, ...rule })));
  const linked = { ...field, count: counted, allow: asked.reduce(bothRules, field.allow) };
  if (!rules.some(hasFunction)) return linked;
  const needs = [...(field.needs ?? []), ...(counted.needs ?? [])];
  return { ...linked, needs, needsMore: field.needsMore || counted.needsMore || !counted.needs };
}

/** Ties each count to the field that it names, once all of a policy's fields are known. */
export function linkCounts(policyName: string, fields: readonly Field[]): Field[] {
  return fields.map((field) => {
    if (!field.count) return field;
    const { name } = field.count;
    const counted = fields.find((other) => other.name === name);
    const subject = `${policyName}.${field.name} counts "${name}"`;
    if (!counted) throw new PolicyError(`${subject}, which the policy doesn't list. Add that field, perhaps as optIn.`);
    if (counted.count) throw new PolicyError(`${subject}, which is a count itself. Name a field that holds records.`);
    if (counted.batch)
      throw new PolicyError(`${subject}, which comes from a batch. Give the count a batch of its own.`);
    return withCounted(field, counted);
  });
}
