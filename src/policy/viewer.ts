import { PolicyError } from '../errors.js';
import { isObject } from '../language.js';

/** Roles compare as strings, so `0` and `'0'` are one role. */
export type Role = string | number;

/** Who is looking. Extend it by declaration merging, with a tenant for example. */
export interface Viewer {
  /** What `owner(key)` compares with. */
  id?: unknown;
  roles: readonly Role[];
  /** The app's own user object. */
  user?: unknown;
}

export const GUEST: Viewer = Object.freeze({ roles: Object.freeze([]) });

export function isRole(value: unknown): value is Role {
  return typeof value === 'string' || typeof value === 'number';
}

function collectRoles(value: unknown, roles: Role[]): void {
  if (isRole(value)) roles.push(value);
  else if (Array.isArray(value) || value instanceof Set) for (const item of value) collectRoles(item, roles);
  else if (isObject(value) && isRole(value.name)) roles.push(value.name);
}

/** The default viewer of the user that a guard found. */
export function viewerOfUser(user: unknown): Viewer {
  if (!user) return GUEST;
  const roles: Role[] = [];
  if (!isObject(user)) return { roles, user };
  collectRoles(user.roles, roles);
  collectRoles(user.role, roles);
  return { id: user.id ?? user.sub ?? user._id, roles, user };
}

export function checkViewer(viewer: unknown): Viewer {
  if (isObject(viewer) && Array.isArray(viewer.roles) && viewer.roles.every(isRole)) {
    return viewer as unknown as Viewer;
  }
  throw new PolicyError('A viewer needs `roles`, a list of strings or numbers. A guest is { roles: [] }.');
}

/** The one role that serializer services get. */
export function primaryRole(viewer: Viewer, user: unknown = viewer.user): unknown {
  return (isObject(user) ? user.role : undefined) ?? viewer.roles[0];
}

/**
 * An id as a string, or undefined if it has none. A missing id matches nothing: otherwise a guest
 * would own every record whose key wasn't loaded.
 */
export function idText(id: unknown): string | undefined {
  if (typeof id === 'string') return id === '' ? undefined : id;
  if (typeof id === 'number') return Number.isNaN(id) ? undefined : String(id);
  if (typeof id === 'bigint') return String(id);
  if (!isObject(id) || Array.isArray(id)) return undefined;
  if (ArrayBuffer.isView(id)) {
    const bytes = new Uint8Array(id.buffer, id.byteOffset, id.byteLength);
    return idText(Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join(''));
  }
  if (typeof id.toHexString === 'function') return idText((id.toHexString as () => unknown)());
  const text = typeof id.toString === 'function' ? (id.toString as () => unknown)() : undefined;
  // Some ORMs print every row of a table alike, as "[object SequelizeInstance:User]".
  return typeof text === 'string' && !text.startsWith('[object ') ? idText(text) : undefined;
}
