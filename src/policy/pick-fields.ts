import { PolicyError } from '../errors.js';
import type { Class } from '../utils.js';
import { asPolicy } from './define.js';
import type { FieldName, Policy } from './field.js';
import { isRecordPolicy } from './model.js';
import { checkReference } from './references.js';
import { declaredPolicyOf, withInheritedRule } from './registry.js';
import type { Known } from './rules/index.js';

/**
 * Makes a policy that shows only some fields of another, so that their rules are written once. The fields keep their
 * rules and `needs`, and the policy keeps its name and its rule for whole records. It is `for` no class.
 *
 * @param names The public names of the fields to keep.
 * @example
 * const Contact = pickFields(UserPolicy, ['id', 'name']);
 * definePolicy({ name: 'ticket', fields: { id: true, requester: { policy: Contact } } });
 * @throws PolicyError if the policy doesn't list one of the names.
 */
export function pickFields<T>(policy: Policy<T> | Class<T>, names: readonly FieldName<Known<T>>[]): Policy<T> {
  const reference = checkReference('pickFields()', policy, 'Call it in a thunk: policy: () => pickFields(…).');
  const given = typeof reference === 'function' ? declaredPolicyOf(reference) : reference;
  if (!given || !isRecordPolicy(given)) {
    throw new PolicyError(
      'pickFields() takes a policy from definePolicy(), or a class that has one or has @Visible().',
    );
  }
  if (!Array.isArray(names)) {
    throw new PolicyError("pickFields() takes a list of names, as in pickFields(UserPolicy, ['id', 'name']).");
  }
  const whole = withInheritedRule(given);
  const listed = whole.fields.map((field) => field.name);
  for (const name of names as unknown[]) {
    if (listed.some((one) => one === name)) continue;
    throw new PolicyError(
      `pickFields() was given "${String(name)}", but "${whole.name}" lists only ${listed.join(', ')}.`,
    );
  }
  const fields = whole.fields.filter((field) => names.includes(field.name));
  return asPolicy({ ...whole, type: undefined, pickedFrom: whole.pickedFrom ?? whole, fields });
}
