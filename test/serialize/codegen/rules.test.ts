import { Mongoose, Schema } from 'mongoose';
import { definePolicy, is, not, owner } from 'nestjs-fieldsets/core';
import { bothEngines, hotSerializer, member } from '../../support/serialize';

beforeAll(() => jest.spyOn(console, 'warn').mockImplementation(() => undefined));

describe('a generated rule on a Mongoose document', () => {
  const schema = new Schema({
    text: String,
    status: { type: String, get: (status) => status ?? 'open' },
    closedAt: { type: Date, get: (date) => date ?? new Date(0) },
  });
  const Note = new Mongoose().model('Note', schema);
  const send = bothEngines();

  it.each([
    ['a getter of a path that was left out', is('status', 'open'), { text: 1 }],
    ['the same under not', not(is('status', 'draft')), { status: 0 }],
    ['a date from such a getter', is('closedAt', new Date(0)), { text: 1 }],
  ])('is in doubt on %s', async (_, allow, projection) => {
    const policy = definePolicy({ name: 'note', fields: { text: { allow } } });
    const notes = [Note.hydrate({ text: 'whole' }), Note.hydrate({ text: 'partial' }, projection)];
    expect(await send(notes, { policy })).toEqual([{ text: 'whole' }, {}]);
  });
});

describe.each([
  ['a promise', (promise) => promise],
  ['a list of promises', (promise) => [promise]],
])('a generated rule on a getter that gives %s', (_, wrap) => {
  const rowsWith = (load) =>
    Array.from({ length: 10 }, (_, id) => ({
      id,
      get author() {
        return wrap(load());
      },
    }));
  const callWith = (allow) => ({
    policy: definePolicy({ name: 'row', allow, fields: { id: true } }),
    viewer: member(1),
  });

  it.each(['author', 'author.id'])("doesn't start its work twice for each record, at %s", async (path) => {
    const [serializer, call] = [hotSerializer(), callWith(owner(path))];
    const load = jest.fn(async () => ({ id: 1 }));
    for (let round = 0; round < 3; round++) {
      load.mockClear();
      expect(await serializer.serialize(rowsWith(load), call)).toHaveLength(10);
    }
    expect(load).toHaveBeenCalledTimes(10);
  });

  it('leaves no rejection unhandled', async () => {
    const [serializer, call] = [hotSerializer(), callWith(owner('author'))];
    await serializer.serialize({ id: 0, author: 1 }, call);
    const handlers = [];
    const load = () => {
      const promise = Promise.reject(new Error('down'));
      promise.catch(() => undefined);
      handlers.push(jest.spyOn(promise, 'then'));
      return promise;
    };
    await expect(serializer.serialize(rowsWith(load), call)).rejects.toThrow('down');
    expect(handlers.map(({ mock }) => mock.calls.length)).not.toContain(0);
  });
});
