import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import { Controller, Get, Post, Scope, UseInterceptors } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { Expose } from 'class-transformer';
import { definePolicy, Fields, Serialize } from 'nestjs-fieldsets';
import { FieldsetsCacheInterceptor } from 'nestjs-fieldsets/cache';
import { withFieldsets } from 'nestjs-fieldsets/swagger';
import { ADMIN, PLATFORMS } from '../support/app';
import { controllerOf, serve } from '../support/routes';
import { fullUser, publicUser, row, UserPolicy } from '../support/users';

const Article = definePolicy({
  name: 'article',
  fields: { id: true, title: true, body: true, views: { optIn: true }, author: { policy: () => UserPolicy } },
});
const article = () => ({ id: 1, title: 'T', body: 'B', views: 5, author: row() });

describe('defaults', () => {
  it.each(PLATFORMS)('stand in for the default fields on %s, and clients can name the others', async (platform) => {
    @Controller()
    @Serialize(Article, { defaults: 'id,views,author{name,email}' })
    class Routes {
      @Get('list') list() {
        return [article()];
      }
      @Get('page') @Serialize({ at: 'items' }) page(@Fields() fields) {
        return { items: [article()], paths: fields.paths };
      }
      @Get('detail') @Serialize(Article) detail() {
        return article();
      }
    }
    const { get, body } = await serve({}, { platform, controllers: [Routes] });
    const brief = { id: 1, views: 5, author: { name: 'user 1' } };
    const { headers } = await get('/list').set('Prefer', 'handling=strict').expect(200, [brief]);
    expect(headers['ignored-fields']).toBeUndefined();
    expect((await body('/list', ADMIN))[0].author).toEqual({ name: 'user 1', email: '1@example.com' });
    expect(await body('/list?fields=body')).toEqual([{ body: 'B' }]);
    expect(await body('/list?fields=*,title,-views')).toEqual([{ id: 1, title: 'T', author: brief.author }]);
    expect(await body('/page')).toEqual({ items: [brief], paths: ['author.name', 'id', 'views'] });
    expect(await body('/detail')).toEqual({ id: 1, title: 'T', body: 'B', author: publicUser() });
  });

  it.each([
    ['titel', 'titel', {}, Scope.DEFAULT],
    ['author{password}', 'author.password', null, Scope.DEFAULT],
    ['-bdy', 'bdy', {}, Scope.REQUEST],
  ])('stop the boot if they name no field: %s', (defaults, path, options, scope) => {
    const controllers = [controllerOf({ one: [Serialize(Article, { defaults }), article] }, [Controller({ scope })])];
    return expect(serve({}, { options, controllers })).rejects.toThrow(`Routes.one name "${path}", which is no field`);
  });

  it('may name a field that only a group sees, under rolesAsGroups', async () => {
    class Product {
      @Expose({ groups: ['admin'] }) cost = 2;
    }
    const policy = definePolicy({ name: 'product', for: Product, fields: { cost: { optIn: true } } });
    const routes = { one: [Serialize(policy, { defaults: 'cost' }), () => new Product()] };
    const { body } = await serve(routes, { options: { rolesAsGroups: true } });
    expect([await body('/one', ADMIN), await body('/one')]).toEqual([{ cost: 2 }, {}]);
  });

  it.each(['a{', '', ' , ', ['id']])('are refused where they are written if they are %j', (defaults) =>
    expect(() => Serialize(Article, { defaults })).toThrow(
      expect.objectContaining({ name: 'PolicyError', message: expect.stringContaining('`defaults`') }),
    ),
  );
});

describe('replyAs', () => {
  const asItself = { replyAs: async (user) => ({ id: user.id, roles: [] }) };

  it.each(PLATFORMS)('writes the reply for the user who has just signed up, on %s', async (platform) => {
    @Controller()
    class Routes {
      @Post() @Serialize(UserPolicy, asItself) signUp(@Fields() fields) {
        return { ...row(7), name: String(fields) };
      }
    }
    const { http, logged } = await serve({}, { platform, controllers: [Routes] });
    await http
      .post('/')
      .expect('Cache-Control', 'private')
      .expect({ ...fullUser(7), name: 'email,id,name' });
    await http.post('/?fields=email').set('Prefer', 'handling=strict').expect(201, { email: '7@example.com' });
    await http.post('/?fields=id,password').expect('Ignored-Fields', 'password').expect({ id: 7 });
    expect(logged.warn).toEqual([]);
  });

  it('can take away too, and never refuses a name once the handler has run', async () => {
    const asGuest = Serialize(UserPolicy, { replyAs: () => ({ roles: [] }) });
    const { get } = await serve({ one: [asGuest, row] }, { options: { unknownFields: 'reject' } });
    await get('/one?fields=id,email', ADMIN).expect(200, { id: 1 });
  });

  it('is never cached', async () => {
    let calls = 0;
    const start = (Cache, policy) =>
      serve(
        { one: [UseInterceptors(Cache), Serialize(policy, asItself), () => row(++calls)] },
        { imports: [CacheModule.register()] },
      );
    const { body } = await start(FieldsetsCacheInterceptor, UserPolicy);
    expect([await body('/one'), await body('/one')]).toEqual([fullUser(1), fullUser(2)]);
    const Open = definePolicy({ name: 'open', fields: { id: true } });
    await expect(start(CacheInterceptor, Open)).rejects.toThrow(/CacheInterceptor would serve/);
  });

  it('must be a function that gives a viewer', async () => {
    expect(() => Serialize(UserPolicy, { replyAs: 'owner' })).toThrow(/`replyAs` must be a function/);
    const { get } = await serve({ one: [Serialize(UserPolicy, { replyAs: (user) => user }), row] });
    await get('/one').expect(500);
  });
});

it('`at` serves [rows, count], and a reply that is a page or a list', async () => {
  const either = () => Serialize(UserPolicy, { at: ['data', ''] });
  const { body } = await serve({
    counted: [Serialize(UserPolicy, { at: '0' }), () => [[row(1), row(2)], 9]],
    page: [either(), () => ({ data: [row()], total: 9 })],
    list: [either(), () => [row()]],
  });
  expect(await body('/counted?fields=id')).toEqual([[{ id: 1 }, { id: 2 }], 9]);
  expect(await body('/page')).toEqual({ data: [publicUser()], total: 9 });
  expect(await body('/list')).toEqual([publicUser()]);
});

it("the OpenAPI document gives a route's defaults, and the fields that replyAs may add", async () => {
  const { app } = await serve({
    brief: [Serialize(Article, { defaults: 'title,id' }), article],
    signUp: [Serialize(UserPolicy, { replyAs: ({ id }) => ({ id, roles: [] }) }), row],
  });
  const { paths, components } = withFieldsets(SwaggerModule.createDocument(app, new DocumentBuilder().build()), app);
  expect(paths['/brief'].get.parameters[0].description).toMatch(/default fields here are: id,title$/);
  const signUp = JSON.stringify(paths['/signUp'].get.responses[200]);
  const shown = components.schemas[/schemas\/(\w+)/.exec(signUp)[1]];
  expect(Object.keys(shown.properties)).toEqual(['id', 'name', 'email']);
});
