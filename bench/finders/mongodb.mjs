// The page on MongoDB, by hand and with findPage. The data is that of postgres.mjs.
import mongoose from 'mongoose';
import { LIMIT, ours, policyOf, send, VIEWER } from './page.mjs';
import { startMongo } from './prepare.mjs';

export async function openMongo() {
  const { url, stop } = await startMongo();
  const connection = await mongoose.createConnection(url, { monitorCommands: true }).asPromise();
  const indexed = { type: Number, index: true };
  const Person = connection.model('Person', new mongoose.Schema({ _id: Number, name: String }));
  const Reply = connection.model('Reply', new mongoose.Schema({ _id: Number, ticketId: indexed, internal: Boolean }));
  const schema = new mongoose.Schema({
    _id: Number,
    orgId: indexed,
    requesterId: indexed,
    status: String,
    subject: String,
    createdAt: Date,
  });
  schema.virtual('requester', { ref: 'Person', localField: 'requesterId', foreignField: '_id', justOne: true });
  schema.virtual('replies', { ref: 'Reply', localField: '_id', foreignField: 'ticketId' });
  const Ticket = connection.model('Ticket', schema);
  await Promise.all([Ticket.init(), Reply.init()]);

  const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);
  const isAmongFew = (id) => id % 100 === 0 || id <= 10_000;
  async function insert(ids) {
    const createdAt = (id) => new Date(Date.UTC(2024, 0, 1, 0, id));
    await Ticket.collection.insertMany(
      ids.map((id) => ({
        _id: id,
        orgId: 1 + (id % 100),
        requesterId: 2 + (id % 997),
        status: 'open',
        subject: `Subject ${id}`,
        createdAt: createdAt(id),
      })),
    );
    await Reply.collection.insertMany(
      ids.flatMap((id) => [0, 1].map((n) => ({ _id: id * 2 + n, ticketId: id, internal: n === 0 }))),
    );
  }
  await Person.collection.insertMany(upTo(1000).map((id) => ({ _id: id, name: `Person ${id}` })));
  await insert(upTo(100_000).filter(isAmongFew));

  async function countsOf(rows) {
    const counts = await Reply.aggregate()
      .match({ ticketId: { $in: rows.map((row) => row._id) }, internal: false })
      .group({ _id: '$ticketId', count: { $sum: 1 } });
    return (row) => counts.find((one) => one._id === row._id)?.count ?? 0;
  }

  const runners = (isNested) => ({
    async hand() {
      const where = { $or: [{ requesterId: VIEWER.id }, { orgId: 1, status: { $ne: 'draft' } }] };
      const findItems = async () => {
        const rows = await Ticket.find(where, 'subject status createdAt requesterId')
          .sort({ createdAt: -1, _id: 1 })
          .limit(LIMIT);
        const [countOf] = isNested
          ? await Promise.all([countsOf(rows), Ticket.populate(rows, { path: 'requester', select: 'name' })])
          : [];
        return [rows, countOf];
      };
      const [[rows, countOf], total] = await Promise.all([findItems(), Ticket.countDocuments(where)]);
      return send(rows, total, countOf);
    },
    findPage: ours(Ticket, isNested, policyOf('_id')),
  });

  async function observe(work) {
    const usage = async () =>
      new Map(
        (await Ticket.aggregate([{ $indexStats: {} }])).map(({ name, accesses }) => [name, Number(accesses.ops)]),
      );
    const before = await usage();
    let rows = 0;
    const count = ({ reply: { cursor } }) => (rows += (cursor?.firstBatch ?? cursor?.nextBatch ?? []).length);
    connection.getClient().on('commandSucceeded', count);
    await work().finally(() => connection.getClient().off('commandSucceeded', count));
    const used = [...(await usage())].filter(([name, uses]) => name !== '_id_' && uses > before.get(name));
    return {
      rows,
      scans: used
        .map(([name]) => name)
        .sort()
        .join(', '),
    };
  }

  return {
    orms: { Mongoose: runners },
    addHiddenRows: () => insert(upTo(100_000).filter((id) => !isAmongFew(id))),
    observe,
    close: () => connection.close().then(stop),
  };
}
