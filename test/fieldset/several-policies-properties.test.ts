import { createSerializer, definePolicy } from 'nestjs-fieldsets/core';
import { transformerDecorators } from '../../src/class-transformer/index';
import { Engine } from '../../src/serialize/index';
import { fieldsetOf } from '../support/fieldset';
import { anyRule, FAILURE, forSeeds, HIERARCHY as hierarchy, toRule, truthOf } from '../support/rule-reference';
import { hotSerializer, make } from '../support/serialize';
import { anyWorld, expected, MASK } from '../support/worlds';

// Some of the viewers have no id.
beforeAll(() => jest.spyOn(console, 'warn').mockImplementation(() => undefined));

const interpreted = createSerializer({ hierarchy, codegen: false });
const hot = hotSerializer({ hierarchy });
/** The generated code runs twice, as it takes shortcuts once it has seen a node. */
const WRITERS = [
  async (value, call) => JSON.stringify(await interpreted.serialize(value, call)),
  async (value, call) => JSON.stringify(await hot.serialize(value, call)),
  async (value, call) => JSON.stringify(await hot.serialize(value, call)),
  async (value, call) => Buffer.from(await hot.encode(value, call)).toString(),
];

async function expectSent(value, call, wanted) {
  for (const write of WRITERS) expect(await write(value, call)).toBe(JSON.stringify(wanted));
}

it(
  'sends what every policy on a record allows, be it a row or an instance',
  forSeeds(400, async (random) => {
    const { shape, records, selection, fields, viewer } = anyWorld(random);
    await expectSent(
      records,
      { policy: shape.policy, fields, viewer },
      expected(records, shape, [], selection, viewer),
    );
  }),
);

it(
  'keeps to every policy on the way through an envelope',
  forSeeds(300, async (random) => {
    const { shape, records, selection, fields, viewer, narrowerOf } = anyWorld(random);
    const [items, rule] = [narrowerOf(shape), anyRule(random)];
    class Page {}
    definePolicy({
      name: 'page',
      for: Page,
      fields: { total: { allow: toRule(rule) }, items: { from: 'rows', policy: items.policy } },
    });
    const page = make(Page, { total: 3, rows: records, key: 1, flag: true, cursor: 'secret' });
    const sent = {
      ...(truthOf(rule, page, viewer) && { total: 3 }),
      items: expected(records, shape, [items.spec], selection, viewer),
    };
    const [at, wrap] = random.pick(
      ['items', (one) => one],
      [['rows', 'items', ''], (one) => one],
      ['data.items', (data) => ({ ok: true, data })],
      ['0.items', (one) => [one, 3]],
    );
    await expectSent(wrap(page), { policy: shape.policy, at, fields, viewer }, wrap(sent));
  }),
);

it(
  "fails with the app's own error where its code throws, and leaves no promise unhandled",
  forSeeds(300, async (random) => {
    const { shape, records, selection, fields, viewer, promises } = anyWorld(random, { fails: true });
    const failures = new Set();
    const wanted = JSON.stringify(expected(records, shape, [], selection, viewer, failures));
    const outcomes = [...(failures.has('must') ? [] : [wanted]), ...(failures.has('may') ? [FAILURE] : [])];
    for (const write of WRITERS)
      expect(outcomes).toContain(
        await write(records, { policy: shape.policy, fields, viewer }).catch((error) => error),
      );
    await new Promise(setImmediate);
    expect(promises.filter(({ handled }) => !handled)).toEqual([]);
  }),
);

/** Each record in what was sent, with the path that leads to it. */
function recordsIn(sent, path = '') {
  if (Array.isArray(sent)) return sent.flatMap((item) => recordsIn(item, path));
  if (typeof sent !== 'object' || sent === null) return [];
  return [{ path, record: sent }, ...Object.keys(sent).flatMap((key) => recordsIn(sent[key], `${path}${key}.`))];
}

it(
  'has `has`, `allows` and `paths` agree with what is sent',
  forSeeds(300, async (random) => {
    const { shape, records, fields, viewer } = anyWorld(random, { onlyDeclared: true });
    const fieldset = fieldsetOf(shape.policy, fields, viewer, new Engine({ hierarchy }, transformerDecorators()));
    const { paths } = fieldset;
    expect(paths.filter((path) => !fieldset.has(path))).toEqual([]);

    for (const { path: above, record } of recordsIn(
      await hot.serialize(records, { policy: shape.policy, fields, viewer }),
    )) {
      for (const name of ['a', 'b', 'c', 'd', 'label', 'unlisted']) {
        const path = above + name;
        const isListed = paths.some((leaf) => `${leaf}.`.startsWith(`${path}.`));
        expect([path, fieldset.has(path)]).toEqual([path, isListed]);
        if (name in record) expect([path, isListed]).toEqual([path, true]);
        // A field can be selected for one kind and opt-in for another, so this asks with the whole path named.
        if (!fieldset.allows(path)) continue;
        const named = await interpreted.serialize(records, { policy: shape.policy, fields: path, viewer });
        expect(named).toHaveLength(records.length);
        for (const one of recordsIn(named).filter((other) => other.path === above))
          expect([path, name in one.record && one.record[name] !== MASK]).toEqual([path, true]);
      }
    }
  }),
);

it(
  'never takes two rows of a lazy relation for one',
  forSeeds(50, async ({ pick, below }) => {
    class Comment {}
    definePolicy({ name: 'comment', for: Comment, fields: { text: true, reply: { policy: Comment } } });
    const keyOf = pick(
      (n) => ({ id: n }),
      (n) => ({ id: Buffer.from([n]) }),
      (n) => ({ _id: { toHexString: () => `0${n}` } }),
      (n) => ({ id: { shard: 1, row: n } }),
      (n) => ({ id: 1, at: new Date(n) }),
      (n) => ({ id: 1, thread: { id: n } }),
      () => ({}),
    );
    const stored = (n) =>
      n === 0 ? null : make(Comment, { ...keyOf(n), text: '+1', reply: Promise.resolve(stored(n - 1)) });
    const sent = (n) => (n === 0 ? null : { text: '+1', reply: sent(n - 1) });
    const length = 2 + below(3);
    await expectSent(stored(length), {}, sent(length));
  }),
);
