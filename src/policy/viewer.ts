import { PolicyError } from '../errors.js';
import { isObject, isPlainObject, toList } from '../utils.js';
import { isRole, type Role } from './roles.js';

// Apart from `Viewer`, because declaration merging can narrow only a property that is inherited.
interface WithUser {
  /** The app's own user object. Give it a type by declaration merging: `interface Viewer { user?: User }`. */
  user?: unknown;
}

/**
 * Who a response is for. By default it is made from `request.user`. Add your own properties by declaration merging.
 *
 * @example
 * const viewer: Viewer = { id: 7, roles: ['member'], rolesIn: { acme: ['hr'] } };
 * @example
 * declare module 'nestjs-fieldsets' {
 *   interface Viewer {
 *     tenant?: string;
 *   }
 * }
 */
export interface Viewer extends WithUser {
  /** What `owner(path)` compares with: a string, a number, a BigInt or an ObjectId. A guest has none. */
  id?: unknown;
  /** The roles that the viewer holds everywhere. A guest has `[]`. */
  roles: readonly Role[];
  /** The viewer's roles in each organisation, team or project, by its id. `roleIn(path)` reads it. */
  rolesIn?: Readonly<Record<string, Role | readonly Role[]>>;
}

export const GUEST: Viewer = Object.freeze({ roles: Object.freeze([]) });

/** Stands for any signed-in viewer who holds these roles, everywhere or in some organisation. */
export function anyoneWith(roles: readonly Role[]): Viewer {
  return checkViewer({ id: 'anyone', roles, rolesIn: { anywhere: roles } });
}

function isRolesIn(value: unknown): value is Viewer['rolesIn'] {
  return isPlainObject(value) && Object.values(value).every((roles) => toList(roles).every(isRole));
}

/** A role may be a name, an entity that has a `name`, or a list of either. */
function collectRoles(value: unknown, roles: Role[], unreadable?: (role: unknown) => void): void {
  if (isRole(value)) roles.push(value);
  else if (Array.isArray(value) || value instanceof Set)
    for (const item of value) collectRoles(item, roles, unreadable);
  else if (isObject(value) && isRole(value.name)) roles.push(value.name);
  else if (value !== undefined && value !== null) unreadable?.(value);
}

/** The default viewer of the user that a guard found. `unreadable` is told of roles that have no shape it knows. */
export function viewerOfUser(user: unknown, unreadable?: (role: unknown) => void): Viewer {
  if (!user) return GUEST;
  const roles: Role[] = [];
  if (!isObject(user)) return { roles, user };
  collectRoles(user.roles, roles, unreadable);
  collectRoles(user.role, roles, unreadable);
  const viewer: Viewer = { id: user.id ?? user.sub ?? user._id ?? user.userId, roles, user };
  const { rolesIn } = user;
  if (isRolesIn(rolesIn)) viewer.rolesIn = rolesIn;
  else if (rolesIn) unreadable?.(rolesIn);
  return viewer;
}

export function checkViewer(viewer: unknown): Viewer {
  if (!isObject(viewer) || !Array.isArray(viewer.roles) || !viewer.roles.every(isRole)) {
    throw new PolicyError('A viewer needs `roles`, a list of strings or numbers. A guest is { roles: [] }.');
  }
  return viewer as unknown as Viewer;
}

/** The viewer's `rolesIn`, if it has the shape that `roleIn` reads. An app with no such rule may use the name for its own ends. */
export function membershipsOf({ rolesIn }: Viewer): Viewer['rolesIn'] {
  return isRolesIn(rolesIn) ? rolesIn : undefined;
}

export function isSignedIn(viewer: Viewer): boolean {
  return Boolean(viewer.user) || idText(viewer.id) !== undefined;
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
