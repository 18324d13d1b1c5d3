// What the finders do on every ORM, by example. law-suite.ts describes the helpdesk that each ORM provides.
import { allOf, createSerializer, definePolicy, is, not, owner, related, roleIn } from 'nestjs-fieldsets/core';
import { findOneOrFail, findPage } from 'nestjs-fieldsets/orm';
import { uuidOf } from '../../support/helpdesk/data';
import { respond } from '../../support/helpdesk/respond';
import { describeLaw } from './law-suite';

const ticket = (id, values = {}) => ({
  id,
  subject: 'ant',
  status: 'open',
  priority: id,
  dueAt: null,
  price: null,
  urgent: false,
  code: null,
  orgId: 1,
  requesterId: 1,
  ...values,
});
const reply = (id, ticketId, internal, body = 'ant') => ({ id, ticketId, internal, body, authorId: 1 });
const range = (count, start) => Array.from({ length: count }, (_, index) => start + index);

const DATA = {
  org: [1, 2].map((id) => ({ id, name: 'org' })),
  person: [1, 2].map((id) => ({ id, name: `p${id}`, email: `p${id}@example.com`, orgId: id })),
  ticket: [ticket(1), ticket(2, { requesterId: 2 }), ticket(3, { requesterId: null, orgId: 2 }), ticket(4)],
  reply: [reply(1, 1, false), reply(2, 1, true, 'secret'), reply(3, 1, false), reply(4, 1, false), reply(5, 2, true)],
  watcher: [{ ticketId: 2, userId: 1, muted: false }],
  tag: ['bug', 'new'].map((label, index) => ({ id: uuidOf(index), label, secret: false })),
  ticketTag: [0, 1].map((index) => ({ ticketId: 1, tagId: uuidOf(index) })),
};

const ME = { id: 1, roles: [], rolesIn: {} };
const Person = definePolicy({ name: 'person', allow: owner('id'), fields: { name: true } });
const Reply = definePolicy({ name: 'reply', allow: is('internal', false), fields: { id: true, body: true } });
const Tag = definePolicy({ name: 'tag', fields: { id: true, label: true } });
const policyWith = (fields = {}, allow = undefined) =>
  definePolicy({
    name: 'ticket',
    ...(allow && { allow }),
    fields: {
      id: true,
      status: true,
      dueAt: true,
      code: true,
      priority: { allow: owner('requesterId') },
      requester: { policy: Person },
      replies: { policy: Reply },
      replyCount: { count: 'replies' },
      tags: { policy: Tag },
      ...fields,
    },
  });
const Ticket = policyWith();

export function describeFinders(open) {
  let helpdesk;
  beforeAll(async () => (helpdesk = await open()));
  afterAll(() => helpdesk.close());

  describe('the law', () => describeLaw(() => helpdesk));

  const pageOf = (policy, fields, page = {}, options = {}, viewer = ME) =>
    respond(policy, (fieldset) => findPage(fieldset, helpdesk.tickets, options), { fields, page, viewer });
  const idsOf = async (...given) => (await pageOf(given[0], 'id', ...given.slice(1))).items.map(({ id }) => id);
  const oneOf = (policy, fields, options) =>
    respond(policy, (fieldset) => findOneOrFail(fieldset, helpdesk.tickets, options), { fields, viewer: ME });

  async function usageOf(work) {
    const before = helpdesk.usage();
    await work();
    const after = helpdesk.usage();
    return { queries: after.queries - before.queries, rows: after.rows - before.rows };
  }

  describe('by example', () => {
    beforeAll(() => helpdesk.store(DATA));

    it('hides from a guest the record whose owner is null', async () => {
      expect(await pageOf(policyWith({}, owner('requesterId')), 'id', {}, {}, { roles: [] })).toMatchObject({
        items: [],
        total: 0,
      });
    });

    it("ANDs a where that names the rule's own key", async () => {
      const where = helpdesk.whereAny({ requesterId: 2 }, { id: 4 });
      expect(await idsOf(policyWith({}, owner('requesterId')), {}, { where })).toEqual([4]);
    });

    it('matches no parent by a hidden child', async () => {
      expect(await idsOf(Ticket, { filter: { 'replies.body': 'secret' } })).toEqual([]);
    });

    it('sends a hidden record as null, and keeps its parent', async () => {
      const { items } = await pageOf(Ticket, 'requester', { limit: 3 });
      expect(items).toEqual([{ requester: { name: 'p1' } }, { requester: null }, { requester: null }]);
    });

    it('sends all the tags under a filter by one, and counts the ticket once', async () => {
      const { items, total } = await pageOf(Ticket, 'tags.label', {
        filter: { 'tags.label': { in: ['bug', 'new'] }, 'tags.id': uuidOf(1) },
      });
      expect([items, total]).toEqual([[{ tags: [{ label: 'bug' }, { label: 'new' }] }], 1]);
    });

    it('filters by a field only where the viewer sees it, under a negation too', async () => {
      expect(await pageOf(Ticket, 'id', { filter: { priority: { ne: 1 } } })).toMatchObject({
        items: [{ id: 4 }],
        total: 1,
      });
    });

    it('sorts the records that hide a key last, and loses none between pages', async () => {
      const pages = await Promise.all(
        [0, 1, 2, 3, 4].map((offset) => idsOf(Ticket, { sort: '-priority,status', limit: 1, offset })),
      );
      expect(pages).toEqual([[4], [1], [2], [3], []]);
    });

    it('refuses such a key in second place, and skips it in defaultSort', async () => {
      await expect(idsOf(Ticket, { sort: 'status,priority' })).rejects.toMatchObject({ code: 'FIELDS_SYNTAX' });
      expect(await idsOf(Ticket, { sort: 'status', defaultSort: '-priority' })).toEqual([1, 2, 3, 4]);
    });

    it.each([
      { id: 'abc' },
      { id: '1.5' },
      { id: '99999999999999999999' },
      { id: { contains: '1' } },
      { status: 'opne' },
      { status: { gt: 'open' } },
      { dueAt: '2024-02-30' },
      { dueAt: { gt: 'yesterday' } },
      { code: '\ud800' },
      { code: { gt: 'a' } },
    ])('refuses the filter %j before any query', async (filter) => {
      const { queries } = await usageOf(() =>
        expect(idsOf(Ticket, { filter })).rejects.toMatchObject({ code: 'FIELDS_SYNTAX' }),
      );
      expect(queries).toBe(0);
    });

    it('takes the most filters and values that a route allows, and the earliest and latest dates', async () => {
      const days = range(1000, 0).map((day) => new Date(day * 86_400_000).toISOString());
      expect(await idsOf(Ticket, { filter: { id: { in: range(1000, 4) } } })).toEqual([4]);
      expect(await idsOf(Ticket, { filter: { dueAt: { in: days } } })).toEqual([]);
      expect(await idsOf(Ticket, { filter: { dueAt: { gt: '0000-01-01', lte: '9999-12-31T23:59:59.999Z' } } })).toEqual(
        [],
      );
      expect(await idsOf(Ticket, { offset: 2 ** 31 - 1 })).toEqual([]);
    });

    it('counts what the list shows, whatever its limit', async () => {
      const lists = { replies: { sort: '-id', limit: 2 } };
      const { items } = await pageOf(Ticket, 'replies.id,replyCount', { limit: 2 }, { lists });
      expect(items).toEqual([
        { replies: [{ id: 4 }, { id: 3 }], replyCount: 3 },
        { replies: [], replyCount: 0 },
      ]);
    });

    it.each([false, true])(
      'gives a getter the whole list, and the client its sorted part (generated code: %p)',
      async (hot) => {
        const policy = policyWith({
          all: { get: ({ replies }) => replies.map(({ id }) => id).join(), needs: ['replies.id'] },
        });
        const handler = (fields) =>
          findPage(fields, helpdesk.tickets, { lists: { replies: { sort: '-id', limit: 1 } } });
        const { items } = await respond(policy, handler, { fields: 'all,replies.id', page: { sort: '-id' }, hot });
        expect(items.slice(2)).toEqual([
          { replies: [], all: '5' },
          { replies: [{ id: 4 }], all: '1,2,3,4' },
        ]);
      },
    );

    it('decides a rule on the whole of a list that it sends a part of', async () => {
      const policy = policyWith({ status: { allow: not(is('replies.internal', true)) } });
      const { items } = await pageOf(policy, 'status,replies.id', { offset: 1, limit: 2 });
      expect(items).toEqual([{ replies: [] }, { status: 'open', replies: [] }]);
    });

    it('never lets another serializer take that part for the whole', async () => {
      const policy = definePolicy({ name: 'other', fields: { id: { allow: not(is('replies.internal', true)) } } });
      const handler = async (fields) => {
        const record = await findOneOrFail(fields, helpdesk.tickets, { where: helpdesk.whereAny({ id: 2 }) });
        return createSerializer({ unloaded: 'error' }).serialize(record, { policy });
      };
      await expect(respond(Ticket, handler, { fields: 'id,replies' })).rejects.toThrow('loaded only a part');
    });

    it('finds one record, and says the same of a hidden and a missing one', async () => {
      const policy = policyWith({}, [
        owner('requesterId'),
        related('watchers', allOf(owner('userId'), is('muted', false))),
      ]);
      const find = (id) =>
        oneOf(policy, 'id,replyCount', { where: helpdesk.whereAny({ id }) }).catch((error) => ({
          ...error,
          message: error.message,
        }));
      expect(await find(2)).toEqual({ id: 2, replyCount: 0 });
      expect([await find(3), await find(9)]).toEqual(Array(2).fill({ statusCode: 404, message: 'Not Found' }));
    });

    it.each([{ where: { id: undefined } }, { where: undefined }, {}])('refuses to find one record by %p', (options) =>
      expect(oneOf(Ticket, 'id', options)).rejects.toThrow(/undefined/),
    );

    it("names a function that is left in the root's rule, once roles have settled what they can", async () => {
      const isMine = (record) => record.requesterId === 1;
      const policy = policyWith({}, ['admin', isMine]);
      await expect(idsOf(policy)).rejects.toThrow(/isMine\(\).*with is\(\)/);
      expect(await idsOf(policy, {}, {}, { id: 9, roles: ['admin'] })).toEqual([1, 2, 3, 4]);
    });

    it('asks a function of a nested list in memory, unless a limit or a count rests on it', async () => {
      const Odd = definePolicy({ name: 'reply', allow: ({ id }) => id % 2 === 1, needs: ['id'], fields: { id: true } });
      const policy = policyWith({ replies: { policy: Odd } });
      expect((await pageOf(policy, 'replies', { limit: 1 })).items).toEqual([{ replies: [{ id: 1 }, { id: 3 }] }]);
      await expect(pageOf(policy, 'replies', {}, { lists: { replies: { limit: 1 } } })).rejects.toThrow(
        'the limit of "replies" rests on it',
      );
      await expect(pageOf(policy, 'replyCount')).rejects.toThrow('the count of "replies" rests on it');
    });

    it.each([
      [is('isLate', true), /no column or relation "isLate"/],
      [is('code', { gt: 1 }), /"code" is a column of the type text/],
      [owner('urgent'), /"urgent" is a column of the type boolean/],
      [is('code.length', 1), /looks inside the column "code"/],
    ])('refuses the rule %#, which no query can ask', (rule, message) =>
      expect(idsOf(policyWith({}, rule))).rejects.toThrow(message),
    );

    it.each([
      [{ replys: {} }, /"replys", which is no stored field/],
      [{ requester: { limit: 1 } }, /must lead to a list/],
      [{ replies: { sort: 'bdy' } }, /"bdy", which is no stored field/],
      [{ replies: { limit: 0 } }, /positive integer/],
      [{ replies: { take: 1 } }, /unknown option "take"/],
    ])('refuses the lists %j, selected or not', (lists, message) =>
      expect(idsOf(Ticket, {}, { lists })).rejects.toThrow(message),
    );

    it('fails a page whose item the serializer would hide', async () => {
      const handler = async (fields) => {
        const page = await findPage(fields, helpdesk.tickets);
        page.items[0].status = 'draft';
        return page;
      };
      await expect(
        respond(policyWith({}, not(is('status', 'draft'))), handler, { fields: 'id', page: {} }),
      ).rejects.toThrow('total would be wrong');
    });

    it('calls a function of the viewer once for the query and the response', async () => {
      const orgOf = jest.fn(() => 2);
      expect([await idsOf(policyWith({}, is('orgId', orgOf))), orgOf.mock.calls.length]).toEqual([[3], 1]);
    });

    it('sees what its transaction has written', async () => {
      const rollBack = new Error('roll back');
      const work = async (tickets, update) => {
        await update(1, { requesterId: 2 });
        const handler = (fields) => findPage(fields, tickets);
        const page = await respond(policyWith({}, owner('requester.id')), handler, {
          fields: 'id,replyCount,tags',
          page: {},
          viewer: ME,
        });
        expect(page).toMatchObject({ items: [{ id: 4, replyCount: 0, tags: [] }], total: 1 });
        throw rollBack;
      };
      await expect(helpdesk.inTransaction(work)).rejects.toBe(rollBack);
    });
  });

  describe('the work', () => {
    const policy = policyWith({ status: { allow: owner('org.members.id') } }, [
      roleIn('orgId', 'agent'),
      owner('org.members.id'),
    ]);
    const fields = 'id,status,requester,replies,replyCount,tags';
    const withHidden = (count) => ({
      ...DATA,
      person: [...DATA.person, ...range(count, 10).map((id) => ({ id, name: 'member', email: null, orgId: 1 }))],
      ticket: [...DATA.ticket, ...range(count, 10).map((id) => ticket(id, { orgId: 2 }))],
      reply: [...DATA.reply, ...range(count, 10).map((id) => reply(id, 1, true))],
    });

    it("doesn't grow with hidden records, or with a list that only a rule reads", async () => {
      await helpdesk.store(withHidden(20));
      const few = await usageOf(() => pageOf(policy, fields));
      await helpdesk.store(withHidden(200));
      expect(await usageOf(() => pageOf(policy, fields))).toEqual(few);
      expect(few.rows).toBeGreaterThan(0);
    });

    it('takes as many queries for a long page as for a short one', async () => {
      await helpdesk.store(withHidden(50));
      const queriesFor = async (limit) =>
        (await usageOf(() => pageOf(Ticket, fields, { limit }, { lists: { replies: { limit: 2 } } }))).queries;
      expect(await queriesFor(50)).toBe(await queriesFor(2));
    });
  });
}
