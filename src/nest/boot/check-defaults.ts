import { PolicyError } from '../../errors.js';
import type { PolicyResolver, ResolvedPolicy } from '../../policy/index.js';
import type { Names } from '../../selection/index.js';
import type { Route } from './route.js';

/** Throws if a route's `defaults` has a name that its policy lacks. Who may see the field doesn't matter. */
export function checkDefaults({ name: route, policy, defaults }: Route, resolver: PolicyResolver): void {
  function check(names: Names | undefined, declared: ResolvedPolicy[], path: string): void {
    const policies = declared.flatMap((one) => resolver.choicesOf(one));
    // A class that sends its own keys may have any, and under `rolesAsGroups` only a guest's fields are known here.
    if (!names || policies.some(({ open, personal }) => open ?? personal)) return;
    const fields = policies.flatMap((one) => one.fields);
    for (const [name, below] of names) {
      const nested = fields.filter((field) => field.name === name).map((field) => resolver.nestedIn(field));
      if (nested.length === 0) {
        const known = [...new Set(fields.map((field) => field.name))].join(', ');
        throw new PolicyError(`The \`defaults\` of ${route} name "${path}${name}", which is no field. Use: ${known}.`);
      }
      if (nested.every((one) => one !== undefined)) check(below.names, nested, `${path}${name}.`);
    }
  }

  if (!policy || !defaults?.tree) return;
  for (const { names } of [defaults.tree.include, defaults.tree.exclude]) {
    check(names, [resolver.resolve(policy)], '');
  }
}
