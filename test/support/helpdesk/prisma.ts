import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Pool } from 'pg';
import { PrismaClient, PrismaPg } from '../prisma/clients';

const TABLES = readFileSync(join(__dirname, '../prisma/finders.sql'), 'utf8');
let databases = 0;

/** An empty database with the tables of finders.prisma. It keeps its `statements`, and counts the `rows` that they gave. */
export async function connect(url) {
  const name = `prisma_${process.pid}_${databases++}`;
  const server = new Pool({ connectionString: url });
  await server.query(`CREATE DATABASE ${name}`);
  await server.end();

  // Prisma 6's adapter has its own copy of pg. It wouldn't recognise this pool, and would connect to the default server.
  const config = { connectionString: url.replace(/\w+$/, name), max: 4 };
  const pool = new Pool(config);
  await pool.query(TABLES);
  const clients = [];
  const database = {
    statements: [],
    rows: 0,
    sql: (text) => pool.query(text),
    clientWith(options = {}) {
      clients.push(new PrismaClient({ adapter: counting(new PrismaPg(config), database), ...options }));
      return clients.at(-1);
    },
    close: () => Promise.all(clients.map((client) => client.$disconnect())).then(() => pool.end()),
  };
  return Object.assign(database, { prisma: database.clientWith() });
}

/** Notes what goes through a driver adapter outside transactions. */
function counting(factory, database) {
  const connectAdapter = factory.connect.bind(factory);
  factory.connect = async () => {
    const adapter = await connectAdapter();
    const queryRaw = adapter.queryRaw.bind(adapter);
    adapter.queryRaw = async (query) => {
      const result = await queryRaw(query);
      database.statements.push(query.sql);
      database.rows += result.rows.length;
      return result;
    };
    return adapter;
  };
  return factory;
}

/** The helpdesk on Prisma, in the shape that test/database/find/law-suite.ts describes. */
export async function openPrismaHelpdesk(url, extend = (prisma) => prisma) {
  const database = await connect(url);
  const prisma = extend(database.prisma);
  return {
    tickets: prisma.ticket,
    nullsAreLeast: false,
    likeIgnoresCase: false,
    async store({ ticketTag, ...tables }) {
      await database.sql('TRUNCATE "Org", people, "Ticket", "Reply", "Watcher", "Tag", "_TagToTicket"');
      for (const [name, data] of Object.entries(tables)) await database.prisma[name].createMany({ data });
      const pairs = ticketTag.map(({ tagId, ticketId }) => `('${tagId}', ${ticketId})`);
      if (pairs.length > 0) await database.sql(`INSERT INTO "_TagToTicket" VALUES ${pairs.join()}`);
    },
    whereAny: (...choices) => ({ OR: choices }),
    idsWhere: async (where) => (await prisma.ticket.findMany({ where })).map(({ id }) => id),
    inTransaction: (work) =>
      prisma.$transaction(({ ticket }) => work(ticket, (id, data) => ticket.update({ where: { id }, data }))),
    usage: () => ({ queries: database.statements.length, rows: database.rows }),
    close: database.close,
  };
}
