import { Schema } from 'mongoose';
import { toMongoose } from 'nestjs-fieldsets/orm';
import { memoOf, richWorker, ROWS, TOPICS_OF } from './world';

/** Each call needs a `suffix` of its own, as a class takes one policy for good. */
export async function openMongooseWorld(connection, suffix) {
  const ref = (name) => ({ type: Number, ref: name + suffix });
  const hidden = { type: String, select: false };
  const address = { doorCode: hidden, city: String, keeperId: Number };
  const schemas = {
    org: { code: String, name: String, stealth: Boolean, bossId: Number },
    worker: {
      pin: hidden,
      name: String,
      shy: Boolean,
      prefs: {},
      orgCode: String,
      managerId: Number,
      manager: ref('worker'),
      // A subdocument in one world, and a nested object in the next.
      address: suffix % 2 ? new Schema(address, { _id: false }) : address,
    },
    story: { title: String, draft: Boolean, authorId: Number, author: ref('worker'), topics: [ref('topic')] },
    note: { text: String, writerId: Number, writer: ref('worker'), story: ref('story') },
    topic: { label: String, banned: Boolean },
  };
  for (const kind in schemas) schemas[kind] = new Schema({ _id: Number, ...schemas[kind] });

  const virtual = (kind, name, to, localField, foreignField, justOne = false) =>
    schemas[kind].virtual(name, { ref: to + suffix, localField, foreignField, justOne });
  virtual('org', 'workers', 'worker', 'code', 'orgCode');
  virtual('worker', 'org', 'org', 'orgCode', 'code', true);
  virtual('worker', 'stories', 'story', '_id', 'author');
  virtual('worker', 'notes', 'note', '_id', 'writer');
  virtual('story', 'notes', 'note', '_id', 'story');
  schemas.topic.path('label').get(function (label) {
    return this.banned ? 'banned' : label;
  });

  const models = Object.fromEntries(
    Object.entries(schemas).map(([kind, schema]) => [kind, connection.model(kind + suffix, schema)]),
  );
  const memoName = `Memo${suffix}`;
  const Memos = models.story.discriminator(memoName, new Schema({ sealed: Boolean }));

  const create = (model, { id, ...row }) => model.create({ _id: id, ...row });
  for (const kind of ['org', 'topic']) for (const row of ROWS[kind]) await create(models[kind], row);
  for (const row of ROWS.worker) await create(models.worker, { ...richWorker(row), manager: row.managerId });
  for (const row of ROWS.story) {
    await create(memoOf(row) ? Memos : models.story, {
      ...row,
      ...memoOf(row),
      author: row.authorId,
      topics: TOPICS_OF[row.id],
    });
  }
  for (const row of ROWS.note) await create(models.note, { ...row, writer: row.writerId, story: row.storyId });

  return {
    subclasses: { story: { [memoName]: class {} }[memoName] },
    find(kind, fields = undefined) {
      const { projection = {}, populate = [] } = fields ? toMongoose(fields, models[kind]) : {};
      return models[kind].find({}, projection).populate(populate);
    },
  };
}
