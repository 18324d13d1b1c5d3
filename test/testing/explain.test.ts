import { Exclude, Type } from 'class-transformer';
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
import { explain } from 'nestjs-fieldsets/testing';
import { admin, guest, make, member } from '../support/serialize';

const Post = definePolicy({ name: 'post', allow: ['admin', owner('by')], fields: { title: true } });
const isPublic = (user, { inject }) => inject('settings').isPublic(user);
const User = definePolicy({
  name: 'user',
  fields: {
    name: true,
    email: { allow: ['admin', owner('id')] },
    phone: { allow: owner('id'), otherwise: null },
    salary: { allow: allOf(roleIn('orgId', 'hr'), not('intern')), optIn: true },
    bio: { allow: isPublic },
    pinned: { policy: Post },
    posts: { policy: Post },
  },
});
const record = { id: 1, orgId: 1, pinned: { by: 1 }, posts: [{ by: 1 }, { by: 2 }] };
const hr = { id: 2, roles: [], rolesIn: { 1: 'hr' } };

it.each([
  ['name', guest, undefined, true, 'user.name has no rule, so everyone may see it.'],
  ['password', admin, record, false, 'The policy "user" does not list password, so nobody gets it.'],
  ['email', admin, undefined, true, "user.email is granted by 'admin'."],
  ['email', member(1), record, true, "user.email is granted by owner('id')."],
  ['email', guest, undefined, false, "user.email is left out, because ['admin', owner('id')] does not grant it."],
  ['email', member(1), undefined, undefined, "left out unless owner('id') grants it, which depends on the record."],
  ['phone', member(2), record, false, "user.phone is masked, because owner('id') does not grant it."],
  ['salary', hr, record, true, 'It is sent only when the selection names it.'],
  ['salary', { ...hr, roles: ['intern'] }, record, false, "because not('intern') does not grant it."],
  ['bio', guest, record, true, 'user.bio is granted by isPublic().'],
  ['pinned', member(2), record, false, 'The whole post is hidden, because'],
  ['posts.0.title', member(2), record, false, 'The whole post is hidden, because'],
  ['posts.1.title', member(2), record, true, 'post.title has no rule'],
  ['posts.0', member(2), record, false, 'The whole post is hidden, because'],
  ['posts.1', member(2), record, true, 'user.posts has no rule'],
  ['posts.0.title', admin, undefined, true, 'post.title has no rule'],
  ['posts.1.title', member(2), { posts: new Set(record.posts) }, true, 'post.title has no rule'],
  ['posts.0.title', member(2), { posts: [Promise.resolve({ by: 2 })] }, true, 'post.title has no rule'],
  ['posts.en.title', member(2), { posts: new Map([['en', { by: 2 }]]) }, true, 'post.title has no rule'],
  ['0', admin, undefined, undefined, 'The path 0 names no field.'],
  ['posts.title', member(2), record, undefined, "The whole post is hidden unless owner('by') grants it"],
])('explains %s to %j (%#)', async (path, viewer, given, visible, reason) => {
  const inject = () => ({ isPublic: () => true });
  expect(await explain(User, path, { viewer, record: given, inject })).toEqual({
    visible,
    reason: expect.stringContaining(reason),
  });
});

describe('where a field declares no policy', () => {
  class Account {}
  definePolicy({ name: 'account', for: Account, allow: signedIn, fields: { id: true } });
  const policy = definePolicy({ name: 'order', fields: { account: true, meta: { json: true } } });
  const order = { account: new Account(), meta: { by: new Account(), note: 'n' } };

  it.each([
    ['account.password', admin, undefined, undefined],
    ['account.password', admin, order, false],
    ['account.id', admin, order, true],
    ['account', guest, order, false],
    ['meta.note', guest, order, true],
    ['meta.by.password', admin, order, false],
  ])('goes by the class of the value for %s (%#)', async (path, viewer, record, visible) => {
    expect((await explain(policy, path, { viewer, record })).visible).toBe(visible);
  });

  it("follows class-transformer's @Type", async () => {
    class Login {}
    class Session {}
    Exclude()(Login.prototype, 'password');
    Type(() => Login)(Session.prototype, 'login');
    const record = make(Session, { login: { name: 'n', password: 'p' } });
    expect(await explain(Session, 'login.password', { viewer: admin, record })).toMatchObject({ visible: false });
    expect(await explain(Session, 'login.name', { viewer: admin, record })).toMatchObject({ visible: true });
  });
});

describe('with is, related, pickFields and count', () => {
  const Reply = definePolicy({ name: 'reply', allow: is('internal', false), fields: { body: true } });
  const Ticket = definePolicy({
    name: 'ticket',
    fields: {
      requester: { policy: pickFields(User, ['email']) },
      replies: { policy: Reply, allow: related('watchers', owner('id')) },
      replyCount: { count: 'replies' },
    },
  });
  const ticket = { requester: { id: 2 }, watchers: [{ id: 1 }], replies: [{ internal: true }] };

  it.each([
    ['requester.email', 2, ticket, true, "user.email is granted by owner('id')."],
    ['requester.name', 2, ticket, false, 'The policy "user" does not list name'],
    ['replies.0.body', 1, ticket, false, "The whole reply is hidden, because is('internal', false) does not grant it."],
    ['replyCount', 1, ticket, true, "ticket.replyCount is granted by related('watchers', owner('id'))."],
    ['replyCount', 2, ticket, false, "left out, because related('watchers', owner('id')) does not grant it."],
    ['replyCount', 1, { watchers: [{ id: 1 }] }, false, 'because that list was not loaded whole'],
    ['replyCount', 1, undefined, undefined, 'which depends on the record'],
    ['replies', 1, { watchers: [{}] }, false, 'reads "watchers.id", which was not loaded'],
  ])('explains %s to viewer %i (%#)', async (path, id, record, visible, reason) => {
    expect(await explain(Ticket, path, { viewer: member(id), record })).toEqual({
      visible,
      reason: expect.stringContaining(reason),
    });
  });
});

it('needs a record where the kinds of a oneOf differ', async () => {
  const Either = oneOf((one) => one.kind, { user: User, post: Post });
  expect(await explain(Either, 'name', { viewer: admin })).toMatchObject({
    visible: undefined,
    reason: expect.stringContaining('kind of record'),
  });
  expect(await explain(Either, 'name', { viewer: admin, record: { kind: 'user' } })).toMatchObject({ visible: true });
});

it('refuses a malformed path, a missing viewer and an unknown option', async () => {
  await expect(explain(User, 'a..b', { viewer: guest })).rejects.toThrow(/needs a dotted path/);
  await expect(explain(User, 'name', {})).rejects.toThrow(/viewer needs `roles`/);
  await expect(explain(User, 'name', { viewer: guest, row: {} })).rejects.toThrow(/unknown option "row"/);
});
