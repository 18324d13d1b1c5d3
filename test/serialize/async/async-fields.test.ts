import { createHook } from 'node:async_hooks';
import {
  BaseSerializerService,
  createSerializer,
  definePolicy,
  owner,
  Serializable,
  Visible,
} from 'nestjs-fieldsets/core';
import { admin, gate, member, send, sleep } from '../../support/serialize';

const serializer = createSerializer({ inject: (token) => `provider ${token}` });
const ids = (records) => records.map(({ id }) => id);

describe('async fields', () => {
  it('keep their position, and vanish if hidden or undefined', async () => {
    const fields = {
      a: { get: () => sleep(5).then(() => 1) },
      b: { allow: async () => false },
      c: { get: async () => undefined },
      d: true,
    };
    expect(JSON.stringify(await send({ b: 2, d: 4 }, { policy: definePolicy({ name: 'p', fields }) }))).toBe(
      '{"a":1,"d":4}',
    );
  });

  it('are dropped from an array without moving the others', async () => {
    const policy = definePolicy({ name: 'p', fields: { list: { json: false } } });
    const list = [Promise.resolve(1), sleep(2).then(() => null), Promise.resolve([2])];
    expect(await send({ list }, { policy, fields: 'list{x}' })).toEqual({ list: [null, []] });
  });

  it('run concurrently, batches included: each of these waits for the others to start', async () => {
    const { open, opened } = gate();
    let started = 0;
    const meet = (value) => (++started === 5 && open(), opened.then(() => value));
    const Child = definePolicy({ name: 'child', fields: { n: { batch: (records) => meet(ids(records)) } } });
    const policy = definePolicy({
      name: 'p',
      fields: { a: { get: () => meet(1) }, b: { allow: () => meet(true) }, child: { policy: Child } },
    });
    const record = (id) => ({ b: 2, child: { id } });
    expect(await serializer.serialize([record(1), record(2)], { policy })).toEqual(
      [1, 2].map((n) => ({ a: 1, b: 2, child: { n } })),
    );
  });

  it('fail the whole call, and leave no rejection unhandled', async () => {
    const fail = (message, ms) => ({ get: () => sleep(ms).then(() => Promise.reject(new Error(message))) });
    const thrower = { get: () => JSON.parse('{') };
    await expect(
      send({}, { policy: definePolicy({ name: 'p', fields: { a: fail('first', 0), b: fail('second', 10) } }) }),
    ).rejects.toThrow('first');
    await expect(
      send({}, { policy: definePolicy({ name: 'p', fields: { a: fail('late', 0), b: thrower } }) }),
    ).rejects.toThrow(SyntaxError);
    await sleep(30);
  });

  it('are not followed after a failure if waiting for them starts their work', async () => {
    let started = 0;
    class Lazy extends Promise<unknown> {
      override then(...callbacks) {
        return Promise.resolve(++started < 100 ? row() : null).then(...callbacks);
      }
    }
    const row = () => ({ next: new Lazy(() => undefined) });
    const policy = definePolicy({ name: 'p', fields: { id: { get: () => JSON.parse('{') } } });
    await expect(serializer.serialize(row(), { policy })).rejects.toThrow(SyntaxError);
    await sleep(0);
    expect(started).toBe(1);
  });

  it('are refused by serializeSync, by name, only when selected', () => {
    const fields = { id: true, a: { get: async () => 1 }, b: { batch: async () => [1] }, c: { batch: ids } };
    const sync = (selected) =>
      serializer.serializeSync({ id: 1 }, { policy: definePolicy({ name: 'p', fields }), fields: selected });
    expect(sync('id,c')).toEqual({ id: 1, c: 1 });
    expect(() => sync('a')).toThrow(/p\.a is async/);
    expect(() => sync('b')).toThrow(/p\.b is async/);
  });

  it('are the only reason for a promise per record', async () => {
    const policy = definePolicy({
      name: 'p',
      fields: { id: { allow: [owner('id'), () => true] }, a: { get: () => 1 } },
    });
    let promises = 0;
    const hook = createHook({ init: (_, type) => void (type === 'PROMISE' && promises++) }).enable();
    const done = serializer.serialize(
      Array.from({ length: 1000 }, (_, id) => ({ id })),
      { policy, viewer: member(1) },
    );
    hook.disable();
    expect(await done).toHaveLength(1000);
    expect(promises).toBe(1);
  });

  it('get the viewer and inject', async () => {
    const policy = definePolicy({
      name: 'p',
      fields: { a: { get: (_, { viewer, inject }) => `${viewer.id} ${inject('X')}` } },
    });
    expect(await serializer.serialize({}, { policy, viewer: admin })).toEqual({ a: '100 provider X' });
  });
});

describe('a batch', () => {
  it('is called once for a level, however late its records come, with only those that are allowed', async () => {
    const batch = jest.fn(async (records) => ids(records).map((id) => id * 2));
    const Child = definePolicy({
      name: 'child',
      fields: { n: { batch, allow: ({ id }) => sleep(id % 3).then(() => id !== 21) } },
    });
    const children = {
      policy: Child,
      get: ({ id }) => sleep(id * 5).then(() => [{ id: id * 10 }, { id: id * 10 + 1 }]),
    };
    const sent = await serializer.serialize([{ id: 2 }, { id: 1 }], {
      policy: definePolicy({ name: 'p', fields: { children } }),
    });
    expect(sent).toEqual([{ children: [{ n: 40 }, {}] }, { children: [{ n: 20 }, { n: 22 }] }]);
    expect(batch).toHaveBeenCalledTimes(1);
    expect(ids(batch.mock.calls[0][0]).sort()).toEqual([10, 11, 20]);
  });

  it('is called once for each level of a recursive policy', async () => {
    const batch = jest.fn((records) =>
      records.map(({ id }) => (id < 100 ? [{ id: id * 10 }, { id: id * 10 + 1 }] : [])),
    );
    const policy = definePolicy({ name: 'node', fields: { below: { batch, policy: () => policy } } });
    await serializer.serialize({ id: 1 }, { policy });
    expect(batch.mock.calls.map(([records]) => ids(records))).toEqual([[1], [10, 11], [100, 101, 110, 111]]);
  });

  it('must give one value for each record', async () => {
    const policy = definePolicy({ name: 'user', fields: { n: { batch: async () => [1] } } });
    await expect(send([{}, {}], { policy })).rejects.toThrow(/batch of user\.n gave 1 values for 2 records/);
  });
});

describe('serializer services', () => {
  class Tags extends BaseSerializerService<string, object> {
    serialize = jest.fn(async (tag, role) => ({ tag, role }));
  }
  class Secretive {
    @Visible() id = 1;
    password = 'secret';
  }

  it('run at any depth, only if selected, and their results are undeclared data', async () => {
    const tags = new Tags();
    const value = {
      a: [tags.markSerializableValue('x')],
      b: new Serializable(() => ({ tags: tags.markSerializableCollection(['y']), by: new Secretive() })),
    };
    expect(await serializer.serialize(value, { viewer: admin, fields: 'b{tags.role,by}' })).toEqual({
      b: { tags: [{ role: 'admin' }], by: { id: 1 } },
    });
    expect(tags.serialize.mock.calls.map(([tag]) => tag)).toEqual(['y']);
  });

  it("get the user's own role before the viewer's first", async () => {
    const role = { name: 'object role' };
    expect(await send([new Serializable((given) => given)], { viewer: { roles: ['first'], user: { role } } })).toEqual([
      role,
    ]);
  });

  it('are bounded by a declared policy', async () => {
    expect(await send(new Serializable(async () => [{ id: 2, password: 'secret' }]), { policy: Secretive })).toEqual([
      { id: 2 },
    ]);
  });

  it('pass a missing entity on, and serialize collections directly', async () => {
    const tags = new Tags();
    expect(await send({ a: tags.markSerializableValue(null), b: tags.markSerializableCollection(undefined) })).toEqual({
      a: null,
    });
    expect(await tags.serializeCollectionForRole(['x'], 'r')).toEqual([{ tag: 'x', role: 'r' }]);
  });

  it('end with an error if they mark each other for ever', async () => {
    const again = () => new Serializable(async () => ({ next: again() }));
    await expect(send(again())).rejects.toThrow(/deeper than 1000/);
  });
});
