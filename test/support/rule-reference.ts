// Rules as plain descriptions, beside a naive statement of what they mean: true, false, or undefined for a doubt.
import { allOf, is, not, owner, related, roleIn, signedIn } from 'nestjs-fieldsets/core';

export const HIERARCHY = { admin: ['editor'] };
export const FAILURE = new Error('The database is down');

/** Seeded choices. */
export function dice(seed) {
  let state = (seed * 2654435761) % 2147483646 || 1;
  const below = (count) => ((state = (state * 48271) % 2147483647) >> 4) % count;
  const times = (length, each) => Array.from({ length }, (_, index) => each(index));
  return { below, times, pick: (...options) => options[below(options.length)], oneIn: (count) => below(count) === 0 };
}

export function anyViewer({ pick }) {
  const roles = pick([], [], ['editor'], ['admin']);
  const rolesIn = pick(undefined, {}, { 1: ['admin'], 2: [] }, { 1: 'reader', 2: ['editor'] });
  return pick({ roles: [] }, { id: 1, roles, rolesIn }, { id: '2', roles, rolesIn }, { user: {}, roles, rolesIn });
}

/** The properties that rules read. */
export function anyKeys({ pick, times, below }) {
  const id = () => pick(1, '1', 2, 3, null, undefined);
  const member = () => ({ id: id(), flag: pick(true, false, 0, 1, null, undefined) });
  const members = () => times(below(3), () => pick(member(), member(), null));
  return {
    key: id(),
    team: pick(null, undefined, { members: members() }, { members: members() }),
    flag: pick(true, false, 1),
  };
}

/** What `is` may expect. `viewer` stands for a function that gives the viewer's id. */
const EXPECTED = [1, '2', [1, 3], [2, null], [], null, true, false, { gt: 1 }, { gte: 1, lt: 3 }, 'viewer'];

/** With `ofMember`, it is a rule for one of a team's members, as inside `related`. */
export function anyRule(random, depth = 2, more = [], ofMember = false) {
  const { pick, times, below, oneIn } = random;
  const inner = () => anyRule(random, depth - 1, more, ofMember);
  if (depth > 0 && !ofMember && oneIn(6)) return { kind: 'related', where: anyRule(random, depth - 1, [], true) };
  if (depth > 0 && !oneIn(3)) {
    const kind = pick('allOf', 'anyOf', 'not');
    return { kind, rules: kind === 'not' ? [inner()] : times(kind === 'allOf' ? 1 + below(3) : below(4), inner) };
  }
  const kind = pick('role', 'signedIn', 'owner', 'roleIn', 'is', 'is', 'function', 'async', ...more);
  const path = ofMember ? 'id' : pick('key', 'key', 'team.members.id');
  return { kind, role: pick('admin', 'editor'), anyRole: oneIn(3), path, expected: pick(...EXPECTED) };
}

export function toRule({ kind, rules, role, anyRole, path, expected, where }) {
  const fail = (record) => {
    if (record.fails) throw FAILURE;
    return record.flag;
  };
  return {
    allOf: () => allOf(...rules.map(toRule)),
    anyOf: () => rules.map(toRule).flat(),
    not: () => not(toRule(rules[0])),
    role: () => role,
    signedIn: () => signedIn,
    owner: () => owner(path),
    roleIn: () => (anyRole ? roleIn(path) : roleIn(path, role)),
    is: () => is(path, expected === 'viewer' ? (viewer) => viewer.id : expected),
    related: () => related('team.members', toRule(where)),
    function: () => (record) => record.flag,
    async: () => async (record) => record.flag,
    getter: () => (record) => !record.isClosed,
    throws: () => fail,
    rejects: () => async (record) => fail(record),
  }[kind]();
}

const any = (truths) => truths.includes(true) || (truths.includes(undefined) ? undefined : false);
const negate = (truth) => (truth === undefined ? undefined : !truth);
const holds = (roles, role) => [roles].flat().some((held) => held === role || held === 'admin');
const isUser = (viewer) => viewer.id !== undefined || viewer.user !== undefined;

const membersOf = ({ team }) => (team ? team.members : [team]);

/** Asks a question of each value at a path. A null on the way is a no, and what is absent is a doubt. */
function anyAt(record, path, ask) {
  const inHolder = (holder, key) => holder && (holder[key] === undefined ? undefined : ask(holder[key]));
  if (path !== 'team.members.id') return inHolder(record, path);
  return any(membersOf(record).map((member) => (member === null ? false : inHolder(member, 'id'))));
}

function isAsExpected(value, expected) {
  if (Array.isArray(expected)) return any(expected.map((one) => isAsExpected(value, one)));
  if (value === null || expected === null) return value === expected;
  if (typeof expected === 'boolean') return Number(value) > 1 ? undefined : Boolean(Number(value)) === expected;
  if (typeof expected !== 'object') return String(value) === String(expected);
  const { gt = -Infinity, gte = -Infinity, lt = Infinity } = expected;
  return Number(value) > gt && Number(value) >= gte && Number(value) < lt;
}

export function truthOf(rule, record, viewer) {
  const parts = rule.rules?.map((part) => truthOf(part, record, viewer));
  const atPath = (matches) => anyAt(record, rule.path, (id) => id !== null && matches(String(id)));
  const { id, rolesIn = {} } = viewer;
  switch (rule.kind) {
    case 'anyOf':
      return any(parts);
    case 'allOf':
      return negate(any(parts.map(negate)));
    case 'not':
      return negate(parts[0]);
    case 'role':
      return holds(viewer.roles, rule.role);
    case 'signedIn':
      return isUser(viewer);
    case 'owner':
      return isUser(viewer) && id === undefined ? undefined : atPath((found) => found === String(id));
    case 'roleIn':
      if (isUser(viewer) && !viewer.rolesIn) return undefined;
      return atPath((found) => found in rolesIn && (rule.anyRole || holds(rolesIn[found], rule.role)));
    case 'is': {
      const expected = rule.expected === 'viewer' ? id : rule.expected;
      return expected === undefined ? undefined : anyAt(record, rule.path, (value) => isAsExpected(value, expected));
    }
    case 'related':
      return any(
        membersOf(record).map((member) => (member === null ? false : member && truthOf(rule.where, member, viewer))),
      );
    case 'getter':
      return !record.isClosed;
    default:
      return typeof record.flag === 'boolean' ? record.flag : undefined;
  }
}

/** Whether some record could make it come out as wanted, taking each part by itself. */
export function mightBe(wanted, rule, viewer) {
  if (rule.kind === 'not') return mightBe(!wanted, rule.rules[0], viewer);
  if (rule.kind === 'is') return true;
  if (rule.kind === 'related') return !wanted || mightBe(true, rule.where, viewer);
  if (rule.rules)
    return rule.rules[(rule.kind === 'allOf') === wanted ? 'every' : 'some']((part) => mightBe(wanted, part, viewer));
  const records = [1, 2, 3].map((key) => ({ key, id: key, team: { members: [{ id: key }] }, flag: key === 1 }));
  return records.some((record) => truthOf(rule, record, viewer) === wanted);
}

/** Runs a check on many seeds, and names the one that fails. */
export const forSeeds = (count, check) => async () => {
  for (let seed = 1; seed <= count; seed++) {
    try {
      await check(dice(seed));
    } catch (error) {
      throw new Error(`Seed ${seed}: ${error.message}`, { cause: error });
    }
  }
};
