import { FieldsError, PolicyError } from '../../errors.js';
import type { PolicyResolver, ResolvedPolicy } from '../../policy/index.js';
import { type Names, parseFields, type Selection } from '../../selection/index.js';
import type { Route } from './route.js';

/** Reads `@Serialize`'s option `defaults`. */
export function parseDefaults(defaults: unknown): Selection | undefined {
  if (defaults === undefined) return undefined;
  if (typeof defaults !== 'string' || !/[^\s,]/.test(defaults)) {
    throw new PolicyError("The option `defaults` must be a selection that names a field, such as 'id,title'.");
  }
  try {
    return parseFields(defaults);
  } catch (error) {
    // As a FieldsError it would pass for a client's mistake.
    throw error instanceof FieldsError
      ? new PolicyError(`The option \`defaults\` is malformed. ${error.message}`)
      : error;
  }
}

/** Throws if a route's `defaults` has a name that its policy lacks. Who may see the field doesn't matter. */
export function checkDefaults({ name: route, policy, defaults }: Route, policyResolver: PolicyResolver): void {
  function check(names: Names | undefined, policies: ResolvedPolicy[], path: string): void {
    const recordPolicies = policies.flatMap((one) => policyResolver.choicesOf(one));
    // A class that sends its own keys may have any, and under `rolesAsGroups` only a guest's fields are known here.
    if (!names || recordPolicies.some(({ open, personal }) => open ?? personal)) return;
    const fields = recordPolicies.flatMap((recordPolicy) => recordPolicy.fields);
    for (const [name, below] of names) {
      const nested = fields.filter((field) => field.name === name).map((field) => policyResolver.nestedIn(field));
      if (nested.length === 0) {
        const known = [...new Set(fields.map((field) => field.name))].join(', ');
        throw new PolicyError(`The \`defaults\` of ${route} name "${path}${name}", which is no field. Use: ${known}.`);
      }
      if (nested.every((one) => one !== undefined)) check(below.names, nested, `${path}${name}.`);
    }
  }

  if (!policy || !defaults?.tree) return;
  for (const { names } of [defaults.tree.include, defaults.tree.exclude])
    check(names, [policyResolver.resolve(policy)], '');
}
