import { Controller, Get, Module, Res, UseInterceptors } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Fields, FieldsetsInterceptor, FieldsetsModule, FieldsetsService, Serialize } from 'nestjs-fieldsets';
import { startApp } from '../support/app';
import { itWith } from '../support/nest-version';
import { serve } from '../support/routes';
import { publicUser, User, UserPolicy } from '../support/users';

const account = () => ({ id: 1, password: 'secret' });
const guest = () => ({ roles: [] });
const ours = (options) => new FieldsetsInterceptor(undefined, options);
const calling = (inner) => ({ intercept: (context, next) => inner.intercept(context, next) });
const routeWith = (...interceptors) => ({ a: [UseInterceptors(...interceptors), account] });

describe("an interceptor's options that others overrule", () => {
  it.each([
    [{ redact: ['password'] }, {}],
    [{ redact: ['password'] }, { redact: ['token'] }],
    [{ viewer: guest }, {}],
    [{ fromUser: guest }, {}],
    [{ classTransformer: { excludePrefixes: ['pass'] } }, {}],
  ])('stop the boot where data could leak (%#)', async (given, held) => {
    const message = `On Routes.a, these options of a FieldsetsInterceptor have no effect: ${Object.keys(given)}.`;
    await expect(serve(routeWith(ours(given)), { options: held })).rejects.toThrow(message);
    const outer = ours({ param: 'select', ...held });
    await expect(serve(routeWith(outer, ours(given)), { options: null })).rejects.toThrow(message);
  });

  it.each([
    ['inside forRoot', {}, [calling(ours({ redact: ['password'] }))]],
    ['outside the other', null, [calling(ours({ param: 'select' })), ours({ redact: ['password'] })]],
  ])("fail the request where the app's own interceptor calls one of them, %s", async (_, options, interceptors) => {
    const { get, logged } = await serve(routeWith(...interceptors), { options });
    await get('/a').expect(500);
    expect(logged.error).toEqual([expect.stringContaining('have no effect: redact.')]);
  });

  it.each([
    [{ param: 'select' }, {}],
    [{ viewer: guest }, { fromUser: guest }],
    [{ redact: [/pass/] }, { redact: ['token', /pass/] }],
  ])('get one warning otherwise (%#)', async (given, held) => {
    const { get, logged } = await serve(routeWith(ours(given)), { options: held });
    await get('/a').expect(200);
    expect(logged.warn).toEqual([expect.stringContaining(`have no effect: ${Object.keys(given)}.`)]);
  });

  it('pass in silence where they are the same', async () => {
    const options = { redact: [/pass/], viewer: guest, param: 'select' };
    const { body, logged } = await serve(routeWith(ours({ redact: [/pass/], viewer: guest, param: undefined })), {
      options,
    });
    expect([await body('/a'), logged.warn]).toEqual([{ id: 1 }, []]);
  });

  it('are not overruled by an empty object', async () => {
    const { body } = await serve(routeWith(ours({}), ours({ redact: ['password'] })), { options: null });
    expect(await body('/a')).toEqual({ id: 1 });
  });
});

describe('options that would never arrive', () => {
  it.each([
    [() => FieldsetsModule.forRootAsync({ useFactory: () => undefined }), 'gave no options'],
    [() => FieldsetsModule.forRootAsync({ useFactory: () => null }), 'must be an object'],
    [() => FieldsetsModule.forRoot(() => ({ redact: ['password'] })), 'must be an object'],
    [() => FieldsetsModule.forRootAsync({ useFactory: () => ({}), redact: ['password'] }), '`redact` would be ignored'],
    [() => new FieldsetsInterceptor({ redact: ['password'] }), 'Options come second'],
  ])('are refused (%#)', async (make, message) => {
    await expect((async () => startApp({ imports: [make()] }))()).rejects.toThrow(message);
  });

  it('are not confused with the isGlobal that other modules take', async () => {
    const imports = [FieldsetsModule.forRootAsync({ isGlobal: true, useFactory: () => ({ redact: ['password'] }) })];
    const { body } = await serve({ a: [account] }, { options: null, imports });
    expect(await body('/a')).toEqual({ id: 1 });
  });
});

describe('one warning says that nothing is guarded', () => {
  it('by `strict` on an interceptor', async () => {
    const { logged } = await serve(
      { a: [account], b: [account] },
      { options: null, globals: () => [ours({ strict: true })] },
    );
    expect(logged.warn).toEqual([expect.stringContaining('`strict` has no effect on an interceptor')]);
  });

  it('by the module with no forRoot', async () => {
    const alone = await serve({}, { options: null, imports: [FieldsetsModule] });
    expect(alone.logged.warn).toEqual([expect.stringContaining('imported without forRoot()')]);
    const beside = await serve({}, { imports: [FieldsetsModule] });
    expect(beside.logged.warn).toEqual([]);
  });

  it("by a handler's own policy under @Res()", async () => {
    @Controller()
    @Serialize(UserPolicy)
    class Routes {
      @Get('own') @Serialize(UserPolicy) own(@Res() _response) {}
      @Get('file') file(@Res() _response) {}
      @Get('fields') @Serialize(UserPolicy) fields(@Res() _response, @Fields() _fields) {}
      @Get('through') @Serialize(UserPolicy) through(@Res({ passthrough: true }) _response) {}
    }
    const { logged } = await startApp({ controllers: [Routes] });
    expect(logged.warn).toEqual([expect.stringMatching(/^Routes.own sends its own response/)]);
  });
});

itWith('instrumented providers')('keeps its options where a tracer wraps the methods of every provider', async () => {
  const wrap = (target, key) => {
    const value = target[key];
    return typeof value === 'function' && key !== 'constructor' ? (...args) => value.apply(target, args) : value;
  };
  const instanceDecorator = (instance) => (instance instanceof Object ? new Proxy(instance, { get: wrap }) : instance);
  @Module({ imports: [FieldsetsModule.forRoot({ fromUser: guest, redact: ['name'] })] })
  class Traced {}

  const settings = { logger: false, abortOnError: false, instrument: { instanceDecorator } };
  const app = await NestFactory.createApplicationContext(Traced, settings);
  const sent = await app.get(FieldsetsService).serialize({ name: 'hidden', user: new User() });
  expect(sent).toEqual({ user: publicUser() });
  await app.close();
});
