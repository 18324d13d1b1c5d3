import os from 'node:os';
import { createConnection, Schema } from 'mongoose';
import { createSerializer, definePolicy, not, owner } from 'nestjs-fieldsets/core';
import { startMongo } from '../support/servers';

const person = (ref) => ({ type: Schema.Types.ObjectId, ref });
let server, connection, Club, ada, bob, warnings;

beforeAll(async () => {
  server = await startMongo();
  // The driver's own `import('os')` fails under Jest.
  connection = await createConnection(server.url, { runtimeAdapters: { os } }).asPromise();
  const personSchema = () => new Schema({ active: Boolean, bossId: Number, club: Schema.Types.ObjectId });
  const Person = connection.model('Person', personSchema());
  const onlyActive = personSchema().pre('find', function () {
    this.where({ active: true });
  });
  connection.model('ActivePerson', onlyActive, 'people');
  const schema = new Schema({
    text: String,
    internal: Boolean,
    hidden: { type: Boolean, select: false },
    settings: { internal: Boolean, theme: String },
    banned: [person('Person')],
    barred: [person('ActivePerson')],
    founder: person('Person'),
    blockedIds: [Number],
  });
  schema.virtual('staff', { ref: 'Person', localField: '_id', foreignField: 'club' });
  schema.virtual('active', { ref: 'Person', localField: '_id', foreignField: 'club', match: { active: true } });
  Club = connection.model('Club', schema);
  const club = new Club({ text: 't', internal: true, hidden: true, settings: { internal: true }, blockedIds: [1, 2] });
  [ada, bob] = await Person.create([
    { active: false, bossId: 1, club },
    { active: true, bossId: 2, club },
  ]);
  await club.set({ banned: [bob, ada], barred: [bob, ada], founder: ada }).save();
});
afterAll(async () => {
  await connection?.close();
  await server.stop();
});
beforeEach(() => {
  warnings = [];
  jest.spyOn(console, 'warn').mockImplementation((message) => warnings.push(message));
});

async function sees(query, options, id = 1) {
  const policy = definePolicy({ name: 'club', fields: { text: options } });
  return 'text' in (await createSerializer().serialize(await query, { policy, viewer: { id, roles: [] } }));
}

describe('a function rule on a Mongoose document', () => {
  it.each([
    ['internal', 'text'],
    ['internal', '-internal'],
    ['hidden', ''],
    ['settings.internal', 'text settings.theme'],
    ['settings', 'text settings.theme'],
    ['staff', ''],
  ])('is a doubt where it needs %s and the query selects "%s"', async (path, select) => {
    expect(await sees(Club.findOne({}, select), { allow: () => true, needs: [path] })).toBe(false);
    expect(warnings).toEqual([expect.stringContaining(`reads "${path}"`)]);
  });

  it('runs, with no warning, on a path that was selected and is unset', async () => {
    const allow = (club) => club.settings.theme === undefined;
    expect(await sees(Club.findOne(), { allow, needs: ['settings.theme'] })).toBe(true);
    expect(warnings).toEqual([]);
  });
});

describe('a list that the query narrows', () => {
  const match = { active: true };
  const NARROWED = [
    ['banned.bossId', () => Club.findOne().populate({ path: 'banned', match })],
    ['banned.bossId', () => Club.findOne().populate({ path: 'banned', perDocumentLimit: 1, sort: '-bossId', match })],
    ['barred.bossId', () => Club.findOne().populate('barred')],
    ['staff.bossId', () => Club.findOne().populate({ path: 'staff', match })],
    ['staff.bossId', () => Club.findOne().populate({ path: 'staff', options: { sort: '-bossId', limit: 1 } })],
    ['blockedIds', () => Club.findOne({}, { blockedIds: { $slice: -1 } })],
  ];

  it.each(NARROWED)('does not open not(owner(%p)), case %#', async (path, query) => {
    expect(await sees(query(), { allow: not(owner(path)) })).toBe(false);
    expect(warnings).toEqual([expect.stringContaining('loaded only a part')]);
  });

  it.each(NARROWED)('keeps a match at %p, case %#', async (path, query) => {
    expect(await sees(query(), { allow: owner(path) }, 2)).toBe(true);
    expect(warnings).toEqual([]);
  });

  it('does not pass a single record that was left out for an empty one', async () => {
    const query = Club.findOne().populate({ path: 'founder', match });
    expect(await sees(query, { allow: not(owner('founder.bossId')) })).toBe(false);
  });

  it('is whole for a rule that only reads its ids', async () => {
    const query = () => Club.findOne().populate({ path: 'banned', match });
    expect(await sees(query(), { allow: owner('banned') }, ada.id)).toBe(true);
    expect(await sees(query(), { allow: not(owner('banned')) }, 'someone else')).toBe(true);
  });

  it("is whole under a virtual's own match, or where the match leaves nothing out", async () => {
    expect(await sees(Club.findOne().populate('active'), { allow: not(owner('active.bossId')) })).toBe(true);
    const query = Club.findOne().populate({ path: 'banned', match: { bossId: { $gt: 0 } } });
    expect(await sees(query, { allow: not(owner('banned.bossId')) }, 3)).toBe(true);
  });
});
