import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Controller, Get } from '@nestjs/common';
import { GUARDS_METADATA } from '@nestjs/common/constants';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { JwtService } from '@nestjs/jwt';
import { Test } from '@nestjs/testing';
import { TypeOrmModule } from '@nestjs/typeorm';
import { createSerializer, FieldsetsModule, Serialize } from 'nestjs-fieldsets';
import supertest from 'supertest';
import { DataSource } from 'typeorm';
import { ADMIN, as, PLATFORMS, startApp } from '../../e2e/support/app';
import { ROOT } from '../support/type-check';
import { FILES, loaded, PAGE, recipe, typeErrors } from './recipe-files';

// Two of the tests run a code generator and then the compiler.
jest.setTimeout(180_000);

const { User } = recipe('user');
const { UsersController } = recipe('users.controller');

const HR = { id: 50, rolesIn: { acme: 'hr' } };
const COLLEAGUE = { id: 51, rolesIn: { acme: 'member' } };
const PUBLIC = { id: 1, displayName: 'User 1', orgId: 'acme' };
const EMAIL = 'user99@example.com';

/** Users 1 to 3 work for acme, and 4 to 25 for globex. Emails and salaries run against the ids. */
const ROWS = Array.from({ length: 25 }, (_, index) => ({
  displayName: `User ${index + 1}`,
  email: `user${99 - index}@example.com`,
  orgId: index < 3 ? 'acme' : 'globex',
  salary: 900 - index,
  passwordHash: 'secret',
}));

const database = () => [
  TypeOrmModule.forRoot({ type: 'sqljs', entities: [User], synchronize: true }),
  TypeOrmModule.forFeature([User]),
];
const seed = (app) => app.get(DataSource).manager.insert(User, structuredClone(ROWS));
const idsOf = (users) => users.map(({ id }) => id);

function serve(controller, { fieldsets = FieldsetsModule.forRoot({ strict: true }), ...rest } = {}) {
  return startApp({ imports: [fieldsets, ...database()], controllers: [controller], configure: seed, ...rest });
}

it('sends less in a list than in the detail', async () => {
  const { body, get } = await serve(UsersController);
  expect((await body('/users'))[0]).toEqual({ id: 1, displayName: 'User 1' });
  expect((await body('/users?fields=*,orgId'))[0]).toEqual(PUBLIC);
  expect(await body('/users/1', ADMIN)).toEqual({ ...PUBLIC, email: EMAIL });
  await get('/users/99').expect(404);
});

it('takes the viewer from a Passport JWT', async () => {
  const secret = (process.env.JWT_SECRET = 'for this test');
  const imports = [FieldsetsModule.forRoot(), recipe('auth.module').AuthModule, ...database()];
  const module = await Test.createTestingModule({ imports, controllers: [UsersController] }).compile();
  const app = await module.createNestApplication().init();
  const get = () => supertest(app.getHttpServer()).get('/users/1?fields=email');
  const withToken = (claims, key = secret) =>
    get().auth(new JwtService({ secret: key }).sign(claims), { type: 'bearer' });
  try {
    await seed(app);
    await get().expect(200, {});
    await withToken({ sub: 2 }).expect(200, {});
    await withToken({ sub: 1 }).expect(200, { email: EMAIL });
    await withToken({ sub: 2, roles: ['admin'] }).expect(200, { email: EMAIL });
    await withToken({ sub: 1 }, 'another key').expect(401);
  } finally {
    await app.close();
  }
});

it('gives users a role in each organisation', async () => {
  const { body } = await serve(UsersController, recipe('organisations'));
  const salariesFor = async (memberships) =>
    idsOf((await body('/users?fields=id,salary', { id: 4, memberships })).filter((user) => 'salary' in user));
  const member = { orgId: 'globex', roles: ['member'] };
  expect(await salariesFor([member])).toEqual([]);
  for (const role of ['hr', 'director'])
    expect(await salariesFor([member, { orgId: 'acme', roles: [role] }])).toEqual([1, 2, 3]);
  expect(await body('/users/1')).toEqual(PUBLIC);
});

it("returns a new user's own fields on sign-up", async () => {
  const { http } = await serve(recipe('sign-up.controller').SignUpController);
  const form = { displayName: 'New', email: 'new@example.com', password: 'long enough' };
  await http
    .post('/sign-up')
    .send({ ...form, id: 1 })
    .expect(201, { id: 26, displayName: 'New', email: form.email, orgId: '' });
  await http
    .post('/sign-up')
    .send({ ...form, email: 'none' })
    .expect(400);
});

it('masks a value', async () => {
  const card = { holderId: 1, number: '4000123412344242', limit: 500 };
  const sentTo = (viewer) => createSerializer().serialize(card, { policy: recipe('card').CardPolicy, viewer });
  expect(await sentTo({ id: 1, roles: [] })).toEqual({ number: card.number, limit: 500 });
  for (const viewer of [{ id: 2, roles: [] }, undefined])
    expect(await sentTo(viewer)).toEqual({ number: '•••• 4242', limit: null });
});

it('sorts without revealing a hidden field', async () => {
  const { body, get } = await serve(recipe('staff.controller').StaffController);
  const pageOf = async (query, user) => {
    const { items, total } = await body(`/staff?${query}`, user);
    return [idsOf(items), total];
  };
  const inBoth = { id: 50, rolesIn: { acme: 'hr', globex: 'member' } };
  expect(await pageOf('sort=salary', HR)).toEqual([[3, 2, 1], 3]);
  expect(await pageOf('sort=salary&limit=5', inBoth)).toEqual([[3, 2, 1, 4, 5], 25]);
  expect(await pageOf('filter[salary][lt]=900', inBoth)).toEqual([[2, 3], 2]);
  expect(await pageOf('', undefined)).toEqual([[], 0]);
  await get('/staff?sort=passwordHash', ADMIN).expect(400);
});

describe.each(PLATFORMS)('on %s', (platform) => {
  const SELECTIONS = ['fields=displayName', 'fields[user]=displayName', 'fields=-id&fields=-orgId'];

  it('keeps the selection in a link to the next page', async () => {
    const { body, get } = await serve(recipe('pages.controller').PagesController, { platform });
    for (const selection of SELECTIONS) {
      const { items, ...rest } = await body((await body(`/users?${selection}`)).next);
      expect([items[0], rest]).toEqual([{ displayName: 'User 21' }, { total: 25, limit: 20, offset: 20, next: null }]);
    }
    await get('/users?offset=-1').expect(400);
  });

  it('pages with nestjs-paginate', async () => {
    const { body } = await serve(recipe('paginate.controller').PaginateController, { platform });
    for (const selection of SELECTIONS) {
      const { data, meta, links } = await body(
        (await body(`/users?limit=2&${selection}`, COLLEAGUE)).links.next,
        COLLEAGUE,
      );
      expect([data, meta.totalItems, links.next]).toEqual([[{ displayName: 'User 3' }], 3, undefined]);
    }
    expect((await body('/users?limit=1&sortBy=email:ASC&select=id,passwordHash', HR)).data).toEqual([
      { ...PUBLIC, salary: 900 },
    ]);
    expect(await body('/users')).toMatchObject({ data: [], meta: { totalItems: 0 } });
    expect(idsOf((await body('/users?limit=1&sortBy=email:ASC', ADMIN)).data)).toEqual([25]);
  });
});

describe.each([
  ['as a provider', (type) => ({ providers: [{ provide: APP_INTERCEPTOR, useClass: type }] })],
  ['on the app', (type) => ({ configure: (app) => seed(app.useGlobalInterceptors(new type())) })],
])('with an interceptor bound %s', (_, bind) => {
  it('wraps every reply in { data }', async () => {
    const { body } = await serve(UsersController, bind(recipe('wrap.interceptor').WrapInterceptor));
    expect(await body('/users/1')).toEqual({ data: PUBLIC });
    expect(await body('/users/1?fields=id,email')).toEqual({ data: { id: 1 } });
  });

  it('sends keys in snake_case', async () => {
    const { body } = await serve(UsersController, bind(recipe('snake-case.interceptor').SnakeCaseInterceptor));
    expect(await body('/users/1')).toEqual({ id: 1, display_name: 'User 1', org_id: 'acme' });
    expect((await body('/users?fields=displayName'))[0]).toEqual({ display_name: 'User 1' });
  });
});

it('checks replies with a zod schema', async () => {
  const { app, body, get } = await serve(recipe('zod.controller').ContactsController);
  expect((await body('/contacts'))[0]).toEqual({ id: 1, displayName: 'User 1' });
  expect((await body('/contacts?fields=email', { id: 1 })).slice(0, 2)).toEqual([{ email: EMAIL }, {}]);
  await app.get(DataSource).manager.update(User, 1, { email: 'none' });
  await get('/contacts?fields=id').expect(500);
});

it('puts a policy on generated CRUD routes', async () => {
  const { CrudController, UsersService } = recipe('crud.controller');
  const { body, get } = await serve(CrudController, { providers: [UsersService] });
  expect(await body('/users/1')).toEqual(PUBLIC);
  expect((await body('/users'))[0]).toEqual(PUBLIC);
  // The rule needs orgId, which the CRUD library would not have loaded for this selection.
  expect(await body('/users?page=2&limit=2&fields=salary', HR)).toEqual({
    data: [{ salary: 898 }, {}],
    ...{ count: 2, total: 25, page: 2, pageCount: 13 },
  });
  for (const query of ['filter=passwordHash||$starts||s', 's={"salary":900}', 'sort=salary,ASC', 'select=id'])
    await get(`/users?${query}`).expect(403);
});

it('would reveal a hidden value through those routes without their guard', async () => {
  const { CrudController, UsersService } = recipe('crud.controller');
  class Unguarded extends CrudController {}
  Reflect.defineMetadata(GUARDS_METADATA, [], Unguarded);
  const { body } = await serve(Unguarded, { providers: [UsersService] });
  const matches = async (start) => (await body(`/users?filter=passwordHash||$starts||${start}`)).length;
  expect([await matches('a'), await matches('s')]).toEqual([0, 25]);
});

it('lets CASL decide', async () => {
  const { fieldsets, InvoicePolicy } = recipe('casl');
  @Controller()
  class InvoicesController {
    @Get()
    @Serialize(InvoicePolicy)
    list() {
      return [1, 2].map((customerId) => ({ number: `A${customerId}`, total: 10, customerId }));
    }
  }
  const { body } = await serve(InvoicesController, { fieldsets });
  expect(await body('/', { id: 2 })).toEqual([{ number: 'A1' }, { number: 'A2', total: 10 }]);
  expect(await body('/')).toEqual([{}, {}]);
});

describe('the tests of a policy', () => void recipe('user.spec'));

describe('with front-end types', () => {
  let url, folder;
  beforeAll(async () => {
    const served = await serve(UsersController);
    url = served.url;
    folder = mkdtempSync(join(tmpdir(), 'recipes-'));
    recipe('write-openapi').writeOpenApi(served.app, folder);
  });
  afterAll(() => rmSync(folder, { recursive: true }));

  function typesOf(role) {
    const [command, ...args] = /^npx (.*)/m.exec(PAGE)[1].replace('hr.json', `${role}.json`).split(' ');
    execFileSync(join(ROOT, 'node_modules/.bin', command), args, { cwd: folder });
    return readFileSync(join(folder, 'api.ts'), 'utf8');
  }

  it('compiles every file', () => {
    const check = `import type { fetchPay } from './front-end';
      type Pay = Awaited<ReturnType<typeof fetchPay>>;
      export const pay: Required<Pay> = { displayName: '', salary: 1 };
      // @ts-expect-error
      export const text: Pay = { salary: '1' };`;
    expect(typeErrors({ ...FILES, api: typesOf('hr'), check })).toEqual([]);
  });

  it("refuses a field that the role can't see", () =>
    expect(typeErrors({ 'front-end': FILES['front-end'], api: typesOf('member') })).toEqual([
      expect.stringMatching(/front-end\.ts\(7,/),
    ]));

  it('fetches what it selected', async () =>
    expect(await recipe('front-end').fetchPay(url, 1, as(HR))).toEqual({ displayName: 'User 1', salary: 900 }));
});

it('has run every file on the page', () => expect([...loaded.keys()].sort()).toEqual(Object.keys(FILES).sort()));
