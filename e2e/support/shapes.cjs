// Responses that multiply without end, and ones that are merely large. `node shapes.cjs NAME` writes one as far
// as its JSON text and prints the outcome, so that a test can cap the heap. With no name it lists them.
const { BaseSerializerService, createSerializer, definePolicy, oneOf, Serializable } = require('nestjs-fieldsets/core');

const range = (length, each) => Array.from({ length }, (_, index) => each(index));
const columns = (count, value) => ({ ...Object.fromEntries(range(count, (index) => [`column${index}`, value])) });
const FIFTY = columns(50, 1);
/** A string of its own, as a database driver gives, rather than one that V8 can share. */
const text = (length) => 'x'.repeat(length).toUpperCase();
const nextTurn = () => new Promise(setImmediate);

let lastId = 0;
const rows = (count, more = () => ({})) => range(count, () => ({ id: ++lastId, ...more() }));

function people(friends, fields = {}, options = {}) {
  const policy = definePolicy({
    name: 'person',
    ...options,
    fields: { id: true, ...fields, friends: { policy: () => policy, ...friends } },
  });
  return policy;
}

function clique(size, more) {
  const all = rows(size, more);
  for (const person of all) person.friends = all;
  return all[0];
}

const FRESH_ROWS = {
  get: (count) => [{}, people({ get: () => rows(count) })],
  'async get': (count) => [{}, people({ get: () => nextTurn().then(() => rows(count)) })],
  batch: (count) => [{}, people({ batch: async (all) => all.map(() => rows(count)) })],
  'lazy promises': (count) => {
    class Person {
      id = ++lastId;
      get friends() {
        return Promise.resolve(range(count, () => new Person()));
      }
    }
    return [new Person(), people({}, {}, { for: Person })];
  },
  'class getters': (count) => {
    class Person {
      get friends() {
        return rows(count);
      }
    }
    return [{}, people({}, {}, { for: Person })];
  },
};

function services(count, more) {
  class People extends BaseSerializerService {
    async serialize({ id }) {
      const load = (role) => nextTurn().then(() => this.serializeCollection(rows(count), role));
      return { id, ...more(), friends: new Serializable(load) };
    }
  }
  return [new People().markSerializableValue({})];
}

function transformed(friends, more) {
  const { Exclude, Expose } = require('class-transformer');
  class Person {
    id = ++lastId;
    get friends() {
      return friends(() => Object.assign(new Person(), more?.()));
    }
  }
  Exclude()(Person.prototype, 'password');
  Expose()(Person.prototype, 'friends');
  return [new Person()];
}

/** Each gives a value, its policy and a selection. A named path of 15 steps is the longest that a client may write. */
const DEEP = `${'friends.'.repeat(15)}id`;
const bio = (options) => people({}, { bio: options });
const endless = {
  ...Object.fromEntries(
    Object.entries(FRESH_ROWS).flatMap(([way, make]) => [
      ...[2, 10, 1000].map((count) => [`${count} fresh rows each, by ${way}`, () => make(count)]),
      [`30 fresh rows each, by ${way}, along a named path`, () => [...make(30), DEEP]],
    ]),
  ),
  'long lists': () => [clique(12, () => ({ bio: range(5000, Number) })), bio(true)],
  'long strings': () => [clique(8, () => ({ bio: text(100_000) })), bio(true)],
  'fresh long strings': () => [clique(12), bio({ get: () => text(20_000) })],
  'fresh long strings beyond Latin-1': () => [
    clique(12),
    bio({ get: () => Buffer.alloc(40_000, 4).toString('utf16le') }),
  ],
  'long strings that come late': () => [
    clique(12),
    people({ get: async (one) => one.friends }, { bio: { get: () => nextTurn().then(() => text(20_000)) } }),
  ],
  'long strings from a batch': () => [clique(8), bio({ batch: (all) => all.map(() => text(20_000)) })],
  bytes: () => [clique(8, () => ({ bio: Buffer.alloc(100_000) })), bio(true)],
  'wide records': () => [clique(12, () => columns(300, 1.5)), people({}, columns(300, true))],
  'wide fresh rows': () => [{}, people({ get: async () => rows(100, () => FIFTY) }, columns(50, true))],
  'wide async records': () => [clique(12), people({}, columns(50, { get: async () => 1 }))],
  'json blobs': () => [clique(12, () => ({ bio: range(100, () => columns(10, 1)) })), bio({ json: true })],
  'json blobs with long keys': () => [clique(8, () => ({ bio: { [text(100_000)]: 1 } })), bio({ json: true })],
  'fresh rows that a get stores on their parent': () => [
    {},
    people({ get: (one) => (one.friends ??= rows(100, () => FIFTY)) }, columns(50, true)),
  ],
  'hidden records': () => [{}, people({ get: () => rows(1000) }, {}, { allow: ({ id = 0 }) => id % 200 === 0 }), DEEP],
  'async rules': () => [clique(30), people({}, {}, { allow: async () => true })],
  'kinds that lead to each other': () => {
    const next = { get: async () => rows(10), policy: () => policy };
    const kinds = range(5, (kind) => definePolicy({ name: `kind${kind}`, fields: { next } }));
    const policy = oneOf(({ id }) => id % 5, { ...kinds });
    return [{ id: 0 }, policy];
  },
  'services, 2 each': () => services(2, () => ({})),
  'services, 300 each': () => services(300, () => ({})),
  'services with long strings': () => services(10, () => ({ bio: text(20_000) })),
  'services in bare lists': () => {
    const mark = () => new Serializable(async () => range(10, mark));
    return [mark()];
  },
  'class-transformer getters': () => transformed((make) => range(10, make)),
  'class-transformer promises': () => transformed(async (make) => range(100, make)),
  'class-transformer wide rows': () =>
    transformed(
      async (make) => range(10, make),
      () => FIFTY,
    ),
};

const tree = (depth, width, more) => ({
  ...rows(1, more)[0],
  friends: depth === 0 ? [] : range(width, () => tree(depth - 1, width, more)),
});
const flat = (fields) => definePolicy({ name: 'row', fields: { id: true, ...fields } });

/** Each gives a value and its policy. The number is that of its records. */
const large = {
  '1000000 flat rows': () => [rows(1_000_000), flat()],
  '120000 wide rows': () => [rows(120_000, () => FIFTY), flat(columns(50, true))],
  '20000 rows with long lists': () => [rows(20_000, () => ({ tags: range(400, Number) })), flat({ tags: true })],
  '900000 rows with an async field': () => [rows(900_000), flat({ late: { get: async () => 1 } })],
  '200000 rows with a batch': () => [rows(200_000), flat({ late: { batch: async (all) => all.map(() => 1) } })],
  '700000 rows from services': () => [rows(700_000).map((row) => new Serializable(async () => row))],
  '349525 nodes of a tree': () => [tree(9, 4, () => ({ name: 'n', size: 1 })), people({}, { name: true, size: true })],
  '524287 nodes of a binary tree': () => [tree(18, 2), people({})],
  '111111 nodes of a tree that is loaded by async get': () => [tree(5, 10), people({ get: async (p) => p.friends })],
  '111111 nodes of a tree that is loaded by batch': () => [
    tree(5, 10),
    people({ batch: async (all) => all.map((person) => person.friends) }),
  ],
  '11111 nodes of a tree with long texts': () => [tree(4, 10, () => ({ bio: text(4000) })), bio(true)],
};

if (process.argv.length === 2) {
  console.log(JSON.stringify({ endless: Object.keys(endless), large: Object.keys(large) }));
} else {
  const [value, policy, fields] = { ...endless, ...large }[process.argv[2]]();
  createSerializer()
    .serialize(value, { ...(policy && { policy }), fields })
    .then((sent) => `sent ${JSON.stringify(sent).match(/"id"/g).length} records`)
    .catch((error) => `${error.code ?? error.name}: ${error.message}`)
    .then(console.log);
}
