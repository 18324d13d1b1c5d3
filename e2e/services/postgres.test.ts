import { PrismaPg } from '@prisma/adapter-pg';
import { definePolicy, owner } from 'nestjs-fieldsets/core';
import { toPrisma } from 'nestjs-fieldsets/orm';
import { fieldsetOf } from '../../test/support/projections/fieldset';
import { PrismaClient } from '../../test/support/prisma/client/client';
import { admin, guest, member, send } from '../../test/support/serialize';
import { describeTypeOrmProjection } from '../../test/database/typeorm/projection-suite';
import * as typeorm from 'typeorm';
import { checkSameResponse } from '../../test/support/projections/property';
import { KINDS } from '../../test/support/projections/world';
import { createWorld, openPool } from '../support/world-tables';
import { startPostgres } from '../support/servers';

let postgres;
beforeAll(async () => (postgres = await startPostgres()));
afterAll(() => postgres.stop());

describe('toTypeOrm on PostgreSQL', () => describeTypeOrmProjection(typeorm, () => postgres));

describe('Prisma on PostgreSQL', () => {
  const Post = definePolicy({
    name: 'post',
    fields: {
      headline: { from: 'title' },
      body: { allow: ['admin', owner('authorId'), (post) => !post.draft], needs: ['draft'] },
      tags: { policy: definePolicy({ name: 'tag', fields: { label: true } }) },
      author: { optIn: true, policy: () => Person },
    },
  });
  const Person = definePolicy({
    name: 'person',
    fields: {
      id: true,
      name: { get: (person) => `${person.firstName} ${person.lastName}`, needs: ['firstName', 'lastName'] },
      initial: { optIn: true, get: (person) => person.firstName[0] },
      email: { allow: ['admin', owner('id')] },
      balance: true,
      visits: true,
      avatar: true,
      settings: { policy: definePolicy({ name: 'settings', fields: { theme: true } }), needs: ['settings'] },
      posts: { policy: Post },
    },
  });
  const SETUP = [
    'CREATE TABLE "Person" (id int PRIMARY KEY, "firstName" text, "lastName" text, email text, password text, balance numeric, visits bigint, avatar bytea, settings jsonb)',
    'CREATE TABLE "Post" (id int PRIMARY KEY, title text, body text, draft boolean, "authorId" int)',
    'CREATE TABLE "Tag" (id int PRIMARY KEY, label text)',
    'CREATE TABLE "_PostToTag" ("A" int, "B" int)',
    `INSERT INTO "Person" SELECT n, 'F', 'L', n || '@x', 'secret', 19.90, 9007199254740993, '\\x01', '{"theme":"dark","key":"secret"}' FROM generate_series(1, 3) n`,
    `INSERT INTO "Post" SELECT n, 'post ' || n, 'b', n % 2 = 0, CASE WHEN n < 4 THEN 1 ELSE 3 END FROM generate_series(1, 4) n`,
    `INSERT INTO "Tag" VALUES (1, 'one'), (2, 'two')`,
    'INSERT INTO "_PostToTag" VALUES (1, 1), (1, 2), (4, 2)',
  ];
  const statements = [];
  let prisma;

  beforeAll(async () => {
    prisma = new PrismaClient({
      adapter: new PrismaPg(openPool(postgres.url), { disposeExternalPool: true }),
      log: [{ emit: 'event', level: 'query' }],
    });
    prisma.$on('query', ({ query }) => statements.push(query));
    for (const sql of SETUP) await prisma.$executeRawUnsafe(sql);
    await createWorld(postgres.url);
  });
  afterAll(() => prisma.$disconnect());

  const find = (fields, viewer, options = {}) =>
    prisma.person.findMany({ ...toPrisma(fieldsetOf(Person, fields, viewer)), orderBy: { id: 'asc' }, ...options });

  it('serializes its rows and values, declared or not', async () => {
    const row = await prisma.person.findUnique({ where: { id: 1 } });
    const values = { balance: '19.9', visits: '9007199254740993', avatar: { 0: 1 } };
    expect(await send(row, { policy: Person })).toEqual({ id: 1, name: 'F L', ...values, settings: { theme: 'dark' } });
    expect(await send(row, { fields: 'balance,visits,avatar' })).toEqual(values);
  });

  it("runs a field's lazy query only if it is selected", async () => {
    const policy = definePolicy({ name: 'p', fields: { id: true, count: true } });
    statements.length = 0;
    expect(await send({ id: 1, count: prisma.post.count() }, { policy, fields: 'id' })).toEqual({ id: 1 });
    expect(statements).toEqual([]);
    expect(await send({ id: 1, count: prisma.post.count() }, { policy })).toEqual({ id: 1, count: 4 });
  });

  it.each([
    ['email,password', guest, 'Person.id'],
    ['nope', admin, 'Person.id'],
    ['name,email', member(1), 'Person.email Person.firstName Person.id Person.lastName'],
    ['posts{headline}', guest, 'Person.id Post.authorId Post.id Post.title'],
    ['posts{body}', guest, 'Person.id Post.authorId Post.body Post.draft Post.id'],
    ['posts.tags', guest, 'Person.id Post.authorId Post.id Tag.id Tag.label'],
  ])('for %s loads just what is needed (%#)', async (fields, viewer, expected) => {
    statements.length = 0;
    await find(fields, viewer);
    const columns = [...statements.join().matchAll(/"public"\."([A-Z]\w+)"\."(\w+)"/g)].map(
      ([, table, column]) => `${table}.${column}`,
    );
    expect([...new Set(columns)].sort().join(' ')).toBe(expected);
  });

  it('pages with relations', async () => {
    const fields = 'posts{headline}';
    expect(await send(await find(fields, guest, { skip: 1, take: 2 }), { policy: Person, fields })).toEqual([
      { posts: [] },
      { posts: [{ headline: 'post 4' }] },
    ]);
  });

  const respond = async (fields, model, selection = undefined) => {
    const policy = definePolicy({ name: model, fields });
    const rows = await prisma[model].findMany({ ...toPrisma(fieldsetOf(policy, selection)), where: { id: 1 } });
    return (await send(rows, { policy, fields: selection }))[0];
  };
  const size = { get: (row) => row.name.length };

  it("loads a getter's needs beside a whole record, be they columns or relations", async () => {
    const told = { get: (worker) => [worker.shy, worker.stories.length], needs: ['shy', 'stories'] };
    expect(await respond({ size, told }, 'worker')).toEqual({ size: 8, told: [false, 2] });
  });

  it('loads a JSON column and _count beside a whole record', async () => {
    const fields = { size, prefs: { json: true }, _count: { json: true } };
    expect(await respond(fields, 'worker', 'size,prefs,_count.stories')).toEqual({
      size: 8,
      prefs: { theme: 'dark' },
      _count: { stories: 2 },
    });
  });

  it('sends nothing that a global omit hides as free-form data, beside a whole record', async () => {
    const adapter = new PrismaPg(openPool(postgres.url), { disposeExternalPool: true });
    const discreet = new PrismaClient({ adapter, omit: { org: { code: true }, worker: { prefs: true } } });
    const policy = definePolicy({ name: 'worker', fields: { size, prefs: { json: true }, org: { json: true } } });
    try {
      const row = await discreet.worker.findUnique({ ...toPrisma(fieldsetOf(policy)), where: { id: 1 } });
      expect(await send(row, { policy })).toEqual({ size: 8 });
    } finally {
      await discreet.$disconnect();
    }
  });

  it("loads a rule's need beside a whole record, be it listed or not", async () => {
    const name = { allow: (worker) => !worker.org?.stealth, needs: ['org'] };
    expect(await respond({ size, name }, 'worker')).toEqual({ size: 8 });
    const org = { allow: [], policy: definePolicy({ name: 'org', fields: {} }) };
    expect(await respond({ size, name, org }, 'worker')).toEqual({ size: 8 });
  });

  it('loads a JSON column for a need inside it', async () => {
    const fields = { prefs: { json: true }, theme: { get: (worker) => worker.prefs.theme, needs: ['prefs.theme'] } };
    expect(await respond(fields, 'worker', 'theme')).toEqual({ theme: 'dark' });
  });

  it('goes round a cycle twice, and refuses to go on', async () => {
    const viaPost = (author) => ({ posts: [{ author }] });
    expect(await find('posts.author.posts.author.id', guest, { where: { id: 3 } })).toEqual([
      viaPost(viaPost({ id: 3 })),
    ]);
    expect(() => find('posts.author.posts.author.posts', guest)).toThrow(/round a cycle of relations too often/);
  });

  it("loads the handler's own needs", async () => {
    const projection = toPrisma(fieldsetOf(Person, 'id'), { needs: ['email', 'posts.title'] });
    expect(await prisma.person.findUnique({ ...projection, where: { id: 3 } })).toEqual({
      id: 3,
      email: '3@x',
      posts: [{ title: 'post 4' }],
    });
  });

  it.each([1, 2])('gives the same response with and without the projection (seed %i)', (seed) => {
    const database = { find: (kind, fields) => prisma[kind].findMany(fields && toPrisma(fields)) };
    return checkSameResponse({
      kinds: KINDS,
      database,
      seed,
      hasMetadata: false,
      refusals: [/can't tell whether/, /too often/],
    });
  });
});
