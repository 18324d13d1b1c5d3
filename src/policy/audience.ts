import { PolicyError } from '../errors.js';
import { remember } from '../utils.js';
import type { ExpandRoles } from './hierarchy.js';
import type { PolicyResolver } from './policy-resolver.js';
import type { Role } from './roles.js';
import {
  type Access,
  decide,
  holdsAnyRole,
  type LeafRule,
  type OwnerRule,
  type RelatedRule,
  type RoleInRule,
  ViewerTests,
} from './rules/index.js';
import { idText, isSignedIn, membershipsOf, type Viewer } from './viewer.js';

/**
 * All the viewers who have the same roles, and are alike in being signed in. What is worked out for an audience is
 * shared among them, so it keeps no id or other fact of any one viewer.
 */
export class Audience {
  /** With the roles that the hierarchy implies. */
  readonly roles: ReadonlySet<string>;
  readonly policies: PolicyResolver;
  private readonly signedIn: boolean;
  private readonly hasId: boolean;
  /** The roles held in some organisation. Undefined where that isn't known. */
  private readonly memberRoles: ReadonlySet<string> | undefined;
  /** The same, without the roles that they imply. */
  private readonly heldRoles: readonly string[];
  private readonly isMember: boolean;
  private readonly hasUnreadableRolesIn: boolean;
  private readonly granting = new WeakMap<RoleInRule, string[]>();
  private readonly settled = new WeakMap<object, Access>();

  constructor(
    viewer: Viewer,
    private readonly expand: ExpandRoles,
    policiesFor: (roles: ReadonlySet<string>) => PolicyResolver,
    private readonly warn: (message: string) => void,
  ) {
    const memberships = membershipsOf(viewer);
    const held = Object.values(memberships ?? {});
    this.roles = expand(viewer.roles);
    this.policies = policiesFor(this.roles);
    this.signedIn = isSignedIn(viewer);
    this.hasId = idText(viewer.id) !== undefined;
    // A user whose memberships are missing is a doubt, where a guest is known to have none.
    this.memberRoles = memberships || !this.signedIn ? expand(held.flat()) : undefined;
    this.heldRoles = [...new Set(held.flat().map(String))];
    this.isMember = held.length > 0;
    this.hasUnreadableRolesIn = !memberships && viewer.rolesIn !== undefined;
  }

  /** Settles as much of a rule as can be before any record is seen. */
  settle(access: Access): Access {
    if (typeof access !== 'object') return this.decide(access, true);
    return remember(this.settled, access, () => this.decide(access, true));
  }

  /** What the unsettled part of a rule compares records with, for one viewer of this audience. */
  testsFor(viewer: Viewer, onFunction: () => void): ViewerTests {
    return new ViewerTests(viewer, this.grantingRolesOf, this.warn, onFunction);
  }

  /** Which of the roles that these viewers hold somewhere grant a `roleIn`. Undefined if any member will do. */
  private readonly grantingRolesOf = (rule: RoleInRule): string[] | undefined => {
    if (rule.roles.length === 0) return undefined;
    const grants = (role: string): boolean => holdsAnyRole(this.expand([role]), rule);
    return this.granting.get(rule) ?? remember(this.granting, rule, () => this.heldRoles.filter(grants));
  };

  private decide(access: Access, wanted: boolean): Access {
    return decide(access, (rule, asked) => this.answer(rule, asked), wanted) as Access;
  }

  private answer(rule: LeafRule, wanted: boolean): Access {
    if (typeof rule !== 'object') {
      this.warnOfCase(this.roles, [rule]);
      return this.roles.has(String(rule)) === wanted;
    }
    switch (rule.rule) {
      case 'signedIn':
        return this.signedIn === wanted;
      case 'owner':
        return this.answerOwner(rule, wanted);
      case 'roleIn':
        return this.answerRoleIn(rule, wanted);
      case 'related':
        return this.answerRelated(rule, wanted);
      default:
        return rule;
    }
  }

  private answerOwner(rule: OwnerRule, wanted: boolean): Access {
    if (this.hasId) return rule;
    // A guest owns nothing, but `not(owner(…))` still needs the key to be loaded.
    if (!this.signedIn) return wanted ? false : rule;
    this.warn('A user has no id, so owner() never matches. Give it `id`, `sub`, `_id` or `userId`, or use `fromUser`.');
    return false;
  }

  private answerRoleIn(rule: RoleInRule, wanted: boolean): Access {
    if (this.hasUnreadableRolesIn) {
      throw new PolicyError("A viewer's `rolesIn` must be a plain object of roles by id, such as { 7: ['hr'] }.");
    }
    if (!this.memberRoles) return false;
    this.warnOfCase(this.memberRoles, rule.roles);
    const mayGrant = this.isMember && holdsAnyRole(this.memberRoles, rule);
    return mayGrant || !wanted ? rule : false;
  }

  /** Roles may settle the inner rule, but only the record tells whether there is a related one. */
  private answerRelated(rule: RelatedRule, wanted: boolean): Access {
    const left = this.decide(rule.where, wanted);
    if (wanted && left === false) return false;
    return { ...rule, where: typeof left === 'boolean' ? left === wanted : left };
  }

  private warnOfCase(held: ReadonlySet<string>, asked: readonly Role[]): void {
    for (const role of asked.map(String)) {
      const near = held.has(role) ? undefined : [...held].find((one) => one.toLowerCase() === role.toLowerCase());
      if (near === undefined) continue;
      this.warn(
        `A viewer has the role "${near}", and a rule names "${role}". Roles are case-sensitive, so these differ.`,
      );
    }
  }
}
