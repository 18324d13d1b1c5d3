// What the finders do with the things that only Mongoose has, by example.
import { Prop, Schema as NestSchema, SchemaFactory } from '@nestjs/mongoose';
import { Schema, Types } from 'mongoose';
import { definePolicy, is, not, owner } from 'nestjs-fieldsets/core';
import { findOneOrFail, findPage, resolveWhere } from 'nestjs-fieldsets/orm';
import { connect } from '../../support/helpdesk/mongoose';
import { respond } from '../../support/helpdesk/respond';

const ME = { id: 1, roles: [] };
const range = (count) => Array.from({ length: count }, (_, index) => index + 1);
const policyOf = (fields = {}, allow = undefined) =>
  definePolicy({ name: 'record', ...(allow && { allow }), fields: { _id: true, ...fields } });
const Visible = policyOf({}, not(is('hidden', true)));

export function describeMongooseFinders(urlOf) {
  let database;
  let models = 0;
  beforeAll(async () => (database = await connect(urlOf(), { autoCreate: false, autoIndex: false })));
  afterAll(() => database.mongoose.disconnect());

  /** A new model with these rows, which are stored as they are given and numbered from 1. */
  async function modelOf(definition, rows = [], prepare = (_) => {}, connection = database.mongoose.connection) {
    const schema = definition instanceof Schema ? definition : new Schema({ _id: Number, ...definition });
    prepare(schema);
    const model = connection.model(`Model${++models}`, schema);
    if (rows.length > 0) await model.collection.insertMany(rows.map((row, index) => ({ _id: index + 1, ...row })));
    return model;
  }
  const ref = (model) => ({ type: Number, ref: model.modelName });
  const children = (model, more = {}) => ({ ref: model.modelName, localField: '_id', foreignField: 'parent', ...more });
  /** Four records, of which the second is hidden. */
  const someHidden = (prepare) => modelOf({ hidden: Boolean, name: String }, [{}, { hidden: true }, {}, {}], prepare);

  const pageOf = (model, policy, page = {}, options = {}, viewer = ME) =>
    respond(policy, (fields) => findPage(fields, model, options), { page, viewer });
  const idsOf = async (...given) => (await pageOf(...given)).items.map(({ _id }) => _id);
  const itemsOf = async (model, policy, options) => (await pageOf(model, policy, {}, options)).items;
  /** What a finder gives to the handler. */
  async function resultOf(finder, model, policy, options = {}, page = undefined) {
    let result;
    const handler = async (fields) => {
      result = await finder(fields, model, options);
      return null;
    };
    await respond(policy, handler, { viewer: ME, page });
    return result;
  }
  const documentOf = (model, policy, options) =>
    resultOf(findOneOrFail, model, policy, { where: { _id: 1 }, ...options });
  const rowOf = (model) => model.collection.findOne({ _id: 1 });

  async function usageOf(work) {
    const [commands, rows] = [database.commands.length, database.rows];
    await work();
    return { commands: database.commands.slice(commands), rows: database.rows - rows };
  }

  describe('ids', () => {
    const id = new Types.ObjectId('a'.repeat(24));

    it("takes a viewer's id for an ObjectId only if it reads exactly as one", async () => {
      const Posts = await modelOf({ author: Schema.Types.ObjectId }, [{ author: id }]);
      const seenBy = (viewerId) => idsOf(Posts, policyOf({}, owner('author')), {}, {}, { id: viewerId, roles: [] });
      const viewers = [id, String(id), String(id).toUpperCase(), 'abc', 'twelve bytes', 7];
      expect(await Promise.all(viewers.map(seenBy))).toEqual([[1], [1], [], [], [], []]);
    });

    it('filters and sorts by the id virtual, and refuses what is no ObjectId', async () => {
      const Posts = await modelOf(new Schema({}), [{ _id: id }, { _id: new Types.ObjectId('b'.repeat(24)) }]);
      const policy = definePolicy({ name: 'post', fields: { id: true } });
      expect((await pageOf(Posts, policy, { sort: '-id' })).items).toEqual([
        { id: 'b'.repeat(24) },
        { id: String(id) },
      ]);
      expect((await pageOf(Posts, policy, { filter: { id: String(id) } })).items).toEqual([{ id: String(id) }]);
      await expect(pageOf(Posts, policy, { filter: { id: 'abc' } })).rejects.toMatchObject({ code: 'FIELDS_SYNTAX' });
    });

    it.each([
      ['text that a function makes', { type: String, default: () => 'new' }, ['$a', 'b']],
      ['a date', Date, [new Date(1), new Date(2)]],
      ['bytes', Buffer, [Buffer.from([0xfe]), Buffer.from([0xff])]],
      [
        'an object',
        { a: Number, b: Number },
        [
          { a: 1, b: 1 },
          { a: 1, b: 2 },
        ],
      ],
    ])('asks a rule through a relation of documents whose _id is %s', async (_, _id, ids) => {
      const Users = await someHidden();
      const Posts = await modelOf(
        { _id, n: Number, user: ref(Users) },
        ids.map((one, index) => ({ _id: one, n: index, user: index + 1 })),
      );
      const policy = definePolicy({ name: 'post', fields: { n: { allow: is('user.hidden', true) } } });
      expect(await itemsOf(Posts, policy)).toEqual([{}, { n: 1 }]);
    });

    it("refuses an id that is a virtual of the app's own", async () => {
      const Posts = await modelOf({}, [], (schema) => schema.virtual('id').get(() => 'x'));
      await expect(idsOf(Posts, policyOf({}, owner('id')))).rejects.toThrow('no column or relation "id"');
    });
  });

  describe('defaults', () => {
    const policy = policyOf({ rank: true, title: true });
    const definition = { rank: { type: Number, default: 5 }, title: { type: String, default: 'untitled' } };
    const ROWS = [{ rank: 9, title: 'a' }, {}, { rank: 1, title: 'b' }, { rank: null, title: null }];

    it.each([
      [{ rank: 5 }, [2]],
      [{ rank: { ne: 5 } }, [1, 3, 4]],
      [{ rank: { gte: 5 } }, [1, 2]],
      [{ rank: { null: true } }, [4]],
      [{ title: { contains: 'tit' } }, [2]],
      [{ title: { startsWith: 'tit' } }, []],
    ])('filters by %j as the documents read', async (filter, ids) => {
      expect(await idsOf(await modelOf(definition, ROWS), policy, { filter })).toEqual(ids);
    });

    it('sorts a document that lacks a key by its default, in a page and in a list', async () => {
      const Tasks = await modelOf(
        { ...definition, parent: Number },
        ROWS.map((row) => ({ ...row, parent: 1 })),
      );
      expect(await idsOf(Tasks, policy, { sort: 'rank' })).toEqual([4, 3, 2, 1]);
      expect(await idsOf(Tasks, policy, { sort: '-rank', limit: 2 })).toEqual([1, 2]);
      const Boards = await modelOf({}, [{}], (schema) => schema.virtual('tasks', children(Tasks)));
      const [{ tasks }] = await itemsOf(Boards, policyOf({ tasks: { policy } }), {
        lists: { tasks: { sort: '-rank', limit: 2 } },
      });
      expect(tasks.map(({ rank }) => rank)).toEqual([9, 5]);
    });

    it('refuses a default that a function makes, but not a timestamp', async () => {
      const Posts = await modelOf(
        { token: { type: String, default: () => 'x' }, at: { type: Date, default: Date.now } },
        [{ at: new Date(1), createdAt: new Date(1) }],
        (schema) => schema.set('timestamps', true),
      );
      await expect(idsOf(Posts, policyOf({}, is('token', 'x')))).rejects.toThrow(
        '"token" has a default that a function makes',
      );
      expect(await idsOf(Posts, policyOf({ createdAt: true }, is('at', new Date(1))), { sort: 'createdAt' })).toEqual([
        1,
      ]);
    });
  });

  describe('paths that a query would read otherwise than a document', () => {
    it.each([
      [{ type: String, get: (text) => text?.trim() }, 'x', 'has a getter'],
      [{ type: String, select: false }, 'x', 'has select: false'],
      [{}, 'x', 'is of the type Mixed'],
      [{ type: {}, ref: 'User' }, 'x', 'Give it the type Schema.Types.ObjectId'],
      [{}, 'x.inner', 'looks inside the column'],
      [{ type: Map, of: String }, 'x.key', 'is a Map'],
      [[[Number]], 'x', 'is a list of lists'],
      [{ type: new Schema({ on: Boolean }), default: { on: true } }, 'x.on', "has a default that isn't empty"],
      [{ type: new Schema({ on: Boolean }), select: false }, 'x.on', 'has select: false'],
    ])('refuses a rule on the path %#, and a filter', async (x, path, message) => {
      const Posts = await modelOf({ x });
      await expect(idsOf(Posts, policyOf({}, not(is(path, 'a'))))).rejects.toThrow(message);
      await expect(idsOf(Posts, policyOf({ x: true }), { filter: { x: { null: true } } })).rejects.toThrow(
        "can't filter",
      );
    });

    it('sends Mixed paths and Maps, and never a path with select: false', async () => {
      const definition = { any: {}, map: { type: Map, of: Number }, pin: { type: String, select: false } };
      const Posts = await modelOf(definition, [{ any: { a: 1 }, map: { b: 2 }, pin: 'secret' }]);
      const policy = policyOf({ any: { json: true }, map: { json: true }, pin: true });
      expect(await itemsOf(Posts, policy)).toEqual([{ _id: 1, any: { a: 1 }, map: { b: 2 } }]);
    });

    it("keeps a setter off our values, and runs it on the app's", async () => {
      const definition = { email: { type: String, lowercase: true }, cents: { type: Number, set: Math.round } };
      const Users = await modelOf(definition, [{ email: 'a', cents: 2 }]);
      const policy = policyOf({ email: true, cents: true });
      expect(await idsOf(Users, policy, { filter: { email: 'A' } })).toEqual([]);
      expect(await idsOf(Users, policy, { filter: { cents: 1.5 } })).toEqual([]);
      expect(await idsOf(Users, policy, {}, { where: { email: 'A' } })).toEqual([1]);
      await expect(resultOf(resolveWhere, Users, policyOf({}, is('cents', 2)))).rejects.toThrow('would run its setter');
    });
  });

  describe("a client's text", () => {
    const TEXTS = ['a.c', 'abc', '$title', '^(a|b)*[x]{2}\\E+?', 'line\nbreak\u2028/', 'ABC'];

    it.each(TEXTS)('takes %j literally', async (text) => {
      const Posts = await modelOf(
        { title: String },
        TEXTS.map((title) => ({ title })),
      );
      for (const operator of ['eq', 'contains', 'startsWith']) {
        const ids = await idsOf(Posts, policyOf({ title: true }), { filter: { title: { [operator]: text } } });
        expect([operator, ids]).toEqual([operator, [TEXTS.indexOf(text) + 1]]);
      }
    });

    it('is a 400 where the database would refuse it', async () => {
      const Posts = await modelOf({ title: String, price: Schema.Types.Decimal128 }, [{ title: 'a' }]);
      const find = (filter) => idsOf(Posts, policyOf({ title: true, price: true }), { filter });
      expect(await find({ title: { contains: 'x'.repeat(16_000) } })).toEqual([]);
      await expect(find({ title: { contains: '.'.repeat(16_000) } })).rejects.toMatchObject({ code: 'FIELDS_LIMIT' });
      await expect(find({ price: { gt: `${'1'.repeat(30)}.${'1'.repeat(30)}` } })).rejects.toMatchObject({
        code: 'FIELDS_SYNTAX',
      });
    });

    it('matches an item of a list of values, and tells a null list from a list with a null', async () => {
      const Posts = await modelOf({ tags: [String] }, [{ tags: ['a', 'b'] }, { tags: [null] }, { tags: null }, {}]);
      const find = (tags) => idsOf(Posts, policyOf({ tags: true }), { filter: { tags } });
      expect([await find('b'), await find({ ne: 'b' }), await find({ null: true })]).toEqual([[1], [2, 3, 4], [3]]);
    });
  });

  describe('collations', () => {
    const collation = { locale: 'en', strength: 2 };
    const ROWS = [{ name: 'b' }, { name: 'A' }, { name: 'a' }, { name: 'C' }];

    it("sorts and runs the app's filter under the schema's, and compares a rule exactly", async () => {
      const Users = await modelOf({ name: String }, ROWS, (schema) => schema.set('collation', collation));
      expect(await idsOf(Users, policyOf({ name: true }), { sort: 'name' })).toEqual([2, 3, 1, 4]);
      expect(await idsOf(Users, policyOf(), {}, { where: { name: 'a' } })).toEqual([2, 3]);
      expect(await pageOf(Users, policyOf({}, is('name', 'a')))).toMatchObject({ items: [{ _id: 3 }], total: 1 });
    });

    it('compares a rule exactly under one that only the collection has, or that the app adds later', async () => {
      const Users = await modelOf({ name: String });
      await Users.createCollection({ collation });
      await Users.collection.insertMany(ROWS.map((row, index) => ({ _id: index + 1, ...row })));
      const policy = policyOf({}, is('name', 'a'));
      expect((await pageOf(Users, policy)).total).toBe(1);
      expect(await Users.countDocuments(await resultOf(resolveWhere, Users, policy))).toBe(1);
    });

    it('lists and counts by the exact key', async () => {
      const collate = (schema) => schema.set('collation', collation);
      const Posts = await modelOf({ parent: String }, [{ parent: 'A' }, { parent: 'a' }, { parent: 'a' }], collate);
      const Users = await modelOf({ name: String }, ROWS, (schema) =>
        schema.virtual('posts', children(Posts, { localField: 'name' })),
      );
      const policy = policyOf({ posts: { policy: policyOf() }, postCount: { count: 'posts' } });
      expect((await itemsOf(Users, policy, { lists: { posts: { limit: 1 } } })).slice(1, 3)).toEqual([
        { _id: 2, posts: [{ _id: 1 }], postCount: 1 },
        { _id: 3, posts: [{ _id: 2 }], postCount: 2 },
      ]);
    });
  });

  describe("the app's where", () => {
    it('is ANDed with the rule, though both have an $or or an $and', async () => {
      const Posts = await modelOf(
        { a: Number },
        range(4).map((a) => ({ a })),
      );
      const policy = policyOf({}, [is('a', 1), is('a', 2), is('a', 3)]);
      const where = { $or: [{ a: 2 }, { a: 3 }, { a: 4 }], $and: [{ a: { $ne: 3 } }] };
      expect(await idsOf(Posts, policy, {}, { where })).toEqual([2]);
      expect(await Posts.distinct('_id', await resultOf(resolveWhere, Posts, policy, { where }))).toEqual([2]);
    });

    it('matches nothing through resolveWhere for a rule that never holds', async () => {
      const Posts = await someHidden();
      expect(await Posts.countDocuments(await resultOf(resolveWhere, Posts, policyOf({}, 'admin')))).toBe(0);
    });

    it.each([
      [{ $or: [] }, 'drop "$or", because it is empty'],
      [{ id: 1 }, 'drop "id", because strictQuery is on'],
      [{ $and: [{ nmae: 'a' }, { _id: 1 }] }, 'drop "nmae"'],
      ['1', 'as a filter'],
    ])('finds no arbitrary document by %j', async (where, message) => {
      const Posts = await someHidden((schema) => schema.set('strictQuery', true));
      await expect(documentOf(Posts, policyOf(), { where })).rejects.toThrow(message);
    });

    it("is sanitized if the app asks, and our operators aren't", async () => {
      const Posts = await someHidden();
      database.mongoose.set('sanitizeFilter', true);
      try {
        expect(await idsOf(Posts, Visible)).toEqual([1, 3, 4]);
        await expect(idsOf(Posts, Visible, {}, { where: { name: { $ne: 'x' } } })).rejects.toThrow('Cast to string');
      } finally {
        database.mongoose.set('sanitizeFilter', false);
      }
    });
  });

  describe('discriminators', () => {
    async function events(prepare = undefined) {
      @NestSchema({ discriminatorKey: 'kind' })
      class Event {
        @Prop() _id: number;
        @Prop() title: string;
      }
      @NestSchema()
      class Secret extends Event {
        @Prop() readerId: number;
      }
      definePolicy({ name: 'secret', for: Secret, allow: owner('readerId'), fields: { _id: true, readerId: true } });
      const rows = [{ readerId: 1 }, { kind: 'secret', readerId: 2 }, { kind: 'secret', readerId: 1 }];
      const Events = await modelOf(SchemaFactory.createForClass(Event), rows, prepare);
      const Secrets = Events.discriminator(`Secret${models}`, SchemaFactory.createForClass(Secret), 'secret');
      return { Events, Secrets };
    }

    it("holds a subclass's own rule in the query, from the base's model and from its own", async () => {
      const { Events, Secrets } = await events();
      expect(await pageOf(Events, policyOf())).toMatchObject({ items: [{ _id: 1 }, { _id: 3 }], total: 2 });
      expect(await pageOf(Secrets, policyOf())).toMatchObject({ items: [{ _id: 3 }], total: 1 });
    });

    it("doesn't filter by a value that a document of another class stores and never shows", async () => {
      const { Events } = await events();
      expect(await idsOf(Events, policyOf({ readerId: true }), { filter: { readerId: 1 } })).toEqual([3]);
    });

    it('holds it under strictQuery too, where resolveWhere has to refuse', async () => {
      const { Events } = await events((schema) => schema.set('strictQuery', true));
      expect(await idsOf(Events, policyOf())).toEqual([1, 3]);
      await expect(resultOf(resolveWhere, Events, policyOf())).rejects.toThrow('would drop "readerId"');
    });

    it('relates only the documents of the discriminator that a virtual names', async () => {
      const { Secrets } = await events();
      const virtual = children(Secrets, { foreignField: 'readerId' });
      const Users = await modelOf({}, [{}], (schema) => schema.virtual('secrets', virtual));
      const policy = policyOf({ secrets: { policy: policyOf() }, count: { count: 'secrets' } });
      expect(await itemsOf(Users, policy)).toEqual([{ _id: 1, secrets: [{ _id: 3 }], count: 1 }]);
      await expect(documentOf(Users, policyOf({}, is('secrets._id', 1)))).rejects.toMatchObject({ statusCode: 404 });
    });

    it("loads a discriminator's own reference, and refuses a rule on a path that differs among them", async () => {
      const Users = await someHidden();
      const Events = await modelOf({}, [{ user: 1 }, { __t: 'a', user: 1, value: 1 }, { __t: 'b', value: 'x' }]);
      Events.discriminator(`A${models}`, new Schema({ user: ref(Users), value: Number }), 'a');
      Events.discriminator(`B${models}`, new Schema({ value: String }), 'b');
      expect(await itemsOf(Events, policyOf({ user: { policy: Visible }, value: true }))).toEqual([
        { _id: 1 },
        { _id: 2, user: { _id: 1 }, value: 1 },
        { _id: 3, value: 'x' },
      ]);
      await expect(idsOf(Events, policyOf({}, is('value', 1)))).rejects.toThrow('differs between discriminators');
    });
  });

  describe('lists of ids', () => {
    const policy = policyOf({ users: { policy: Visible }, userCount: { count: 'users' } });
    const teams = async () =>
      modelOf({ users: [ref(await someHidden())] }, [{ users: [4, 2, 9, 1, 4, 3] }, { users: [3] }, { users: null }]);

    it.each([
      [undefined, [4, 1, 4, 3]],
      [{ limit: 2 }, [4, 1]],
      [{ sort: '_id' }, [1, 3, 4, 4]],
      [{ sort: '-_id', limit: 3 }, [4, 4, 3]],
    ])('keeps their order and their repeats under %j, and starves no later parent', async (users, expected) => {
      const items = await itemsOf(await teams(), policy, { lists: users && { users } });
      expect(items.map((item) => item.users?.map(({ _id }) => _id))).toEqual([expected, [3], undefined]);
      expect(items.slice(0, 2).map(({ userCount }) => userCount)).toEqual([4, 1]);
    });

    it('counts one that is not loaded', async () => {
      const handler = async (fields) => findPage(fields, await teams());
      const { items } = await respond(policy, handler, { fields: 'userCount', page: {} });
      expect(items).toEqual([{ userCount: 4 }, { userCount: 1 }, { userCount: 0 }]);
    });

    it('sends a part of one that a getter reads whole', async () => {
      const withGetter = policyOf({
        users: { policy: Visible },
        all: { get: ({ users }) => users?.length, needs: ['users._id'] },
      });
      const items = await itemsOf(await teams(), withGetter, { lists: { users: { sort: '-_id', limit: 1 } } });
      expect(items).toEqual([
        { _id: 1, users: [{ _id: 4 }], all: 5 },
        { _id: 2, users: [{ _id: 3 }], all: 1 },
        { _id: 3, users: null },
      ]);
    });
  });

  describe('virtuals', () => {
    const COMMENTS = [
      { parent: 1, rank: 1 },
      { parent: 1, rank: 2, hidden: true },
      { parent: 2, rank: 1 },
      { parent: 2, rank: 2, spam: true },
    ];
    async function postsWith(options) {
      const Comments = await modelOf({ parent: Number, rank: Number, hidden: Boolean, spam: Boolean }, COMMENTS);
      return modelOf({}, [{}, {}], (schema) => schema.virtual('some', children(Comments, options)));
    }
    const policy = policyOf({ some: { policy: Visible } });

    it("keeps a virtual's own match beside the rule, in its list, its count and a filter", async () => {
      const Posts = await postsWith({ match: { spam: { $ne: 'true' } } });
      expect(await itemsOf(Posts, policyOf({ some: { policy: Visible }, count: { count: 'some' } }))).toEqual([
        { _id: 1, some: [{ _id: 1 }], count: 1 },
        { _id: 2, some: [{ _id: 3 }], count: 1 },
      ]);
      expect(await idsOf(Posts, policy, { filter: { 'some._id': { in: [2, 4] } } })).toEqual([]);
    });

    it('takes the first of a justOne, and never the next in the place of a hidden one', async () => {
      const Posts = await postsWith({ justOne: true, options: { sort: '-rank' } });
      expect(await itemsOf(Posts, policy)).toEqual([
        { _id: 1, some: null },
        { _id: 2, some: { _id: 4 } },
      ]);
      expect(await idsOf(Posts, policy, { filter: { 'some._id': { in: [1, 2, 3] } } })).toEqual([]);
      expect(await idsOf(Posts, policy, { filter: { some: { null: true } } })).toEqual([1]);
      await expect(resultOf(resolveWhere, Posts, policyOf({}, is('some.rank', 2)))).rejects.toThrow('no unique index');
    });

    it('goes through a justOne with a unique key in a plain filter', async () => {
      const Profiles = await modelOf({ parent: { type: Number, unique: true }, open: Boolean }, [
        { parent: 2, open: true },
      ]);
      const Users = await modelOf({}, [{}, {}], (schema) =>
        schema.virtual('profile', children(Profiles, { justOne: true })),
      );
      expect(
        await Users.distinct('_id', await resultOf(resolveWhere, Users, policyOf({}, is('profile.open', true)))),
      ).toEqual([2]);
    });

    it.each([
      [{ match: () => ({ rank: 1 }) }, 'has a function as its match'],
      [{ perDocumentLimit: 1 }, 'has the populate option perDocumentLimit'],
      [{ options: { select: 'parent hidden' }, match: { rank: 1 } }, 'has the populate option select'],
      [{ localField: () => '_id', match: { rank: 1 } }, 'a function for one'],
    ])('leaves the virtual %# to populate, and refuses a condition through it', async (options, message) => {
      const Posts = await postsWith(options);
      expect((await itemsOf(Posts, policy)).map(({ some }) => some)).toEqual([[{ _id: 1 }], [{ _id: 3 }]]);
      await expect(idsOf(Posts, policy, { filter: { 'some._id': 1 } })).rejects.toThrow(message);
      await expect(idsOf(Posts, policyOf({}, not(is('some.rank', 1))))).rejects.toThrow(message);
    });

    it('sends a virtual with count as Mongoose counts it', async () => {
      expect(await itemsOf(await postsWith({ count: true }), policyOf({ some: true }))).toEqual([
        { _id: 1, some: 2 },
        { _id: 2, some: 2 },
      ]);
    });

    it('lists and counts by a key inside subdocuments', async () => {
      const Teams = await modelOf({ seats: [{ user: Number }] }, [
        { seats: [{ user: 1 }, { user: 2 }] },
        { seats: [{ user: 1 }] },
      ]);
      const Users = await modelOf({}, [{}, {}], (schema) =>
        schema.virtual('teams', children(Teams, { foreignField: 'seats.user' })),
      );
      const withTeams = policyOf({ teams: { policy: policyOf() }, count: { count: 'teams' } });
      for (const lists of [undefined, { teams: { limit: 5 } }]) {
        expect(await itemsOf(Users, withTeams, { lists })).toEqual([
          { _id: 1, teams: [{ _id: 1 }, { _id: 2 }], count: 2 },
          { _id: 2, teams: [{ _id: 1 }], count: 1 },
        ]);
      }
    });
  });

  describe('other references', () => {
    it('populates a refPath, tests its id, and refuses a condition on its documents', async () => {
      const Users = await someHidden();
      const rows = [1, 2].map((about) => ({ about, kind: Users.modelName }));
      const Events = await modelOf(
        { kind: { type: String, enum: [Users.modelName] }, about: { type: Number, refPath: 'kind' } },
        rows,
      );
      const policy = policyOf({ about: { policy: Visible } });
      expect(await itemsOf(Events, policy)).toEqual([
        { _id: 1, about: { _id: 1 } },
        { _id: 2, about: null },
      ]);
      expect(await idsOf(Events, policyOf({ about: true }, owner('about')), { filter: { about: 1 } })).toEqual([1]);
      await expect(idsOf(Events, policy, { filter: { about: { null: true } } })).rejects.toThrow('has a refPath');
      await expect(idsOf(Events, policyOf({}, is('about.hidden', true)))).rejects.toThrow('has a refPath');
    });

    it('populates a Map of references, and keys of another type', async () => {
      const Users = await someHidden();
      const definition = { seats: { type: Map, of: ref(Users) }, user: { ...ref(Users), type: String } };
      const Teams = await modelOf(definition, [{ seats: { a: 1, b: 2 }, user: '3' }]);
      const [team] = await itemsOf(Teams, policyOf({ seats: { policy: Visible }, user: { policy: Visible } }));
      expect([team.seats.a, team.seats.b ?? null, team.user]).toEqual([{ _id: 1 }, null, { _id: 3 }]);
      await expect(idsOf(Teams, policyOf({}, is('user.hidden', true)))).rejects.toThrow('keys of different types');
    });

    it('loads the references in subdocuments and nested objects, and filters only by what is visible', async () => {
      const Users = await someHidden();
      const seat = () => new Schema({ user: ref(Users), hidden: Boolean }, { _id: false });
      const Teams = await modelOf({ seats: [seat()], lead: seat(), meta: { user: ref(Users) } }, [
        { seats: [{ user: 1 }, { user: 2 }, { user: 3, hidden: true }], lead: { user: 4 }, meta: { user: 2 } },
        { seats: [{ user: 3 }], lead: { user: 4, hidden: true }, meta: { user: 1 } },
      ]);
      const fields = { user: { policy: Visible } };
      const Seat = definePolicy({ name: 'seat', allow: not(is('hidden', true)), fields });
      const policy = policyOf({
        seats: { policy: Seat },
        lead: { policy: Seat },
        meta: { policy: definePolicy({ name: 'meta', fields }) },
      });
      expect(await itemsOf(Teams, policy)).toEqual([
        { _id: 1, seats: [{ user: { _id: 1 } }, { user: null }], lead: { user: { _id: 4 } }, meta: { user: null } },
        { _id: 2, seats: [{ user: { _id: 3 } }], lead: null, meta: { user: { _id: 1 } } },
      ]);
      const find = (filter) => idsOf(Teams, policy, { filter });
      expect(await find({ 'seats.user._id': { in: [2, 3] } })).toEqual([2]);
      expect(await find({ 'lead.user._id': 4 })).toEqual([1]);
      expect(await find({ 'meta.user': { null: true } })).toEqual([1]);
    });

    it('reaches a model on another connection', async () => {
      const elsewhere = database.mongoose.connection.useDb(`${database.mongoose.connection.name}_other`);
      const Users = await modelOf({ hidden: Boolean }, [{}, { hidden: true }], undefined, elsewhere);
      const Teams = await modelOf({ users: [{ type: Number, ref: Users }] }, [{ users: [2, 1] }, { users: [1] }]);
      const policy = policyOf({ users: { policy: Visible } }, is('users.hidden', true));
      expect(await itemsOf(Teams, policy, { lists: { users: { sort: '_id', limit: 1 } } })).toEqual([
        { _id: 1, users: [{ _id: 1 }] },
      ]);
      expect((await documentOf(Teams, policy))._id).toBe(1);
    });
  });

  describe('the documents', () => {
    const policy = policyOf({
      name: true,
      lead: { policy: Visible },
      users: { policy: Visible },
      posts: { policy: Visible },
      seats: { policy: definePolicy({ name: 'seat', fields: { user: { policy: Visible } } }) },
    });
    async function team(row = { lead: 2, users: [1, 2, 3], seats: [{ user: 2 }, { user: 1 }] }) {
      const Users = await someHidden();
      const Posts = await modelOf({ parent: Number, hidden: Boolean }, [{ parent: 1 }]);
      const definition = {
        name: String,
        lead: { ...ref(Users), required: true, default: 2 },
        users: { type: [ref(Users)], default: [2, 3] },
        seats: [new Schema({ user: { ...ref(Users), required: true } }, { _id: false })],
      };
      const Teams = await modelOf(definition, [row], (schema) => schema.virtual('posts', children(Posts)));
      return { Users, Teams, stored: await rowOf(Teams), document: await documentOf(Teams, policy) };
    }

    it('are ordinary ones, populated and unmodified', async () => {
      const { Users, Teams, document } = await team();
      expect([document instanceof Teams, document.users[0] instanceof Users]).toEqual([true, true]);
      expect([document.populated('lead'), document.populated('users'), document.seats[0].populated('user')]).toEqual([
        2,
        [1, 2, 3],
        2,
      ]);
      expect([document.isNew, document.modifiedPaths(), Boolean(document.populated('posts'))]).toEqual([
        false,
        [],
        true,
      ]);
      expect(document.toObject({ virtuals: true })).toMatchObject({
        lead: null,
        users: [{ _id: 1 }, { _id: 3 }],
        posts: [{ _id: 1 }],
      });
      expect(document.toObject({ depopulate: true }).users).toEqual([1, 3]);
    });

    it.each([undefined, { seats: [] }])('save a change, and nothing of what was narrowed (%j)', async (row) => {
      const { Teams, stored, document } = await team(row);
      await document.set('name', 'new').save();
      expect(await rowOf(Teams)).toEqual({ ...stored, name: 'new' });
    });

    it('push to and pull from a narrowed list, and keep its hidden ids', async () => {
      const { Teams, document } = await team();
      document.users.push(4);
      await document.save();
      document.users.pull(1);
      await document.save();
      expect((await rowOf(Teams)).users).toEqual([2, 3, 4]);
    });

    it.each([
      ['splice()', ({ users }) => users.splice(0, 1)],
      ['pop()', ({ users }) => users.$pop()],
      ['set()', ({ users }) => users.set(1, 4)],
      ['an assignment to an index', ({ users }) => (users[1] = 4)],
      ['markModified()', (document) => document.markModified('users')],
    ])('refuse to overwrite a narrowed list after %s', async (_, change) => {
      const { Teams, stored, document } = await team();
      change(document);
      await expect(document.save()).rejects.toMatchObject({ name: 'DivergentArrayError' });
      expect(await rowOf(Teams)).toEqual(stored);
    });

    it('keep a hidden id in a subdocument that is saved whole', async () => {
      const { Teams, document } = await team();
      document.seats.unshift({ user: 3 });
      document.markModified('seats');
      await document.save();
      expect((await rowOf(Teams)).seats).toEqual([{ user: 3 }, { user: 2 }, { user: 1 }]);
    });

    it('save a list that the app assigns as it is given', async () => {
      const { Teams, document } = await team();
      await document.set('users', [4]).save();
      expect((await rowOf(Teams)).users).toEqual([4]);
    });
  });

  describe('hooks', () => {
    const hideDeleted = (schema) =>
      schema.pre('find', async function () {
        if (!('deleted' in this.getFilter())) this.where({ deleted: { $ne: true } });
      });
    const softDeleting = (prepare = hideDeleted) =>
      modelOf(
        { deleted: Boolean, parent: Number, name: String },
        [{ parent: 1, deleted: true }, { parent: 1 }, { parent: 2, deleted: true }],
        prepare,
      );
    const options = { hookNeeds: [] };

    it("gives a total the scope of a pre('find') hook, which sees the app's own filter", async () => {
      const Posts = await softDeleting();
      expect(await pageOf(Posts, policyOf(), {}, options)).toMatchObject({ items: [{ _id: 2 }], total: 1 });
      expect((await pageOf(Posts, policyOf(), {}, { ...options, where: { deleted: true } })).total).toBe(2);
      await expect(documentOf(Posts, policyOf(), options)).rejects.toMatchObject({ statusCode: 404 });
    });

    it("keeps the rule though a hook replaces the filter, and the page's order though it sorts", async () => {
      const Posts = await someHidden((schema) =>
        schema.pre('find', function () {
          this.sort('-_id').limit(1).setQuery({});
        }),
      );
      expect(await pageOf(Posts, Visible, {}, options)).toMatchObject({
        items: [{ _id: 1 }, { _id: 3 }, { _id: 4 }],
        total: 3,
      });
    });

    it('scopes the list and the count of a hooked model, and refuses it inside a condition', async () => {
      const Posts = await softDeleting();
      const Users = await modelOf({}, [{}, {}], (schema) => schema.virtual('posts', children(Posts)));
      const policy = policyOf({
        posts: { policy: policyOf() },
        count: { count: 'posts' },
        id: { allow: is('posts._id', [2, 3]) },
      });
      const expected = [
        { _id: 1, id: '1', posts: [{ _id: 2 }], count: 1 },
        { _id: 2, posts: [], count: 0 },
      ];
      expect(await itemsOf(Users, policy, options)).toEqual(expected);
      expect(await itemsOf(Users, policy, { ...options, lists: { posts: { limit: 1 } } })).toEqual(expected);
      await expect(idsOf(Users, policy, { filter: { 'posts._id': 3 } }, options)).rejects.toThrow(
        "find hooks can't run",
      );
      await expect(idsOf(Users, policyOf({}, is('posts._id', 3)), {}, options)).rejects.toThrow("find hooks can't run");
    });

    it.each([
      ['drops a document', (schema) => schema.post('find', (documents) => void documents.pop()), 'drops, reorders'],
      [
        'makes them lean',
        (schema) =>
          schema.pre('find', function () {
            this.lean();
          }),
        'makes them lean',
      ],
      [
        'answers from a cache',
        (schema) =>
          schema.pre('find', () => {
            throw database.mongoose.skipMiddlewareFunction([]);
          }),
        "without the finder's condition",
      ],
    ])('refuses a hook that %s', async (_, prepare, message) => {
      await expect(idsOf(await softDeleting(prepare), policyOf(), {}, options)).rejects.toThrow(message);
    });

    it('runs an init hook once for each document, with what it reads', async () => {
      const seen = [];
      const Posts = await softDeleting((schema) =>
        schema.post('init', ({ _id, parent }) => void seen.push([_id, parent])),
      );
      const Users = await modelOf({}, [{}], (schema) => schema.virtual('posts', children(Posts)));
      const policy = policyOf({
        posts: { policy: policyOf() },
        all: { get: ({ posts }) => posts.length, needs: ['posts._id'] },
      });
      const items = await itemsOf(Users, policy, { hookNeeds: ['parent'], lists: { posts: { limit: 1 } } });
      expect([items, seen]).toEqual([
        [{ _id: 1, posts: [{ _id: 1 }], all: 2 }],
        [
          [1, 1],
          [2, 1],
        ],
      ]);
    });

    it('loads a reference that a hook has populated already', async () => {
      const Users = await someHidden();
      const Teams = await modelOf({ users: [ref(Users)] }, [{ users: [2, 1] }], (schema) =>
        schema.pre('find', function () {
          this.populate('users');
        }),
      );
      const team = await documentOf(Teams, policyOf({ users: { policy: Visible } }), options);
      expect([team.users.map(({ _id }) => _id), team.populated('users')]).toEqual([[1], [2, 1]]);
    });
  });

  describe.each([
    ['a nested object', (by) => ({ by }), (row) => row],
    ['a subdocument', (by) => new Schema({ by }), (row) => row],
    ['a list of subdocuments', (by) => [{ by }], (row) => [row]],
  ])('a rule that ends at a reference in %s, which is sent as a record', (_, definitionOf, storedAs) => {
    const GONE = 9;
    let Posts;
    beforeAll(async () => {
      const rows = [1, 2, GONE, null].map((by) => ({ part: storedAs({ by }) }));
      Posts = await modelOf({ part: definitionOf(ref(await someHidden())) }, rows);
    });
    const partOf = (policy, fields = {}) => ({
      policy: definePolicy({ name: 'part', fields: { by: { policy }, ...fields } }),
    });

    it.each([
      [is('part.by', null), [4]],
      [not(is('part.by', null)), [1, 2, 3]],
      [is('part.by', GONE), [3]],
      [not(is('part.by', GONE)), [1, 2, 4]],
    ])('reads the stored id, also of a hidden or a deleted record (%#)', async (allow, ids) => {
      for (const part of [partOf(Visible), partOf(policyOf())]) {
        expect(await idsOf(Posts, policyOf({ part }, allow))).toEqual(ids);
        expect((await idsOf(Posts, policyOf({ part, _id: { allow } }))).filter(Boolean)).toEqual(ids);
      }
    });

    it("doesn't take a stored null for a hidden record, in the part's own policy", async () => {
      const part = partOf(Visible, { isFree: { allow: is('by', null), get: () => true, needs: [] } });
      const items = await itemsOf(Posts, policyOf({ part }));
      const [visible, hidden, , unset] = items.map((item) => [item.part].flat()[0].isFree);
      expect([visible, hidden, unset]).toEqual([undefined, undefined, true]);
    });
  });

  describe('at scale', () => {
    const COUNT = 100_010;
    let Users, Posts, Orgs;
    beforeAll(async () => {
      Users = await modelOf(
        { name: String, parent: Number },
        range(COUNT).map((id) => ({ name: id % 20_000 ? 'ant' : 'bee', parent: 1 + (id % 10) })),
      );
      await Users.collection.createIndex({ parent: 1, _id: 1 });
      Posts = await modelOf(
        { author: ref(Users) },
        [1, 20_000, COUNT, null].map((author) => ({ author })),
      );
      const rows = [1, 2].map((org) => ({ listed: range(10_000).map((id) => id * org) }));
      Orgs = await modelOf({ listed: [ref(Users)] }, rows, (schema) => schema.virtual('members', children(Users)));
    });
    const User = policyOf({ name: true });

    /** How many documents and index keys the server read. */
    async function examinedBy(work) {
      const { db } = database.mongoose.connection;
      const counters = async () => (await db.admin().serverStatus()).metrics.queryExecutor;
      const before = await counters();
      await work();
      const after = await counters();
      return after.scanned + after.scannedObjects - before.scanned - before.scannedObjects;
    }

    it('takes a filter that matches more related documents than fit in a query', async () => {
      const filter = { 'author.name': 'ant' };
      const policy = policyOf({ author: { policy: User } });
      expect(await pageOf(Posts, policy, { filter })).toMatchObject({ items: [{ _id: 1 }, { _id: 3 }], total: 2 });
      await expect(resultOf(resolveWhere, Posts, policy, {}, { filter })).rejects.toMatchObject({
        code: 'FIELDS_LIMIT',
      });
      await expect(resultOf(resolveWhere, Posts, policyOf({}, is('author.name', 'ant')))).rejects.toThrow(
        /more than 100,000 related.*Use findPage/,
      );
    });

    it("asks a rule about an organisation's 10,000 members without fetching them", async () => {
      for (const path of ['members', 'listed._id']) {
        const { rows } = await usageOf(async () =>
          expect(await idsOf(Orgs, policyOf({}, owner(path)))).toHaveLength(1),
        );
        expect(rows).toBeLessThan(5);
      }
    });

    it('counts them, and reads only a few for a limit', async () => {
      const counted = policyOf({
        members: { policy: User, optIn: true },
        listed: { policy: User, optIn: true },
        a: { count: 'members' },
        b: { count: 'listed' },
      });
      expect(await itemsOf(Orgs, counted)).toEqual([1, 2].map((_id) => ({ _id, a: 10_001, b: 10_000 })));
      const lists = { members: { sort: '-_id', limit: 2 } };
      expect(await examinedBy(() => itemsOf(Orgs, policyOf({ members: { policy: User } }), { lists }))).toBeLessThan(
        50,
      );
    });

    it('makes the queries that one would write by hand, on the same index', async () => {
      const policy = policyOf({ name: true }, owner('parent'));
      const { commands } = await usageOf(() => pageOf(Users, policy));
      expect(commands.map((command) => Object.keys(command)[0]).sort()).toEqual(['aggregate', 'find']);
      const byHand = () =>
        Promise.all([Users.find({ parent: 1 }).sort('_id').limit(20), Users.countDocuments({ parent: 1 })]);
      expect(await examinedBy(() => pageOf(Users, policy))).toBeLessThanOrEqual(await examinedBy(byHand));
    });

    it('looks up for one document, and lists no keys for it', async () => {
      expect(await examinedBy(() => documentOf(Posts, policyOf({}, is('author.name', 'ant'))))).toBeLessThan(10);
    });
  });
}
