import supertest from 'supertest';
import { createApp } from '../example/src/app';
import { MATRIX } from '../example/src/playground/playground.controller';
import { errorsAgainst, expectValidDocument } from './support/openapi';

let app;
beforeAll(async () => (app = await (await createApp()).init()));
afterAll(() => app.close());

const get = (path, role = undefined) =>
  supertest(app.getHttpServer())
    .get(path)
    .set(role ? { Authorization: `Bearer ${role}` } : {});

it.each([
  [undefined, [undefined, undefined, undefined]],
  ['member', [undefined, undefined, 'member@example.com']],
  ['admin', ['admin@example.com', 'editor@example.com', 'member@example.com']],
])('gives %s titles, the emails %j, and no password', async (role, emails) => {
  const titles = [['Allow-lists', 'Cache headers'], ['Sparse fieldsets'], ['Batching']];
  const users = titles.map((list, index) => ({ email: emails[index], articles: list.map((title) => ({ title })) }));
  expect((await get('/users?fields=email,password,articles(title)', role)).body).toEqual({ users, total: 3 });
});

it.each(['', 'id', 'role', 'articles.comments'])('counts users, on any page of the selection "%s"', async (fields) => {
  expect((await get(`/users?fields=${fields}`)).body.total).toBe(3);
  expect((await get(`/users?page=2&fields=${fields}`)).body).toEqual({ users: [], total: 3 });
});

it.each([
  ['articles.author.'.repeat(7) + 'articles.id', 200],
  ['articles.comments.author.'.repeat(5) + 'id', 200],
  ['*{'.repeat(15) + '*' + '}'.repeat(15), 200],
  [[1, 2, 3, 4].reduce((below) => `articles{author{${below}},comments{author{${below}}}}`, 'id'), 400],
])('answers a selection that goes round its relations (%#)', async (fields, status) => {
  for (const path of ['/users', '/users/1']) await get(`${path}?fields=${fields}`, 'admin').expect(status);
});

it('refuses an unknown token', () => get('/users', 'constructor').expect(401));

it('loads only what it sends', async () => {
  const { headers } = await get('/users?fields=name,email,password').set('X-Explain', 'sql');
  expect(JSON.parse(decodeURI(headers['x-sql']))[0]).toMatch(
    /^SELECT "User"."id", "User"."firstName", "User"."lastName" FROM "user" "User" ORDER/,
  );
});

it('sorts only by what the viewer sees on every record', async () => {
  const { body } = await get('/users?fields=id,articles.id&sort=salary', 'admin');
  expect(body.users.map(({ id }) => id)).toEqual([3, 2, 1]);
  const unknown = await get('/users?sort=nope', 'member').expect(400);
  for (const sort of ['salary', 'email', 'password'])
    await get(`/users?sort=${sort}`, 'member').expect(400, unknown.body);
});

it('counts comments in one query', async () => {
  const { body, headers } = await get('/articles?fields=commentCount').set('X-Explain', 'sql');
  expect(body.map(({ commentCount }) => commentCount)).toEqual([2, 0, 1, 0]);
  expect(JSON.parse(decodeURI(headers['x-sql']))).toHaveLength(2);
});

it('serves a feed through serializer services', async () => {
  const first = { title: 'Cache headers', minutesToRead: 1, comments: 0, author: { name: 'Demo Admin' } };
  expect((await get('/feed')).body[0]).toEqual(first);
  expect((await get('/feed?fields=author.email', 'admin')).body[0]).toEqual({ author: { email: 'admin@example.com' } });
});

it.each([undefined, 'member', 'editor', 'admin'])('serves Swagger UI and a fitting document for %s', async (role) => {
  const docs = role ? `/docs-${role}` : '/docs';
  await get(docs).expect(200, /swagger-ui/);
  const { body: document, text } = await get(`${docs}-json`);
  await expectValidDocument(document);
  expect([text.includes('password'), text.includes('salary')]).toEqual([false, role === 'admin']);
  for (const fields of ['', '*,salary,articles{*,commentCount,comments{*,author{id}}}']) {
    expect(errorsAgainst(document, '/users', (await get(`/users?fields=${fields}`, role).expect(200)).body)).toEqual(
      [],
    );
  }
});

it('keeps its access matrix', () => expect(MATRIX.markdown).toMatchSnapshot());
