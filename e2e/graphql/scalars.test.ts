import { GraphQLScalarType } from 'graphql';
import { definePolicy } from 'nestjs-fieldsets';
import { ADMIN } from '../support/app';
import { startGraphql, withLoginMiddleware } from '../support/graphql';
import { fullUser, publicUser, User } from '../support/users';

class Money {
  cents = 5n;
  format() {
    return `${this.cents}c`;
  }
}

class Box {
  #user = new User();
  open() {
    return { user: this.#user };
  }
}

class Sealed extends Box {
  toJSON() {
    return this.open();
  }
}

const same = (value) => value;

async function send(value, serialize, { type = 'Custom', user = undefined, fieldsets = {} } = {}) {
  const resolvers = { Custom: new GraphQLScalarType({ name: 'Custom', serialize }), Query: { it: () => value } };
  const app = await startGraphql({
    fieldsets,
    configure: withLoginMiddleware,
    options: { typeDefs: `scalar Custom type Query { it: ${type} }`, resolvers },
  });
  return (await app.data('{ it }', user)).it;
}

it.each([
  ['a class that holds a BigInt', new Money(), (money) => money.format(), '5c'],
  ['a plain object that holds a BigInt', { cents: 5n }, ({ cents }) => Number(cents * 2n), 10],
  ['a Date', new Date(7), (date) => date.getTime(), 7],
  ['a Date in a plain object', { from: new Date(7) }, ({ from }) => from.getTime(), 7],
  ['a Map', new Map([['a', 1]]), Object.fromEntries, { a: 1 }],
])('a scalar gets %s as it is, once', async (_, value, serialize, sent) => {
  const spy = jest.fn(serialize);
  expect(await send(value, spy)).toEqual(sent);
  expect(spy).toHaveBeenCalledTimes(1);
  expect(spy.mock.calls[0][0]).toBe(value);
});

it.each([
  ['passes on', { users: [new User()] }, same, { users: [publicUser()] }],
  ['copies', new User(), (user) => ({ ...user }), publicUser()],
  ['prints', { by: new User() }, JSON.stringify, JSON.stringify({ by: publicUser() })],
  ['takes out of a Map', new Map([['by', new User()]]), Object.fromEntries, { by: publicUser() }],
  ['takes out of a private field', new Box(), (box) => box.open(), { user: publicUser() }],
  ['leaves to a toJSON', new Sealed(), same, { user: publicUser() }],
  ['prints through a toJSON', new Sealed(), JSON.stringify, JSON.stringify({ user: publicUser() })],
  ['looks up by its id', 1, (id) => new User(id), publicUser()],
])('a record is filtered that a scalar %s', async (_, value, serialize, sent) => {
  expect(await send(value, serialize)).toEqual(sent);
});

it.each([
  ['promises', '[Custom]', () => [Promise.resolve(new User())], [fullUser()]],
  ['a Set', '[Custom!]!', () => new Set([new User()]), [fullUser()]],
  ['lists', '[[Custom]]', () => [Promise.resolve([new User(), null])], [[fullUser(), null]]],
])('records are filtered for the viewer in a list of scalars made of %s', async (_, type, make, sent) => {
  expect(await send(make(), same, { type, user: ADMIN })).toEqual(sent);
});

it('JSON from a scalar is redacted, and its BigInts are strings', async () => {
  expect(await send({ token: 'secret', size: 1n }, same, { fieldsets: { redact: ['token'] } })).toEqual({ size: '1' });
});

it('asks for no viewer where a scalar holds no record', async () => {
  const viewer = jest.fn();
  expect(await send({ at: new Date(0) }, same, { fieldsets: { viewer } })).toEqual({ at: '1970-01-01T00:00:00.000Z' });
  expect(viewer).not.toHaveBeenCalled();
});

it("writes a scalar under its field's policy", async () => {
  const Settings = definePolicy({ name: 'settings', fields: { theme: true } });
  definePolicy({ name: 'profile', for: class Profile {}, fields: { settings: { policy: Settings } } });
  const typeDefs = 'scalar Json type Profile { settings: Json } type Query { profile: Profile }';
  const resolvers = { Query: { profile: () => ({ settings: { theme: 'dark', key: 'secret' } }) } };
  const app = await startGraphql({ options: { typeDefs, resolvers } });
  expect(await app.data('{ profile { settings } }')).toEqual({ profile: { settings: { theme: 'dark' } } });
});
