import { createSerializer, definePolicy, Serializable } from 'nestjs-fieldsets/core';

const Member = definePolicy({ name: 'member', fields: { id: true } });
const range = (length, each) => Array.from({ length }, (_, index) => each(index));

describe('limits.records', () => {
  const limited = (records) => createSerializer({ limits: { records } });

  it('charges nothing for a back-reference that is left out', async () => {
    const one = { batch: (rows) => rows.map(() => 1) };
    const Order = definePolicy({ name: 'order', fields: { lines: { policy: () => Line } } });
    const Line = definePolicy({ name: 'line', fields: { a: one, b: one, c: one, order: { policy: Order } } });
    const orders = range(1000, () => ({}));
    for (const order of orders) order.lines = range(10, () => ({ order }));
    expect(await limited(11_000).serialize(orders, { policy: Order })).toHaveLength(1000);
  });

  it('counts a Serializable record once', async () => {
    const rows = range(600, (id) => new Serializable(() => ({ id })));
    expect(await limited(600).serialize(rows, { policy: Member })).toHaveLength(600);
    await expect(limited(599).serialize(rows, { policy: Member })).rejects.toThrow(/more than 599 records/);
  });

  it('counts the lists of records that go round a cycle', async () => {
    const User = definePolicy({ name: 'user', fields: { posts: { policy: () => Post } } });
    const Post = definePolicy({ name: 'post', fields: { tags: true, by: { optIn: true, policy: User } } });
    const user = {};
    user.posts = range(10, () => ({ tags: range(2000, Number), by: user }));
    const call = { policy: User, fields: 'posts.by.posts.by.posts' };
    await expect(limited(50_000).serialize(user, call)).rejects.toThrow(/more than 500000 values/);
  });
});

describe('records inside others of their kind', () => {
  const policy = definePolicy({ name: 'node', fields: { tags: true, children: { policy: () => policy } } });
  const tags = range(1000, Number);
  const send = (children) => createSerializer({ limits: { records: 1001 } }).serialize({ children }, { policy });

  it('are only counted where they are a tree in memory', async () => {
    expect((await send(range(1000, () => ({ tags })))).children).toHaveLength(1000);
  });

  it('have their values counted where they repeat', async () => {
    await expect(send(Array(1000).fill({ tags }))).rejects.toThrow(/more than 500000 values/);
  });
});
