// Finds a viewer's audience, which every response starts with. Building a key as text took half of a small response's
// time, so the viewer's roles lead through a tree instead, and the key is built only where the tree has no audience yet.
import { isPlainObject, remember } from '../utils.js';
import type { Audience } from './audience.js';
import { isRole, type Role } from './roles.js';
import { idText, membershipsOf, type Viewer } from './viewer.js';

// Most apps have few sets of roles. Past either bound, the cache is emptied.
const MAX_AUDIENCES = 500;
const MAX_BRANCHES = 10_000;
/** Each branch lists the roles that lead to it, so a viewer who has more than this goes by the key. */
const MAX_DEPTH = 64;

/** Each role comes after its length, so that no two lists give the same text. */
const joinRoles = (roles: readonly Role[]): string => roles.map((role) => `${`${role}`.length}:${role}`).join('');

const identityOf = ({ id, user }: Viewer): 'id' | 'user' | 'guest' => {
  if (typeof id === 'number' ? !Number.isNaN(id) : idText(id) !== undefined) return 'id';
  return user ? 'user' : 'guest';
};

/** A text that is equal for the viewers of one audience. It holds every fact that an `Audience` reads of a viewer. */
function audienceKey(viewer: Viewer): string {
  const key = identityOf(viewer) + joinRoles(viewer.roles);
  if (viewer.rolesIn === undefined) return key;
  const memberships = membershipsOf(viewer);
  if (!memberships) return `${key}!`;
  const held = Object.values(memberships);
  return `${key}${held.length > 0 ? '+' : '-'}${joinRoles([...new Set(held.flat())].sort())}`;
}

/** The viewers who have the roles that lead here. */
class Branch {
  audience: Audience | undefined = undefined;
  /** Where the roles that are held in some organisation start. */
  member: Branch | undefined = undefined;
  memberOfNone: Branch | undefined = undefined;
  readonly byRole = new Map<Role, Branch>();

  constructor(readonly roles: readonly Role[] = []) {}
}

export class AudienceCache {
  private readonly byKey = new Map<string, Audience>();
  private roots = { id: new Branch(), user: new Branch(), guest: new Branch() };
  private branches = 0;

  constructor(private readonly create: (viewer: Viewer) => Audience) {}

  of(viewer: Viewer): Audience {
    const branch = this.branchOf(viewer);
    return branch?.audience ?? this.find(viewer, branch);
  }

  clear(): void {
    this.byKey.clear();
    this.roots = { id: new Branch(), user: new Branch(), guest: new Branch() };
    this.branches = 0;
  }

  private find(viewer: Viewer, branch: Branch | undefined): Audience {
    if (this.byKey.size > MAX_AUDIENCES || this.branches > MAX_BRANCHES) this.clear();
    const audience = remember(this.byKey, audienceKey(viewer), () => this.create(viewer));
    if (branch) branch.audience = audience;
    return audience;
  }

  /** Undefined for a `rolesIn` that has another shape than `roleIn` reads, and for too many roles. */
  private branchOf(viewer: Viewer): Branch | undefined {
    const { roles, rolesIn } = viewer;
    if (roles.length > MAX_DEPTH) return undefined;
    let branch = this.roots[identityOf(viewer)];
    for (const role of roles) branch = this.next(branch, role);
    if (rolesIn === undefined) return branch;
    if (!isPlainObject(rolesIn)) return undefined;

    const memberships: unknown[] = Object.values(rolesIn);
    branch = memberships.length > 0 ? (branch.member ??= new Branch()) : (branch.memberOfNone ??= new Branch());
    for (const held of memberships) {
      for (const role of Array.isArray(held) ? (held as unknown[]) : [held]) {
        if (!isRole(role) || branch.roles.length > MAX_DEPTH) return undefined;
        branch = this.next(branch, role);
      }
    }
    return branch;
  }

  /** A role that comes again leads nowhere new, so many memberships don't make the tree deeper. */
  private next(branch: Branch, role: Role): Branch {
    let next = branch.byRole.get(role);
    if (next) return next;
    next = branch.roles.includes(role) ? branch : new Branch([...branch.roles, role]);
    branch.byRole.set(role, next);
    this.branches++;
    return next;
  }
}
