import supertest from 'supertest';
import { createApp } from '../../example/src/app';
import { MATRIX } from '../../example/src/playground/playground.controller';
import { errorsAgainst, expectValidDocument } from '../support/openapi';

let app;
beforeAll(async () => (app = await (await createApp()).init()));
afterAll(() => app.close());

const get = (path, token = undefined) =>
  supertest(app.getHttpServer())
    .get(path)
    .set(token ? { Authorization: `Bearer ${token}` } : {});
const body = async (path, token = undefined) => (await get(path, token).expect(200)).body;
const column = async (path, name, token) => (await body(path, token)).items.map((user) => user[name]);
const sqlOf = async (path, token = undefined) =>
  JSON.parse(decodeURI((await get(path, token).set('X-Explain', 'sql')).headers['x-sql']));

const TOKENS = ['admin', 'editor', 'member', 'hr', 'partner'];
const _ = undefined;

it.each([
  [undefined, []],
  ['hr', [_, _, _, 'hr@example.com']],
  ['admin', TOKENS.map((token) => `${token}@example.com`)],
])('gives %s titles, the emails %j, and no password', async (role, emails) => {
  const titles = [['Allow-lists', 'Cache headers'], ['Sparse fieldsets'], ['Batching'], [], []];
  const users = titles.map((list, index) => ({ email: emails[index], articles: list.map((title) => ({ title })) }));
  expect((await get('/users?fields=email,password,articles(title)', role)).body).toEqual({
    items: users,
    total: 5,
    limit: 20,
    offset: 0,
  });
});

it.each(['', 'id', 'memberships', 'articles.comments'])(
  'counts users, on any page of the selection "%s"',
  async (fields) => {
    expect((await get(`/users?fields=${fields}`)).body.total).toBe(5);
    expect((await get(`/users?offset=5&fields=${fields}`)).body).toEqual({ items: [], total: 5, limit: 20, offset: 5 });
  },
);

it.each([
  ['articles.author.'.repeat(2) + 'id', 200],
  ['articles.comments.author.articles.id', 200],
  ['articles.author.'.repeat(7) + 'articles.id', 400],
  ['articles.comments.author.'.repeat(5) + 'id', 400],
  ['*{'.repeat(15) + '*' + '}'.repeat(15), 200],
  [[1, 2, 3, 4].reduce((below) => `articles{author{${below}},comments{author{${below}}}}`, 'id'), 400],
])('answers a selection that goes round its relations (%#)', async (fields, status) => {
  for (const path of ['/users', '/users/1']) await get(`${path}?fields=${fields}`, 'admin').expect(status);
});

it('refuses an unknown token', () => get('/users', 'constructor').expect(401));

it('loads only what it sends', async () => {
  expect((await sqlOf('/users?fields=name,email,password'))[1]).toMatch(
    /^SELECT "User"."id", "User"."firstName", "User"."lastName" FROM "user" "User" ORDER/,
  );
  const [, titles] = await sqlOf('/articles?fields=title', 'member');
  expect(titles.match(/(?<="Article"\.")\w+(?=.* FROM)/g).sort()).toEqual(['authorId', 'id', 'status', 'title']);
});

it('gives users a role in each organisation, which its members see', async () => {
  const path = '/users/5?fields=memberships';
  const [acme, globex] = [
    { orgId: 'acme', role: 'member' },
    { orgId: 'globex', role: 'hr' },
  ];
  expect(await body(path, 'hr')).toEqual({ memberships: [acme, globex] });
  expect(await body(path, 'editor')).toEqual({ memberships: [acme] });
  expect(await body(path)).toEqual({});
});

describe('a salary', () => {
  it.each([
    ['hr', [91_000, 68_000, 54_000, 61_000, _]],
    ['partner', [_, _, _, _, 75_000]],
    ['admin', [_, _, _, _, _]],
    ['member', [_, _, _, _, _]],
  ])('is for HR of the same organisation: %s', async (token, salaries) =>
    expect(await column('/users?fields=salary', 'salary', token)).toEqual(salaries),
  );

  it.each([
    ['hr', [3, 4, 2, 1, 5]],
    ['partner', [5, 1, 2, 3, 4]],
  ])('orders only the users on whom %s sees it', async (token, ids) =>
    expect(await column('/users?sort=salary', 'id', token)).toEqual(ids),
  );

  it('filters and counts only those users', async () => {
    const { items, total } = await body('/users?filter[salary][gte]=65000&fields=id&limit=1', 'hr');
    expect([items, total]).toEqual([[{ id: 1 }], 2]);
  });

  it.each([undefined, 'admin'])('is an unknown sort for %s, who is HR nowhere', async (token) => {
    for (const name of ['salary', 'nope'])
      expect((await get(`/users?sort=${name}`, token)).body.code).toBe('FIELDS_UNKNOWN');
  });
});

it('sorts by the emails that the viewer sees, and puts the other users last', async () => {
  expect(await column('/users?sort=email', 'id', 'admin')).toEqual([1, 2, 4, 3, 5]);
  expect(await column('/users?sort=email', 'id', 'member')).toEqual([3, 1, 2, 4, 5]);
});

describe('a phone', () => {
  it('is masked for all but its owner', async () => {
    const masks = ['•••50', '•••43', '•••36', '•••29', '•••22'];
    expect(await column('/users?fields=phone', 'phone', undefined)).toEqual(masks);
    expect(await column('/users?fields=phone', 'phone', 'editor')).toEqual(masks.with(1, '555-0143'));
  });

  it('matches a filter only for its owner', async () => {
    expect(await column('/users?filter[phone][contains]=555', 'id', undefined)).toEqual([]);
    expect(await column('/users?filter[phone][contains]=555', 'id', 'editor')).toEqual([2]);
  });
});

describe('a draft', () => {
  const WAYS = [
    '/articles',
    '/users/3',
    '/users?fields=articles.title',
    '/articles/3?fields=author.articles.title',
    '/articles/1?fields=comments.author.articles.title',
    '/users/1?fields=articles.comments.author.articles&fields[article]=title',
  ];

  it.each(WAYS)('is reached through %s by its author and an editor only', async (path) => {
    const readers = [];
    for (const token of [undefined, ...TOKENS])
      if ((await get(path, token).expect(200)).text.includes('Masks (draft)')) readers.push(token);
    expect(readers).toEqual(['editor', 'member']);
  });

  it('is answered as an article that does not exist is', async () => {
    const missing = await get('/articles/99', 'hr').expect(404);
    await get('/articles/5', 'hr').expect(404, missing.body);
    expect(await body('/articles/5?fields=title', 'member')).toEqual({ title: 'Masks (draft)' });
  });
});

it('sends less by default in a list than in the detail', async () => {
  const [listed] = (await body('/users', 'admin')).items;
  expect(listed).toEqual({ id: 1, name: 'Demo Admin', orgId: 'acme' });
  expect(Object.keys(await body('/users/1', 'admin')).join()).toBe(
    'id,name,email,phone,orgId,settings,memberships,articles',
  );
  expect((await body('/users?fields=*,email', 'admin')).items[0]).toEqual({ ...listed, email: 'admin@example.com' });
});

it('counts comments in one query', async () => {
  const path = '/articles?fields=commentCount';
  expect((await body(path)).items.map(({ commentCount }) => commentCount)).toEqual([2, 0, 1, 0]);
  expect((await sqlOf(path)).filter((sql) => sql.includes('"comment"'))).toHaveLength(1);
});

it('serves a feed through serializer services', async () => {
  const first = { title: 'Cache headers', minutesToRead: 1, comments: 0, author: { name: 'Demo Admin' } };
  expect((await get('/feed')).body[0]).toEqual(first);
  expect((await get('/feed?fields=author.email', 'admin')).body[0]).toEqual({ author: { email: 'admin@example.com' } });
});

it.each([undefined, 'member', 'editor', 'hr', 'admin'])(
  'serves Swagger UI and a fitting document for %s',
  async (role) => {
    const docs = role ? `/docs-${role}` : '/docs';
    await get(docs).expect(200, /swagger-ui/);
    const { body: document } = await get(`${docs}-json`);
    await expectValidDocument(document);
    const { SignUp, ...replies } = document.components.schemas;
    const text = JSON.stringify([document.paths, replies]);
    expect([text.includes('password'), text.includes('salary')]).toEqual([false, role === 'hr']);
    for (const fields of ['', '*,email,phone,salary,memberships,articles{*,commentCount,comments{*,author{id}}}']) {
      expect(errorsAgainst(document, '/users', (await get(`/users?fields=${fields}`, role).expect(200)).body)).toEqual(
        [],
      );
    }
  },
);

it('keeps its access matrix, which has no function rule', () => {
  expect(MATRIX.markdown).not.toMatch(/function|\(\)/);
  expect(MATRIX.markdown).toMatchSnapshot();
});

describe("the playground's reasons", () => {
  it.each([undefined, ...TOKENS])('name just the users whose email or salary %s lacks', async (token) => {
    const { items: users } = await body('/users?fields=id,email,salary', token);
    const all = await body('/playground/reasons', token);
    for (const name of ['email', 'salary']) {
      const explained = all.filter(({ fields }) => fields.includes(`user.${name}`)).flatMap(({ records }) => records);
      expect(explained).toEqual(users.filter((user) => !(name in user)).map(({ id }) => String(id)));
    }
  });

  it('cover names that no policy lists, and skip what is no name', async () => {
    const header = 'articles.nope, a..b, \\, constructor';
    const unlisted = await body(`/playground/ignored?${new URLSearchParams({ header })}`);
    expect(unlisted.map(({ reason }) => reason)).toEqual([
      'The policy "article" does not list nope, so nobody gets it.',
      'The policy "user" does not list constructor, so nobody gets it.',
    ]);
  });
});

describe('signing up', () => {
  const form = {
    firstName: 'New',
    lastName: 'User',
    email: 'new@example.com',
    phone: '555-0199',
    password: 'long enough',
  };
  // An app of its own, so that the other tests keep their five users.
  let fresh, http;
  beforeEach(async () => {
    fresh = await (await createApp()).init();
    http = supertest(fresh.getHttpServer());
  });
  afterEach(() => fresh.close());

  it('returns your own email and phone, which a guest is not sent afterwards', async () => {
    const shared = { id: 6, name: 'New User', orgId: null };
    await http
      .post('/sign-up')
      .send(form)
      .expect(201, { ...shared, email: form.email, phone: form.phone, settings: {} });
    await http.get('/users/6?fields=-articles').expect(200, { ...shared, phone: '•••99' });
    await http.get('/users/6?fields=email').auth('new', { type: 'bearer' }).expect(200, { email: form.email });
  });

  it("can't take over an account or claim a role", async () => {
    await http
      .post('/sign-up')
      .send({ ...form, email: 'admin@example.com' })
      .expect(409);
    await http
      .post('/sign-up')
      .send({ ...form, phone: undefined })
      .expect(400);
    await http
      .post('/sign-up?fields=id,email')
      .send({ ...form, id: 1, role: 'admin' })
      .expect(201, { id: 6, email: form.email });
    await http.get('/users/1?fields=email').auth('new', { type: 'bearer' }).expect(200, {});
  });
});
