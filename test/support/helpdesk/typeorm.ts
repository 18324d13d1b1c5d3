import { createConnection } from 'mysql2/promise';

const SILENT = { log() {}, logSchemaBuild() {}, logQueryError() {} };
let databases = 0;

/** An empty database with these tables, on the embedded SQLite or on a server. It keeps its `statements`, and counts the `rows` that they gave. */
export async function connect(typeorm, entities, url = undefined, options = {}) {
  const name = `finders_${process.pid}_${databases++}`;
  let place = { type: 'sqljs' };
  if (url?.startsWith('postgres')) place = { type: 'postgres', url, schema: name, poolSize: 4 };
  else if (url) {
    const connection = await createConnection(url);
    await connection.query(`CREATE DATABASE ${name}`);
    await connection.end();
    place = { type: 'mariadb', url: `${url}/${name}`, poolSize: 4 };
  }
  const statements = [];
  const logger = { ...SILENT, logQuery: (sql) => statements.push(sql) };
  const database = Object.assign(new typeorm.DataSource({ ...place, ...options, entities, logger }), {
    statements,
    rows: 0,
  });
  await database.initialize();
  if (place.type === 'postgres') {
    await database.query(`CREATE SCHEMA ${name}`);
    await database.query(
      "CREATE COLLATION IF NOT EXISTS ignores_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false)",
    );
  }
  await database.synchronize();
  database.subscribers.push({
    afterQuery: ({ rawResults }) => void (database.rows += (rawResults?.rows ?? rawResults)?.length ?? 0),
  });
  return database;
}

export const dateColumn = (url) => ({ type: url?.startsWith('postgres') ? 'timestamptz' : 'datetime', precision: 3 });

function helpdeskEntities({ EntitySchema }, url) {
  const id = { type: Number, primary: true };
  const optional = (type, more = {}) => ({ type, nullable: true, ...more });
  const one = (target, name) => ({ type: 'many-to-one', target, joinColumn: { name } });
  const many = (target, inverseSide) => ({ type: 'one-to-many', target, inverseSide });
  const schemas = {
    org: { columns: { id, name: { type: String } }, relations: { members: many('person', 'org') } },
    person: {
      columns: { id, name: { type: String, name: 'full_name' }, email: optional(String), orgId: optional(Number) },
      relations: { org: one('org', 'orgId') },
    },
    ticket: {
      columns: {
        id,
        subject: { type: String },
        status: { type: 'simple-enum', enum: ['closed', 'draft', 'open'] },
        priority: optional(Number),
        dueAt: { ...dateColumn(url), nullable: true },
        price: optional('decimal', { precision: 8, scale: 2 }),
        urgent: { type: Boolean },
        code: optional(String),
        orgId: optional(Number, { name: 'org_id' }),
        requesterId: optional(Number),
      },
      relations: {
        org: one('org', 'org_id'),
        requester: one('person', 'requesterId'),
        replies: many('reply', 'ticket'),
        watchers: many('watcher', 'ticket'),
        tags: { type: 'many-to-many', target: 'tag', joinTable: { name: 'ticket_tag' } },
      },
    },
    reply: {
      columns: {
        id,
        body: { type: String },
        internal: { type: Boolean },
        ticketId: { type: Number },
        authorId: optional(Number),
      },
      relations: { ticket: one('ticket', 'ticketId'), author: one('person', 'authorId') },
    },
    watcher: {
      columns: { ticketId: id, userId: id, muted: { type: Boolean } },
      relations: { ticket: one('ticket', 'ticketId') },
    },
    tag: { columns: { id: { type: 'uuid', primary: true }, label: { type: String }, secret: { type: Boolean } } },
  };
  return Object.entries(schemas).map(([name, schema]) => new EntitySchema({ name, ...schema }));
}

/** The helpdesk on TypeORM, in the shape that test/database/find/law-suite.ts describes. */
export async function openTypeOrmHelpdesk(typeorm, url = undefined) {
  const database = await connect(typeorm, helpdeskEntities(typeorm, url), url);
  const isPostgres = url?.startsWith('postgres') === true;
  const tableOf = (name) => (name === 'ticketTag' ? 'ticket_tag' : name);
  const tickets = database.getRepository('ticket');
  return {
    tickets,
    nullsAreLeast: !isPostgres,
    likeIgnoresCase: !isPostgres,
    async store(data) {
      for (const name of Object.keys(data).reverse())
        await database.createQueryBuilder().delete().from(tableOf(name)).execute();
      for (const [name, rows] of Object.entries(data)) {
        for (let start = 0; start < rows.length; start += 500)
          await database.getRepository(tableOf(name)).insert(rows.slice(start, start + 500));
      }
    },
    whereAny: (...choices) => choices,
    idsWhere: async (where) => (await tickets.find({ where })).map(({ id }) => id),
    inTransaction: (work) =>
      database.transaction((manager) =>
        work(manager.getRepository('ticket'), (id, values) => manager.update('ticket', id, values)),
      ),
    usage: () => ({ queries: database.statements.length, rows: database.rows }),
    close: () => database.destroy(),
  };
}
