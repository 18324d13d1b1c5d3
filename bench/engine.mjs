import mask from 'json-mask';
import { owner, roleIn } from 'nestjs-fieldsets/core';
import { OWNER, selectionOf, SHAPES, users, wideRows } from './data.mjs';
import { measure, printTable } from './measure.mjs';
import { liveAmongManyPolicies, policyOf, serializer } from './ours.mjs';
import * as peers from './peers.mjs';

globalThis.policies = liveAmongManyPolicies();
const [User, Article] = peers.decoratedClasses();
const { stringify } = JSON;

/** A policy serves many selections, so it is given several before the one that is timed. */
function ours(rows, options) {
  const names = Object.keys(rows[0]);
  for (let call = 0; call < 400; call++) {
    const fields = names
      .filter((_, index) => ((call % 8) + 1) & (1 << (index % 3)))
      .map((name) => (name === 'articles' ? `articles{${call % 2 ? 'id,views' : 'title,body'}}` : name));
    serializer.serializeSync(rows.slice(0, 5), { ...options, fields: fields.join() });
  }
  return {
    encodeSync: () => serializer.encodeSync(rows, options),
    serializeSync: () => stringify(serializer.serializeSync(rows, options)),
  };
}

/** Copies, because `delete` would give the rows a slow layout that a database driver's don't have. */
function without(rows, ...names) {
  const kept = (row) => Object.entries(row).filter(([name]) => !names.includes(name));
  const copy = (row) =>
    Object.assign(
      new row.constructor(),
      Object.fromEntries(kept(row).map(([name, value]) => [name, Array.isArray(value) ? value.map(copy) : value])),
    );
  return rows.map(copy);
}
const withoutArticles = (rows) => without(rows, 'articles');
const withoutDates = (rows) => without(rows, 'createdAt', 'publishedAt');

function baselines(shape, rows, overrides, extra) {
  const [map, mapAgain] = [0, 1].map(() => peers.mapper(shape, overrides));
  // From a third mapper: V8 allocates more slowly for one whose results have been kept.
  const filtered = peers.mapper(shape, overrides)(rows, extra);
  return {
    mapper: () => stringify(map(rows, extra)),
    'mapper again': () => stringify(mapAgain(rows, extra)),
    floor: () => stringify(filtered),
  };
}

/** Each work takes the shape to send, and the selection that asks for it. */
function againstAll(makeRows, full) {
  return (shape, fields) => {
    const [rows, instances] = [makeRows(), makeRows(User, Article)];
    const others = {
      zod: peers.zod(shape),
      'graphql-jit': peers.graphqlJit(shape),
      'fast-json-stringify': peers.fastJsonStringify(shape),
    };
    const transform = peers.classTransformer(shape, fields !== undefined);
    return {
      ...ours(rows, { policy: policyOf(full), fields }),
      ...baselines(shape, rows),
      'class-transformer': () => transform(instances),
      ...Object.fromEntries(Object.entries(others).map(([name, run]) => [name, () => run(rows)])),
    };
  };
}

function dataRules(shape, fields) {
  const rows = users(100);
  const policy = policyOf(SHAPES.undated, {
    email: { allow: ['admin', owner('id')] },
    lastName: { allow: roleIn('orgId', 'hr') },
  });
  const byHand = {
    email: 'r.id === extra.id ? r.email : undefined',
    lastName: "extra.rolesIn[r.orgId]?.includes('hr') ? r.lastName : undefined",
  };
  const [map, write] = [peers.mapper(shape, byHand), peers.fastJsonStringify(shape)];
  return {
    ...ours(rows, { policy, fields, viewer: OWNER }),
    ...baselines(shape, rows, byHand, OWNER),
    // It has no rules, so the mapper applies them first.
    'fast-json-stringify': () => write(map(rows, OWNER)),
  };
}

function batched(shape, fields) {
  const rows = users(100);
  const count = async (records) => records.map(({ id }) => id * 2);
  const policy = policyOf(SHAPES.nested, { followers: { batch: count } });
  const byHand = (map) => async () => stringify(map(rows, await count(rows)));
  const [mapper, again] = [0, 1].map(() => byHand(peers.mapper(shape, { followers: 'extra[i]' })));
  return {
    encodeSync: () => serializer.encode(rows, { policy, fields }),
    serializeSync: async () => stringify(await serializer.serialize(rows, { policy, fields })),
    mapper,
    'mapper again': again,
  };
}

function decorated(shape, fields) {
  const rows = users(100, User, Article);
  const transform = peers.classTransformer(shape, fields !== undefined);
  return { ...ours(rows, { fields }), ...baselines(shape, rows), 'class-transformer': () => transform(rows) };
}

/** With no selection there is nothing to map, so the baseline is a bare `JSON.stringify`. */
function undeclared(shape, fields) {
  const rows = JSON.parse(stringify(peers.mapper(SHAPES.nested)(users(100))));
  if (fields === undefined)
    return { ...ours(rows), mapper: () => stringify(rows), 'mapper again': () => stringify(rows) };
  return {
    ...ours(rows, { fields }),
    ...baselines(shape, rows),
    'json-mask': () => stringify(mask(rows, selectionOf(shape, '()'))),
  };
}

const { nested, undated, sparse, flat, flatUndated, flatSparse, wide, wideSparse } = SHAPES;
const asInstances = (rows, Class) => (Class ? rows.map((row) => Object.assign(new Class(), row)) : rows);
const WORKS = [
  ['1 small record', againstAll((...types) => withoutArticles(users(1, ...types)), flat), flat, flatSparse],
  [
    '1 small record, no dates',
    againstAll((...types) => withoutDates(withoutArticles(users(1, ...types))), flatUndated),
    flatUndated,
  ],
  ['100 nested, no dates', againstAll((...types) => withoutDates(users(100, ...types)), undated), undated],
  ['100 nested', againstAll((...types) => users(100, ...types), nested), nested, sparse],
  ['10,000 nested', againstAll((...types) => users(10_000, ...types), nested), nested, sparse],
  ['1 of 100 fields', againstAll((type) => asInstances(wideRows(1), type), wide), wide, wideSparse],
  ['100 of 100 fields', againstAll((type) => asInstances(wideRows(100), type), wide), wide, wideSparse],
  [
    'data rules, no dates',
    dataRules,
    undated,
    { id: 'integer', lastName: 'string', email: 'string', articles: sparse.articles },
  ],
  ['batched field', batched, { ...nested, followers: 'integer' }, { ...sparse, followers: 'integer' }],
  ['decorated classes', decorated, nested, sparse],
  ['undeclared data', undeclared, nested, sparse],
];

const table = [];
for (const [work, prepare, all, few] of WORKS.filter(([name]) => name.includes(process.env.WORK ?? ''))) {
  for (const [fields, shape, selection] of [['all', all], ...(few ? [['sparse', few, selectionOf(few)]] : [])]) {
    const runners = Object.entries(prepare(shape, selection)).filter(
      ([name]) => !process.env.NO_PEERS || /Sync|mapper|floor|fast|mask/.test(name),
    );
    const { mapper, ...times } = await measure(Object.fromEntries(runners));
    const ratios = Object.entries(times).map(([name, time]) => [name, time / mapper]);
    table.push({ work, fields, 'mapper, µs': mapper * 1000, ...Object.fromEntries(ratios) });
  }
}
printTable("Time to the response's bytes, as a multiple of the hand-written mapper's", table);
