import { definePolicy } from 'nestjs-fieldsets/core';
import { toTypeOrm } from 'nestjs-fieldsets/orm';
import { DataSource, EntitySchema } from 'typeorm';
import { selectionOf, SHAPES, WIDE, wideRows } from './data.mjs';
import { measure, printTable } from './measure.mjs';
import { policyOf, serializer } from './ours.mjs';

const open = (entities) => new DataSource({ type: 'sqljs', entities, synchronize: true }).initialize();

/** A field's context has the fieldset that @Fields() would give a handler. */
function respond(policy, selection, find) {
  const root = policyOf({}, { rows: { policy, get: (_, context) => find(context.fields) } });
  return async () => JSON.stringify(await serializer.serialize({}, { policy: root, fields: `rows{${selection}}` }));
}

async function fewColumns() {
  const columns = Object.entries(WIDE).map(([name, type], index) => [
    name,
    { type: type === 'string' ? 'text' : 'int', primary: index === 0 },
  ]);
  const Row = new EntitySchema({ name: 'row', columns: Object.fromEntries(columns) });
  const database = await open([Row]);
  const repository = database.getRepository(Row);
  for (const row of wideRows(200)) await repository.insert(row);

  const sparse = (find) => respond(policyOf(WIDE), selectionOf(SHAPES.wideSparse), find);
  const times = await measure({
    whole: sparse(() => repository.find()),
    projected: sparse((fields) => repository.find(toTypeOrm(fields, repository))),
  });
  await database.destroy();
  printTable('4 of 100 columns, 200 rows, TypeORM on sql.js', [
    { 'whole rows, ms': times.whole, 'with toTypeOrm, as a multiple': times.projected / times.whole },
  ]);
}

const LISTS = ['posts', 'photos', 'links'];
const LIST_SIZE = 25;
const SELECTIONS = {
  'one list': 'posts',
  'two lists': 'posts,photos',
  'three lists': 'posts,photos,links',
  'round a cycle': 'posts.blog.posts.blog.posts.id',
};

async function openBlog() {
  const columns = { id: { type: 'int', primary: true } };
  const lists = LISTS.map((name) => [name, { type: 'one-to-many', target: name, inverseSide: 'blog' }]);
  const blog = new EntitySchema({ name: 'blog', columns, relations: Object.fromEntries(lists) });
  const items = LISTS.map(
    (name) => new EntitySchema({ name, columns, relations: { blog: { type: 'many-to-one', target: 'blog' } } }),
  );
  const database = await open([blog, ...items]);
  await database.manager.insert(blog, { id: 1 });
  const rows = () => Array.from({ length: LIST_SIZE }, (_, id) => ({ id, blog: { id: 1 } }));
  for (const item of items) await database.manager.insert(item, rows());
  return database;
}

async function rowsFetched(database, run) {
  let rows = 0;
  database.subscribers.push({ afterQuery: ({ rawResults }) => void (rows += rawResults.length) });
  await run();
  database.subscribers.pop();
  return String(rows);
}

async function manyLists() {
  const item = definePolicy({ name: 'item', fields: { id: true, blog: { optIn: true, policy: () => policy } } });
  const policy = definePolicy({
    name: 'blog',
    fields: Object.fromEntries(LISTS.map((name) => [name, { policy: item }])),
  });
  const database = await openBlog();
  const blogs = database.getRepository('blog');

  const table = [];
  for (const [name, selection] of Object.entries(SELECTIONS)) {
    const find = (options) =>
      respond(policy, selection, (fields) => blogs.find({ ...toTypeOrm(fields, blogs), ...options }));
    const runners = { projected: find({}), joined: find({ relationLoadStrategy: 'join' }) };
    const times = await measure(runners);
    table.push({
      selection: name,
      'toTypeOrm, rows': await rowsFetched(database, runners.projected),
      'toTypeOrm, ms': times.projected,
      'one join, rows': await rowsFetched(database, runners.joined),
      'one join, ms': times.joined,
    });
  }
  await database.destroy();
  printTable(`One record with lists of ${LIST_SIZE}, TypeORM on sql.js`, table);
}

await fewColumns();
await manyLists();
