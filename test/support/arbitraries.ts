import fc from 'fast-check';
import { definePolicy, owner, signedIn } from 'nestjs-fieldsets/core';
import { escapeName } from '../../src/selection/escape';

export const SECRET = 'SECRET';

const PLAIN_NAMES = ['a', 'b', 'c', 'd'];
const HOSTILE_NAMES = [
  '__proto__',
  'constructor',
  'toString',
  '"];throw 1;//',
  '`${x}`',
  '\\',
  '*',
  '-a',
  'a.b',
  'x y',
  '\u2028',
  '0',
  'value',
];
export const name = fc.oneof(
  { weight: 4, arbitrary: fc.constantFrom(...PLAIN_NAMES) },
  fc.constantFrom(...HOSTILE_NAMES),
);

export const viewer = fc.record({
  id: fc.option(fc.constantFrom(1, '2'), { nil: undefined }),
  roles: fc.subarray(['admin', 'editor']),
});
export const HIERARCHY = { admin: ['editor'] };

/** Each rule beside an independent statement of whom it grants, and of whom it never could. */
const RULES = {
  admin: { rule: 'admin', grants: (_, who) => who.roles.includes('admin') },
  editor: { rule: 'editor', grants: (_, who) => who.roles.length > 0 },
  signedIn: { rule: signedIn, grants: (_, who) => who.id !== undefined },
  owner: {
    rule: owner('ownerId'),
    grants: (row, who) => who.id !== undefined && row.ownerId === Number(who.id),
    might: (who) => who.id !== undefined,
  },
  open: { rule: (row) => row.open, grants: (row) => row.open, might: () => true },
  lateOpen: { rule: async (row) => row.open, grants: (row) => row.open, might: () => true },
};

export const grants = (field, row, who) => !field.allow || field.allow.some((key) => RULES[key].grants(row, who));
export const mightGrant = (field, who) =>
  !field.allow || field.allow.some((key) => RULES[key].might?.(who) ?? RULES[key].grants({}, who));

export function policySpec(depth = 2) {
  const field = fc.record({
    name,
    allow: fc.option(fc.subarray(Object.keys(RULES), { maxLength: 2 }), { nil: undefined, freq: 2 }),
    presence: fc.constantFrom('default', 'default', 'default', 'optIn', 'always'),
    read: fc.constantFrom('stored', 'stored', 'stored', 'from', 'get', 'lateGet', 'batch'),
    holds:
      depth > 0
        ? fc.oneof(fc.constantFrom('scalar', 'json'), fc.record({ many: fc.boolean(), spec: policySpec(depth - 1) }))
        : fc.constantFrom('scalar', 'json'),
  });
  return fc.uniqueArray(field, { selector: (one) => one.name, minLength: 1, maxLength: 5 });
}

const sourceOf = (field) => (field.read === 'stored' ? field.name : `source of ${field.name}`);

export function buildPolicy(spec) {
  const entries = spec.map((field) => {
    const read = (row) => row[sourceOf(field)];
    const reading = {
      from: { from: sourceOf(field) },
      get: { get: read },
      lateGet: { get: async (row) => read(row) },
      batch: { batch: async (rows) => rows.map(read) },
    };
    const options = {
      ...reading[field.read],
      ...(field.allow && { allow: field.allow.map((key) => RULES[key].rule) }),
      ...(field.presence !== 'default' && { [field.presence]: true }),
      ...(field.holds === 'json' && { json: true }),
      ...(field.holds.spec && { policy: buildPolicy(field.holds.spec) }),
    };
    return [field.name, options];
  });
  return definePolicy({ name: 'random', fields: Object.fromEntries(entries) });
}

/** A row, with the secret in all that this viewer may not see, and what the viewer should get with everything selected. */
export function buildRow(spec, who, random, hidden = false) {
  const row = { ownerId: [1, 2, undefined][random() % 3], open: random() % 2 === 0, unlisted: SECRET };
  const [stored, expected] = [[], []];
  for (const field of spec) {
    const isHidden = hidden || !grants(field, row, who);
    const leaf = () => (isHidden ? SECRET : [1, 'text', null, false, [2, 3]][random() % 5]);
    let value, sent;
    if (field.holds.spec) {
      const children = Array.from({ length: field.holds.many ? random() % 3 : 1 }, () =>
        buildRow(field.holds.spec, who, random, isHidden),
      );
      [value, sent] = ['row', 'expected'].map((side) =>
        field.holds.many ? children.map((child) => child[side]) : children[0][side],
      );
    } else value = sent = field.holds === 'json' ? { a: leaf(), b: { c: leaf() } } : leaf();
    stored.push([sourceOf(field), value]);
    if (!isHidden) expected.push([field.name, sent]);
  }
  return { row: Object.fromEntries([...Object.entries(row), ...stored]), expected: Object.fromEntries(expected) };
}

export const everything = (spec) =>
  spec.map((field) => escapeName(field.name) + (field.holds.spec ? `{${everything(field.holds.spec)}}` : '')).join(',');

const step = fc.oneof(
  { weight: 5, arbitrary: fc.oneof({ weight: 8, arbitrary: name }, fc.constant('unlisted')).map(escapeName) },
  fc.constant('*'),
);
const path = fc
  .tuple(fc.array(step, { minLength: 1, maxLength: 2 }), fc.constantFrom('.', '/'))
  .map(([steps, dot]) => steps.join(dot));

export function selection(depth = 2) {
  const group = () =>
    fc
      .tuple(path, selection(depth - 1), fc.constantFrom('{}', '()'))
      .map(([head, list, pair]) => head + pair[0] + list + pair[1]);
  const item = fc.oneof(
    { weight: 3, arbitrary: path },
    path.map((text) => `-${text}`),
    ...(depth > 0 ? [{ weight: 2, arbitrary: group() }] : []),
  );
  return fc
    .tuple(fc.array(item, { minLength: 1, maxLength: 4 }), fc.constantFrom(',', ' ', ' , '))
    .map(([items, gap]) => items.join(gap));
}

export const randomSource = fc.integer({ min: 1, max: 2 ** 30 }).map((seed) => () => {
  let state = seed;
  return () => (state = (state * 48271) % 2147483647) >> 4;
});
