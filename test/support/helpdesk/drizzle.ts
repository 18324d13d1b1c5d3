import { createPool } from 'mysql2/promise';
import { Pool } from 'pg';
import initSqlJs from 'sql.js';
import { STATUSES } from './data';

/** The package of each version. */
export const VERSIONS = { '0.45': 'drizzle-orm', '1.0': 'drizzle-orm-1' };

const DRIVERS = { pg: 'node-postgres', mysql: 'mysql2', sqlite: 'sql-js' };
let databases = 0;

/** An empty database, and a function that runs a statement in it. Without a URL, it is the embedded SQLite. */
async function openClient(url) {
  const name = `drizzle_${process.pid}_${databases++}`;
  if (!url) {
    const client = new (await initSqlJs()).Database();
    return { dialect: 'sqlite', client, run: (text) => client.run(text), close: () => client.close() };
  }
  const dialect = url.startsWith('postgres') ? 'pg' : 'mysql';
  const poolAt = (place) =>
    dialect === 'pg'
      ? new Pool({ connectionString: place, max: 4 }).on('error', () => {})
      : createPool({ uri: place, supportBigNumbers: true });
  const server = poolAt(url);
  await server.query(`CREATE DATABASE ${name}`);
  await server.end();
  const client = poolAt(new URL(name, url).href);
  return { dialect, client, run: (text) => client.query(text), close: () => client.end() };
}

/**
 * An empty database for a version of Drizzle. `orm` and `core` are that version's exports, and `open(tables, relations)`
 * gives a `db`. The relations are written as that version takes them. Its `statements` are kept.
 */
export async function connect(version, url = undefined) {
  const { dialect, client, run, close } = await openClient(url);
  const load = (path) => jest.requireActual(VERSIONS[version] + path);
  const [orm, core, { drizzle }] = ['', `/${dialect}-core`, `/${DRIVERS[dialect]}`].map(load);
  const statements = [];
  const logger = { logQuery: (sql, params) => statements.push({ sql, params }) };

  function open(tables, relations = undefined, options = {}) {
    if (version === '1.0') {
      const config = { logger, relations: orm.defineRelations(tables, relations), ...options };
      return dialect === 'sqlite' ? drizzle(client, config) : drizzle({ client, ...config });
    }
    // The driver for sql.js doesn't decode the rows of `findMany` on 0.45, so SQLite is reached through the proxy driver.
    const create = dialect === 'sqlite' ? load('/sqlite-proxy').drizzle : drizzle;
    const proxy = async (sql, params) => ({ rows: client.exec(sql, params)[0]?.values ?? [] });
    const links = Object.entries(relations ?? {}).map(([name, of]) => [
      `${name}Links`,
      orm.relations(tables[name], of),
    ]);
    return create(dialect === 'sqlite' ? proxy : client, {
      logger,
      mode: 'default',
      schema: { ...tables, ...Object.fromEntries(links) },
      ...options,
    });
  }
  return { dialect, client, run, close, orm, core, statements, open };
}

const STATUS_LIST = STATUSES.map((status) => `'${status}'`).join();

/** Each dialect's way to declare a table, and the kinds of column that differ. */
const DIALECTS = {
  pg: (core) => ({
    table: core.pgTable,
    integer: core.integer,
    text: core.text,
    flag: core.boolean,
    uuid: core.uuid,
    status: core.pgEnum('status', STATUSES),
    date: () => core.timestamp({ withTimezone: true }),
    decimal: () => core.numeric({ precision: 8, scale: 2 }),
  }),
  mysql: (core) => ({
    table: core.mysqlTable,
    integer: core.int,
    text: (name = '') => core.varchar(name, { length: 40 }),
    flag: core.boolean,
    uuid: () => core.char({ length: 36 }),
    status: () => core.mysqlEnum(STATUSES),
    date: () => core.datetime({ fsp: 3 }),
    decimal: () => core.decimal({ precision: 8, scale: 2 }),
  }),
  sqlite: (core) => ({
    table: core.sqliteTable,
    integer: core.integer,
    text: core.text,
    flag: () => core.integer({ mode: 'boolean' }),
    uuid: core.text,
    status: () => core.text({ enum: STATUSES }),
    date: () => core.integer({ mode: 'timestamp_ms' }),
    decimal: core.numeric,
  }),
};

function helpdeskTables(core, dialect) {
  const { table, integer, text, flag, uuid, status, date, decimal } = DIALECTS[dialect](core);
  const id = () => integer().primaryKey();
  const keyOf =
    (...names) =>
    (columns) => [core.primaryKey({ columns: names.map((name) => columns[name]) })];
  const tag = () => ({ label: text().notNull(), secret: flag().notNull() });
  return {
    org: table('org', { id: id(), name: text().notNull() }),
    person: table('person', { id: id(), name: text('full_name').notNull(), email: text(), orgId: integer() }),
    ticket: table('ticket', {
      id: id(),
      subject: text().notNull(),
      status: status().notNull(),
      priority: integer(),
      dueAt: date(),
      price: decimal(),
      urgent: flag().notNull(),
      code: text(),
      orgId: integer('org_id'),
      requesterId: integer(),
    }),
    reply: table('reply', {
      id: id(),
      body: text().notNull(),
      internal: flag().notNull(),
      ticketId: integer().notNull(),
      authorId: integer(),
    }),
    watcher: table(
      'watcher',
      { ticketId: integer().notNull(), userId: integer().notNull(), muted: flag().notNull() },
      keyOf('ticketId', 'userId'),
    ),
    tag: table('tag', { id: uuid().primaryKey(), ...tag() }),
    ticketTag: table('ticket_tag', { ticketId: integer().notNull(), tagId: uuid().notNull() }),
    // Drizzle 0.45 has no many-to-many relation, so there a view joins each ticket to its tags.
    tagOfTicket: table(
      'tag_of_ticket',
      { ticketId: integer().notNull(), id: uuid().notNull(), ...tag() },
      keyOf('ticketId', 'id'),
    ),
  };
}

function relationsBefore1({ org, person, ticket, reply, watcher, tagOfTicket }) {
  const to = (one, table, field) => one(table, { fields: [field], references: [table.id] });
  return {
    org: ({ many }) => ({ members: many(person) }),
    person: ({ one }) => ({ org: to(one, org, person.orgId) }),
    ticket: ({ one, many }) => ({
      org: to(one, org, ticket.orgId),
      requester: to(one, person, ticket.requesterId),
      replies: many(reply),
      watchers: many(watcher),
      tags: many(tagOfTicket),
    }),
    reply: ({ one }) => ({ ticket: to(one, ticket, reply.ticketId), author: to(one, person, reply.authorId) }),
    watcher: ({ one }) => ({ ticket: to(one, ticket, watcher.ticketId) }),
    tagOfTicket: ({ one }) => ({ ticket: to(one, ticket, tagOfTicket.ticketId) }),
  };
}

function relationsSince1(r) {
  const to = (name, from) => r.one[name]({ from, to: r[name].id });
  return {
    org: { members: r.many.person() },
    person: { org: to('org', r.person.orgId) },
    ticket: {
      org: to('org', r.ticket.orgId),
      requester: to('person', r.ticket.requesterId),
      replies: r.many.reply(),
      watchers: r.many.watcher(),
      tags: r.many.tag({ from: r.ticket.id.through(r.ticketTag.ticketId), to: r.tag.id.through(r.ticketTag.tagId) }),
    },
    reply: { ticket: to('ticket', r.reply.ticketId), author: to('person', r.reply.authorId) },
    watcher: { ticket: to('ticket', r.watcher.ticketId) },
  };
}

async function createTables({ dialect, run, orm }, { tagOfTicket: _view, ...tables }) {
  const quote = (name) => (dialect === 'mysql' ? `\`${name}\`` : `"${name}"`);
  if (dialect === 'pg') await run(`CREATE TYPE status AS ENUM (${STATUS_LIST})`);
  for (const table of Object.values(tables)) {
    const columns = Object.values(orm.getTableColumns(table)).map(
      (column) => `${quote(column.name)} ${column.getSQLType()}${column.primary ? ' PRIMARY KEY' : ''}`,
    );
    await run(`CREATE TABLE ${orm.getTableName(table)} (${columns.join()})`);
  }
  await run(
    `CREATE VIEW tag_of_ticket AS SELECT ${quote('ticketId')}, tag.* FROM ticket_tag JOIN tag ON id = ${quote('tagId')}`,
  );
}

/** Counts the rows that the queries of a `db` give. */
function countRows({ session }, dialect) {
  const usage = { rows: 0 };
  const prepare = session.prepareQuery.bind(session);
  session.prepareQuery = (...given) => {
    const query = prepare(...given);
    const method = dialect === 'sqlite' ? 'all' : 'execute';
    const run = query[method].bind(query);
    const count = (rows) => ((usage.rows += rows?.length ?? 0), rows);
    query[method] = (...values) => {
      const result = run(...values);
      return result?.then ? result.then(count) : count(result);
    };
    return query;
  };
  return usage;
}

/** The helpdesk on Drizzle, in the shape that test/database/find/law-suite.ts describes. */
export async function openDrizzleHelpdesk(version, url = undefined) {
  const database = await connect(version, url);
  const { dialect, orm, core, statements } = database;
  const tables = helpdeskTables(core, dialect);
  await createTables(database, tables);
  const db = database.open(tables, version === '1.0' ? relationsSince1 : relationsBefore1(tables));
  const { ticket } = tables;
  const usage = countRows(db, dialect);
  const update = (on) => (id, values) => on.update(ticket).set(values).where(orm.eq(ticket.id, id));
  const allOf = (choice) => orm.and(...Object.entries(choice).map(([name, value]) => orm.eq(ticket[name], value)));

  /** The driver for sql.js can't wait inside `db.transaction`, and has one connection anyway. */
  async function inSqliteTransaction(work) {
    database.run('BEGIN');
    try {
      await work(db.query.ticket, update(db));
    } finally {
      database.run('ROLLBACK');
    }
  }

  return {
    ...database,
    db,
    tables,
    tickets: db.query.ticket,
    nullsAreLeast: dialect !== 'pg',
    likeIgnoresCase: dialect !== 'pg',
    async store(data) {
      for (const [name, rows] of Object.entries(data)) {
        await db.delete(tables[name]);
        for (let start = 0; start < rows.length; start += 500)
          await db.insert(tables[name]).values(rows.slice(start, start + 500));
      }
    },
    // On 0.45 this is a raw `a or b` with no brackets, which Drizzle's own `and()` would get wrong.
    whereAny: (...choices) => (version === '1.0' ? { OR: choices } : orm.sql.join(choices.map(allOf), orm.sql` or `)),
    async idsWhere(where) {
      const idsOf = (rows) => rows.map(({ id }) => id).sort((a, b) => a - b);
      const ids = idsOf(await db.query.ticket.findMany({ where }));
      expect(idsOf(await db.select().from(ticket).where(where))).toEqual(ids);
      expect(await db.$count(ticket, where)).toBe(ids.length);
      return ids;
    },
    inTransaction: (work) =>
      dialect === 'sqlite' ? inSqliteTransaction(work) : db.transaction((tx) => work(tx.query.ticket, update(tx))),
    usage: () => ({ queries: statements.length, rows: usage.rows }),
  };
}
