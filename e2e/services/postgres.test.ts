import { PrismaPg } from '@prisma/adapter-pg';
import fc from 'fast-check';
import { definePolicy, owner } from 'nestjs-fieldsets/core';
import { toPrisma } from 'nestjs-fieldsets/orm';
import { fieldsetOf } from '../../test/support/fieldset';
import { PrismaClient } from '../../test/support/prisma/client/client';
import { anyViewer, selectionOver } from '../../test/support/selections';
import { admin, guest, member, send } from '../../test/support/serialize';
import { describeTypeOrmProjection } from '../../test/support/typeorm-suite';
import { startPostgres } from '../support/servers';

let postgres;
beforeAll(async () => (postgres = await startPostgres()));
afterAll(() => postgres.stop());

describe('toTypeOrm on PostgreSQL', () => describeTypeOrmProjection(() => ({ type: 'postgres', url: postgres.url })));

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
  const NAMES = {
    id: 0,
    name: 0,
    initial: 0,
    email: 0,
    password: 0,
    balance: 0,
    visits: 0,
    settings: { theme: 0 },
    posts: { headline: 0, title: 0, body: 0, tags: { label: 0 }, author: { id: 0, name: 0, initial: 0, email: 0 } },
  };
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
      adapter: new PrismaPg({ connectionString: postgres.url }),
      log: [{ emit: 'event', level: 'query' }],
    });
    prisma.$on('query', ({ query }) => statements.push(query));
    for (const sql of SETUP) await prisma.$executeRawUnsafe(sql);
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

  it('gives the same response with and without the projection', async () => {
    const everything = await prisma.person.findMany({
      include: { posts: { include: { tags: true, author: true } } },
      orderBy: { id: 'asc' },
    });
    const property = fc.asyncProperty(selectionOver(NAMES), anyViewer, async (fields, viewer) => {
      const call = { policy: Person, fields, viewer };
      expect(await send(await find(fields, viewer), call)).toEqual(await send(everything, call));
    });
    await fc.assert(property, { seed: 6, numRuns: 200 });
  });
});
