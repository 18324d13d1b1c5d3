// The app's own `where`, and the queries that the finders send, on PostgreSQL.
import { definePolicy, is, not, owner } from 'nestjs-fieldsets/core';
import { findOneOrFail, resolveWhere } from 'nestjs-fieldsets/orm';
import { openDrizzleHelpdesk } from '../../support/helpdesk/drizzle';
import { respond } from '../../support/helpdesk/respond';
import { idsOf, nested, pageOf } from './support';

const ROWS = `
  INSERT INTO person (id, full_name) VALUES (1, 'Ann'), (2, 'Bo');
  INSERT INTO ticket (id, subject, status, urgent, priority, "requesterId")
  VALUES (1, 'ant', 'open', true, 1, 1), (2, 'bee', 'open', true, 2, 2), (3, 'cat', 'draft', false, NULL, 1),
         (4, 'ant', 'closed', false, 1, 1);
  INSERT INTO reply (id, body, internal, "ticketId") VALUES (1, 'a', true, 1), (2, 'b', false, 1), (3, 'c', false, 1), (4, 'd', false, 3)`;

const MINE = { allow: owner('requester.id'), viewer: { id: 1, roles: [] } };
const Ticket = definePolicy({ name: 'ticket', allow: MINE.allow, fields: { id: true } });

export function describeQueries(version, urlOf) {
  let helpdesk, db, orm, ticket, tickets;
  beforeAll(async () => {
    helpdesk = await openDrizzleHelpdesk(version, urlOf());
    await helpdesk.run(ROWS);
    ({ db, orm, tickets } = helpdesk);
    ({ ticket } = helpdesk.tables);
  });
  afterAll(() => helpdesk.close());

  const oneOf = (where) => respond(Ticket, (fields) => findOneOrFail(fields, tickets, { where }), MINE);
  async function resolved(where, viewer = MINE.viewer, policy = Ticket) {
    let result;
    await respond(policy, async (fields) => ((result = await resolveWhere(fields, tickets, { where })), []), {
      viewer,
    });
    return result;
  }
  const rawOr = (row, { sql }) => sql`${row.urgent} or ${row.status} = 'draft'`;

  describe("the app's where", () => {
    const forms =
      version === '0.45'
        ? {
            SQL: () => orm.or(orm.eq(ticket.urgent, true), orm.eq(ticket.status, 'draft')),
            'a raw `a or b`': () => rawOr(ticket, orm),
            'a callback': () => rawOr,
          }
        : {
            'an object': () => ({ OR: [{ urgent: true }, { status: 'draft' }] }),
            'a raw `a or b`': () => ({ RAW: rawOr }),
            'a filter on a relation': () => ({ replies: { internal: false } }),
          };

    it.each([...Object.keys(forms), 'what resolveWhere gave'])('is ANDed with the rule as %s', async (form) => {
      const where = forms[form]?.() ?? (await resolved(forms['a raw `a or b`']()));
      expect(await idsOf(tickets, { ...MINE, where })).toEqual([1, 3]);
      expect(await oneOf(where)).toEqual({ id: 1 });
      expect(await helpdesk.idsWhere(await resolved(where))).toEqual([1, 3]);
    });

    it('leaves the rule in place where it is empty', async () => {
      const empties =
        version === '0.45' ? [orm.or(), (_, { or }) => or()] : [{}, orm.EmptyFilter, { RAW: () => orm.or() }];
      for (const where of empties) {
        expect(await idsOf(tickets, { ...MINE, where })).toEqual([1, 3, 4]);
        expect(await helpdesk.idsWhere(await resolved(where))).toEqual([1, 3, 4]);
      }
    });

    it("is refused in the other version's form, which Drizzle may take for no condition", async () => {
      for (const where of version === '0.45' ? [{ id: 1 }, () => true] : [rawOr, orm.eq(ticket.id, 1)])
        await expect(idsOf(tickets, { where })).rejects.toThrow(/^On Drizzle [\d.]+, `where` is/);
    });

    it('finds no single record where a part of it is undefined or would be skipped', async () => {
      const byUndefined = (row, { eq }) => eq(row.id, undefined);
      const wheres =
        version === '0.45'
          ? [byUndefined, byUndefined(ticket, orm), orm.inArray(ticket.id, [1, undefined]), (_, { and }) => and()]
          : [
              {},
              orm.EmptyFilter,
              { id: { eq: undefined } },
              { id: {} },
              { dueAt: new Date() },
              { dueAt: { isNull: false } },
              { AND: [{ urgent: true }, { requester: {} }] },
              { RAW: () => undefined },
              { RAW: byUndefined },
            ];
      const before = helpdesk.usage().queries;
      for (const where of wheres) await expect(oneOf(where)).rejects.toThrow(/^findOneOrFail\(\).*undefined/);
      expect(helpdesk.usage().queries).toBe(before);
    });

    if (version === '0.45') return;
    it('finds one record by an operator on a date, a relation, and a part that is marked as left out', async () => {
      const where = {
        id: orm.EmptyFilter,
        replies: true,
        OR: [{ dueAt: { eq: new Date() } }, { priority: { isNull: true } }],
      };
      expect(await oneOf(where)).toEqual({ id: 3 });
    });
  });

  describe('resolveWhere', () => {
    it('gives a condition where the viewer sees nothing, and where it sees everything', async () => {
      expect(await helpdesk.idsWhere(await resolved(undefined, { roles: [] }))).toEqual([]);
      const open = definePolicy({ name: 'ticket', fields: { id: true } });
      expect(await helpdesk.idsWhere(await resolved(undefined, MINE.viewer, open))).toEqual([1, 2, 3, 4]);
    });

    it('holds in an aggregate over a join, and beside further conditions', async () => {
      const where = await resolved();
      const { reply } = helpdesk.tables;
      const counts = await db
        .select({ id: ticket.id, replies: orm.count() })
        .from(ticket)
        .innerJoin(reply, orm.eq(reply.ticketId, ticket.id))
        .where(orm.and(where, orm.eq(ticket.urgent, true)))
        .groupBy(ticket.id);
      expect(counts).toEqual([{ id: 1, replies: 3 }]);
      const both = version === '0.45' ? orm.and(where, orm.eq(ticket.urgent, true)) : { ...where, urgent: true };
      expect(await tickets.findMany({ columns: { id: true }, where: both })).toEqual([{ id: 1 }]);
    });

    it('holds for a nested list', async () => {
      const where = await resolved();
      const found = await db.query.reply.findMany({ columns: {}, with: { ticket: { columns: { id: true }, where } } });
      expect(found.map((reply) => reply.ticket.id).sort()).toEqual([1, 1, 1, 3]);
    });
  });

  describe('the queries', () => {
    it('keep the rows whose column is null under a negation', async () =>
      expect(await idsOf(tickets, { allow: not(is('priority', 1)) })).toEqual([2, 3]));

    it("hold a client's text only as a parameter", async () => {
      const text = '\'; -- $1 "';
      expect(await idsOf(tickets, { filter: { subject: text } })).toEqual([]);
      const { sql, params } = helpdesk.statements.at(-1);
      expect([sql.includes('--'), params.includes(text)]).toEqual([false, true]);
    });

    it('are one for the page, one for its total and one for each relation', async () => {
      const replies = nested({ id: true }, is('internal', false));
      const before = helpdesk.usage();
      const { items } = await pageOf(tickets, { replies }, { ...MINE, lists: { replies: { limit: 1 } } });
      expect(items).toEqual([{ replies: [{ id: 2 }] }, { replies: [{ id: 4 }] }, { replies: [] }]);
      expect(helpdesk.usage()).toEqual({ queries: before.queries + 3, rows: before.rows + 3 + 1 + 2 });
    });

    it('run side by side on a pool, and one at a time in a transaction', async () => {
      async function mostAtOnce(source) {
        const { client } = source.session;
        const send = client.query.bind(client);
        let [running, most] = [0, 0];
        const spy = jest.spyOn(client, 'query').mockImplementation((...given) => {
          most = Math.max(most, ++running);
          return send(...given).finally(() => running--);
        });
        await idsOf(source, {}).finally(() => spy.mockRestore());
        return most;
      }
      expect([await mostAtOnce(tickets), await db.transaction((tx) => mostAtOnce(tx.query.ticket))]).toEqual([2, 1]);
    });

    it('use the indexes that the same page written by hand uses, on 100,000 rows', async () => {
      await helpdesk.run(`
        INSERT INTO ticket (id, subject, status, urgent, org_id, code, "dueAt")
        SELECT n, 'ant', 'open', false, n % 100, 'c' || n % 100, now() + n * interval '1 s' FROM generate_series(10, 100009) n;
        CREATE INDEX by_org ON ticket (org_id, "dueAt", id);
        CREATE INDEX by_code ON ticket (code, "dueAt", id);
        ANALYZE ticket`);
      async function scansOf(work) {
        const start = helpdesk.statements.length;
        await work();
        const plans = helpdesk.statements
          .slice(start)
          .map(({ sql, params }) => helpdesk.client.query(`EXPLAIN ${sql}`, params));
        const texts = (await Promise.all(plans)).map(({ rows }) => JSON.stringify(rows));
        return texts.map((text) => text.match(/by_\w+|ticket_pkey|Seq Scan|Sort/g).join()).sort();
      }
      for (const [name, value, index] of [
        ['orgId', 7, 'by_org'],
        ['code', 'c7', 'by_code'],
      ]) {
        const where = orm.eq(ticket[name], value);
        const byHand = await scansOf(async () => {
          await db.select().from(ticket).where(where).orderBy(ticket.dueAt, ticket.id).limit(20);
          await db.$count(ticket, where);
        });
        const ours = await scansOf(() => pageOf(tickets, { dueAt: true }, { allow: is(name, value), sort: 'dueAt' }));
        expect([byHand, ours]).toEqual(Array(2).fill([index, index]));
      }
    });
  });
}
