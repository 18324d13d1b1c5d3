// The page on PostgreSQL: by hand and with findPage on each ORM, and with the other libraries.
import 'reflect-metadata';
import { setTimeout } from 'node:timers/promises';
import { AbilityBuilder } from '@casl/ability';
import { accessibleBy, createPrismaAbility } from '@casl/prisma';
import { PrismaPg } from '@prisma/adapter-pg';
import { ZenStackClient } from '@zenstackhq/orm';
import { PostgresDialect } from '@zenstackhq/orm/dialects/postgres';
import { PolicyPlugin } from '@zenstackhq/plugin-policy';
import { and, asc, desc, eq, ne, or, relations, sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { boolean, integer, pgTable, text, timestamp } from 'drizzle-orm/pg-core';
import { paginate } from 'nestjs-paginate';
import pg from 'pg';
import { DataSource, EntitySchema, Not } from 'typeorm';
import { LIMIT, ours, send, VIEWER } from './page.mjs';
import { PrismaClient, startPostgres, zenStackSchema } from './prepare.mjs';

const TABLES = `
  CREATE TABLE person (id int PRIMARY KEY, name text NOT NULL);
  CREATE TABLE ticket (id int PRIMARY KEY, "orgId" int NOT NULL, "requesterId" int NOT NULL, status text NOT NULL,
    subject text NOT NULL, "createdAt" timestamptz(3) NOT NULL);
  CREATE TABLE reply (id int PRIMARY KEY, "ticketId" int NOT NULL, internal boolean NOT NULL);
  CREATE INDEX ticket_org ON ticket ("orgId");
  CREATE INDEX ticket_requester ON ticket ("requesterId");
  CREATE INDEX reply_ticket ON reply ("ticketId");
  INSERT INTO person SELECT id, 'Person ' || id FROM generate_series(1, 1000) id;`;

/** One ticket in a hundred is of the viewer's organisation. Each has two replies, of which one is internal. */
const insert = (where) => `
  INSERT INTO ticket SELECT id, 1 + id % 100, 2 + id % 997, 'open', 'Subject ' || id,
    '2024-01-01Z'::timestamptz + id * interval '1 minute' FROM generate_series(1, 100000) id WHERE ${where};
  INSERT INTO reply SELECT id * 2 + n, id, n = 0 FROM generate_series(1, 100000) id, generate_series(0, 1) n WHERE ${where};
  ANALYZE;`;

const COLUMNS = { id: true, subject: true, status: true, createdAt: true };

async function typeOrmRunners(url, closers) {
  const id = { type: 'int', primary: true };
  const entities = [
    { name: 'person', columns: { id, name: { type: 'text' } } },
    {
      name: 'ticket',
      columns: {
        id,
        orgId: { type: 'int' },
        requesterId: { type: 'int' },
        status: { type: 'text' },
        subject: { type: 'text' },
        createdAt: { type: 'timestamptz' },
      },
      relations: {
        requester: { type: 'many-to-one', target: 'person' },
        replies: { type: 'one-to-many', target: 'reply', inverseSide: 'ticket' },
      },
    },
    {
      name: 'reply',
      columns: { id, ticketId: { type: 'int' }, internal: { type: 'boolean' } },
      relations: { ticket: { type: 'many-to-one', target: 'ticket' } },
    },
  ].map((schema) => new EntitySchema(schema));
  const database = await new DataSource({ type: 'postgres', url, entities }).initialize();
  closers.push(() => database.destroy());
  const tickets = database.getRepository('ticket');
  const where = () => [{ requesterId: VIEWER.id }, { orgId: 1, status: Not('draft') }];

  async function countsOf(rows) {
    const counts = await database
      .createQueryBuilder('reply', 'reply')
      .select(['reply.ticketId AS id', 'COUNT(*) AS count'])
      .where('reply.ticketId IN (:...ids) AND NOT reply.internal', { ids: rows.map((row) => row.id) })
      .groupBy('reply.ticketId')
      .getRawMany();
    return (row) => Number(counts.find((one) => one.id === row.id)?.count ?? 0);
  }

  return (isNested) => ({
    async hand() {
      const nested = isNested && {
        select: { ...COLUMNS, requester: { id: true, name: true } },
        relations: { requester: true },
      };
      const findItems = async () => {
        const rows = await tickets.find({
          select: COLUMNS,
          ...nested,
          where: where(),
          order: { createdAt: 'DESC', id: 'ASC' },
          take: LIMIT,
        });
        return [rows, isNested && (await countsOf(rows))];
      };
      const [[rows, countOf], total] = await Promise.all([findItems(), tickets.count({ where: where() })]);
      return send(rows, total, countOf);
    },
    findPage: ours(tickets, isNested),
    async 'nestjs-paginate'() {
      const { data, meta } = await paginate(
        {
          path: '',
          limit: LIMIT,
          sortBy: [
            ['createdAt', 'DESC'],
            ['id', 'ASC'],
          ],
        },
        tickets,
        {
          sortableColumns: ['createdAt', 'id'],
          select: [...Object.keys(COLUMNS), ...(isNested ? ['requester.id', 'requester.name'] : [])],
          relations: isNested ? { requester: true } : undefined,
          where: where(),
        },
      );
      return send(data, meta.totalItems, isNested && (await countsOf(data)));
    },
  });
}

function prismaRunners(url, closers) {
  const prisma = new PrismaClient({ adapter: new PrismaPg({ connectionString: url }) });
  const dialect = new PostgresDialect({ pool: new pg.Pool({ connectionString: url }) });
  const zenStack = new ZenStackClient(zenStackSchema, { dialect }).$use(new PolicyPlugin());
  closers.push(
    () => prisma.$disconnect(),
    () => zenStack.$disconnect(),
  );

  /** Prisma's own `_count` would group all the replies in the table. ZenStack's doesn't, so it goes without `replies`. */
  async function page(client, isNested, where, replies) {
    const nested = isNested && {
      requester: { select: { name: true } },
      ...(!replies && { _count: { select: { replies: true } } }),
    };
    const findItems = async () => {
      const orderBy = [{ createdAt: 'desc' }, { id: 'asc' }];
      const rows = await client.ticket.findMany({ where, select: { ...COLUMNS, ...nested }, orderBy, take: LIMIT });
      if (!isNested || !replies) return [rows, isNested && ((row) => row._count.replies)];
      const ofPage = { ticketId: { in: rows.map((row) => row.id) } };
      const counts = await client.reply.groupBy({ by: 'ticketId', where: { AND: [replies, ofPage] }, _count: true });
      return [rows, (row) => counts.find((one) => one.ticketId === row.id)?._count ?? 0];
    };
    const [[rows, countOf], total] = await Promise.all([findItems(), client.ticket.count({ where })]);
    return send(rows, total, countOf);
  }

  return (isNested) => ({
    hand: () =>
      page(
        prisma,
        isNested,
        { OR: [{ requesterId: VIEWER.id }, { orgId: 1, status: { not: 'draft' } }] },
        { internal: false },
      ),
    findPage: ours(prisma.ticket, isNested),
    CASL() {
      const { can, build } = new AbilityBuilder(createPrismaAbility);
      can('read', 'Ticket', { requesterId: VIEWER.id });
      can('read', 'Ticket', { orgId: 1, status: { not: 'draft' } });
      can('read', 'Reply', { internal: false });
      const readable = accessibleBy(build());
      return page(prisma, isNested, readable.ofType('Ticket'), readable.ofType('Reply'));
    },
    ZenStack: () => page(zenStack.$setAuth({ id: VIEWER.id, orgId: 1 }), isNested),
  });
}

function drizzleRunners(url, closers) {
  const person = pgTable('person', { id: integer().primaryKey(), name: text().notNull() });
  const reply = pgTable('reply', {
    id: integer().primaryKey(),
    ticketId: integer().notNull(),
    internal: boolean().notNull(),
  });
  const ticket = pgTable('ticket', {
    id: integer().primaryKey(),
    orgId: integer().notNull(),
    requesterId: integer().notNull(),
    status: text().notNull(),
    subject: text().notNull(),
    createdAt: timestamp({ withTimezone: true, precision: 3 }).notNull(),
  });
  const ofTicket = relations(ticket, ({ one, many }) => ({
    requester: one(person, { fields: [ticket.requesterId], references: [person.id] }),
    replies: many(reply),
  }));
  const ofReply = relations(reply, ({ one }) => ({
    ticket: one(ticket, { fields: [reply.ticketId], references: [ticket.id] }),
  }));
  const db = drizzle(url, { schema: { person, ticket, reply, ofTicket, ofReply } });
  closers.push(() => db.$client.end());

  return (isNested) => ({
    async hand() {
      const where = or(eq(ticket.requesterId, VIEWER.id), and(eq(ticket.orgId, 1), ne(ticket.status, 'draft')));
      const nested = isNested && {
        with: { requester: { columns: { name: true } } },
        extras: {
          replyCount: sql`(SELECT count(*)::int FROM reply WHERE reply."ticketId" = ticket.id AND NOT internal)`.as(
            'count',
          ),
        },
      };
      const [rows, total] = await Promise.all([
        db.query.ticket.findMany({
          columns: COLUMNS,
          ...nested,
          where,
          orderBy: [desc(ticket.createdAt), asc(ticket.id)],
          limit: LIMIT,
        }),
        db.$count(ticket, where),
      ]);
      return send(rows, total, isNested && ((row) => row.replyCount));
    },
    findPage: ours(db.query.ticket, isNested),
  });
}

/** Runs some work, and gives the rows that it fetched and the ways in which its plans read the tickets. */
async function observe(pool, work) {
  const { query } = pg.Client.prototype;
  const statements = [];
  pg.Client.prototype.query = function (config, values, ...rest) {
    statements.push([config.text ?? config, Array.isArray(values) ? values : config.values]);
    return query.call(this, config, values, ...rest);
  };
  await work().finally(() => (pg.Client.prototype.query = query));

  let rows = 0;
  const scans = new Set();
  for (const [text, values] of statements) {
    rows += (await pool.query(text, values)).rowCount;
    const plan = JSON.stringify((await pool.query(`EXPLAIN ${text}`, values)).rows);
    for (const [, index] of plan.matchAll(/(?:using|Index Scan on) (ticket_(?!pkey)\w+)/g)) scans.add(index);
    if (plan.includes('Seq Scan on ticket')) scans.add('the whole table');
  }
  return { rows, scans: [...scans].sort().join(', ') };
}

export async function openPostgres() {
  const { url, stop } = await startPostgres();
  const pool = new pg.Pool({ connectionString: url });
  const closers = [() => pool.end()];
  const few = 'id % 100 = 0 OR id <= 10000';
  await pool.query(TABLES + insert(few));
  return {
    orms: {
      TypeORM: await typeOrmRunners(url, closers),
      Prisma: prismaRunners(url, closers),
      Drizzle: drizzleRunners(url, closers),
    },
    addHiddenRows: () => pool.query(insert(`NOT (${few})`)),
    observe: (work) => observe(pool, work),
    // A pool's `end` doesn't wait for its sockets to close, and they would report the server's stop as an error.
    close: () =>
      Promise.all(closers.map((close) => close()))
        .then(() => setTimeout(200))
        .then(stop),
  };
}
