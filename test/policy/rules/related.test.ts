import { allOf, createSerializer, definePolicy, is, not, owner, related } from 'nestjs-fieldsets/core';
import { accessMatrix } from 'nestjs-fieldsets/testing';
import { fieldsetOf } from '../../support/fieldset';
import { admin, member, send } from '../../support/serialize';

beforeAll(() => jest.spyOn(console, 'warn').mockImplementation(() => undefined));

const isWatching = related('watchers', allOf(owner('userId'), is('muted', false)));

async function truthOf(rule, record, viewer = member(1)) {
  const policy = definePolicy({ name: 'row', fields: { yes: { allow: rule }, no: { allow: not(rule) } } });
  const { yes, no } = await send({ ...record, yes: true, no: false }, { policy, viewer });
  return yes ?? no;
}

it('needs one record of a list to pass the whole rule', async () => {
  const watcher = (userId, muted) => ({ userId, muted });
  expect(await truthOf(isWatching, { watchers: [watcher(2, true), watcher(1, false)] })).toBe(true);
  expect(await truthOf(isWatching, { watchers: [watcher(1, true), watcher(2, false)] })).toBe(false);
});

it.each([
  [[], false],
  [null, false],
  [undefined, undefined],
  [[{ userId: 1 }], undefined],
  [[7], undefined],
  [Promise.resolve([{ userId: 1, muted: false }]), true],
])('comes out for the watchers %j as %p', async (watchers, truth) => {
  expect(await truthOf(isWatching, { watchers })).toBe(truth);
});

it('needs a related record even where a role settles the rule', async () => {
  const rule = related('ticket', ['admin', owner('requesterId')]);
  expect(await truthOf(rule, { ticket: {} }, admin)).toBe(true);
  expect(await truthOf(rule, { ticket: null }, admin)).toBe(false);
  expect(await truthOf(rule, {}, admin)).toBe(undefined);
});

it('gives a function the related record, and checks its needs there', () => {
  const allow = related('ticket', (ticket) => !ticket.closed);
  const policy = definePolicy({ name: 'reply', allow, needs: ['ticket.closed'], fields: { id: true } });
  const write = (...tickets) =>
    createSerializer({ unloaded: 'error' }).serializeSync(
      tickets.map((ticket, id) => ({ id, ticket })),
      { policy },
    );
  expect(write({ closed: true }, { closed: false })).toEqual([{ id: 1 }]);
  expect(() => write({})).toThrow('reads "ticket.closed"');
});

it('is read by allows(), with dotted or nested values', () => {
  const policy = definePolicy({ name: 'reply', allow: related('ticket', owner('requesterId')), fields: { id: true } });
  const fields = fieldsetOf(policy, undefined, member(1));
  expect(fields.allows('id', { 'ticket.requesterId': 1 })).toBe(true);
  expect(fields.allows('id', { ticket: { requesterId: 1 } })).toBe(true);
  expect(fields.allows('id', { 'ticket.requesterId': [1, 2] })).toBe(false);
  expect(fields.allows('id', {})).toBe(false);
});

it('is printed with what roles have left of it', () => {
  const allow = related('ticket', ['admin', owner('requesterId')]);
  const { rows } = accessMatrix([definePolicy({ name: 'reply', fields: { id: { allow } } })], {
    roles: ['user', 'admin'],
  });
  expect(rows[0].access.guest).toBe('no');
  expect(rows[0].rules).toEqual({ user: "related('ticket', owner('requesterId'))", admin: "related('ticket', true)" });
});

it.each([
  [() => related('ticket'), /needs a relation and then one rule/],
  [() => related('ticket', 'a', 'b'), /Join several with allOf/],
  [() => related('ticket', undefined), /related\('ticket', …\) allows undefined/],
  [() => related('', 'a'), /needs a relation/],
])('refuses the mistake %# where it is written', (write, message) => expect(write).toThrow(message));
