import { OutgoingMessage } from 'node:http';
import {
  ConflictException,
  Controller,
  Get,
  Header,
  HttpCode,
  Post,
  Res,
  StreamableFile,
  UseFilters,
  UseInterceptors,
} from '@nestjs/common';
import { RouteSchema } from '@nestjs/platform-fastify';
import { definePolicy, FieldsetsModule, FieldsetsService, owner, Serializable, Serialize } from 'nestjs-fieldsets';
import { concat, map, of, throwError } from 'rxjs';
import { Encoding } from '../../src/serialize/codegen/index';
import { ADMIN, as, PLATFORMS, startApp } from '../support/app';
import { itWith, nestHas } from '../support/nest-version';

class User {
  constructor(public id = 1) {}
  name = 'Zoë <"quoted">';
  email = 'e';
  since = new Date(0);
  password = 'secret';
}
const policy = definePolicy({
  name: 'user',
  for: User,
  fields: {
    id: true,
    name: true,
    since: true,
    email: { allow: ['admin', owner('id')] },
    late: { optIn: true, get: async ({ id }) => id },
  },
});
const Hidden = definePolicy({ name: 'hidden', allow: 'admin', fields: { id: true } });
const many = Array.from({ length: 1200 }, (_, id) => new User(id));
const wrapper = { intercept: (_, next) => next.handle().pipe(map((data) => ({ data }))) };
const errorPage = { catch: (_, host) => host.switchToHttp().getResponse().status(409).send('<p>Conflict</p>') };

const Schema = nestHas('@RouteSchema') ? RouteSchema : () => () => undefined;

@Controller()
class Routes {
  @Get('many') @Serialize(policy) many() {
    return many;
  }
  @Get('one') @Serialize(policy) one() {
    return new User();
  }
  @Post('one') @Serialize(policy) create() {
    return new User();
  }
  @Get('page') @Serialize(policy, { at: 'users' }) page() {
    return { users: many, total: 2 };
  }
  @Get('undeclared') undeclared() {
    return { by: new User(), big: 7n };
  }
  @Get('hidden') @Serialize(Hidden) hidden() {
    return { id: 1 };
  }
  @Get('null') nothing() {
    return null;
  }
  @Get('deferred-null') deferredNull() {
    return new Serializable(() => null);
  }
  @Get('deferred-undefined') deferredUndefined() {
    return new Serializable(() => undefined);
  }
  @Get('json-string') jsonString() {
    return { toJSON: () => '<b>' };
  }
  @Get('text') text() {
    return 'text';
  }
  @Get('file') file() {
    return new StreamableFile(Buffer.from('file'));
  }
  @Get('last-is-text') lastIsText() {
    return of(new User(), 'text');
  }
  @Get('first-is-late') firstIsLate() {
    return of(Promise.resolve('text'), new User());
  }
  @Get('error-follows') @UseFilters(errorPage) errorFollows() {
    return concat(
      of(new User()),
      throwError(() => new ConflictException()),
    );
  }
  @Get('empty') @HttpCode(204) empty() {
    return new User();
  }
  @Get('error') error() {
    throw new ConflictException({ existing: new User() });
  }
  @Get('cookie') cookie(@Res({ passthrough: true }) response) {
    response.header('Set-Cookie', 'a=b');
    return new User();
  }
  @Get('typed') @Header('Content-Type', 'application/vnd.api+json') typed() {
    return new User();
  }
  @Get('wrapped') @Serialize(policy) @UseInterceptors(wrapper) wrapped() {
    return new User();
  }
  @Get('schema')
  @Schema({ response: { 200: { type: 'object', properties: { id: { type: 'string' } } } } })
  schema() {
    return new User();
  }
  @Get('own-serializer') ownSerializer(@Res({ passthrough: true }) response) {
    if (response.serializer) response.serializer((data) => JSON.stringify([data]));
    else response.json = (data) => response.send(JSON.stringify([data]));
    return new User();
  }
}

const finished = jest.spyOn(Encoding.prototype, 'finish');

async function startBoth(platform, configure = undefined) {
  const apps = [];
  for (const encode of [false, true])
    apps.push(
      await startApp({ platform, configure, imports: [FieldsetsModule.forRoot({ encode })], controllers: [Routes] }),
    );

  /** Checks that the answers are the same, and says whether the second was encoded. */
  return async function compare(path, { user = undefined, method = 'GET', headers = {} } = {}) {
    finished.mockClear();
    const answers = [];
    for (const { url } of apps) {
      const response = await fetch(url + path, { method, headers: { ...as(user), ...headers } });
      const { date: _date, ...rest } = Object.fromEntries(response.headers);
      answers.push({ status: response.status, headers: rest, body: await response.text() });
    }
    expect(answers[1]).toEqual(answers[0]);
    return { ...answers[1], wasEncoded: finished.mock.calls.length > 0 };
  };
}

describe.each(PLATFORMS)('encode: true on %s', (platform) => {
  let compare;
  beforeAll(async () => (compare = await startBoth(platform)));

  it.each([
    'many',
    'one',
    'page',
    'undeclared',
    'deferred-null',
    'deferred-undefined',
    'json-string',
    'last-is-text',
    'first-is-late',
    'error-follows',
    'empty',
    'cookie',
  ])('gives /%s the status, headers and body that the object would have had', async (route) => {
    for (const query of ['', '?fields=id,email,nope', '?fields=late,name']) {
      for (const user of [undefined, undefined, undefined, { id: 1 }, ADMIN]) {
        expect(await compare(`/${route}${query}`, { user })).toMatchObject({ wasEncoded: true });
      }
    }
  });

  it('does so for other methods, and for refusals', async () => {
    expect(await compare('/one', { method: 'POST' })).toMatchObject({ status: 201, wasEncoded: true });
    expect(await compare('/one', { method: 'HEAD' })).toMatchObject({ status: 200, wasEncoded: true });
    expect(await compare('/hidden')).toMatchObject({ status: 404 });
    expect(await compare('/one?fields=a(')).toMatchObject({ status: 400 });
    expect(await compare('/error')).toMatchObject({ status: 409 });
  });

  it.each([
    'null',
    'text',
    'file',
    'typed',
    'wrapped',
    'own-serializer',
    ...(platform === 'fastify' && nestHas('@RouteSchema') ? ['schema'] : []),
  ])('leaves /%s to the platform', async (route) =>
    expect(await compare(`/${route}`)).toMatchObject({ status: 200, wasEncoded: false }),
  );
});

describe.each(PLATFORMS)('a long encoded body on %s', (platform) => {
  // Fastify 4 gives the body to `write`, and the others to `end`.
  const SOCKET_METHODS = ['write', 'end'];
  const finishedBodies = () => finished.mock.results.map(({ value }) => value);

  it('reaches the socket as the very bytes that were written', async () => {
    const compare = await startBoth(platform);
    const spies = SOCKET_METHODS.map((method) => jest.spyOn(OutgoingMessage.prototype, method));
    await compare('/many');
    const [body] = finishedBodies();
    const chunks = spies.flatMap(({ mock }) => mock.calls.map(([chunk]) => chunk));
    for (const spy of spies) spy.mockRestore();
    expect([Buffer.isBuffer(body), chunks.includes(body)]).toEqual([true, true]);
  });

  it('is still a string for a hook that reads it', async () => {
    const change = (body) => body.replaceAll('Zoë', 'Ann');
    const wrapSend = (_, response, next) => {
      const { send } = response;
      response.send = (body) => send.call(response, change(body));
      next();
    };
    const compare = await startBoth(platform, (app) => {
      if (platform === 'express') app.use(wrapSend);
      else
        app
          .getHttpAdapter()
          .getInstance()
          .addHook('onSend', async (_request, _reply, body) => change(body));
    });
    expect(await compare('/many')).toMatchObject({
      status: 200,
      wasEncoded: true,
      body: expect.stringContaining('Ann'),
    });
  });

  it('has its usual type for middleware that wraps res.write and res.end, as compression and loggers do', async () => {
    const seen = [];
    const wrapEnd = (_, response, next) => {
      for (const method of SOCKET_METHODS) {
        const original = response[method];
        response[method] = (body, ...rest) => (body && seen.push(typeof body), original.call(response, body, ...rest));
      }
      next();
    };
    const compare = await startBoth(platform, (app) => void app.use(wrapEnd));
    expect(await compare('/many')).toMatchObject({ status: 200, wasEncoded: true });
    expect(seen).toEqual(platform === 'express' ? ['object', 'object'] : ['string', 'string']);
  });

  it('has the same headers for HEAD, and for a request that names its ETag', async () => {
    const compare = await startBoth(platform);
    const { headers } = await compare('/many', { method: 'HEAD' });
    expect(Number(headers['content-length'])).toBeGreaterThan(50_000);
    const conditional = { 'if-none-match': headers.etag ?? '"none"', 'cache-control': 'max-age=0' };
    const { status } = await compare('/many', { method: 'HEAD', headers: conditional });
    expect(status).toBe(platform === 'express' ? 304 : 200);
  });
});

describe('encode: true on Express', () => {
  it('keeps the ETag, and so the 304', async () => {
    const compare = await startBoth('express');
    const { headers } = await compare('/many');
    const conditional = { 'if-none-match': headers.etag, 'cache-control': 'max-age=0' };
    expect(await compare('/many', { headers: conditional })).toMatchObject({ status: 304, wasEncoded: true });
  });

  it.each([
    ['json spaces', 2],
    ['json escape', true],
    ['json replacer', (key, value) => (key === 'id' ? undefined : value)],
  ])('gives way to the setting "%s"', async (setting, value) => {
    const compare = await startBoth('express', (app) => void app.set(setting, value));
    expect(await compare('/one')).toMatchObject({ status: 200, wasEncoded: false });
  });
});

itWith('@RouteSchema')(
  "encode: true gives way to a Fastify that doesn't say whether the route has a schema",
  async () => {
    const hideSchema = async (request) => void Object.defineProperty(request, 'routeOptions', { value: {} });
    const compare = await startBoth(
      'fastify',
      (app) => void app.getHttpAdapter().getInstance().addHook('preHandler', hideSchema),
    );
    expect(await compare('/schema')).toMatchObject({ body: '{"id":"1"}', wasEncoded: false });
  },
);

it('FieldsetsService encodes with the options of the app', async () => {
  const { app } = await startApp({ imports: [FieldsetsModule.forRoot({ hierarchy: { root: ['admin'] } })] });
  const bytes = await app
    .get(FieldsetsService)
    .encode(new User(), { viewer: { roles: ['root'] }, fields: 'email,password' });
  expect(Buffer.from(bytes).toString()).toBe('{"email":"e"}');
});
