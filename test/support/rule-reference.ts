// Rules as plain descriptions, beside a naive statement of what they mean: true, false, or undefined for a doubt.
import { allOf, not, owner, roleIn, signedIn } from 'nestjs-fieldsets/core';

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
  const members = () => times(below(3), () => pick({ id: id() }, { id: id() }, null));
  return {
    key: id(),
    team: pick(null, undefined, { members: members() }, { members: members() }),
    flag: pick(true, false, 1),
  };
}

export function anyRule(random, depth = 2, more = []) {
  const { pick, times, below, oneIn } = random;
  const inner = () => anyRule(random, depth - 1, more);
  if (depth > 0 && !oneIn(3)) {
    const kind = pick('allOf', 'anyOf', 'not');
    return { kind, rules: kind === 'not' ? [inner()] : times(kind === 'allOf' ? 1 + below(3) : below(4), inner) };
  }
  const kind = pick('role', 'signedIn', 'owner', 'roleIn', 'function', 'async', ...more);
  return { kind, role: pick('admin', 'editor'), anyRole: oneIn(3), path: pick('key', 'key', 'team.members.id') };
}

export function toRule({ kind, rules, role, anyRole, path }) {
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

function idsAt(record, path) {
  if (path === 'key') return [record.key];
  return record.team ? record.team.members.map((member) => member && member.id) : [record.team];
}

export function truthOf(rule, record, viewer) {
  const parts = rule.rules?.map((part) => truthOf(part, record, viewer));
  const atPath = (matches) =>
    any(idsAt(record, rule.path).map((id) => (id === undefined ? undefined : id !== null && matches(String(id)))));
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
    case 'getter':
      return !record.isClosed;
    default:
      return typeof record.flag === 'boolean' ? record.flag : undefined;
  }
}

/** Whether some record could make it come out as wanted, taking each part by itself. */
export function mightBe(wanted, rule, viewer) {
  if (rule.kind === 'not') return mightBe(!wanted, rule.rules[0], viewer);
  if (rule.rules)
    return rule.rules[(rule.kind === 'allOf') === wanted ? 'every' : 'some']((part) => mightBe(wanted, part, viewer));
  const records = [1, 2, 3].map((key) => ({ key, team: { members: [{ id: key }] }, flag: key === 1 }));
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
