import { PolicyError } from '../errors.js';
import { isRole, type Role, type RoleName } from './roles.js';

/**
 * The roles that each role implies, at any depth.
 *
 * @example
 * const hierarchy: Hierarchy = { admin: ['editor'], editor: ['member'] };
 */
export type Hierarchy = string extends RoleName
  ? Readonly<Record<Role, readonly Role[]>>
  : { readonly [Name in RoleName]?: readonly RoleName[] };

/** Adds the roles that some roles imply. */
export type ExpandRoles = (roles: readonly Role[]) => ReadonlySet<string>;

/** Checks a hierarchy, and gives the function that adds the roles that a viewer's roles imply. */
export function compileHierarchy(hierarchy: Hierarchy = {}): ExpandRoles {
  const direct = new Map<string, unknown>(Object.entries(hierarchy));
  const implied = new Map<string, string[]>();

  /** The role and all that it implies. `chain` holds the roles above it, to find a cycle. */
  function impliedBy(role: string, chain: string[]): string[] {
    if (chain.includes(role)) {
      const cycle = [...chain.slice(chain.indexOf(role)), role].join(' > ');
      throw new PolicyError(`The role hierarchy has a cycle: ${cycle}. Remove one of these links.`);
    }
    const known = implied.get(role);
    if (known) return known;
    const below = direct.has(role) ? direct.get(role) : [];
    if (!Array.isArray(below) || !below.every(isRole)) {
      throw new PolicyError(`hierarchy.${role} must be a list of roles, such as ['editor'].`);
    }
    const all = [...new Set([role, ...below.flatMap((next) => impliedBy(String(next), [...chain, role]))])];
    implied.set(role, all);
    return all;
  }

  for (const role of direct.keys()) impliedBy(role, []);
  return (roles) => new Set(roles.flatMap((role) => implied.get(String(role)) ?? String(role)));
}
