import { Mongoose, Types } from 'mongoose';
import { definePolicy, owner } from 'nestjs-fieldsets/core';
import { toMongoose } from 'nestjs-fieldsets/orm';
import { fieldsetOf } from '../support/fieldset';
import { guest, member, send } from '../support/serialize';

const mongoose = new Mongoose();
const ref = (name) => ({ type: Types.ObjectId, ref: name });
const authorSchema = new mongoose.Schema({ name: String, password: String });
authorSchema.virtual('books', { ref: 'Book', localField: '_id', foreignField: 'author' });
const Authors = mongoose.model('Author', authorSchema);
const Books = mongoose.model(
  'Book',
  new mongoose.Schema({
    title: String,
    sales: Number,
    hash: { type: String, select: false },
    author: ref('Author'),
    editors: [ref('Author')],
    shelf: { row: Number, pin: String },
    notes: [{ text: String, key: String, by: ref('Author') }],
  }),
);

const Author = definePolicy({ name: 'author', fields: { name: true, books: { optIn: true, policy: () => Book } } });
const Book = definePolicy({
  name: 'book',
  fields: {
    id: true,
    name: { from: 'title' },
    hash: true,
    sales: { allow: owner('author') },
    shout: { optIn: true, get: (book) => book.title.toUpperCase() },
    authorId: { from: 'author' },
    author: { policy: Author },
    editors: { policy: Author },
    shelf: { policy: definePolicy({ name: 'shelf', fields: { row: true } }) },
    notes: { policy: definePolicy({ name: 'note', fields: { text: true, by: { policy: Author } } }) },
  },
});

const _id = new Types.ObjectId();
const STORED = {
  Author: { _id, name: 'a', password: 'secret' },
  Book: {
    _id,
    title: 't',
    sales: 1,
    author: _id,
    editors: [_id],
    shelf: { row: 1, pin: 'secret' },
    notes: [{ text: 'n', key: 'secret', by: _id }],
  },
};

/** Runs Mongoose's own casting and population, and records what it would have asked of a server. */
async function run(fields, viewer = guest) {
  const asked = [];
  for (const model of [Authors, Books]) {
    jest.spyOn(model.collection, 'find').mockImplementation((_, { projection = {} }) => {
      asked.push(
        `${model.modelName}: ${Object.entries(projection)
          .map(([path, value]) => (value ? path : `-${path}`))
          .sort()
          .join(' ')}`,
      );
      return {
        toArray: async () => [
          { ...STORED[model.modelName], notes: STORED[model.modelName].notes?.map((note) => ({ ...note })) },
        ],
      };
    });
  }
  const { projection, populate } = toMongoose(fieldsetOf(Book, fields, viewer), Books);
  return { asked, books: await Books.find({}, projection).populate(populate) };
}
mongoose.set('bufferCommands', false);

it.each([
  ['id,name,hash,password,$where', guest, ['Book: _id title']],
  ['nope', guest, ['Book: _id']],
  ['sales', guest, ['Book: _id']],
  ['sales', member(1), ['Book: author sales']],
  ['authorId', guest, ['Book: author']],
  ['shelf,notes.text', guest, ['Book: notes.text shelf.row']],
  ['author', guest, ['Book: author', 'Author: name']],
  ['editors', guest, ['Book: editors', 'Author: name']],
  ['notes.by', guest, ['Book: notes.by', 'Author: name']],
  ['author.books.name', guest, ['Book: author', 'Author: _id books', 'Book: author title']],
  ['shout', guest, ['Book: -hash']],
])('toMongoose for %s asks for just what is needed (%#)', async (fields, viewer, expected) => {
  expect((await run(fields, viewer)).asked).toEqual(expected);
});

it('gives documents that serialize as selected', async () => {
  const fields = 'name,author,notes.by';
  expect(await send((await run(fields)).books, { policy: Book, fields })).toEqual([
    { name: 't', author: { name: 'a' }, notes: [{ by: { name: 'a' } }] },
  ]);
});
