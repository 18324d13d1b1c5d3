// Each query here takes away something that the whole document would refuse on. None of them may open the rule.
import os from 'node:os';
import { createConnection, Schema } from 'mongoose';
import { createSerializer, definePolicy, is, not, owner, related } from 'nestjs-fieldsets/core';
import { startMongo } from '../support/servers';

let server, connection, Ticket, warnings;

beforeAll(async () => {
  server = await startMongo();
  // The driver's own `import('os')` fails under Jest.
  connection = await createConnection(server.url, { runtimeAdapters: { os } }).asPromise();
  const user = { type: Number, ref: 'User' };
  const flags = { note: String, internal: Boolean, secret: { type: Boolean, default: false } };
  const User = connection.model(
    'User',
    new Schema({ _id: Number, name: String, banned: Boolean, code: String, boss: user }),
  );
  const part = () =>
    new Schema({
      ...flags,
      hidden: { type: Boolean, select: false },
      user,
      users: [user],
      ids: [Number],
      inner: new Schema(flags),
      items: [new Schema(flags)],
    });
  const schema = new Schema({
    _id: Number,
    text: String,
    code: String,
    ...flags,
    coerced: { type: Boolean, get: Boolean },
    ids: [Number],
    one: part(),
    many: [part()],
    list: [new Schema(flags)],
    nested: { ...flags, users: [user] },
    mixed: {},
    author: user,
  });
  schema.virtual('staff', { ref: 'User', localField: 'code', foreignField: 'code' });
  schema.virtual('chief', { ref: 'User', localField: 'code', foreignField: 'code', justOne: true });
  Ticket = connection.model('Ticket', schema);

  await User.create([
    { _id: 1, name: 'a', banned: true, code: 'c', boss: 1 },
    { _id: 2, name: 'b', banned: false, code: 'other' },
  ]);
  const set = { note: 'n', internal: true, secret: true };
  const whole = {
    ...set,
    hidden: true,
    user: 1,
    users: [2, 1],
    ids: [2, 1],
    inner: set,
    items: [{ note: 'first' }, set],
  };
  await Ticket.create({
    ...set,
    _id: 1,
    text: 't',
    code: 'c',
    coerced: true,
    ids: [2, 1],
    one: whole,
    many: [{ note: 'first' }, whole],
    list: whole.items,
    nested: { ...set, users: [2, 1] },
    mixed: set,
    author: 1,
  });
});
afterAll(async () => {
  await connection?.close();
  await server.stop();
});
beforeEach(() => {
  warnings = [];
  jest.spyOn(console, 'warn').mockImplementation((message) => warnings.push(message));
});

async function sees(query, options) {
  const policy = definePolicy({ name: 'ticket', fields: { shown: { get: () => true, ...options } } });
  return 'shown' in (await createSerializer().serialize(await query, { policy, viewer: { id: 1, roles: [] } }));
}

const select = (projection) => Ticket.findOne({}, projection);
const notBanned = { match: { banned: false } };

const FLAGS = [
  ['internal', () => select('text')],
  ['internal', () => select('_id')],
  ['internal', () => select({ internal: false })],
  ['internal', () => select({ ids: { $slice: 1 }, text: 1 })],
  ['internal', () => select({ ids: { $slice: 1 }, internal: 0 })],
  ['internal', () => select({ many: { $elemMatch: { note: 'n' } } })],
  ['internal', () => Ticket.findOneAndUpdate({}, { text: 't' }, { projection: 'text' })],
  ['secret', () => select('text')],
  ['secret', () => select('-secret')],
  ['coerced', () => select('text')],
  ['mixed.internal', () => select('mixed.note')],
  ...['one', 'many', 'nested', 'one.inner', 'one.items', 'many.inner', 'many.items'].flatMap((holder) =>
    ['internal', 'secret'].flatMap((flag) => [
      [`${holder}.${flag}`, () => select('text')],
      [`${holder}.${flag}`, () => select(`${holder}.note`)],
      [`${holder}.${flag}`, () => select(`-${holder}.${flag}`)],
      [`${holder}.${flag}`, () => select(`-${holder}`)],
    ]),
  ),
  ['one.internal', () => select('one._id')],
  ['one.internal', () => select({ one: { note: 1 } })],
  ['many.internal', () => select({ many: { note: 1 } })],
  ['nested.internal', () => select({ nested: { note: 1 } })],
  ['one.secret', () => select({ one: { note: 1 } })],
  ['list.internal', () => select({ list: { internal: 0 } })],
  ['many.inner.internal', () => select({ many: { inner: { note: 1 } } })],
  ['one.hidden', () => select()],
  ['many.hidden', () => select()],
  ['list.internal', () => select({ list: { $slice: 1 } })],
  ['many.internal', () => select({ many: { $elemMatch: { note: 'first' } } })],
  ['list.internal', () => select({ list: { $filter: { input: '$list', cond: { $eq: ['$$this.note', 'first'] } } } })],
  ['many.internal', () => Ticket.findOne({ 'many.note': 'first' }, 'many.$')],
  ['many.internal', () => Ticket.findOne({ 'many.note': 'first' }, 'many.internal.$')],
  ['one.items.internal', () => select({ 'one.items': { $slice: 1 } })],
  ['many.items.internal', () => select({ 'many.items': { $slice: 1 } })],
  ['author.banned', () => select().populate('author', 'name')],
  ['author.banned', () => select().populate('author', '-banned')],
  ['author.boss.banned', () => select().populate({ path: 'author', populate: { path: 'boss', ...notBanned } })],
  ...['one.user', 'many.user', 'one.users', 'many.users', 'nested.users', 'staff', 'chief'].map((path) => [
    `${path}.banned`,
    () => select().populate({ path, ...notBanned }),
  ]),
  ['staff.banned', () => select('text').populate('staff')],
  ['chief.banned', () => select('text').populate('chief')],
  ['staff.banned', () => select('-code').populate('staff')],
];

describe.each(FLAGS)('%s, case %#', (path, query) => {
  it('does not open not(is())', async () => {
    expect(await sees(query(), { allow: not(is(path, true)) })).toBe(false);
  });

  if (!path.includes('.')) return;
  const [, holder, name] = /(.*)\.(.*)/.exec(path);

  it('does not open not(related())', async () => {
    expect(await sees(query(), { allow: not(related(holder, is(name, true))) })).toBe(false);
  });
});

it.each(FLAGS.filter(([path]) => path !== 'mixed.internal'))(
  'calls no function that needs %s, case %#',
  async (path, query) => {
    expect(await sees(query(), { allow: () => true, needs: [path] })).toBe(false);
    expect(warnings).toEqual([expect.stringContaining('A rule of the policy "ticket" reads')]);
  },
);

it.each([
  ['id', () => select('-_id')],
  ['one.ids', () => select({ 'one.ids': { $slice: 1 } })],
  ['many.ids', () => select({ 'many.ids': { $slice: 1 } })],
  ['author', () => select().populate('author', '-_id')],
  ['many.users', () => select().populate({ path: 'many.users', ...notBanned })],
])('does not open not(owner(%p)), case %#', async (path, query) => {
  expect(await sees(query(), { allow: not(owner(path)) })).toBe(false);
});

it.each([
  ['internal', () => select('internal')],
  ['coerced', () => select('-text')],
  ['one.inner.internal', () => select('one')],
  ['one.inner.internal', () => select('one.inner.internal')],
  ['many.items.internal', () => select('many.items')],
  ['many.items.internal', () => select('-many.items.note')],
  ['many.internal', () => select({ many: { internal: 1 } })],
  ['many.internal', () => select({ ids: { $slice: 1 } })],
  ['many.hidden', () => select('+many.hidden')],
  ['staff.banned', () => select('code').populate('staff')],
  ['one.users.banned', () => select().populate('one.users')],
  ['internal', async () => (await select('text')).set({ internal: true })],
])('takes %s for whole where the query loaded it, case %#', async (path, query) => {
  expect(await sees(query(), { allow: is(path, true) })).toBe(true);
  expect(await sees(query(), { allow: () => true, needs: [path] })).toBe(true);
  expect(warnings).toEqual([]);
});
