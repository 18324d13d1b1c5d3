import { Exclude } from 'class-transformer';
import { definePolicy, is, owner, pickFields, Visible } from 'nestjs-fieldsets/core';
import { fieldsetOf } from '../../support/fieldset';
import { admin, make, member, send } from '../../support/serialize';

let warn;
beforeEach(() => (warn = jest.spyOn(console, 'warn').mockImplementation(() => undefined)).mockClear());

const Reply = definePolicy({ name: 'reply', allow: ['admin', is('internal', false)], fields: { id: true } });
const replies = [true, false, false].map((internal, id) => ({ id, internal }));
const ticketWith = (options) =>
  definePolicy({
    name: 'ticket',
    fields: { replies: { policy: Reply, optIn: true, ...options }, replyCount: { count: 'replies' } },
  });
const Ticket = ticketWith({});

it('counts the records that the list shows, whether or not the list is selected', async () => {
  expect(await send({ replies }, { policy: Ticket })).toEqual({ replyCount: 2 });
  expect(await send({ replies }, { policy: Ticket, viewer: admin })).toEqual({ replyCount: 3 });
  expect(await send({ replies }, { policy: Ticket, fields: 'replies,replyCount' })).toEqual({
    replies: [{ id: 1 }, { id: 2 }],
    replyCount: 2,
  });
});

it.each([
  [[], 0],
  [null, 0],
  [new Set(replies), 2],
  [new Map(replies.map((reply) => [reply.id, reply])), 2],
  [Promise.resolve(replies), 2],
])('counts the collection %#', async (held, replyCount) => {
  expect(await send({ replies: held }, { policy: Ticket })).toEqual({ replyCount });
});

it('counts under async rules, and in a list that is renamed or computed', async () => {
  const policy = definePolicy({ name: 'reply', allow: async (reply) => !reply.internal, fields: {} });
  for (const options of [{ from: 'rows' }, { get: (ticket) => ticket.rows }]) {
    expect(await send({ rows: replies }, { policy: ticketWith({ policy, ...options }) })).toEqual({ replyCount: 2 });
  }
});

it.each([{ allow: owner('by') }, { allow: owner('by'), otherwise: [] }])(
  'is left out where the list is hidden or masked, under pickFields too',
  async (options) => {
    const tickets = [1, 2].map((by) => ({ by, replies }));
    for (const policy of [ticketWith(options), pickFields(ticketWith(options), ['replyCount'])]) {
      expect(await send(tickets, { policy, viewer: member(1) })).toEqual([{ replyCount: 2 }, {}]);
    }
  },
);

it('is left out, with a warning, where the list was not loaded or holds only ids', async () => {
  expect(await send([{}, { replies: [1, 2] }], { policy: Ticket })).toEqual([{}, {}]);
  expect(warn).toHaveBeenCalledWith(expect.stringContaining('The count of ticket.replies is left out'));
  expect(await send({ replies: [1, 2] }, { policy: Ticket, viewer: admin })).toEqual({ replyCount: 2 });
});

it('is allowed in a query only where the query would count no hidden record', () => {
  expect(fieldsetOf(Ticket, undefined, admin).allows('replyCount')).toBe(true);
  const fields = fieldsetOf(Ticket, undefined, member(1));
  expect(fields.allows('replyCount')).toBe(false);
  expect(fields.allows('replyCount', { 'replies.internal': false })).toBe(true);
  expect(fieldsetOf(Ticket, undefined, admin).allows('replyCount.id')).toBe(false);

  const Owned = pickFields(ticketWith({ allow: owner('by') }), ['replyCount']);
  const allowedBy = (by) => fieldsetOf(Owned, undefined, admin).allows('replyCount', { by });
  expect([admin.id, 1].map(allowedBy)).toEqual([true, false]);
});

it("keeps what an instance's own class says of the list", async () => {
  class Guarded {
    @Visible({ allow: 'admin' }) replies;
  }
  class Unlisted {
    @Visible() id;
  }
  class Excluded {
    @Exclude() replies;
  }
  const tickets = [Guarded, Unlisted, Excluded].map((type) => make(type, { replies }));
  expect(await send(tickets, { policy: Ticket })).toEqual([{}, {}, {}]);
  expect(await send(tickets, { policy: Ticket, viewer: admin })).toEqual([{ replyCount: 3 }, {}, {}]);
});

it('works as a decorator, and never lets a second policy send the list itself', async () => {
  class Thread {
    @Visible({ count: 'replies' }) replyCount;
    @Visible({ policy: Reply, optIn: true }) replies;
  }
  expect(await send(make(Thread, { replies }))).toEqual({ replyCount: 2 });
  const policy = definePolicy({ name: 'brief', fields: { replyCount: true } });
  expect(await send(make(Thread, { replies }), { policy })).toEqual({ replyCount: 2 });
});

it.each([
  [{ n: { count: 'rows' } }, /ticket\.n counts "rows", which the policy doesn't list/],
  [{ n: { count: 'n' } }, /a count itself/],
  [{ n: { count: 'rows' }, rows: { batch: () => [] } }, /comes from a batch/],
  [{ n: { count: 'rows', get: () => 1 }, rows: true }, /both `count` and `get`/],
  [{ n: { count: true } }, /bad `count`/],
])('refuses the mistake %# where it is written', (fields, message) => {
  expect(() => definePolicy({ name: 'ticket', fields })).toThrow(message);
});
