import { Readable } from 'node:stream';
import {
  ConflictException,
  Controller,
  Get,
  Header,
  Post,
  Query,
  Redirect,
  Res,
  StreamableFile,
  ValidationPipe,
} from '@nestjs/common';
import { IsOptional } from 'class-validator';
import {
  definePolicy,
  Fields,
  FieldsetsModule,
  FieldsetsService,
  Serializable,
  Serialize,
  SkipFieldsets,
} from 'nestjs-fieldsets';
import cases from '../../test/selection/cases.json';
import { sleep } from '../../test/support/serialize';
import { ADMIN, as, PLATFORMS, startApp } from '../support/app';
import { itWith } from '../support/nest-version';
import { fullUser, publicUser, row, User, UserPolicy } from '../support/users';

class PageQuery {
  @IsOptional() page;
}
class Taken extends ConflictException {}
class Greeter {
  greet = (name) => `hello ${name}`;
}

const Tag = definePolicy({
  name: 'tag',
  fields: { label: true, greeting: { optIn: true, get: (tag, { inject }) => inject(Greeter).greet(tag.label) } },
});
const Renamed = definePolicy({
  name: 'renamed',
  fields: { mail: { from: 'email', allow: 0 }, name: true, profile: true },
});
const Slow = definePolicy({
  name: 'slow',
  fields: {
    mine: { from: 'id', allow: async (user, { viewer }) => (await sleep(user.id % 4), user.id === viewer.id) },
    seenBy: {
      batch: async (users, context) => (await sleep(context.viewer.id % 5), users.map(() => context.viewer.id)),
    },
  },
});
const SHARED_ERROR = new Taken({ existing: new User() });
let writes = 0;

@Controller()
class Routes {
  constructor(private readonly fieldsets: FieldsetsService) {}

  @Get('data') data() {
    return cases.data;
  }
  @Get('users') @Serialize(UserPolicy, { at: 'users' }) users() {
    return { users: [row(1), row(2)], total: 2 };
  }
  @Get('user') @Serialize(UserPolicy) user() {
    return row();
  }
  @Get('missing') @Serialize(UserPolicy, { at: 'users' }) missing() {
    return { rows: [row()] };
  }
  @Get('found') found() {
    return { page: { items: [new User()] } };
  }
  @Get('spread') spread() {
    return row();
  }
  @Get('renamed') @Serialize(Renamed) renamed() {
    return row();
  }
  @Get('shapeless') @Serialize(Renamed) shapeless() {
    return { name: 'n', profile: { resetToken: 'secret' } };
  }
  @Get('tag') @Serialize(Tag) tag() {
    return { label: 'a' };
  }
  @Get('slow') @Serialize(Slow) slow() {
    return Array.from({ length: 8 }, (_, id) => ({ id }));
  }
  @Get('service') service() {
    return { role: new Serializable(async (role) => role ?? 'none') };
  }
  @Get('cached')
  @Serialize(UserPolicy)
  @Header('Cache-Control', 'no-store')
  @Header('Vary', 'Origin, cookie')
  cached() {
    return row();
  }
  @Get('only') @Serialize(UserPolicy, { param: 'only' }) only() {
    return row();
  }
  @Get('fixed') @Serialize(UserPolicy, { param: false }) fixed() {
    return row();
  }
  @Get('validated') validated(@Query() query: PageQuery) {
    return { query, other: 1 };
  }
  @Get('owned') owned(@Query('fields') fields: string) {
    return { fields };
  }
  @Get('asked') @Serialize(UserPolicy, { at: 'users' }) asked(@Fields() fields) {
    return { users: [], asked: String(fields) };
  }
  @Get('skipped') @SkipFieldsets() skipped() {
    return new User();
  }
  @Get('text') @Serialize(UserPolicy) text() {
    return 'plain';
  }
  @Get('file') @Serialize(UserPolicy) file() {
    return new StreamableFile(Buffer.from('file'));
  }
  @Get('bytes') bytes() {
    return Readable.from([Buffer.from('bytes')], { objectMode: false });
  }
  @Get('web') web() {
    return new Response('web');
  }
  @Get('away') @Serialize(UserPolicy) @Redirect() away() {
    return { url: '/elsewhere', statusCode: 307 };
  }
  @Get('own') own(@Res() response) {
    return response.send({ id: 1, more: 2 });
  }
  @Get('manual') async manual(@Res() response, @Query('only') fields) {
    response.send(await this.fieldsets.serialize(row(), { policy: UserPolicy, viewer: { roles: ['root'] }, fields }));
  }
  @Get('conflict') conflict() {
    throw SHARED_ERROR;
  }
  @Get('piped') piped(@Query('q', { transform: () => Promise.reject(SHARED_ERROR) }) q) {
    return q;
  }
  @Post('login') login(@Res({ passthrough: true }) response) {
    response.header('Set-Cookie', 'session=1');
    response.header('Vary', 'Origin');
    return new User();
  }
  @Post('users') @Serialize(UserPolicy) create() {
    return row(++writes);
  }
}

describe.each(PLATFORMS)('on %s', (platform) => {
  let app;
  beforeAll(async () => {
    app = await startApp({
      platform,
      imports: [FieldsetsModule.forRoot({ hierarchy: { root: ['admin'] } })],
      controllers: [Routes],
      providers: [Greeter],
      configure: (nest) => nest.useGlobalPipes(new ValidationPipe({ whitelist: true, forbidNonWhitelisted: true })),
    });
  });

  describe('the query', () => {
    const encoded = cases.selects.map(({ fields, gives }) => ({
      query: `fields=${encodeURIComponent(fields)}`,
      gives,
    }));
    it.each([...cases.queries, ...encoded])('reads $query', async ({ query, gives }) => {
      expect((await app.get(`/data?${query}`)).text).toBe(JSON.stringify(gives));
    });

    it.each(cases.malformed)('refuses $fields', async ({ fields, position }) => {
      const { body } = await app.get(`/data?fields=${encodeURIComponent(fields)}`).expect(400);
      expect(body).toEqual({
        statusCode: 400,
        error: 'Bad Request',
        code: 'FIELDS_SYNTAX',
        message: expect.any(String),
        position,
      });
    });

    it.each([
      [`${'a=1&'.repeat(1100)}fields=id`, { id: 1 }],
      ['fields[user]=name', { name: 'user 1' }],
      ['fields=id&fields[user]=name&fields[constructor]=a&fields[__proto__]=b', { id: 1 }],
      ['%66ields=id,a]=b&fieldsX=name', { id: 1 }],
      ['fields=id,%E0%A4', { id: 1 }],
    ])('reads what a default parser would garble (%#)', async (query, gives) =>
      expect(await app.body(`/user?${query}`)).toEqual(gives),
    );

    it.each([
      ['fields=a{', 'FIELDS_SYNTAX'],
      ['fields[a][b]=c', 'FIELDS_SYNTAX'],
      ['fields[a=c', 'FIELDS_SYNTAX'],
      [`fields=${'a'.repeat(8193)}`, 'FIELDS_LIMIT'],
      [`fields=${'a.'.repeat(16)}a`, 'FIELDS_LIMIT'],
      [`fields=${'a,'.repeat(1001)}`, 'FIELDS_LIMIT'],
    ])('refuses before a write (%#)', async (query, code) => {
      const before = writes;
      expect((await app.http.post(`/users?${query}`).expect(400)).body.code).toBe(code);
      expect(writes).toBe(before);
    });

    it('is hidden from a validating pipe, which still sees the rest', async () => {
      expect(await app.body('/validated?page=2&fields=query&fields[user]=id&fields[]=')).toEqual({
        query: { page: '2' },
      });
      await app.get('/validated?nope=2&fields=query').expect(400);
    });

    it("belongs to a handler that has @Query('fields')", async () =>
      expect(await app.body('/owned?fields=a{')).toEqual({ fields: 'a{' }));

    it('can have another name, or none', async () => {
      expect(await app.body('/only?only=id&fields=name')).toEqual({ id: 1 });
      expect(await app.body('/fixed?fields=a{')).toEqual(publicUser());
    });

    it('reaches @Fields(), narrowed', async () => {
      expect((await app.body('/asked?fields=email,id,password')).asked).toBe('id');
      expect((await app.body('/asked?fields=email,id,password', ADMIN)).asked).toBe('email,id');
    });
  });

  describe('the policy', () => {
    it('gives each viewer their own view of an envelope', async () => {
      expect(await app.body('/users')).toEqual({ users: [publicUser(1), publicUser(2)], total: 2 });
      expect(await app.body('/users?fields=email', { id: '2' })).toEqual({
        users: [{}, { email: '2@example.com' }],
        total: 2,
      });
      expect((await app.body('/users', { roles: [{ name: 'root' }] })).users).toEqual([fullUser(1), fullUser(2)]);
    });

    it('takes 0 for a role', async () =>
      expect(await app.body('/renamed?fields=mail,email', { role: 0 })).toEqual({ mail: '1@example.com' }));

    it.each(['fields=password', 'fields=*', 'fields=*{*}', 'fields[user]=password', 'fields=score'])(
      'is not widened by %s',
      async (query) => {
        expect((await app.get(`/user?${query}`, ADMIN).expect(200)).text).not.toMatch(/secret|score/);
      },
    );

    it('finds instances on an undeclared route, but cannot know a spread', async () => {
      expect(await app.body('/found?fields=page.items{id,password}')).toEqual({ page: { items: [{ id: 1 }] } });
      expect(await app.body('/spread')).toEqual(row());
    });

    it.each([
      ['/shapeless', /renamed\.profile holds an object/],
      ['/missing', /nothing at "users"/],
    ])('sends nothing of %s, and logs why', async (path, reason) => {
      expect((await app.get(path).expect(500)).text).not.toContain('secret');
      expect(app.logged.error.at(-1)).toMatch(reason);
    });

    it('can inject providers', async () =>
      expect(await app.body('/tag?fields=greeting')).toEqual({ greeting: 'hello a' }));

    it('gives serializer services the role', async () => {
      expect([await app.body('/service'), await app.body('/service', ADMIN)]).toEqual([
        { role: 'none' },
        { role: 'admin' },
      ]);
    });

    it('gives each of 200 concurrent viewers their own response', async () => {
      const ids = Array.from({ length: 200 }, (_, index) => index % 13);
      const bodies = await Promise.all(ids.map((id) => app.body('/slow', { id })));
      const expected = (id) =>
        Array.from({ length: 8 }, (_, user) => ({ ...(user === id && { mine: id }), seenBy: id }));
      expect(bodies).toEqual(ids.map(expected));
    });

    it.each(['/conflict', '/piped'])(
      'holds in the exception of %s, though one object is thrown at every viewer',
      async (path) => {
        expect((await app.get(path, ADMIN).expect(409)).body).toEqual({ existing: fullUser() });
        expect((await app.get(path).expect(409)).body).toEqual({ existing: publicUser() });
      },
    );

    it("holds through FieldsetsService, with the app's options", async () => {
      expect(await app.body('/manual?only=email')).toEqual({ email: '1@example.com' });
      expect((await app.get('/manual?only=a(').expect(400)).body.code).toBe('FIELDS_SYNTAX');
    });
  });

  describe('unknown names', () => {
    it.each([{}, { prefer: 'return=minimal, handling=strict' }])(
      'are answered exactly as forbidden ones, with %j',
      async (headers) => {
        const answer = async (name) => {
          const { status, headers: got, text } = await app.get(`/user?fields=id,${name}`).set(headers);
          return JSON.stringify([status, { ...got, date: 0, etag: 0 }, text]).replaceAll(name, 'NAME');
        };
        expect(await answer('email')).toBe(await answer('zzzzz'));
      },
    );

    it('are listed as text, and cut between entries', async () => {
      const ignored = async (query) => (await app.get(`/user?${query}`)).headers['ignored-fields'];
      expect(await ignored('fields=email,a%5C.b,x%5C%0D%5C%0Ay,%C3%B6&fields[user]=password&fields[nope]=a')).toBe(
        'email, a%2Eb, x%0D%0Ay, %C3%B6, [user].password, [nope]',
      );
      const names = Array.from({ length: 200 }, (_, index) => `name${1000 + index}`);
      expect(await ignored(`fields=${names}`)).toBe(names.slice(0, 102).join(', '));
      expect(await ignored('fields=id')).toBeUndefined();
      expect(await ignored('fields=a%==b&fields=c[%5D=d]=e')).toBe('a%25%3D%3Db, c%5B%5D%3Dd%5D%3De');
    });

    it('are refused under strict handling, before a write', async () => {
      const before = writes;
      const { body } = await app.http.post('/users?fields=nme').set('Prefer', 'handling=strict').expect(400);
      expect(body).toMatchObject({
        code: 'FIELDS_UNKNOWN',
        unknown: ['nme'],
        message: expect.stringContaining('"name"'),
      });
      expect(writes).toBe(before);
    });
  });

  it.each([
    ['/user?fields=id', 'Authorization, Cookie, Prefer', 'private'],
    ['/cached', 'Origin, cookie, Authorization, Prefer', 'no-store'],
    ['/tag', 'Prefer', undefined],
    ['/found', 'Authorization, Cookie', 'private'],
    ['/service', 'Authorization, Cookie', 'private'],
    ['/conflict', 'Authorization, Cookie', 'private'],
    ['/data', undefined, undefined],
  ])('sets the cache headers of %s', async (path, vary, cacheControl) => {
    const { headers } = await app.get(path);
    expect([headers.vary, headers['cache-control']]).toEqual([vary, cacheControl]);
  });

  describe('pass-through', () => {
    it.each([
      ['/text', 'plain'],
      ['/file', 'file'],
      ['/own', '{"id":1,"more":2}'],
      ['/skipped', JSON.stringify(new User())],
    ])('leaves %s alone', async (path, text) =>
      expect(await (await fetch(`${app.url}${path}?fields=id`)).text()).toBe(text),
    );

    itWith('streamed responses').each(['bytes', 'web'])('leaves the stream of /%s alone', async (path) =>
      expect(await (await fetch(`${app.url}/${path}?fields=id`)).text()).toBe(path),
    );

    it('leaves a redirect alone', () => app.get('/away?fields=id').expect(307).expect('Location', '/elsewhere'));

    it('still refuses a malformed selection for a file', () => app.get('/file?fields=a{').expect(400));

    it('filters a passthrough route', async () => {
      const { body, headers } = await app.http.post('/login').set(as(undefined));
      expect([body, headers['set-cookie'], headers.vary]).toEqual([
        publicUser(),
        ['session=1'],
        'Origin, Authorization, Cookie',
      ]);
    });
  });
});
