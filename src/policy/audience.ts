import { remember, toList } from '../language.js';
import type { Classes } from './classes.js';
import { decide } from './decide.js';
import type { ExpandRoles } from './hierarchy.js';
import type { Access, PathRule, SimpleRule } from './rules.js';
import { idText, isSignedIn, type Role, type Viewer } from './viewer.js';

/** Whether an id that a rule's path led to grants it to one viewer. Undefined is a doubt. */
export type Matcher = (rule: PathRule) => (id: string) => boolean | undefined;

const rolesAnywhere = ({ rolesIn = {} }: Viewer): Role[] => Object.values(rolesIn).flat();

function list(roles: readonly Role[]): string {
  let text = '';
  for (const role of roles) text += `${`${role}`.length}:${role}`;
  return text;
}

/** Equal for the viewers of one audience. */
export function audienceKey(viewer: Viewer): string {
  const { rolesIn } = viewer;
  const key = (idText(viewer.id) !== undefined ? 'i' : viewer.user ? 'u' : 'g') + list(viewer.roles);
  if (!rolesIn) return key;
  return `${key}${Object.keys(rolesIn).length > 0 ? '+' : '-'}${list([...new Set(rolesAnywhere(viewer))].sort())}`;
}

/** All the viewers whom roles can't tell apart. It keeps nothing of any one of them. */
export class Audience {
  /** With the roles that the hierarchy implies. */
  readonly roles: ReadonlySet<string>;
  readonly classes: Classes;
  private readonly signedIn: boolean;
  private readonly hasId: boolean;
  /** The roles held in some organisation. Undefined where that isn't known. */
  private readonly memberRoles: ReadonlySet<string> | undefined;
  private readonly isMember: boolean;
  private readonly settled = new WeakMap<object, Access>();

  constructor(
    viewer: Viewer,
    private readonly expand: ExpandRoles,
    classesFor: (roles: ReadonlySet<string>) => Classes,
    private readonly warn: (message: string) => void,
  ) {
    this.roles = expand(viewer.roles);
    this.classes = classesFor(this.roles);
    this.signedIn = isSignedIn(viewer);
    this.hasId = idText(viewer.id) !== undefined;
    this.memberRoles = viewer.rolesIn || !this.signedIn ? expand(rolesAnywhere(viewer)) : undefined;
    this.isMember = Object.keys(viewer.rolesIn ?? {}).length > 0;
  }

  /** Settles as much of a rule as can be before any record is seen. */
  settle(access: Access): Access {
    if (typeof access === 'boolean') return access;
    const settle = (): Access => decide(access, (rule, wanted) => this.answer(rule, wanted)) as Access;
    return typeof access === 'object' ? remember(this.settled, access, settle) : settle();
  }

  /** The rest, which takes one viewer of this audience. */
  matcherFor({ id, rolesIn = {} }: Viewer): Matcher {
    const ownId = idText(id);
    const owns = (found: string): boolean => found === ownId;
    return (rule) => {
      if (rule.rule === 'owner') return owns;
      const known = new Map<string, boolean>();
      const holds = (where: string): boolean =>
        Object.hasOwn(rolesIn, where) && holdsAny(this.expand(toList(rolesIn[where] ?? [])), rule);
      return (where) => known.get(where) ?? remember(known, where, () => holds(where));
    };
  }

  private answer(rule: SimpleRule, wanted: boolean): boolean | undefined {
    if (typeof rule === 'function') return undefined;
    if (typeof rule !== 'object') return this.roles.has(String(rule)) === wanted;
    if (rule.rule === 'signedIn') return this.signedIn === wanted;

    // A user whose id or memberships are missing is a doubt, where a guest is known to have none.
    const { memberRoles } = this;
    if (rule.rule === 'owner' && this.signedIn && !this.hasId) {
      this.warn(
        'A user has no id, so owner() never matches. Give it `id`, `sub`, `_id` or `userId`, or use `fromUser`.',
      );
      return false;
    }
    if (rule.rule === 'owner') return this.hasId || !wanted ? undefined : false;
    if (!memberRoles) return false;
    return !wanted || (this.isMember && holdsAny(memberRoles, rule)) ? undefined : false;
  }
}

function holdsAny(held: ReadonlySet<string>, { roles = [] }: PathRule): boolean {
  return roles.length === 0 || roles.some((role) => held.has(String(role)));
}
