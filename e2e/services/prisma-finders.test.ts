import { Controller, Get, Param, ParseIntPipe } from '@nestjs/common';
import { Fields, FieldsetsModule, Serialize } from 'nestjs-fieldsets';
import { definePolicy, is, not, owner, PolicyError, related, roleIn } from 'nestjs-fieldsets/core';
import { findOneOrFail, findPage, resolveWhere, toPrisma } from 'nestjs-fieldsets/orm';
import { describeFinders } from '../../test/database/find/finders-suite';
import { describeLaw } from '../../test/database/find/law-suite';
import { connect, openPrismaHelpdesk } from '../../test/support/helpdesk/prisma';
import { respond } from '../../test/support/helpdesk/respond';
import { Prisma } from '../../test/support/prisma/clients';
import { as, PLATFORMS, startApp } from '../support/app';
import { startPostgres } from '../support/servers';

let server;
beforeAll(async () => (server = await startPostgres()));
afterAll(() => server.stop());

describe('the helpdesk on Prisma', () => describeFinders(() => openPrismaHelpdesk(server.url)));

describe('the law on a client that has extensions', () => {
  const extension = {
    result: { $allModels: { kind: { compute: () => 'record' } } },
    query: { $allOperations: ({ args, query }) => query(args) },
  };
  let helpdesk;
  beforeAll(async () => (helpdesk = await openPrismaHelpdesk(server.url, (prisma) => prisma.$extends(extension))));
  afterAll(() => helpdesk.close());
  describeLaw(() => helpdesk);
});

const ME = { id: 1, roles: [] };
const policyOf = (fields, allow = undefined) => definePolicy({ name: 'record', fields, ...(allow && { allow }) });
const pageOf = (source, policy, { page = {}, viewer = ME, fields = undefined, ...options } = {}) =>
  respond(policy, (fieldset) => findPage(fieldset, source, options), { page, viewer, fields });
const itemsOf = async (...given) => (await pageOf(...given)).items;
const oneOf = (source, policy, options) =>
  respond(policy, (fields) => findOneOrFail(fields, source, options), { viewer: ME });
const idsWhere = async (source, rule, options = {}) =>
  (await itemsOf(source, policyOf({ id: true }, rule), options)).map(({ id }) => id);

let database, prisma;

/** Gives the tests of one `describe` a database with these rows. */
function withRows(sql) {
  beforeAll(async () => {
    database = await connect(server.url);
    prisma = database.prisma;
    await database.sql(sql);
  });
  afterAll(() => database.close());
}

async function usageOf(work) {
  const [start, rows] = [database.statements.length, database.rows];
  const result = await work();
  return { result, statements: database.statements.slice(start), rows: database.rows - rows };
}

describe('columns', () => {
  withRows(`
    INSERT INTO "Sample" VALUES
      (1, 5, 9007199254740993, 0.1, 0.1, '2024-01-01', '10:00', 'Ada@x.io', 'uk', '10.0.0.1', '{a,b}', '{CLOSED}', '{}', 'a'),
      (2, -32768, 9007199254740992, 0.100000000000000000000000000001, 2, '2024-01-02', '09:00', 'a%_\\', 'usa', NULL, '{}', '{}', 'null', NULL);
    INSERT INTO "Sample" (id) VALUES (3);
    INSERT INTO "Ticket" (id, subject, status, urgent) VALUES (1, '', 'is open }', false), (2, '', 'CLOSED', true)`);

  const names = ['id', 'small', 'big', 'amount', 'ratio', 'day', 'time', 'email', 'address', 'labels', 'meta', 'bytes'];
  const Sample = policyOf(Object.fromEntries(names.map((name) => [name, true])));
  const idsOf = async (page) => (await itemsOf(prisma.sample, Sample, { fields: 'id', page })).map(({ id }) => id);

  // Each rule is asked in the query and negated there, and then by the serializer, of every record.
  it.each([
    ['a number that a SmallInt cannot hold', is('small', [5, 40_000]), [1]],
    ['a bound outside its range', is('small', { gt: -40_000 }), [1, 2]],
    ['a number that an Int cannot hold', is('id', [2 ** 31, '2', '03', 'abc']), [2]],
    ['a BigInt that no number tells from its neighbour', is('big', 9007199254740993n), [1]],
    ['a number that a BigInt cannot hold', is('big', { lt: 2n ** 64n }), [1, 2]],
    ['a Decimal', is('amount', { gte: 0.1, lt: 1e30 }), [1, 2]],
    ['a Real', is('ratio', 0.1), [1]],
    ['a Date', is('day', new Date('2024-01-02')), [2]],
    ['a time within a Date', is('day', { gte: new Date('2024-01-01T12:00Z') }), [2]],
    ['a Char without its padding', is('country', ['uk', 'usa']), [2]],
    ['a Char with its padding', is('country', 'uk '), [1]],
    ['a Char that is too long', is('country', 'usa '), []],
    ['a list, which may be NULL', is('labels', ['b', 'c']), [1]],
    ['a list of a mapped enum', is('statuses', 'closed'), [1]],
    ['a Citext that is null', is('email', null), [3]],
  ])('agrees with the serializer on %s', async (_, rule, ids) => {
    const others = [1, 2, 3].filter((id) => !ids.includes(id));
    expect([await idsWhere(prisma.sample, rule), await idsWhere(prisma.sample, not(rule))]).toEqual([ids, others]);
    const all = () => prisma.sample.findMany({ orderBy: { id: 'asc' } });
    expect(await respond(policyOf({ id: true }, rule), all)).toEqual(ids.map((id) => ({ id })));
  });

  it.each([
    [{ big: '9007199254740993' }, [1]],
    [{ amount: { gt: '0.1' } }, [2]],
    [{ amount: '0.100000000000000000000000000001' }, [2]],
    [{ day: { lte: '2024-01-01' } }, [1]],
    [{ labels: { ne: 'a' } }, [2, 3]],
    [{ labels: { null: true } }, []],
    [{ bytes: { null: false } }, [1]],
    [{ email: 'ada@X.IO' }, [1]],
    [{ email: { contains: '%' } }, [2]],
    [{ email: { contains: '_\\' } }, [2]],
    [{ email: { startsWith: '_' } }, []],
  ])('filters by %j', async (filter, ids) => expect(await idsOf({ filter })).toEqual(ids));

  it.each([{ small: '40000' }, { big: '9223372036854775808' }, { ratio: '1e39' }, { address: 'x' }, { time: 'x' }])(
    'answers 400 to the filter %j, on which the database would fail',
    (filter) => expect(idsOf({ filter })).rejects.toMatchObject({ code: 'FIELDS_SYNTAX' }),
  );

  it('sorts by a column that it cannot compare', async () => expect(await idsOf({ sort: 'time' })).toEqual([2, 1, 3]));

  it('knows the members of an enum by their names, and not by their @map', async () => {
    expect(await idsWhere(prisma.ticket, is('status', ['open', 'CLOSED']))).toEqual([1]);
    const page = { filter: { status: 'CLOSED' } };
    await expect(pageOf(prisma.ticket, policyOf({ status: true }), { page })).rejects.toThrow("the field's values");
  });

  it.each([
    [is('email', 'ada@x.io'), "is a Citext, which Prisma can't compare exactly"],
    [not(owner('email')), "is a Citext, which Prisma can't compare exactly"],
    [is('meta', null), '"meta" holds JSON'],
    [is('meta.kind', 'a'), 'looks inside the column "meta"'],
    [is('address', '10.0.0.1'), 'of the type other'],
  ])('refuses the rule %#, which Prisma cannot ask as the serializer does', (rule, message) =>
    expect(idsWhere(prisma.sample, rule)).rejects.toThrow(message),
  );

  it("leaves a field's rule on a Citext to the serializer", async () => {
    const policy = policyOf({ id: { allow: is('email', ['ada@x.io', 'a%_\\']) } });
    expect(await itemsOf(prisma.sample, policy)).toEqual([{}, { id: 2 }, {}]);
  });
});

describe('keys', () => {
  withRows(`
    INSERT INTO "Account" VALUES (NULL, 'bo', 's2'), ('A', 'al', 's1');
    INSERT INTO "Profile" VALUES ('al', NULL);
    INSERT INTO "Session" VALUES ('t', '2024-01-02', 'phone', 'al'), ('t', '2024-01-01', 'desk', 'al'), ('u', '2024-01-01', 'tv', 'bo');
    INSERT INTO "Visit" VALUES (1, 't', '2024-01-01'), (2, 't', '2024-01-01'), (3, 't', '2024-01-02')`);

  const Visit = policyOf({ id: true }, not(is('id', 1)));
  const Session = policyOf({
    device: { allow: is('account.nickname', 'A') },
    visits: { policy: Visit },
    visitCount: { count: 'visits' },
  });

  it('goes by a unique key that cannot be null, of one column or several, where there is no primary one', async () => {
    expect(await itemsOf(prisma.account, policyOf({ handle: true, sessions: { policy: Session } }))).toEqual([
      {
        handle: 'al',
        sessions: [
          { device: 'desk', visits: [{ id: '2' }], visitCount: 1 },
          { device: 'phone', visits: [{ id: '3' }], visitCount: 1 },
        ],
      },
      { handle: 'bo', sessions: [{ visits: [], visitCount: 0 }] },
    ]);
  });

  it('limits the list of one record that has a composite key', async () => {
    const options = { where: { device: 'desk' }, lists: { visits: { sort: '-id', limit: 1 } } };
    const policy = policyOf({ visits: { policy: policyOf({ id: true }) } });
    expect(await oneOf(prisma.session, policy, options)).toEqual({ visits: [{ id: '2' }] });
  });

  it('keeps a record whose one-to-one partner is missing, or has a null, under a negation', async () => {
    const policy = policyOf({ handle: true }, not(is('profile.bio', 'spam')));
    expect(await itemsOf(prisma.account, policy)).toEqual([{ handle: 'al' }, { handle: 'bo' }]);
  });

  it('sends null for a required record that is hidden, and does not fetch it', async () => {
    const policy = policyOf({ account: { policy: policyOf({ secret: true }, is('handle', 'bo')) } });
    let items;
    const handler = async (fields) => ({ items } = await findPage(fields, prisma.session));
    const page = await respond(policy, handler, { page: {} });
    expect(page.items).toEqual([{ account: null }, { account: null }, { account: { secret: 's2' } }]);
    expect(items.map(({ account }) => account?.secret)).toEqual([undefined, undefined, 's2']);
  });

  it('counts a single record as a list of one, if it is visible', async () => {
    const account = { policy: policyOf({ handle: true }, is('handle', 'bo')), optIn: true };
    const policy = policyOf({ account, accounts: { count: 'account' } });
    const all = () => prisma.session.findMany({ include: { account: true }, orderBy: { token: 'asc' } });
    expect(await itemsOf(prisma.session, policy)).toEqual(await respond(policy, all));
    expect(await itemsOf(prisma.session, policy)).toEqual([{ accounts: 0 }, { accounts: 0 }, { accounts: 1 }]);
  });

  describe('under a global omit', () => {
    const discreet = () => database.clientWith({ omit: { account: { secret: true }, session: { token: true } } });
    // A getter with no `needs` has the record loaded whole.
    const whole = { kind: { get: () => 'account' } };

    it.each([{}, whole])('reads a column for a rule', async (more) => {
      const policy = policyOf({ handle: true, ...more }, is('secret', 's1'));
      expect(await itemsOf(discreet().account, policy)).toMatchObject([{ handle: 'al' }]);
    });

    it.each([
      [{}, 's1'],
      [whole, undefined],
    ])('sends a listed column just where toPrisma does', async (more, secret) => {
      const { account } = discreet();
      const policy = policyOf({ secret: true, ...more });
      const where = { handle: 'al' };
      const found = await oneOf(account, policy, { where });
      expect(found.secret).toBe(secret);
      expect(await respond(policy, (fields) => account.findFirst({ ...toPrisma(fields, account), where }))).toEqual(
        found,
      );
    });

    it.each([{}, { result: { session: { kind: { compute: () => 'session' } } } }])(
      'does not send an omitted key with a record that has no policy',
      async (extension) => {
        const policy = policyOf({ sessions: { json: true } });
        const { sessions } = await oneOf(discreet().$extends(extension).account, policy, { where: { handle: 'bo' } });
        expect(sessions).toMatchObject([{ device: 'tv' }]);
        expect(sessions[0]).not.toHaveProperty('token');
      },
    );
  });
});

const HELPDESK = `
  INSERT INTO people VALUES (1, 'Ada', NULL, NULL), (2, 'Bob', 'b', NULL);
  INSERT INTO "Ticket" (id, subject, status, urgent, "requesterId", org_id) VALUES
    (1, 'a', 'draft', true, 1, 1), (2, 'b', 'draft', false, 2, 2), (3, 'c', 'CLOSED', false, 1, 2), (4, 'd', 'draft', false, 99, 1);
  INSERT INTO "Reply" SELECT n, 'text', n % 2 = 0, 1, 1 + n % 2 FROM generate_series(1, 100) n`;
const Person = policyOf({ name: true });
const Reply = policyOf({ id: true, author: { policy: Person } }, is('internal', false));

describe("the app's where", () => {
  withRows(HELPDESK);
  const mine = owner('requesterId');

  it.each([
    [{ OR: [] }, []],
    [{ AND: { urgent: false } }, [3]],
    [{ AND: [{ urgent: false }, { subject: 'b' }] }, []],
    [{ NOT: { requesterId: 1 } }, []],
    [{ AND: Prisma.skip, id: Prisma.skip }, [1, 3]],
    [Object.create({ id: 3 }), [3]],
  ])('keeps the meaning of %j beside the rule', async (where, ids) =>
    expect(await idsWhere(prisma.ticket, mine, { where })).toEqual(ids),
  );

  it.each([7, null, [{ id: 1 }], Promise.resolve({})])('refuses %p, which is no condition', (where) =>
    expect(idsWhere(prisma.ticket, mine, { where })).rejects.toThrow('takes `where` as Prisma does'),
  );

  class Query {
    id = undefined;
  }
  it.each([{ id: Prisma.skip }, { OR: [{ requester: { id: { equals: Prisma.skip } } }] }, Prisma.skip, new Query()])(
    'refuses to find one record by %p',
    (where) =>
      expect(oneOf(prisma.ticket, policyOf({ id: true }), { where })).rejects.toThrow('could match any record'),
  );

  it('finds one record by a null, a Date and a Decimal', async () => {
    const where = { code: null, OR: [{ dueAt: new Date() }, { price: new Prisma.Decimal(1) }, { id: 2 }] };
    expect(await oneOf(prisma.ticket, policyOf({ id: true }), { where })).toEqual({ id: 2 });
  });

  it('resolves to a where that matches nothing for a guest, wherever it is put', async () => {
    const handler = async (fields) => {
      const where = await resolveWhere(fields, prisma.ticket);
      const wheres = [where, { AND: [where] }, { OR: [where] }, { NOT: where }];
      expect(await Promise.all(wheres.map((one) => prisma.ticket.count({ where: one })))).toEqual([0, 0, 0, 4]);
      return [];
    };
    expect(await respond(policyOf({ id: true }, mine), handler)).toEqual([]);
  });

  it('takes a foreign key that leads nowhere for no record', async () => {
    expect(await idsWhere(prisma.ticket, is('requester', null))).toEqual([4]);
    expect(await idsWhere(prisma.ticket, not(related('requester', is('email', 'b'))))).toEqual([1, 3, 4]);
  });
});

describe('extensions', () => {
  withRows(HELPDESK);
  const Checked = policyOf({ id: { allow: is('author.name', 'Bob') }, author: { policy: Person } });
  const Ticket = policyOf({ replies: { policy: Checked }, replyCount: { count: 'replies' } });

  it('sends every query through the last extension, in a transaction too', async () => {
    const models = [];
    const $allOperations = ({ model, args, query }) => models.push(model) && query(args);
    const extended = prisma.$extends({}).$extends({ query: { $allOperations } });
    const options = { page: { limit: 2 }, lists: { replies: { limit: 1 } } };
    const expected = [
      { replies: [{ id: 1, author: { name: 'Bob' } }], replyCount: 100 },
      { replies: [], replyCount: 0 },
    ];
    expect(await itemsOf(extended.ticket, Ticket, options)).toEqual(expected);
    expect(await extended.$transaction(({ ticket }) => itemsOf(ticket, Ticket, options))).toEqual(expected);
    // Each time: the total, the page, the replies' count and the rule of their id.
    expect(models).toEqual(Array(8).fill('Ticket'));
  });

  it("keeps the rule where an extension sets the rule's own key", async () => {
    const $allOperations = ({ args, query }) => query({ ...args, where: { ...args.where, orgId: 2 } });
    const { ticket } = prisma.$extends({ query: { ticket: { $allOperations } } });
    expect(await pageOf(ticket, policyOf({ id: true }, is('orgId', 1)))).toMatchObject({ items: [], total: 0 });
    expect(await pageOf(ticket, policyOf({ id: true }))).toMatchObject({ items: [{ id: 2 }, { id: 3 }], total: 2 });
  });

  it('answers for the whole page where an extension has a default take', async () => {
    const findMany = ({ args, query }) => query({ take: 1, ...args });
    const { reply } = prisma.$extends({ query: { reply: { findMany } } });
    expect(await itemsOf(reply, Checked, { fields: 'id', page: { limit: 3 } })).toEqual([{ id: 1 }, {}, { id: 3 }]);
  });

  it("sends an extension's field of a related record", async () => {
    const loud = { needs: { name: true }, compute: ({ name }) => name.toUpperCase() };
    const { reply } = prisma.$extends({ result: { person: { loud } } });
    const policy = policyOf({ author: { policy: policyOf({ loud: true }) } });
    expect(await oneOf(reply, policy, { where: { id: 1 } })).toEqual({ author: { loud: 'BOB' } });
  });

  it('takes no list for empty because its parent has gone since it was found', async () => {
    const hasNoNotes = ({ replies }) => !replies.some(({ internal }) => internal);
    const policy = policyOf({ id: { allow: hasNoNotes, needs: ['replies.internal'] } });
    // The first query finds the ticket alone, and the second, for its replies, finds no ticket.
    let calls = 0;
    const findMany = ({ args, query }) => (calls++ === 0 ? query({ ...args, select: { id: true } }) : []);
    const handler = (fields) =>
      findOneOrFail(fields, prisma.$extends({ query: { ticket: { findMany } } }).ticket, { where: { id: 1 } });
    const onWarning = jest.fn();
    expect(await respond(policy, handler, { onWarning })).toEqual({});
    expect(onWarning).toHaveBeenCalledWith(expect.stringContaining('replies'));
  });
});

describe('the work', () => {
  withRows(HELPDESK);
  const Ticket = policyOf(
    { id: true, requester: { policy: Person }, replies: { policy: Reply } },
    owner('requesterId'),
  );

  it('runs the very statements of the page written by hand', async () => {
    const where = { requesterId: 1 };
    const person = { select: { id: true, name: true } };
    const replies = {
      where: { internal: false },
      orderBy: { id: 'asc' },
      select: { id: true, internal: true, author: person },
    };
    const select = { id: true, requesterId: true, requester: person, replies };
    const byHand = await usageOf(() =>
      Promise.all([
        prisma.ticket.count({ where }),
        prisma.ticket.findMany({ where, select, orderBy: { id: 'asc' }, take: 20, skip: 0 }),
      ]),
    );
    const found = await usageOf(() => pageOf(prisma.ticket, Ticket));
    expect(found.statements.sort()).toEqual(byHand.statements.sort());
    expect([found.statements.length, found.rows]).toEqual([5, byHand.rows]);
  });

  it("fetches no more of one record's list than its limit", async () => {
    const options = { where: { id: 1 }, lists: { replies: { sort: '-id', limit: 2 } } };
    const { result, rows } = await usageOf(() => oneOf(prisma.ticket, Ticket, options));
    expect(result.replies.map(({ id }) => id)).toEqual([99, 97]);
    // The ticket twice, its requester, two replies and their one author.
    expect(rows).toBe(6);
  });

  it("counts the replies of the page's tickets, and not those of the whole table", async () => {
    const policy = policyOf({ replies: { policy: Reply, optIn: true }, replyCount: { count: 'replies' } });
    const { result, statements } = await usageOf(() => itemsOf(prisma.ticket, policy, { page: { limit: 2 } }));
    expect(result).toEqual([{ replyCount: 50 }, { replyCount: 0 }]);
    expect(statements.find((sql) => sql.includes('GROUP BY'))).toMatch(/ IN \(\$\d+,\$\d+\).*GROUP BY/);
  });
});

// Prisma splits such a statement at its longest list, even under a negation or in a count, and then finds too much.
describe('more values than Prisma binds in one statement', () => {
  withRows(`
    INSERT INTO "Org" VALUES (1, 'big');
    INSERT INTO people SELECT n, 'name', NULL, 1 FROM generate_series(1, 17000) n;
    INSERT INTO "Ticket" (id, subject, status, urgent, "requesterId") VALUES (1, 'a', 'draft', true, 1), (2, 'a', 'draft', true, 200);
    INSERT INTO "Reply" SELECT n, 'text', false, 1, n FROM generate_series(1, 17000) n`);

  const ids = (count, start) => Array.from({ length: count }, (_, index) => start + index);
  const firstOnly = policyOf({ id: true }, not(is('id', ids(15_900, 2))));

  /** What the finder gives, before the serializer could hide what it should not have fetched. */
  async function recordOf(source, policy) {
    let record;
    await respond(policy, async (fields) => {
      record = await findOneOrFail(fields, source, { where: { id: 1 } });
      return null;
    });
    return record;
  }

  it('loads a list under a negation for a part of its parents at a time', async () => {
    const Member = policyOf({ tickets: { policy: firstOnly } });
    const { members } = await recordOf(prisma.org, policyOf({ members: { policy: Member } }));
    expect([members.length, members.flatMap(({ tickets }) => tickets)]).toEqual([17_000, [{ id: 1 }]]);
  });

  it('fetches no hidden record at a single relation', async () => {
    const Authored = policyOf({ author: { policy: firstOnly } });
    const { replies } = await recordOf(prisma.ticket, policyOf({ replies: { policy: Authored } }));
    expect(replies.flatMap(({ author }) => author?.id ?? [])).toEqual([1, ...ids(1099, 15_902)]);
  });

  it('counts no hidden record', async () => {
    const policy = policyOf(
      { tickets: { policy: firstOnly, optIn: true }, ticketCount: { count: 'tickets' } },
      is('id', { lte: 200 }),
    );
    const items = await itemsOf(prisma.person, policy, { page: { limit: 200 } });
    expect(items.map(({ ticketCount }) => ticketCount)).toEqual([1, ...Array(199).fill(0)]);
  });

  const handlers = [(fields) => findPage(fields, prisma.ticket), (fields) => resolveWhere(fields, prisma.ticket)];

  it.each(handlers)('is a PolicyError where the rule has them (%#)', async (handler) => {
    const viewer = { roles: [], rolesIn: Object.fromEntries(ids(16_001, 1).map((id) => [id, ['agent']])) };
    const error = await respond(policyOf({ id: true }, roleIn('orgId', 'agent')), handler, { viewer, page: {} }).catch(
      (thrown) => thrown,
    );
    expect([error instanceof PolicyError, error.message]).toEqual([
      true,
      expect.stringContaining('more than 16000 values'),
    ]);
  });

  it.each(handlers)('is a 400 where the filters add them (%#)', async (handler) => {
    const page = { filter: { id: { in: ids(1000, 1) } } };
    const policy = policyOf({ id: true }, is('orgId', ids(15_500, 1)));
    await expect(respond(policy, handler, { page })).rejects.toMatchObject({ code: 'FIELDS_LIMIT' });
    // No other PolicyError becomes the client's fault.
    await expect(respond(policyOf({ id: true }, is('late', true)), handler, { page })).rejects.toThrow('no column');
  });
});

describe.each(PLATFORMS)('a controller on %s', (platform) => {
  withRows(HELPDESK);

  it('sends a page and one record', async () => {
    const Ticket = policyOf({ id: true, subject: true, requester: { policy: Person } }, owner('requesterId'));
    @Controller('tickets')
    class Tickets {
      @Get()
      @Serialize(Ticket, { page: { sort: ['subject'], filter: ['requester.name'] } })
      list(@Fields() fields) {
        return findPage(fields, prisma.ticket);
      }

      @Get(':id')
      @Serialize(Ticket)
      one(@Fields() fields, @Param('id', ParseIntPipe) id) {
        return findOneOrFail(fields, prisma.ticket, { where: { id } });
      }
    }
    const { get } = await startApp({ platform, imports: [FieldsetsModule.forRoot()], controllers: [Tickets] });
    const ask = (path) => get(path).set(as({ id: 1 }));

    const page = await ask('/tickets?fields=id&filter[requester.name]=Ada&sort=-subject&limit=1');
    expect(page.body).toEqual({ items: [{ id: 3 }], total: 2, limit: 1, offset: 0 });
    expect((await ask('/tickets/1')).body).toEqual({ id: 1, subject: 'a', requester: { name: 'Ada' } });
    expect((await ask('/tickets/2')).status).toBe(404);
  });
});
