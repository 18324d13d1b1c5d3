import { Types } from 'mongoose';
import { allOf, createSerializer, definePolicy, is, not, owner, related, roleIn } from 'nestjs-fieldsets/core';
import { forSeeds, HIERARCHY as hierarchy } from '../../support/rule-reference';
import { hotSerializer } from '../../support/serialize';

beforeAll(() => jest.spyOn(console, 'warn').mockImplementation(() => undefined));

const HEX = 'a'.repeat(24);
const objectId = (hex = HEX) => new Types.ObjectId(hex);
const IDS = [1, '1', 1n, '01', 2, 0, -0, 1.5, '', NaN, HEX, 'constructor', '__proto__'];

function anyValue({ pick, oneIn }) {
  if (!oneIn(3)) return pick(1, '1', 2, 'open', true, false, null, objectId(), objectId('b'.repeat(24)));
  return pick(
    ...IDS,
    undefined,
    new Date(5),
    { id: 1 },
    [1, 2],
    [],
    [null],
    new Set([1]),
    Promise.resolve(1),
    Array(20).fill(2),
  );
}

function anyRecord(random, depth = 2) {
  const { pick, times, below, oneIn } = random;
  const nested = () => anyRecord(random, depth - 1);
  const usual = () => pick(null, nested(), nested(), times(below(3), nested));
  const odd = () =>
    pick(undefined, 1, objectId(), new Date(0), new Set([nested()]), Promise.resolve(nested()), [[nested()]]);
  const record = { a: anyValue(random), b: anyValue(random), to: depth === 0 ? null : oneIn(4) ? odd() : usual() };
  if (oneIn(10)) delete record.a;
  if (oneIn(10)) record['to.a'] = 1;
  return record;
}

const tenantOf = (viewer) => viewer.tenant;

function anyRule(random, depth = 2) {
  const { pick, oneIn } = random;
  const inner = () => anyRule(random, depth - 1);
  if (depth > 0 && !oneIn(3)) {
    return pick(
      () => not(inner()),
      () => allOf(inner(), inner()),
      () => allOf([inner(), inner()]),
      () => related('to', inner()),
    )();
  }
  const path = pick('a', 'a', 'b', 'to', 'to.a', 'to.id', 'to.to.b');
  const expected = pick(1, '1', 'open', true, [false, null], [1, 'open'], objectId(), { gt: 1 }, new Date(5), tenantOf);
  return pick(
    'admin',
    owner(path),
    owner(path),
    roleIn(path),
    roleIn(path, 'editor'),
    is(path, expected),
    is(path, expected),
  );
}

function anyViewer({ pick, oneIn }) {
  const rolesIn = pick({}, { 1: ['admin'] }, { 2: 'editor', [HEX]: ['editor'] }, { 1: ['reader'], 2: ['editor'] });
  return oneIn(8)
    ? { roles: [] }
    : {
        id: pick(1, '1', 2, 0, objectId(), HEX),
        roles: oneIn(6) ? ['admin'] : [],
        rolesIn,
        tenant: pick(1, 'open', undefined),
      };
}

it(
  'generated rules answer as the interpreter does, for alternating viewers, mixed id types and absent keys',
  forSeeds(200, async (random) => {
    // Under 'error', both must also notice the same unloaded path first.
    const options = { hierarchy, unloaded: random.oneIn(4) ? 'error' : 'warn' };
    const [hot, cold] = [hotSerializer(options), createSerializer({ ...options, codegen: false })];
    const fields = {
      plain: { allow: anyRule(random) },
      masked: { allow: anyRule(random), otherwise: random.pick('*', null, { hidden: true }, () => 'mask'), json: true },
      computed: { allow: anyRule(random), get: () => 3 },
    };
    const policy = definePolicy({ name: 'row', ...(random.oneIn(2) && { allow: anyRule(random) }), fields });
    const answerOf = (work) =>
      work.catch((error) => (error.name === 'PolicyError' ? error.message : Promise.reject(error)));

    for (const viewer of random.times(6, () => anyViewer(random))) {
      const rows = random.times(random.pick(1, 6), () => ({ ...anyRecord(random), plain: 1, masked: 2 }));
      const [value, call] = [random.oneIn(4) ? rows[0] : rows, { policy, viewer }];
      const expected = await answerOf(cold.serialize(value, call).then(JSON.stringify));
      expect(await answerOf(hot.serialize(value, call).then(JSON.stringify))).toBe(expected);
      expect(await answerOf(hot.encode(value, call).then((bytes) => Buffer.from(bytes).toString()))).toBe(expected);
    }
  }),
);

it("keeps a viewer's values and a rule's constants out of the code", () => {
  const sources = [];
  const { Function: original } = globalThis;
  const serializer = hotSerializer();
  const allow = [owner('by'), roleIn('org', 'a-role'), is('status', 'a-constant'), is('tenant', tenantOf)];
  const policy = definePolicy({ name: 'row', fields: { id: { allow } } });
  const viewer = { id: 'an-id', roles: [], rolesIn: { 'an-org': ['a-role'] }, tenant: 'a-tenant' };
  globalThis.Function = new Proxy(original, {
    construct: (_, parts) => (sources.push(parts.at(-1)), new original(...parts)),
  });
  try {
    const rows = [
      { id: 1, by: 'an-id' },
      { id: 2, by: null, org: 'an-org' },
    ];
    expect(serializer.serializeSync(rows, { policy, viewer })).toEqual([{ id: 1 }, { id: 2 }]);
  } finally {
    globalThis.Function = original;
  }
  expect(sources.join()).toContain('record["by"]');
  expect(sources.join()).not.toMatch(/an-id|an-org|a-role|a-constant|a-tenant/);
});
