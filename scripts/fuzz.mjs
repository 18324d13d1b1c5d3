// Grammar-based fuzzing of the selection and query parsers: npm run fuzz -- [runs] [seed]
import { strictEqual } from 'node:assert';
import fc from 'fast-check';
import { transformerDecorators } from '../dist/esm/class-transformer/index.js';
import { createSerializer, definePolicy, FieldsError, parseFields } from '../dist/esm/entry/core.js';
import { reportIgnored } from '../dist/esm/nest/request/headers.js';
import { selectionInUrl } from '../dist/esm/nest/request/query.js';
import { Engine } from '../dist/esm/serialize/index.js';

const numRuns = Number(process.argv[2] ?? 200_000);
const seed = Number(process.argv[3] ?? Date.now() % 2 ** 31);

const anyUnit = fc.nat(0xffff).map((code) => String.fromCharCode(code));
const name = fc.oneof(
  { weight: 6, arbitrary: fc.constantFrom('a', 'b', 'c', '*', '\\*', '\\\\', '__proto__', 'constructor', '0') },
  anyUnit.map((unit) => `\\${unit}`),
);
const path = fc.array(name, { minLength: 1, maxLength: 3 }).map((names) => names.join('.'));
const { list } = fc.letrec((tie) => ({
  item: fc.oneof(
    { maxDepth: 6 },
    path,
    path.map((text) => `-${text}`),
    fc
      .tuple(path, tie('list'), fc.constantFrom('{}', '()'))
      .map(([head, inner, pair]) => head + pair[0] + inner + pair[1]),
  ),
  list: fc.array(tie('item'), { minLength: 1, maxLength: 3 }).map((items) => items.join(',')),
}));

/** Valid text, then damaged: a piece is cut out, put in, or repeated. */
function mutated(valid, pieces) {
  const edit = fc.tuple(
    fc.nat(),
    fc.nat(3),
    fc.oneof(fc.constantFrom('', ...pieces), anyUnit),
    fc.constantFrom(1, 1, 1, 1, 20, 3000),
  );
  return fc
    .tuple(valid, fc.array(edit, { maxLength: 2 }))
    .map(([text, edits]) =>
      edits.reduce(
        (now, [at, cut, piece, times]) =>
          now.slice(0, at % (now.length + 1)) + piece.repeat(times) + now.slice((at % (now.length + 1)) + cut),
        text,
      ),
    );
}

const selection = mutated(list, [...'{}(),./\\-* \n', 'a{', 'a.', 'a,']);
const key = fc.constantFrom(
  'fields',
  'fields',
  'fields[]',
  'fields[0]',
  'fields[node]',
  'fields%5Bnode%5D',
  'fields[__proto__]',
  'fields[a][b]',
  'other',
);
const pair = fc
  .tuple(key, list, fc.boolean())
  .map(([left, right, encode]) => `${left}=${encode ? encodeURIComponent(right.toWellFormed()) : right}`);
const query = mutated(
  fc.array(pair, { maxLength: 3 }).map((pairs) => pairs.join('&')),
  [...'&=[]%+#?', '%E0%A4', '%00', '%===', ']=', '&fields='],
);

const policy = definePolicy({
  name: 'node',
  fields: { a: { policy: () => policy }, b: { json: true }, c: { allow: 'admin' } },
});
const record = { a: { b: [1, { a: 2 }], c: 'secret' }, b: { c: null }, c: 'secret' };
record.a.a = record;
const [lenient, strict] = ['ignore', 'reject'].map((unknownFields) => createSerializer({ unknownFields }));
const engine = new Engine({}, transformerDecorators());
const outcomes = new Map();

function exercise(parse, length) {
  let outcome = 'accepted';
  try {
    const fields = parse();
    strictEqual(JSON.stringify(lenient.serializeSync(record, { policy, fields })).includes('secret'), false);
    const printed = String(fields);
    strictEqual(String(parseFields(printed, { limits: { length: 1e6, names: 1e6 } })), printed);
    reportIgnored({ getHeader() {}, setHeader: (_, value) => strictEqual(/^[\w~%-]+$/.test(value), true) }, [
      { names: [printed] },
    ]);
    strict.serializeSync(record, { policy, fields });
  } catch (error) {
    if (!(error instanceof FieldsError) || error.position > length) throw error;
    outcome = error.code;
  }
  outcomes.set(outcome, (outcomes.get(outcome) ?? 0) + 1);
}

fc.assert(
  fc.property(selection, (text) => exercise(() => parseFields(text), text.length)),
  { seed, numRuns },
);
fc.assert(
  fc.property(query, (text) => exercise(() => selectionInUrl(`/?${text}`, 'fields', engine), text.length)),
  { seed, numRuns },
);
console.log(`Seed ${seed}:`, Object.fromEntries(outcomes));
strictEqual(outcomes.size, 4, 'The inputs did not reach every outcome');
