import { Exclude } from 'class-transformer';
import { createSerializer, definePolicy, owner, roleIn } from 'nestjs-fieldsets/core';
import { ResponseContext } from '../../../src/serialize/index';
import { admin, gate, guest, hotEngine, hotSerializer, make, member } from '../../support/serialize';

const range = (count, each) => Array.from({ length: count }, (_, index) => each(index));
const textOf = (bytes) => Buffer.from(bytes).toString();
const policyOf = (fields, more = {}) => definePolicy({ name: 'row', fields, ...more });

/** The third answer, which generated code has written from its first byte. */
const whenHot = (serializer, value, options) => range(3, () => textOf(serializer.encodeSync(value, options)))[2];

function watchCompiling() {
  const original = globalThis.Function;
  const sources = [];
  globalThis.Function = new Proxy(original, {
    construct: (_, args) => (args.at(-1) && sources.push(args.at(-1)), new original(...args)),
  });
  restore = () => (globalThis.Function = original);
  return sources;
}
let restore;
afterEach(() => restore?.());

describe('encode', () => {
  const policy = policyOf({ id: true, text: true });

  it.each([
    [undefined, ''],
    [null, 'null'],
    ['a"b', '"a\\"b"'],
    [7n, '"7"'],
    [{ at: new Date(0), map: new Map() }, '{"at":"1970-01-01T00:00:00.000Z","map":{}}'],
  ])('gives for the undeclared %p what JSON.stringify would', async (value, text) => {
    expect(textOf(await createSerializer().encode(Promise.resolve(value)))).toBe(text);
  });

  it('escapes a character wherever it stands in a group of four, in short and long strings', () => {
    const characters = [...range(0x102, (code) => String.fromCharCode(code)), '\u2028', '\ud800', '\udc00', '😀'];
    const texts = [0, 36].flatMap((lead) =>
      ['a', 'é'].flatMap((filler) =>
        range(25, (index) =>
          characters.map((one) => filler.repeat(lead + (index % 5)) + one + 'z'.repeat(Math.floor(index / 5))),
        ).flat(),
      ),
    );
    const rows = texts.map((text) => ({ text }));
    expect(whenHot(hotSerializer(), rows, { policy })).toBe(JSON.stringify(rows));
  });

  it('writes the integers on either side of each power of ten', () => {
    const ids = range(12, (power) => [10 ** power - 1, 10 ** power]).flat();
    const rows = [...ids, 2 ** 31 - 1, 2 ** 31].flatMap((id) => [{ id }, { id: -id }]);
    expect(whenHot(hotSerializer(), rows, { policy })).toBe(JSON.stringify(rows));
  });

  it('refuses async work in its synchronous form', () => {
    const late = policyOf({ id: { get: async () => 1 } });
    expect(() => hotSerializer().encodeSync({}, { policy: late })).toThrow(/row\.id is async/);
  });

  it('gives bytes whose memory holds nothing else, and that no later response changes', () => {
    const serializer = hotSerializer();
    whenHot(serializer, [{ id: 1, text: 'SECRET'.repeat(50) }], { policy });
    const bytes = serializer.encodeSync([{ id: 2 }], { policy });
    whenHot(serializer, [{ id: 3, text: 'other' }], { policy });
    expect(textOf(bytes.buffer)).toBe('[{"id":2}]');
  });

  it('keeps apart responses that are written at the same time', async () => {
    const serializer = hotSerializer();
    const gates = range(5, gate);
    const slow = policyOf({ id: true, late: { get: ({ id }) => gates[id].opened }, text: true });
    const answers = range(5, (id) =>
      serializer.encode(
        range(2, () => ({ id, text: `text ${id}` })),
        { policy: slow },
      ),
    );
    for (const id of [3, 0, 4, 2, 1]) gates[id].open(id);
    expect((await Promise.all(answers)).map(textOf)).toEqual(
      range(5, (id) => JSON.stringify(range(2, () => ({ id, late: id, text: `text ${id}` })))),
    );
  });

  it('lets a getter call the serializer in the middle of a record', () => {
    const serializer = hotSerializer();
    const inner = () => textOf(serializer.encodeSync([{ id: 9, text: 'inner' }], { policy }));
    const row = Object.defineProperty({ id: 1 }, 'text', { get: inner });
    expect(JSON.parse(whenHot(serializer, [row, row], { policy }))).toEqual(
      range(2, () => ({ id: 1, text: '[{"id":9,"text":"inner"}]' })),
    );
  });

  it('passes on the error of a getter, and leaves nothing of that response in the next', () => {
    const serializer = hotSerializer();
    const error = new Error('down');
    const broken = {
      id: 'SECRET',
      get text() {
        throw error;
      },
    };
    whenHot(serializer, [{ id: 1 }], { policy });
    expect(() => serializer.encodeSync([{ id: 'SECRET' }, broken], { policy })).toThrow(error);
    expect(textOf(serializer.encodeSync([{ id: 2 }], { policy }))).toBe('[{"id":2}]');
  });

  it('follows the own keys of each class-transformer instance', () => {
    class Legacy {}
    Exclude()(Legacy.prototype, 'password');
    const rows = [{ a: 1, b: 2 }, { a: 1, b: 2 }, { b: 2, a: 1 }, { a: 1 }, { a: 1, b: 2, c: 3 }];
    const value = { list: [...rows.map((row) => make(Legacy, { ...row, password: 'secret' })), new Map([[1, 2]])] };
    expect(whenHot(hotSerializer(), value)).toBe(JSON.stringify({ list: [...rows, {}] }));
  });
});

describe('a hot plan', () => {
  it('gives each viewer its own answer, whoever made it hot', () => {
    const serializer = hotSerializer();
    const policy = policyOf({
      id: true,
      email: { allow: ['admin', owner('id')] },
      pay: { allow: roleIn('org', 'hr'), otherwise: null },
    });
    const rows = range(2, (id) => ({ id, org: id, email: 'e', pay: 5 }));
    const seenBy = (viewer) => JSON.parse(whenHot(serializer, rows, { policy, viewer, fields: 'email,pay' }));
    const hr = (org) => ({ id: 9, roles: [], rolesIn: { [org]: ['hr'] } });
    const [none, email, pay] = [{ pay: null }, { email: 'e', pay: null }, { pay: 5 }];
    expect([admin, guest, member(0), member(1), hr(0), hr(1)].map(seenBy)).toEqual([
      [email, email],
      [none, none],
      [email, none],
      [none, email],
      [pay, none],
      [none, pay],
    ]);
  });

  it('calls a response personal only if a record with rules is in it', () => {
    class Row {}
    policyOf({ id: { allow: 'admin' } }, { for: Row });
    const engine = hotEngine();
    const policy = policyOf({ id: true });
    const isPersonal = (value) => {
      const response = new ResponseContext(engine, { viewer: guest, policy });
      response.serialize(value);
      return response.findings.personal;
    };
    const values = [[new Row()], [new Row()], [], [null], [null, new Row()], { id: 1 }];
    expect(values.map(isPersonal)).toEqual([true, true, false, false, true, false]);
  });

  it('is dropped when a class gets a policy', () => {
    class Row {}
    const serializer = hotSerializer();
    const options = { policy: policyOf({ id: true, email: true }), fields: 'id,email' };
    const rows = range(2, (id) => make(Row, { id, email: 'e' }));
    expect(whenHot(serializer, rows, options)).toContain('email');
    policyOf({ id: true }, { for: Row });
    expect(textOf(serializer.encodeSync(rows, options))).toBe('[{"id":0},{"id":1}]');
  });
});

describe('what a client can make us compile', () => {
  const names = range(12, (index) => `field${index}`);
  const policy = policyOf(Object.fromEntries(names.map((name) => [name, true])));
  const rows = range(1000, () => ({}));

  it('is nothing for a selection that is seldom used, or with codegen off', () => {
    const sources = watchCompiling();
    createSerializer().encodeSync(rows.slice(1), { policy });
    whenHot(createSerializer({ codegen: false }), rows, { policy });
    expect(sources).toEqual([]);
  });

  it('is one writer for all the texts that select the same fields, and holds none of their words', () => {
    const sources = watchCompiling();
    const serializer = createSerializer();
    for (let call = 0; call < 50; call++)
      serializer.serializeSync(rows, { policy, fields: `field1,clientText${call}` });
    expect(sources).toEqual([expect.stringContaining('field1')]);
    expect(sources[0]).not.toContain('clientText');
  });

  it('is a few writers at first, and then one for each 50,000 records that were interpreted', () => {
    const sources = watchCompiling();
    const serializer = createSerializer();
    for (let call = 1; call <= 300; call++) {
      serializer.serializeSync(rows, { policy, fields: names.filter((_, bit) => call & (1 << bit)).join() });
    }
    expect(sources.length).toBeGreaterThanOrEqual(128);
    expect(sources.length).toBeLessThanOrEqual(128 + 6);
  });
});
