import {
  createSerializer,
  definePolicy,
  oneOf,
  parseFields,
  Resource,
  Serializable,
  Visible,
} from 'nestjs-fieldsets/core';
import { fieldsetOf } from '../support/fieldset';
import { admin, make, send } from '../support/serialize';

const Member = definePolicy({ name: 'member', fields: { id: true } });
const range = (length, each) => Array.from({ length }, (_, index) => each(index));

describe('two policies on one record', () => {
  class Writer {}
  definePolicy({
    name: 'writer',
    for: Writer,
    fields: { name: true, posts: { get: (one) => one.all }, phone: { get: () => 'withheld' } },
  });
  const writer = make(Writer, { name: 'Legal Name', nick: 'fox', phone: '555', all: ['live', 'draft'] });
  const under = (fields) => send(writer, { policy: definePolicy({ name: 'card', fields }) });

  it.each([{ get: (one) => one.all.slice(0, 1) }, { batch: (all) => all.map((one) => one.all.slice(0, 1)) }])(
    "keep the declared way of computing a field, not the class's (%#)",
    async (posts) => expect(await under({ posts })).toEqual({ posts: ['live'] }),
  );

  it('send neither property where the declared `from` names one that the class withholds', async () => {
    expect(await under({ name: { from: 'nick' } })).toEqual({});
  });

  it("send what the class computes in a property's place, and never that property under another name", async () => {
    expect(await under({ phone: true, tel: { from: 'phone' } })).toEqual({ phone: 'withheld' });
  });

  it('let a subclass compute a field anew, as it may override a getter', async () => {
    class Base {
      @Visible() id = 1;
      @Visible({ get: () => 'short' }) text;
    }
    class Sub extends Base {
      @Visible({ get: () => 'long' }) text;
    }
    expect(await send(new Sub(), { policy: Base })).toEqual({ id: 1, text: 'long' });
    expect(await send(new Sub(), { policy: Base, fields: 'id' })).toEqual({ id: 1 });
    expect(await send(new Sub())).toEqual({ id: 1, text: 'long' });
  });

  it('make one batch call for a class and its subclass', async () => {
    const batch = jest.fn((rows) => rows.map(() => []));
    class Base {
      @Visible({ policy: Member, batch }) tags;
    }
    class Sub extends Base {
      @Visible() extra;
    }
    await createSerializer().serialize([new Base(), new Sub(), new Base()], { policy: Base, fields: 'tags{id}' });
    expect(batch.mock.calls.map(([rows]) => rows.length)).toEqual([3]);
  });
});

describe('`at`', () => {
  const row = { id: 1, password: 'secret' };
  class Page {}
  definePolicy({ name: 'page', for: Page, fields: { total: { allow: 'admin' }, items: { policy: Member } } });
  const page = make(Page, { total: 1, items: [row], cursor: 'secret' });

  it("keeps the policy of the envelope's field, with or without a declared one", async () => {
    const wider = definePolicy({ name: 'wider', fields: { id: true, password: true } });
    expect(await send(page, { at: 'items' })).toEqual({ items: [{ id: 1 }] });
    expect(await send(page, { at: 'items', policy: wider, viewer: admin })).toEqual({ total: 1, items: [{ id: 1 }] });
  });

  it.each([
    ['0', [[row], 7], [[{ id: 1 }], 7]],
    ['0', [[], 0], [[], 0]],
    ['1', [7, [row]], [7, [{ id: 1 }]]],
    [['items', ''], { items: [row], total: 1 }, { items: [{ id: 1 }], total: 1 }],
    [
      ['items', ''],
      [row, row],
      [{ id: 1 }, { id: 1 }],
    ],
    [['items', ''], row, { id: 1 }],
    [
      ['0', ''],
      [row, row],
      [{ id: 1 }, { id: 1 }],
    ],
    [['data.items', 'data'], { data: [row] }, { data: [{ id: 1 }] }],
  ])('%j finds the records of %j', async (at, value, sent) => {
    expect(await send(value, { policy: Member, at })).toEqual(sent);
  });

  it('tells a record that has a toJSON from an envelope that has one', async () => {
    class Row {
      id = 1;
      toJSON = () => row;
    }
    class Paginated {
      toJSON = () => ({ items: [row] });
    }
    const call = { policy: Member, at: ['items', ''] };
    expect(await send(new Row(), call)).toEqual({ id: 1 });
    expect(await send(new Paginated(), call)).toEqual({ items: [{ id: 1 }] });
  });

  it.each([
    ['0', [row, row]],
    [['items', 'rows'], { data: [row] }],
  ])('%j refuses %j', async (at, value) => {
    await expect(send(value, { policy: Member, at })).rejects.toThrow(/has nothing at/);
  });
});

describe('a declared policy', () => {
  it.each([
    ['text', (self) => JSON.stringify({ ...self })],
    ['a number', () => 7],
    ['an error', (self) => self.team.name],
  ])('beats a toJSON that gives %s', async (_, toJSON) => {
    class Row {
      id = 1;
      password = 'secret';
      toJSON() {
        return toJSON(this);
      }
    }
    expect(await send([new Row(), new Row()], { policy: Member })).toEqual([{ id: 1 }, { id: 1 }]);
  });

  it('takes an iterator for a list, not for a record', async () => {
    const rows = new Map([[1, { id: 1, password: 'secret' }]]).values();
    expect(await createSerializer().serialize(rows, { policy: Member })).toEqual([{ id: 1 }]);
  });
});

describe('a plain row', () => {
  class Person {
    @Visible({ allow: (person) => !person.isPrivate() }) bio;
    @Visible() get phone() {
      return this.raw;
    }
    @Visible() get label() {
      return `tel ${this.phone}`;
    }
    isPrivate() {
      return this.mode === 'private';
    }
  }
  @Resource('minor')
  class Minor extends Person {
    get phone() {
      return 'hidden';
    }
  }

  it.each([(row) => row, Object.freeze])("shows rules its class's methods, frozen or not (%#)", async (prepare) => {
    const rows = ['private', 'public'].map((mode) => prepare({ mode, bio: mode }));
    expect(await send(rows, { policy: Person, fields: 'bio' })).toEqual([{}, { bio: 'public' }]);
  });

  it("gets a subclass's getter, through other getters too", async () => {
    expect(await send({ raw: '555' }, { policy: Minor })).toEqual({ phone: 'hidden', label: 'tel hidden' });
  });
});

describe('a Fieldset over oneOf', () => {
  it('takes steps in proportion to the path', () => {
    const kindsAsked = jest.fn();
    const kind = (name) => () => (kindsAsked(), kinds[name]);
    const Item = oneOf((item) => item.kind, { file: kind('file'), folder: kind('folder') });
    const fields = { id: true, parent: { optIn: true, policy: Item } };
    const kinds = { file: definePolicy({ name: 'file', fields }), folder: definePolicy({ name: 'folder', fields }) };
    // Doubling at each step would never end.
    const path = `${'parent.'.repeat(200)}id`;
    expect(fieldsetOf(Item).allows(path)).toBe(true);
    expect(fieldsetOf(Item, 'parent').at(path).paths).toEqual([]);
    expect(kindsAsked).toHaveBeenCalledTimes(2);
  });

  it('has what any kind sends, and allows what every kind does', () => {
    const Company = definePolicy({ name: 'company', fields: { id: { allow: 'admin' }, vat: true } });
    const bill = (name, policy) => definePolicy({ name, fields: { to: { policy } } });
    const Bill = oneOf((one) => one.kind, { home: bill('home', Member), work: bill('work', Company) });
    const fields = fieldsetOf(Bill);
    expect([fields.has('to.vat'), fields.allows('to.vat'), fields.allows('to.id')]).toEqual([true, false, false]);
    expect(fields.paths).toEqual(['to.id', 'to.vat']);
    expect(fieldsetOf(Bill, undefined, admin).allows('to.id')).toBe(true);
  });
});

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

it('refuses records that nest without end by name, not by a stack overflow', async () => {
  const policy = definePolicy({ name: 'link', fields: { next: { policy: () => policy, get: () => ({}) } } });
  await expect(send({}, { policy })).rejects.toThrow(/link\.next is nested deeper than 1000 levels/);
});

it('sends records that nest just short of that, at once or with a batch', async () => {
  const depth = { optIn: true, batch: (links) => links.map((link) => link.depth) };
  const chain = (more) => range(999, Number).reduce((next, at) => ({ ...more(at), next }), null);
  const value = chain((at) => ({ depth: at }));
  const policy = definePolicy({ name: 'link', fields: { depth, next: { policy: () => policy } } });
  const fields = parseFields('', { types: { link: 'depth,next' } });
  expect(JSON.stringify(createSerializer().serializeSync(value, { policy }))).toBe(JSON.stringify(chain(() => ({}))));
  expect(JSON.stringify(await send(value, { policy, fields }))).toBe(JSON.stringify(value));
});

it('refuses a reply that could be a record or its envelope', async () => {
  const policy = definePolicy({ name: 'order', fields: { id: true } });
  const order = { id: 1, items: [{ id: 2 }], cardNumber: 'secret' };
  await expect(send(order, { policy, at: ['items', ''] })).rejects.toThrow(/could be a record or its envelope/);
});
