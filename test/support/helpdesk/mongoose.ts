import os from 'node:os';
import { Mongoose, Schema } from 'mongoose';

let databases = 0;

/** A Mongoose of its own on an empty database. It keeps the `commands` that read, and counts the `rows` that they gave. */
export async function connect(url, options = {}) {
  const mongoose = new Mongoose({ transactionAsyncLocalStorage: true, ...options });
  const dbName = `finders_${process.pid}_${databases++}`;
  // The driver's own `import('os')` fails under Jest, and MongoDB then refuses its handshake.
  await mongoose.connect(url, { dbName, monitorCommands: true, runtimeAdapters: { os } });
  const database = { mongoose, commands: [], rows: 0 };
  const client = mongoose.connection.getClient();
  client.on('commandStarted', ({ command }) => (command.find ?? command.aggregate) && database.commands.push(command));
  client.on('commandSucceeded', ({ commandName, reply: { cursor } }) => {
    if (/^(find|aggregate|getMore)$/.test(commandName)) database.rows += (cursor.firstBatch ?? cursor.nextBatch).length;
  });
  return database;
}

/** It has each kind of relation: references, a list of them, virtuals and subdocuments. */
function helpdeskSchemas() {
  const { Decimal128, Int32, UUID } = Schema.Types;
  // Mongoose's own `id` is text, and the helpdesk's ids are numbers.
  const _id = { type: Int32, alias: 'id' };
  const ref = (name) => ({ type: Int32, ref: name });
  const one = (ref, localField) => ({ ref, localField, foreignField: '_id', justOne: true });
  const many = (ref, foreignField) => ({ ref, localField: '_id', foreignField });
  const withVirtuals = (definition, virtuals) => {
    const schema = new Schema({ _id, ...definition });
    for (const [name, options] of Object.entries(virtuals)) schema.virtual(name, options);
    return schema;
  };
  return {
    org: withVirtuals({ name: String }, { members: many('person', 'orgId') }),
    person: withVirtuals(
      { full_name: { type: String, alias: 'name' }, email: String, orgId: Int32, org: ref('org') },
      {},
    ),
    ticket: withVirtuals(
      {
        subject: String,
        status: { type: String, enum: ['closed', 'draft', 'open'] },
        priority: Number,
        dueAt: Date,
        price: Decimal128,
        urgent: Boolean,
        code: String,
        orgId: Int32,
        requesterId: Int32,
        requester: ref('person'),
        watchers: [new Schema({ userId: Int32, muted: Boolean }, { _id: false })],
        tags: [{ type: UUID, ref: 'tag' }],
      },
      { org: one('org', 'orgId'), replies: many('reply', 'ticketId') },
    ),
    reply: withVirtuals(
      { body: String, internal: Boolean, ticketId: Int32, authorId: Int32, author: ref('person') },
      { ticket: one('ticket', 'ticketId') },
    ),
    tag: new Schema({ _id: UUID, label: String, secret: Boolean }),
  };
}

function documentsOf({ org, person, ticket, reply, tag, watcher, ticketTag }) {
  const keyed = (rows, more = () => ({})) =>
    rows.map(({ id, ...row }) => ({ _id: id, ...row, ...more({ id, ...row }) }));
  const of = (rows, id) => rows.filter(({ ticketId }) => ticketId === id);
  return {
    org: keyed(org),
    person: keyed(person, ({ orgId }) => ({ org: orgId })),
    ticket: keyed(ticket, ({ id, requesterId }) => ({
      requester: requesterId,
      watchers: of(watcher, id).sort((a, b) => a.userId - b.userId),
      tags: of(ticketTag, id)
        .map(({ tagId }) => tagId)
        .sort(),
    })),
    reply: keyed(reply, ({ authorId }) => ({ author: authorId })),
    tag: keyed(tag),
  };
}

/** The helpdesk on Mongoose, in the shape that test/database/find/law-suite.ts describes. */
export async function openMongooseHelpdesk(url, { collation = undefined, ...options } = {}) {
  const database = await connect(url, options);
  const { mongoose } = database;
  for (const [name, schema] of Object.entries(helpdeskSchemas())) {
    if (collation) schema.set('collation', collation);
    await mongoose.model(name, schema).init();
  }
  const tickets = mongoose.model('ticket');
  return {
    tickets,
    nullsAreLeast: true,
    likeIgnoresCase: false,
    async store(data) {
      for (const [name, documents] of Object.entries(documentsOf(data))) {
        await mongoose.model(name).deleteMany({});
        await mongoose.model(name).insertMany(documents);
      }
    },
    whereAny: (...choices) => ({
      $or: choices.map(({ id, ...rest }) => (id === undefined ? rest : { _id: id, ...rest })),
    }),
    idsWhere: async (where) => (await tickets.find(where)).map(({ id }) => id),
    inTransaction: (work) =>
      mongoose.connection.transaction(() =>
        work(tickets, (_id, values) => tickets.updateOne({ _id }, { ...values, requester: values.requesterId })),
      ),
    usage: () => ({ queries: database.commands.length, rows: database.rows }),
    close: () => mongoose.disconnect(),
  };
}
