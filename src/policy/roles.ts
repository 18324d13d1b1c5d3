/** A role that a viewer holds. Roles compare as strings, so `0` and `'0'` are one role. */
export type Role = string | number;

/**
 * The app's role names, as keys. Declare them, and a misspelt role doesn't compile in a rule, `roleIn`, `hasRole` or a
 * hierarchy. While it is empty, any string or number is a role.
 *
 * @example
 * declare module 'nestjs-fieldsets' {
 *   interface RoleNames {
 *     admin: true;
 *     editor: true;
 *   }
 * }
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- apps fill it in
export interface RoleNames {}

/** A role that the app's code may name: a key of `RoleNames`, or any string or number if the app declares none. */
export type RoleName = [keyof RoleNames] extends [never] ? Role : Extract<keyof RoleNames, Role>;

export function isRole(value: unknown): value is Role {
  return typeof value === 'string' || typeof value === 'number';
}
