import fc from 'fast-check';
import {
  allOf,
  createSerializer,
  definePolicy,
  is,
  not,
  owner,
  pickFields,
  related,
  Serializable,
} from 'nestjs-fieldsets/core';
import { escapeName } from '../../../src/selection/escape';
import { Sink } from '../../../src/serialize/codegen/sink';
import { hotSerializer } from '../../support/serialize';

const HOSTILE_NAMES = [
  '__proto__',
  'constructor',
  'toJSON',
  'then',
  '0',
  '42',
  '"];throw 1;//',
  '`${x}`',
  '\\',
  '\u2028',
  'é',
  '\ud800',
  '\n',
];
const name = fc.oneof(
  { weight: 5, arbitrary: fc.constantFrom(...'abcdef', 'aLongerName') },
  fc.constantFrom(...HOSTILE_NAMES),
);

const codeUnit = fc.oneof(
  fc.constantFrom(...'"\\/\0\n\x1f\x7f\x80é\u2028€,[{', '\ud83d', '\ude00', '😀'),
  fc.constantFrom(...'abc '),
);
const text = fc.oneof(
  fc.string(),
  fc.string({ unit: codeUnit }),
  fc
    .tuple(
      fc.constantFrom('a', 'é', '😀'),
      fc.constantFrom(39, 40, 41, 5000, 20_000),
      fc.string({ unit: codeUnit, maxLength: 1 }),
    )
    .map(([unit, count, end]) => unit.repeat(count) + end),
);
const powers = Array.from({ length: 12 }, (_, power) => [
  10 ** power,
  10 ** power - 1,
  -(10 ** power),
  1 - 10 ** power,
]).flat();
const number = fc.oneof(
  fc.integer(),
  fc.double(),
  fc.maxSafeInteger(),
  fc.constantFrom(-0, NaN, Infinity, 1e21, 2 ** 31, -(2 ** 31), ...powers),
);
const scalar = fc.oneof(
  text,
  text,
  number,
  number,
  fc.boolean(),
  fc.constantFrom(null, undefined, 7n, Symbol('s'), Buffer.from('ab')),
  fc.date(),
  fc
    .constantFrom(
      () => undefined,
      (key) => key.replace(/^\d+$/, 'item'),
    )
    .map((toJSON) => Object.assign(new Date(0), { toJSON })),
);

const RULES = {
  none: undefined,
  role: 'admin',
  owner: owner('ownerId'),
  is: not(is('open', false)),
  isOfViewer: is('ownerId', (viewer) => viewer.id),
  related: related('watchers', allOf(owner('id'), is('muted', false))),
  call: (row) => row.open,
  late: async (row) => row.open,
};
const rule = fc.oneof({ weight: 3, arbitrary: fc.constant('none') }, fc.constantFrom(...Object.keys(RULES)));

function policySpec(depth) {
  const nested = depth > 0 ? [policySpec(depth - 1), policySpec(depth - 1)] : [];
  const field = fc.record({
    name,
    rule,
    isCounted: fc.constantFrom(true, false, false, false),
    mask: fc.constantFrom(undefined, undefined, null, 'masked', (row) => `of ${row.ownerId}`),
    read: fc.oneof(
      { weight: 6, arbitrary: fc.constant('stored') },
      fc.constantFrom('get', 'late', 'batch', 'promise', 'deferred'),
    ),
    holds: fc.oneof(
      { weight: 4, arbitrary: fc.constant('scalar') },
      fc.constantFrom('json', 'scalars', 'self'),
      ...nested,
    ),
  });
  return fc.record({
    rule,
    picks: fc.boolean(),
    fields: fc.uniqueArray(field, { selector: (one) => one.name, maxLength: 5 }),
  });
}

const sourceOf = ({ name }) => (name === 'then' ? 'later' : name);

function buildPolicy(spec, calls) {
  const counted = (work) => (typeof work === 'function' ? (...args) => (calls.count++, work(...args)) : work);
  const allowOf = (key) => RULES[key] && { allow: counted(RULES[key]) };
  const optionsOf = (field) => {
    const read = counted((row) => (Object.hasOwn(row, sourceOf(field)) ? row[sourceOf(field)] : undefined));
    const ways = {
      get: { get: read },
      late: { get: async (row) => read(row) },
      batch: { batch: (rows) => rows.map(read) },
    };
    return {
      ...(ways[field.read] ?? { from: sourceOf(field) }),
      ...allowOf(field.rule),
      ...(RULES[field.rule] && field.mask !== undefined && { otherwise: counted(field.mask) }),
      ...(field.holds === 'json' && { json: true }),
      ...(field.holds === 'self' && { policy: () => policy }),
      ...(field.holds.fields && { policy: buildPolicy(field.holds, calls) }),
    };
  };
  const fields = Object.fromEntries(spec.fields.map((field) => [field.name, optionsOf(field)]));
  for (const { name, isCounted, holds, read } of spec.fields) {
    if (isCounted && holds.fields && read !== 'batch') fields[`${name}Count`] = { count: name };
  }
  const policy = definePolicy({ name: 'random', ...allowOf(spec.rule), fields });
  return spec.picks ? pickFields(policy, Object.keys(fields).slice(1)) : policy;
}

function buildRow(spec, next, depth = 0) {
  const row = { ownerId: next([1, 2]), open: next([true, true, false]) };
  row.watchers = [1, 2].map((id) => ({ id, muted: next([true, false]) }));
  for (const field of spec.fields) {
    const child = () => buildRow(field.holds.fields ? field.holds : spec, next, depth + 1);
    const ways = {
      scalar: [next],
      scalars: [() => [next(), next()]],
      json: [() => ({ b: next(), 1: [next()] })],
      self: depth < 2 ? [() => row, () => [row, child()], child] : [() => row],
    };
    const value = next(
      (!field.holds.fields && ways[field.holds]) || [
        child,
        () => [child(), child()],
        () => [null, child(), next()],
        () => [Promise.resolve(undefined), Promise.resolve(child()), child(), Promise.resolve(next())],
        () => [],
        () => null,
        () => new Set([child()]),
      ],
    )();
    const stored =
      field.read === 'promise'
        ? Promise.resolve(value)
        : field.read === 'deferred'
          ? new Serializable(() => value)
          : value;
    Object.defineProperty(row, sourceOf(field), { value: stored, enumerable: true });
  }
  return row;
}

const scenario = fc.record({
  spec: policySpec(2),
  scalars: fc.array(scalar, { minLength: 8, maxLength: 8 }),
  seed: fc.integer({ min: 1, max: 2 ** 30 }),
  fields: fc.oneof(
    fc.constant(''),
    fc
      .array(fc.array(name.map(escapeName), { minLength: 1, maxLength: 2 }), { minLength: 1 })
      .map((paths) => paths.map((path) => path.join('.')).join()),
  ),
  viewers: fc.array(
    fc.constantFrom({ roles: [] }, { id: 1, roles: [] }, { id: 2, roles: [] }, { id: 2, roles: ['admin'] }),
    { minLength: 2, maxLength: 2 },
  ),
  wrap: fc.constantFrom('list', 'list', 'one', 'envelope'),
  records: fc.constantFrom(1e6, 1e6, 1e6, 5),
});

const outcomeOf = (promise) => promise.then(String, (error) => `${error.name} ${error.code}`);

it('hot plans give the bytes, the data and the refusals of the interpreter, and run the app’s code as often', async () => {
  const closed = jest.spyOn(Sink.prototype, 'close');
  await fc.assert(
    fc.asyncProperty(scenario, async ({ spec, scalars, seed, fields, viewers, wrap, records }) => {
      const next = (choices = scalars) => choices[((seed = (seed * 48271) % 2147483647) >> 4) % choices.length];
      const calls = { count: 0 };
      const policy = buildPolicy(spec, calls);
      const [hot, interpreter] = [hotSerializer, createSerializer].map((make, index) =>
        make({ limits: { records }, codegen: index === 0 }),
      );

      // A selection is remembered from its second use, and a node learns its kind of record from the first that comes.
      for (const viewer of [...viewers, ...viewers, ...viewers]) {
        const rows = [buildRow(spec, next), buildRow(spec, next), buildRow(spec, next)];
        const value = { list: rows, one: rows[0], envelope: { note: next(), rows } }[wrap];
        const options = { policy, viewer, fields, ...(wrap === 'envelope' && { at: 'rows' }) };
        const observe = async (write) => {
          calls.count = 0;
          const outcome = await outcomeOf(write());
          return { outcome, calls: outcome.startsWith('FieldsError') ? undefined : calls.count };
        };
        const hex = (bytes) => Buffer.from(bytes ?? '').toString('hex');
        const expected = await observe(() => interpreter.serialize(value, options).then(JSON.stringify).then(hex));
        expect(await observe(() => hot.encode(value, options).then(hex))).toEqual(expected);
        expect(await observe(() => hot.serialize(value, options).then(JSON.stringify).then(hex))).toEqual(expected);
        expect(await observe(() => interpreter.encode(value, options).then(hex))).toEqual(expected);
      }
    }),
    { seed: Number(process.env.SEED ?? 20261221), numRuns: 400 },
  );
  // Otherwise the property could hold with no byte writer having run.
  expect(closed.mock.calls.length).toBeGreaterThan(2000);
});
