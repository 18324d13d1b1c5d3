// Grammar-based fuzzing of the parsers of selections and pages: npm run fuzz -- [runs] [seed]
import { deepStrictEqual, ok, strictEqual } from 'node:assert';
import fc from 'fast-check';
import { transformerDecorators } from '../dist/esm/class-transformer/index.js';
import { createSerializer, definePolicy, FieldsError, parseFields } from '../dist/esm/entry/core.js';
import { reportIgnored } from '../dist/esm/nest/transports/http/headers.js';
import { readPageOptions } from '../dist/esm/nest/api/page-options.js';
import { pageInUrl } from '../dist/esm/nest/transports/http/page-query.js';
import { selectionInUrl } from '../dist/esm/nest/transports/http/query.js';
import { Engine, ResponseContext } from '../dist/esm/serialize/index.js';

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

const OPERATORS = ['eq', 'ne', 'in', 'gt', 'gte', 'lt', 'lte', 'contains', 'startsWith', 'null'];
const pageName = fc.oneof(
  { weight: 8, arbitrary: fc.constantFrom('id', 'title', 'parent.id') },
  fc.constantFrom('secret', 'parent.secret', 'unlisted', '__proto__', ''),
);
const operator = fc.constantFrom('', ...OPERATORS.map((text) => `[${text}]`), '[in][]', '[in][0]', '[$ne]');
const value = fc.oneof(
  fc.constantFrom('true', 'false', '1,2'),
  fc.string({ unit: 'binary', maxLength: 4 }).map(encodeURIComponent),
);
const sortKey = fc.tuple(fc.constantFrom('', '-'), pageName).map((parts) => parts.join(''));
const pagePair = fc.oneof(
  { weight: 3, arbitrary: fc.tuple(pageName, operator, value).map(([a, b, c]) => `filter[${a}]${b}=${c}`) },
  fc.array(sortKey, { minLength: 1, maxLength: 2 }).map((keys) => `sort=${keys.join(',')}`),
  fc.integer({ min: -1, max: 120 }).map((number) => `limit=${number}`),
  fc.bigInt(-1n, 2n ** 32n).map((number) => `offset=${number}`),
);
const pageQuery = mutated(
  fc.array(pagePair, { maxLength: 4 }).map((pairs) => pairs.join('&')),
  [...'&=[]%+#?,-.9', '%E0%A4', '%00', '%5B', ']=', '&filter[id]=1&', '&filter[id][in]=1&'],
);

const ticket = definePolicy({
  name: 'ticket',
  fields: { id: true, title: true, unlisted: true, secret: { allow: 'admin' }, parent: { policy: () => ticket } },
});
const { node } = new ResponseContext(engine, { viewer: { roles: [] }, policy: ticket });
const visible = { sort: ['id', 'title'], filter: ['id', 'title', 'parent.id'] };
const withoutSecrets = readPageOptions(visible);
const withSecrets = readPageOptions({
  sort: [...visible.sort, 'secret'],
  filter: [...visible.filter, 'secret', 'parent.secret'],
});
const pageOutcomes = new Map();

function readPage(text, settings) {
  try {
    return pageInUrl(`/?${text}`, settings, node);
  } catch (error) {
    if (error instanceof FieldsError) return { code: error.code, message: error.message, unknown: error.unknown };
    throw error;
  }
}

function exercisePage(text) {
  const page = readPage(text, withSecrets);
  // No query tells a name that the viewer may not see from one that isn't listed.
  deepStrictEqual(page, readPage(text, withoutSecrets));
  const outcome = page.code ?? 'accepted';
  pageOutcomes.set(outcome, (pageOutcomes.get(outcome) ?? 0) + 1);
  if (page.code) return;

  ok(Number.isInteger(page.limit) && page.limit >= 1 && page.limit <= 100);
  ok(Number.isInteger(page.offset) && page.offset >= 0 && page.offset < 2 ** 31);
  ok(page.sort.every(({ path }) => visible.sort.includes(path)));
  strictEqual(new Set(page.sort.map(({ path }) => path)).size, page.sort.length);
  ok(page.filters.length <= 32);
  for (const { path, operator, values } of page.filters) {
    ok(visible.filter.includes(path) && OPERATORS.includes(operator));
    ok(values.length >= 1 && values.length <= (operator === 'in' ? 1000 : 1));
    ok(values.every((one) => typeof one === 'string' && !one.includes('\0')));
    ok(operator !== 'null' || ['true', 'false'].includes(values[0]));
  }
}

fc.assert(fc.property(pageQuery, exercisePage), { seed, numRuns });

console.log(`Seed ${seed}:`, { selections: Object.fromEntries(outcomes), pages: Object.fromEntries(pageOutcomes) });
strictEqual(outcomes.size, 4, 'The selections did not reach every outcome');
strictEqual(pageOutcomes.size, 4, 'The pages did not reach every outcome');
