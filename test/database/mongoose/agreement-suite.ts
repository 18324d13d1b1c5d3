// A document isn't its row: Mongoose fills in defaults, and knows a path only on the discriminator that has it.
// So each rule is asked of the same odd rows in four ways, and the serializer's answer on populated documents is the right one.
import { Schema, Types } from 'mongoose';
import { allOf, definePolicy, is, not, owner, related } from 'nestjs-fieldsets/core';
import { findOneOrFail, findPage, resolveWhere } from 'nestjs-fieldsets/orm';
import { printRule } from '../../../src/policy/index';
import { randomOf } from '../../support/helpdesk/data';
import { connect } from '../../support/helpdesk/mongoose';
import { respond } from '../../support/helpdesk/respond';

const ID = ['a', 'b', 'c', 'd'].map((letter) => new Types.ObjectId(letter.repeat(24)));
const [ME, OTHER, , DELETED] = ID;
const DAY = new Date('2024-01-01');
const UNSET = undefined;
const decimal = (text) => Types.Decimal128.fromString(text);

function defineModels(mongoose) {
  const user = () => ({ type: Schema.Types.ObjectId, ref: 'User' });
  const Users = mongoose.model('User', new Schema({ name: String, active: { type: Boolean, default: true } }));
  const Labels = mongoose.model('Label', new Schema({ _id: String, color: String }));
  const Notes = mongoose.model('Note', new Schema({ item: Number, rank: Number, flagged: Boolean }));
  const Teams = mongoose.model('Team', new Schema({ name: String, seats: [{ item: Number }] }));
  const part = () => new Schema({ size: { type: Number, default: 1 }, by: user(), codes: [String] });
  const schema = new Schema({
    _id: Number,
    s: { type: String, alias: 'slug' },
    lower: { type: String, lowercase: true },
    status: { type: String, enum: ['open', 'draft'], default: 'draft' },
    level: { type: Number, default: 5 },
    nothing: { type: String, default: null },
    since: { type: Date, default: DAY },
    price: { type: Schema.Types.Decimal128, default: '2.50' },
    words: [String],
    maybeWords: { type: [String], default: undefined },
    roles: { type: [String], default: ['reader'] },
    author: user(),
    keeper: { ...user(), default: OTHER },
    editors: [user()],
    label: { type: String, ref: () => Labels },
    meta: { views: { type: Number, default: 0 }, by: user() },
    one: part(),
    filled: { type: part(), default: () => ({}) },
    parts: [part()],
  });
  const notes = { ref: 'Note', localField: '_id', foreignField: 'item' };
  schema.virtual('notes', notes);
  schema.virtual('flaggedNotes', { ...notes, match: { flagged: true } });
  schema.virtual('teams', { ref: 'Team', localField: '_id', foreignField: 'seats.item' });
  const Items = mongoose.model('Item', schema);
  Items.discriminator('Memo', new Schema({ sealed: Boolean, reader: user() }), 'memo');
  return { Users, Labels, Notes, Teams, Items };
}

function randomRows(random) {
  const { pick, times } = random;
  const withoutUnset = (row) => Object.fromEntries(Object.entries(row).filter(([, value]) => value !== UNSET));
  const user = () => pick([UNSET, null, ...ID]);
  const list = (make) => pick([UNSET, null, times(2, make), times(3, make)]);
  const word = () => pick(['a', 'A', '$s', null]);
  const part = () => withoutUnset({ size: pick([UNSET, null, 1, 2]), by: user(), codes: list(word) });
  const item = (_, index) =>
    withoutUnset({
      _id: index,
      __t: pick([UNSET, 'memo', 'Memo', 'gone']),
      s: pick([UNSET, null, 'a', 'A', 'a\n', '$s', '']),
      lower: pick([UNSET, 'a', 'A']),
      status: pick([UNSET, null, 'open', 'draft', 'legacy']),
      level: pick([UNSET, null, 1, 5, 9]),
      nothing: pick([UNSET, null, String(ME)]),
      since: pick([UNSET, null, new Date(0)]),
      price: pick([UNSET, null, decimal('2.5'), decimal('3')]),
      words: list(word),
      maybeWords: list(word),
      roles: list(() => pick(['reader', 'admin'])),
      author: user(),
      keeper: user(),
      editors: list(() => pick(ID)),
      label: pick([UNSET, null, 'red', 'RED', '$label']),
      meta: pick([UNSET, withoutUnset({ views: pick([UNSET, 3]), by: user() })]),
      one: pick([UNSET, null, part(), part()]),
      filled: pick([UNSET, null, part()]),
      parts: list(part),
      sealed: pick([UNSET, true, false]),
      reader: user(),
    });
  const someItem = () => pick([UNSET, null, random.int(30), random.int(30), random.int(30)]);
  return {
    Users: [{ _id: ME, name: 'me' }, { _id: OTHER, name: 'other', active: false }, { _id: ID[2] }],
    Labels: [
      { _id: 'red', color: 'f00' },
      { _id: '$label', color: '000' },
    ],
    Notes: Array.from({ length: 40 }, () =>
      withoutUnset({ item: someItem(), rank: random.int(3), flagged: pick([UNSET, true]) }),
    ),
    Teams: Array.from({ length: 8 }, () => ({
      name: pick(['x', 'y']),
      seats: times(4, () => withoutUnset({ item: someItem() })),
    })),
    Items: Array.from({ length: 30 }, item),
  };
}

const RULES = [
  is('id', '3'),
  ...['a', '$s', null].map((value) => is('slug', value)),
  owner('slug'),
  is('lower', 'A'),
  ...['draft', 'legacy', null].map((value) => is('status', value)),
  ...[5, { gt: 4 }, { lt: 5 }, null].map((value) => is('level', value)),
  is('nothing', null),
  owner('nothing'),
  is('since', DAY),
  is('since', { lt: DAY }),
  is('price', 2.5),
  is('price', { gt: 2.5 }),
  is('words', 'a'),
  owner('words'),
  owner('maybeWords'),
  is('roles', 'reader'),
  owner('author'),
  owner('author.id'),
  is('author.active', true),
  related('author', not(is('name', 'me'))),
  is('keeper.name', 'other'),
  owner('editors'),
  related('editors', allOf(is('active', true), is('name', null))),
  is('label.color', ['f00', '000']),
  is('meta.views', 0),
  is('meta.by.name', 'me'),
  is('one', null),
  is('one.size', 1),
  is('one.size', null),
  owner('one.by'),
  is('one.by.active', true),
  is('filled.size', 1),
  is('parts.size', 1),
  is('parts.codes', 'a'),
  owner('parts.by'),
  related('parts', allOf(is('size', 2), not(is('by.active', false)))),
  related('parts', [is('size', 2), is('by.name', 'me')]),
  is('notes.rank', 1),
  is('flaggedNotes.rank', 1),
  is('teams.name', 'x'),
  is('sealed', true),
  is('reader.name', 'me'),
];

const POPULATE = [
  'author',
  'keeper',
  'editors',
  'label',
  'meta.by',
  'one.by',
  'parts.by',
  'notes',
  'flaggedNotes',
  'teams',
  'reader',
];

export function describeAgreement(urlOf, options) {
  const { collation, ...settings } = options;
  const viewer = { id: String(ME), roles: [] };
  let database, models, populated;

  beforeAll(async () => {
    database = await connect(urlOf(), { ...settings, autoCreate: false, autoIndex: false });
    if (collation) database.mongoose.plugin((schema) => schema.set('collation', collation));
    models = defineModels(database.mongoose);
    for (const [name, rows] of Object.entries(randomRows(randomOf(1)))) await models[name].collection.insertMany(rows);
    populated = await models.Items.find()
      .sort('_id')
      .populate(POPULATE.map((path) => ({ path, strictPopulate: false })));
  });
  afterAll(() => database.mongoose.disconnect());

  const cases = RULES.flatMap((rule) => [rule, not(rule)]).map((rule) => [printRule(rule), rule]);

  it.each(cases)('%s', async (_, allow) => {
    const { Items } = models;
    const policy = definePolicy({ name: 'item', allow, fields: { _id: true } });
    const send = (handler, more) => respond(policy, handler, { viewer, ...more });
    const idsOf = (items) => items.map(({ _id }) => _id);
    // A rule that ends at a reference reads its id, which stays even if its document is gone.
    const endsAtId = /^(not\()?owner\('(author|editors|one\.by|parts\.by)'\)/.test(
      printRule(allow).replaceAll('"', "'"),
    );
    const documents = endsAtId ? await Items.find().sort('_id') : populated;
    const expected = idsOf(await send(() => documents, { onWarning() {} }));

    const page = await send((fields) => findPage(fields, Items), { page: { limit: 99 } });
    expect([idsOf(page.items), page.total]).toEqual([expected, expected.length]);

    const findEach = (fields) =>
      Promise.allSettled(idsOf(populated).map((_id) => findOneOrFail(fields, Items, { where: { _id } })));
    const found = await send(async (fields) =>
      (await findEach(fields)).flatMap(({ value, reason }) => {
        if (reason && reason.statusCode !== 404) throw reason;
        return value ?? [];
      }),
    );
    expect(idsOf(found)).toEqual(expected);

    await send(async (fields) => {
      const where = await resolveWhere(fields, Items);
      expect(idsOf(await Items.find(where).sort('_id'))).toEqual(expected);
      expect(idsOf(await Items.aggregate([{ $match: where }, { $sort: { _id: 1 } }]))).toEqual(expected);
      return [];
    });
  });

  it('has rows on which the rules differ', () => {
    expect(new Set(populated.map(({ constructor }) => constructor.modelName))).toEqual(new Set(['Item', 'Memo']));
    expect(populated.filter((item) => String(item.populated('author')) === String(DELETED))).not.toEqual([]);
  });
}
