import os from 'node:os';
import { DefinitionsFactory, Prop, Schema as NestSchema, SchemaFactory } from '@nestjs/mongoose';
import { Mongoose, Schema, Types } from 'mongoose';
import { definePolicy, owner } from 'nestjs-fieldsets/core';
import { toMongoose } from 'nestjs-fieldsets/orm';
import { fieldsetOf } from '../../support/projections/fieldset';
import { openMongooseWorld } from '../../support/projections/mongoose-world';
import { checkSameResponse } from '../../support/projections/property';
import { RICH_KINDS, SECRET } from '../../support/projections/world';
import { guest, member, send } from '../../support/serialize';

const mongoose = new Mongoose({ autoIndex: false, autoCreate: false });
const ref = (name) => ({ type: Types.ObjectId, ref: name });
const authorSchema = new Schema({ name: String, password: String });
authorSchema.virtual('books', { ref: 'Book', localField: '_id', foreignField: 'author' });
const Authors = mongoose.model('Author', authorSchema);
const Books = mongoose.model(
  'Book',
  new Schema({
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

/** The same facts for a MongoDB server and for its stand-in. */
export function describeMongooseProjection(startServer) {
  /** Each `find` that the driver sent, and each batch of documents that it was answered with. */
  const finds = [];
  const batches = [];
  const timesLoaded = (text) => batches.filter((batch) => JSON.stringify(batch).includes(text)).length;

  let server;
  beforeAll(async () => {
    server = await startServer();
    // The driver's own `import('os')` fails under Jest, and MongoDB then refuses its handshake.
    await mongoose.connect(server.url, { monitorCommands: true, runtimeAdapters: { os } });
    const client = mongoose.connection.getClient();
    client.on('commandStarted', ({ command }) => command.find && finds.push(command));
    client.on(
      'commandSucceeded',
      ({ reply: { cursor } }) => cursor && batches.push(cursor.firstBatch ?? cursor.nextBatch),
    );
    const author = await Authors.create({ name: 'a', password: 'secret' });
    await Books.create({
      title: 't',
      sales: 1,
      author,
      editors: [author],
      shelf: { row: 1, pin: 'secret' },
      notes: [{ text: 'n', key: 'secret', by: author }],
    });
  });
  afterAll(async () => {
    await mongoose.disconnect();
    await server?.stop();
  });
  beforeEach(() => void (finds.length = batches.length = 0));

  function find(model, fields, options = undefined) {
    const { projection, populate } = toMongoose(fields, model, options);
    return model.find({}, projection).populate(populate);
  }

  /** Gives the documents, and what was asked of the server. */
  async function run(fields, viewer = guest, options = undefined) {
    const books = await find(Books, fieldsetOf(Book, fields, viewer), options);
    const print = (projection) => Object.entries(projection).map(([path, value]) => (value ? path : `-${path}`));
    return {
      books,
      asked: finds.map(({ find: name, projection }) => `${name}: ${print(projection).sort().join(' ')}`),
    };
  }

  it.each([
    ['id,name,hash,password,$where', guest, ['books: _id title']],
    ['nope', guest, ['books: _id']],
    ['sales', guest, ['books: _id']],
    ['sales', member(1), ['books: author sales']],
    ['authorId', guest, ['books: author']],
    ['shelf,notes.text', guest, ['books: notes.text shelf.row']],
    ['author', guest, ['books: author', 'authors: name']],
    ['editors', guest, ['books: editors', 'authors: name']],
    ['notes.by', guest, ['books: notes.by', 'authors: name']],
    ['author.books.name', guest, ['books: author', 'authors: _id books', 'books: author title']],
    ['shout', guest, ['books: -hash']],
  ])('toMongoose for %s asks for just what is needed (%#)', async (fields, viewer, expected) => {
    expect((await run(fields, viewer)).asked).toEqual(expected);
  });

  it('gives documents that serialize as selected', async () => {
    const fields = 'name,author,notes.by';
    expect(await send((await run(fields)).books, { policy: Book, fields })).toEqual([
      { name: 't', author: { name: 'a' }, notes: [{ by: { name: 'a' } }] },
    ]);
  });

  it("loads the handler's own needs", async () => {
    expect((await run('id', guest, { needs: ['sales', 'author.name'] })).asked).toEqual([
      'books: _id author sales',
      'authors: name',
    ]);
  });

  describe('the answer stays the same', () => {
    const policyOf = (name, fields, more = {}) => definePolicy({ name, fields, ...more });
    const Named = policyOf('named', { name: true });
    const hidden = { type: String, select: false };
    const Poets = mongoose.model('Poet', new Schema({ name: String, shy: Boolean, key: hidden }));
    let poet;
    beforeAll(async () => (poet = await Poets.create({ name: 'Ada', shy: true, key: 'k' })));

    let count = 0;
    const modelOf = (schema) =>
      mongoose.model(`Stored${count++}`, schema instanceof Schema ? schema : new Schema(schema));
    const answer = async (model, policy, viewer = guest) =>
      (await send(await find(model, fieldsetOf(policy, undefined, viewer)), { policy, viewer }))[0];

    /** What a route with a projection sends of one stored document. */
    async function ask(schema, document, fields, viewer = guest) {
      const model = modelOf(schema);
      await model.create(document);
      return answer(model, policyOf('stored', fields), viewer);
    }

    const card = { last4: String, number: hidden };
    const stored = { last4: '1', number: SECRET };
    const Card = policyOf('card', { last4: true, number: true });
    it.each([
      ['a subdocument sent as it is', new Schema(card, { _id: false }), stored, { json: true }, { last4: '1' }],
      ['a subdocument', new Schema(card), stored, { policy: Card }, { last4: '1' }],
      ['a list of subdocuments', [new Schema(card, { _id: false })], [stored], { json: true }, [{ last4: '1' }]],
      ['a nested object', card, stored, { policy: Card }, { last4: '1' }],
      ['a nested object with nothing else selected', card, stored, { policy: policyOf('card', { number: true }) }, {}],
      ['a list of values', [hidden], [SECRET], true, undefined],
    ])('select: false holds inside %s', async (_, type, value, field, sent) => {
      expect(await ask({ card: type }, { card: value }, { card: field })).toEqual({ card: sent });
      expect(timesLoaded(SECRET)).toBe(0);
    });

    it('a subdocument that is null stays null', async () => {
      expect(await ask({ pet: new Schema({ name: String }) }, { pet: null }, { pet: { policy: Named } })).toEqual({
        pet: null,
      });
    });

    it('subdocuments inside their own kind are sent at any depth', async () => {
      const schema = new Schema({ name: String });
      schema.add({ kids: [schema] });
      const policy = policyOf('kid', { name: true, kids: { policy: () => policy } });
      const kid = (...kids) => ({ name: 'n', kids });
      const family = { kids: [kid(kid(kid(kid())))] };
      expect(await ask({ kids: [schema] }, family, { kids: { policy } })).toEqual(family);
    });

    it('a reference that a rule needs is populated', async () => {
      const title = { allow: (poem) => !poem.by.shy, needs: ['by'] };
      expect(await ask({ title: String, by: ref('Poet') }, { title: 't', by: poet }, { title })).toEqual({});
    });

    it('a reference that the policy sends as an id stays one for a need', async () => {
      const fields = { by: true, mine: { get: (poem) => String(poem.by), needs: ['by'] } };
      expect(await ask({ by: ref('Poet') }, { by: poet }, fields)).toEqual({ by: poet.id, mine: poet.id });
    });

    it('owner() matches a reference that is populated', async () => {
      const fields = { title: { allow: owner('by') }, by: { policy: Named } };
      const sent = await ask({ title: String, by: ref('Poet') }, { title: 't', by: poet }, fields, member(poet.id));
      expect(sent).toEqual({ title: 't', by: { name: 'Ada' } });
    });

    it('references in a Map are populated, as values or inside subdocuments', async () => {
      const schema = {
        fans: { type: Map, of: ref('Poet') },
        roles: { type: Map, of: new Schema({ by: ref('Poet') }) },
      };
      const fields = { fans: { policy: Named }, roles: { policy: policyOf('role', { by: { policy: Named } }) } };
      expect(await ask(schema, { fans: { a: poet }, roles: { b: { by: poet } } }, fields)).toEqual({
        fans: { a: { name: 'Ada' } },
        roles: { b: { by: { name: 'Ada' } } },
      });
    });

    it.each([
      ['refPath', { refPath: 'kind' }],
      ['a function', { ref: (document) => document.kind }],
    ])('a reference whose model is chosen by %s carries its needs', async (_, options) => {
      const policy = policyOf('poet', { id: true, name: { allow: (one) => !one.shy, needs: ['shy'] } });
      const schema = { kind: String, about: { type: Types.ObjectId, ...options } };
      expect(await ask(schema, { kind: 'Poet', about: poet._id }, { about: { policy } })).toEqual({
        about: { id: poet.id },
      });
    });

    it("a virtual's dotted localField collides with nothing", async () => {
      const schema = new Schema({ credit: { name: String } });
      schema.virtual('poets', { ref: 'Poet', localField: 'credit.name', foreignField: 'name' });
      expect(
        await ask(schema, { credit: { name: 'Ada' } }, { credit: { json: true }, poets: { policy: Named } }),
      ).toEqual({
        credit: { name: 'Ada' },
        poets: [{ name: 'Ada' }],
      });
    });

    describe('a virtual', () => {
      const Poet = policyOf('poet', { name: true, shy: true });
      const [ada, named] = [{ name: 'Ada', shy: true }, { name: 'Ada' }];
      const credit = { poet: 'Ada', shy: true, anonymous: true };
      const withVirtual = (path, options) => {
        const schema = new Schema({ poet: String, shy: Boolean, anonymous: Boolean, credits: { year: Number } });
        schema.virtual(path, { ref: 'Poet', localField: 'poet', foreignField: 'name', ...options });
        return schema;
      };
      function unlessAnonymous(poets) {
        return this.anonymous ? [] : poets;
      }

      it.each([
        ['is matched by several keys', { localField: ['poet', 'shy'], foreignField: ['name', 'shy'] }, [named]],
        ['gives its getter the related documents whole', { get: (poets) => poets?.filter(({ shy }) => !shy) }, []],
        ['gives its getter its own document whole', { get: unlessAnonymous }, []],
      ])('%s', async (_, options, poets) => {
        expect(await ask(withVirtual('poets', options), credit, { poets: { policy: Named } })).toEqual({ poets });
      });

      it('keeps its own select', async () => {
        const schema = withVirtual('poets', { options: { select: 'name' } });
        expect(await ask(schema, credit, { poets: { policy: Poet } })).toEqual({ poets: [named] });
      });

      it('in a nested object finds its key outside it', async () => {
        const credits = { policy: policyOf('credits', { poets: { policy: Poet } }) };
        expect(await ask(withVirtual('credits.poets', {}), { ...credit, credits: { year: 1 } }, { credits })).toEqual({
          credits: { poets: [ada] },
        });
      });
    });

    it("a reference keeps its path's own select", async () => {
      const by = { policy: policyOf('poet', { name: true, shy: true }) };
      const schema = { by: { ...ref('Poet'), populate: { select: 'name' } } };
      expect(await ask(schema, { by: poet }, { by })).toEqual({ by: { name: 'Ada' } });
    });

    it('a path that a hook deselects stays unloaded', async () => {
      const schema = new Schema({ name: String, pin: String }).pre(/^find/, function () {
        this.select('-pin');
      });
      expect(await ask(schema, { name: 'n', pin: SECRET }, { name: true, pin: true })).toEqual({ name: 'n' });
    });

    function discreetly(donor) {
      return this.anonymous ? 'someone' : donor;
    }
    const hide = (gift) => void (gift.anonymous && (gift.donor = 'someone'));
    it.each([
      ['an init hook', (schema) => schema.post('init', hide)],
      ['a find hook', (schema) => schema.post(/^find/, (gifts) => gifts.forEach(hide))],
      ["a path's getter", (schema) => schema.path('donor').get(discreetly)],
    ])('a document is whole for %s', async (_, add) => {
      const schema = new Schema({ donor: String, anonymous: Boolean });
      add(schema);
      expect(await ask(schema, { donor: 'Ada', anonymous: true }, { donor: true })).toEqual({ donor: 'someone' });
    });

    it("a discriminator's own rule gets its needs, and its own references are populated", async () => {
      class Testament {}
      policyOf(
        'testament',
        { title: { allow: (one) => !one.witness?.shy, needs: ['witness.shy'] } },
        { for: Testament },
      );
      const model = modelOf({ title: String });
      await model
        .discriminator('Testament', new Schema({ witness: ref('Poet') }))
        .create({ title: 't', witness: poet });
      expect(await answer(model, policyOf('paper', { title: true }))).toEqual({});
    });

    it('a @Schema() class gets its needs as a model of any name, a subdocument or a nested object', async () => {
      @NestSchema({ _id: false })
      class Plaque {
        @Prop({ type: String }) name;
        @Prop({ type: Boolean }) covered;
      }
      policyOf('plaque', { name: { allow: (one) => !one.covered, needs: ['covered'] } }, { for: Plaque });
      const plaque = { name: 'n', covered: true };
      const schema = () => SchemaFactory.createForClass(Plaque);
      const inside = { listed: [schema()], nested: DefinitionsFactory.createForClass(Plaque) };
      const fields = { listed: { policy: Named }, nested: { policy: Named } };
      expect(await ask(inside, { listed: [plaque], nested: plaque }, fields)).toEqual({ listed: [{}], nested: {} });
      expect(await ask(schema().add({ _id: Number }), { _id: 1, ...plaque }, { name: true })).toEqual({});
    });

    it("a subdocument's discriminator keeps its own paths", async () => {
      const schema = new Schema({ events: [new Schema({}, { discriminatorKey: 'kind' })] });
      schema.path('events').discriminator('Click', new Schema({ name: String }));
      const sent = await ask(schema, { events: [{ kind: 'Click', name: 'n' }] }, { events: { policy: Named } });
      expect(sent).toEqual({ events: [{ name: 'n' }] });
    });
  });

  it.each([1, 2])(
    'gives the same response with and without the projection (seed %i)',
    async (seed) => {
      const database = await openMongooseWorld(mongoose.connection, seed);
      await checkSameResponse({ kinds: RICH_KINDS, database, seed });
      expect(timesLoaded('worker')).toBeGreaterThan(0);
      expect(timesLoaded(SECRET)).toBe(0);
    },
    180_000,
  );
}
