// Draws policies, viewers and requests for the helpdesk, as plain data that the oracle reads too.
import { allOf, definePolicy, is, not, owner, related, roleIn } from 'nestjs-fieldsets/core';
import { CODES, DATES, PRICES, STATUSES, uuidOf, WORDS } from './data';

const PATHS = {
  ticket: {
    ids: [
      'requesterId',
      'orgId',
      'code',
      'requester',
      'requester.orgId',
      'watchers.userId',
      'org.members',
      'replies.author.org',
    ],
    values: {
      status: [...STATUSES, 'gone'],
      priority: [0, 1, '2', '02', 1.5, 2 ** 40],
      urgent: [true, false, 1],
      code: CODES,
      dueAt: DATES,
      price: PRICES,
      requester: [1, 2],
      'tags.id': [uuidOf(1), uuidOf(2).toUpperCase(), 'abc'],
      'requester.email': CODES,
      'replies.internal': [true, false],
    },
    bounds: { priority: [0, 1.5, 2, 2 ** 40, -Infinity], dueAt: DATES, price: PRICES },
    relations: { replies: 'reply', watchers: 'watcher', tags: 'tag', requester: 'person' },
  },
  reply: {
    ids: ['authorId', 'ticket.orgId', 'ticket.watchers.userId'],
    values: { internal: [true, false], body: WORDS, 'ticket.status': STATUSES },
    relations: { ticket: 'ticket', author: 'person' },
  },
  person: { ids: ['id', 'orgId', 'org.members.id'], values: { email: CODES, name: WORDS, 'org.name': WORDS } },
  watcher: { ids: ['userId'], values: { muted: [true, false] } },
  tag: { ids: ['id'], values: { secret: [true, false], label: WORDS } },
};

/** The fields of each policy. A name is a nested policy's. */
export const FIELDS = {
  ticket: {
    id: 0,
    subject: 0,
    status: 0,
    priority: 0,
    dueAt: 0,
    price: 0,
    urgent: 0,
    code: 0,
    requester: 'person',
    replies: 'reply',
    watchers: 'watcher',
    tags: 'tag',
  },
  reply: { id: 0, body: 0, internal: 0, author: 'person' },
  person: { id: 0, name: 0, email: 0 },
  watcher: { userId: 0, muted: 0 },
  tag: { id: 0, label: 0 },
};
export const COUNTS = { replyCount: 'replies', tagCount: 'tags' };
export const MASK = '***';

function randomRule(random, kind, depth) {
  const { pick, chance, times } = random;
  const { ids, values, bounds, relations } = PATHS[kind];
  const inner = (of = kind) => randomRule(random, of, depth - 1);
  if (depth > 0 && chance(0.6)) {
    if (relations && chance(0.25)) {
      const path = pick(Object.keys(relations));
      return { related: path, rule: inner(relations[path]) };
    }
    return pick([() => ({ not: inner() }), () => ({ all: [inner(), inner()] }), () => ({ any: [inner(), inner()] })])();
  }
  if (chance(0.1)) return { role: 'admin' };
  if (chance(0.4)) return chance(0.5) ? { owner: pick(ids) } : { roleIn: pick(ids) };
  if (bounds && chance(0.3)) {
    const path = pick(Object.keys(bounds));
    const bound = () => [pick(['gt', 'gte', 'lt', 'lte']), pick(bounds[path])];
    return { is: path, bounds: Object.fromEntries([bound(), ...times(1, bound)]) };
  }
  const path = pick(Object.keys(values));
  const value = () => (chance(0.15) ? null : pick(values[path]));
  return { is: path, values: [value(), ...times(2, value)] };
}

export function toRule(rule) {
  if (rule.not) return not(toRule(rule.not));
  if (rule.all) return allOf(...rule.all.map(toRule));
  if (rule.any) return allOf(rule.any.map(toRule));
  if (rule.related) return related(rule.related, toRule(rule.rule));
  if (rule.is) return is(rule.is, rule.bounds ?? rule.values);
  if (rule.roleIn) return roleIn(rule.roleIn, 'agent');
  return rule.owner ? owner(rule.owner) : rule.role;
}

function randomPolicies(random) {
  const { chance } = random;
  const ruleOf = (kind, share) => (chance(share) ? randomRule(random, kind, 2) : undefined);
  const fieldOf = (kind, name) => {
    const allow = name === 'id' ? undefined : ruleOf(kind, 0.3);
    return [name, { allow, isMasked: allow !== undefined && chance(0.3) }];
  };
  const policyOf = (kind) => ({
    allow: ruleOf(kind, 0.7),
    fields: Object.fromEntries(Object.keys(FIELDS[kind]).map((name) => fieldOf(kind, name))),
  });
  return Object.fromEntries(Object.keys(FIELDS).map((kind) => [kind, policyOf(kind)]));
}

export function toPolicy(policies, kind = 'ticket') {
  const { allow, fields } = policies[kind];
  const optionsOf = ([name, field]) => [
    name,
    {
      ...(field.allow && { allow: toRule(field.allow) }),
      ...(field.isMasked && { otherwise: MASK }),
      ...(FIELDS[kind][name] && { policy: toPolicy(policies, FIELDS[kind][name]) }),
    },
  ];
  const counts = kind === 'ticket' ? Object.entries(COUNTS).map(([name, count]) => [name, { count }]) : [];
  return definePolicy({
    name: kind,
    ...(allow && { allow: toRule(allow) }),
    fields: Object.fromEntries([...Object.entries(fields).map(optionsOf), ...counts]),
  });
}

function randomViewer({ pick, chance }) {
  if (chance(0.1)) return { roles: [] };
  const rolesIn = pick([
    {},
    { 1: ['agent'] },
    { 2: ['agent'], 3: ['guest'], abc: ['agent'] },
    { '01': ['agent'], ab: ['agent'] },
  ]);
  return { id: pick([1, 2, '3', 4, '01', 'ab', 2.5, uuidOf(1)]), roles: chance(0.2) ? ['admin'] : [], rolesIn };
}

const EQUALITY = ['eq', 'ne', 'in', 'null'];
const ORDERED = [...EQUALITY, 'gt', 'gte', 'lt', 'lte'];
const TEXT = [...EQUALITY, 'contains', 'startsWith'];
const FILTERS = {
  subject: [TEXT, [...WORDS, 'ee']],
  status: [EQUALITY, STATUSES],
  priority: [ORDERED, [0, 1, 2, 3]],
  dueAt: [ORDERED, DATES.map((date) => date.toISOString())],
  price: [ORDERED, PRICES],
  urgent: [EQUALITY, [true, false]],
  code: [TEXT, [...CODES.slice(0, -1), '%', '_', '.', '\\', '!']],
  'requester.email': [EQUALITY, CODES],
  'replies.body': [TEXT, WORDS],
  'replies.author.name': [EQUALITY, WORDS],
  'watchers.muted': [EQUALITY, [true, false]],
  'tags.id': [EQUALITY, [1, 2].map(uuidOf)],
};

function randomFilter({ pick, times }) {
  const path = pick(Object.keys(FILTERS));
  const operator = pick(FILTERS[path][0]);
  const value = () => String(pick(operator === 'null' ? [true, false] : FILTERS[path][1]));
  return { path, operator, values: [value(), ...(operator === 'in' ? times(2, value) : [])] };
}

function randomSort({ pick, times, chance }, names, most) {
  return [...new Set(times(most, () => pick(names)))].map((path) => ({ path, descending: chance(0.5) }));
}

export function randomCase(random) {
  const { chance, int, times } = random;
  const sortable = ['subject', 'status', 'priority', 'dueAt', 'price', 'urgent', 'id'];
  // Each ORM has its own way of writing a decimal.
  const names = [...Object.keys(FIELDS.ticket), ...Object.keys(COUNTS)].filter((name) => name !== 'price');
  return {
    policies: randomPolicies(random),
    viewer: randomViewer(random),
    selected: names.filter((name) => name === 'id' || chance(0.5)),
    page: {
      filters: chance(0.5) ? times(2, () => randomFilter(random)) : [],
      sort: randomSort(random, sortable, 2),
      defaultSort: randomSort(random, sortable, 2),
      limit: 1 + int(8),
      offset: chance(0.5) ? 0 : int(8),
    },
    replies: chance(0.5)
      ? { sort: randomSort(random, ['body', 'internal', 'id'], 2), limit: chance(0.7) ? 1 + int(2) : undefined }
      : undefined,
  };
}
