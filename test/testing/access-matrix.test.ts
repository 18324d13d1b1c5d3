import { Exclude, Expose } from 'class-transformer';
import {
  allOf,
  definePolicy,
  is,
  not,
  oneOf,
  owner,
  pickFields,
  related,
  roleIn,
  signedIn,
} from 'nestjs-fieldsets/core';
import { accessMatrix } from 'nestjs-fieldsets/testing';

const Audit = definePolicy({ name: 'audit', fields: { 'a|b': true, by: { policy: () => User } } });
const User = definePolicy({
  name: 'user',
  fields: {
    bio: { allow: signedIn },
    email: { allow: ['editor', owner('id')] },
    trail: { allow: 'admin', optIn: true, policy: Audit },
  },
});

it('covers nested policies and the hierarchy', () => {
  const { markdown, rows } = accessMatrix([User], { roles: ['member', 'admin'], hierarchy: { admin: ['editor'] } });
  expect(markdown.split('\n')).toEqual([
    '| field | guest | member | admin |',
    '| --- | --- | --- | --- |',
    '| user.bio | no | yes | yes |',
    "| user.email | no | owner('id') | yes |",
    '| user.trail (opt-in) | no | no | yes |',
    '| audit.a\\|b | no | no | yes |',
    '| audit.by | no | no | yes |',
  ]);
  expect(rows[1]).toEqual({
    policy: 'user',
    field: 'email',
    optIn: false,
    access: { guest: 'no', member: 'per record', admin: 'yes' },
    rules: { member: "owner('id')" },
  });
});

it('covers oneOf and decorated classes, and keeps a role named guest apart from having no user', () => {
  class Legacy {
    @Expose({ name: 'mail' }) email;
    @Exclude() password;
  }
  const { viewers, rows } = accessMatrix([oneOf((item) => item.kind, { old: Legacy })], { roles: ['guest'] });
  expect([viewers, rows.map(({ field }) => field)]).toEqual([
    ['no user', 'guest'],
    ['mail', '*'],
  ]);
});

it('prints a rule once where a record and its field both have it', () => {
  const fields = { same: { allow: owner('authorId') }, other: { allow: owner('editorId') } };
  const { rows } = accessMatrix([definePolicy({ name: 'draft', allow: owner('authorId'), fields })], {
    roles: ['member'],
  });
  expect(rows.map(({ rules }) => rules.member)).toEqual([
    "owner('authorId')",
    "allOf(owner('authorId'), owner('editorId'))",
  ]);
});

it('prints what is left of a rule, with masks and the rule that hides whole records', () => {
  const Post = definePolicy({ name: 'post', allow: ['hr', owner('by')], fields: { title: true } });
  const fields = {
    salary: { allow: allOf(signedIn, roleIn('orgId', 'hr'), not(owner('id'))) },
    phone: { allow: ['hr', owner('id')], otherwise: null },
    posts: { policy: Post },
  };
  const { markdown } = accessMatrix([definePolicy({ name: 'staff', fields })], { roles: ['member', 'hr'] });
  expect(markdown.split('\n').slice(2)).toEqual([
    "| staff.salary | no | no | allOf(roleIn('orgId', 'hr'), not(owner('id'))) |",
    "| staff.phone | masked | owner('id'), else masked | yes |",
    '| staff.posts | yes | yes | yes |',
    "| post (whole record) | no | owner('by') | yes |",
    '| post.title | no | yes | yes |',
  ]);
});

it("prints is and related, gives a count its list's rule, and has one row for a field that is picked too", () => {
  const Person = definePolicy({
    name: 'person',
    allow: is('active', true),
    fields: { id: true, name: true, pay: true },
  });
  const fields = {
    requester: { policy: pickFields(Person, ['id']) },
    agent: { policy: pickFields(Person, ['id', 'name']), allow: signedIn },
    payee: { policy: Person, allow: 'hr' },
    notes: { allow: related('watchers', ['hr', is('region', (viewer) => viewer.region)]), json: true },
    noteCount: { count: 'notes' },
  };
  const { markdown, rows } = accessMatrix([definePolicy({ name: 'ticket', fields })], { roles: ['member', 'hr'] });
  const inRegion = "related('watchers', is('region', a function of the viewer))";
  expect(markdown.split('\n').slice(5)).toEqual([
    `| ticket.notes | ${inRegion} | ${inRegion} | related('watchers', true) |`,
    `| ticket.noteCount | ${inRegion} | ${inRegion} | related('watchers', true) |`,
    "| person (whole record) | is('active', true) | is('active', true) | is('active', true) |",
    '| person.id | yes | yes | yes |',
    '| person.name | no | yes | yes |',
    '| person.pay | no | no | yes |',
  ]);
  expect(rows.filter(({ policy }) => policy === 'person').map(({ field }) => field)).toEqual(['id', 'name', 'pay']);
});
