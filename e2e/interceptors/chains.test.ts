import { Controller, Get, Injectable, Scope, UseInterceptors } from '@nestjs/common';
import { APP_INTERCEPTOR, Reflector, REQUEST } from '@nestjs/core';
import { InterceptorsContextCreator } from '@nestjs/core/interceptors/interceptors-context-creator.js';
import { ClientProxyFactory, EventPattern, MessagePattern, Transport } from '@nestjs/microservices';
import { Test } from '@nestjs/testing';
import { Expose } from 'class-transformer';
import { definePolicy, Fields, FieldsetsInterceptor, FieldsetsModule, Serialize } from 'nestjs-fieldsets';
import { ClassSerializerInterceptor } from 'nestjs-fieldsets/class-transformer';
import { firstValueFrom, merge, race, retry, switchMap, timer, toArray } from 'rxjs';
import supertest from 'supertest';
import { sleep } from '../../test/support/serialize';
import { ADMIN, startApp } from '../support/app';
import { itWith } from '../support/nest-version';
import { freePort } from '../support/ports';
import { controllerOf, mapping, serve } from '../support/routes';
import { fullUser, publicUser, row, User, UserPolicy } from '../support/users';

// Applied twice, this policy would give nothing.
const Renamed = definePolicy({ name: 'renamed', fields: { label: { from: 'name' } } });
const around = (intercept) => UseInterceptors({ intercept: (_, next) => intercept(next) });
const MODULES = [
  ['under forRoot', {}],
  ['with no module', null],
];

describe.each(MODULES)('a handler that is subscribed to twice, %s', (_, options) => {
  const hedge = around((next) => race(next.handle(), timer(5).pipe(switchMap(() => next.handle()))));
  const both = around((next) => merge(next.handle(), next.handle()).pipe(toArray()));
  const again = around((next) => next.handle().pipe(retry(1)));

  it('is filtered once each time', async () => {
    let calls = 0;
    const { body } = await serve(
      {
        hedged: [Serialize(Renamed), hedge, () => sleep(30).then(row)],
        both: [Serialize(Renamed), both, row],
        retried: [Serialize(Renamed), again, () => (calls++ ? row() : Promise.reject(new Error('once')))],
        undeclared: [UseInterceptors(FieldsetsInterceptor), both, () => new User()],
      },
      { options },
    );
    const expected = { label: 'user 1' };
    expect([await body('/hedged'), await body('/retried')]).toEqual([expected, expected]);
    expect(await body('/both')).toEqual([expected, expected]);
    expect(await body('/undeclared?fields=id,email')).toEqual([{ id: 1 }, { id: 1 }]);
  });
});

describe.each(MODULES)('a handler that is bound in the constructor, %s', (_, options) => {
  it.each([Scope.DEFAULT, Scope.REQUEST])('keeps its policy and its @Fields() (scope %i)', async (scope) => {
    @Controller({ scope })
    class Routes {
      constructor() {
        this.one = this.one.bind(this);
      }
      @Get() @Serialize(UserPolicy) one(@Fields() fields) {
        return { ...row(), name: String(fields) };
      }
    }
    const { body } = await serve({}, { options: options && { strict: true }, controllers: [Routes] });
    expect(await body('/')).toEqual({ id: 1, name: 'id,name' });
    expect(await body('/?fields=name,password')).toEqual({ name: 'name' });
  });
});

it('gives each subclass that inherits a handler a chain of its own', async () => {
  class Base {
    @Get() @UseInterceptors(mapping((data) => ({ data }))) one() {
      return new User();
    }
  }
  @Controller('declared')
  @Serialize(Renamed)
  class Declared extends Base {}
  @Controller('undeclared')
  class Undeclared extends Base {}
  @Controller('restated')
  @Serialize(UserPolicy)
  class Restated extends Declared {}

  const { body } = await serve({}, { controllers: [Declared, Undeclared, Restated] });
  expect(await body('/declared')).toEqual({ data: { label: 'user 1' } });
  expect(await body('/undeclared?fields=data.name')).toEqual({ data: { name: 'user 1' } });
  expect(await body('/restated', ADMIN)).toEqual({ data: fullUser() });
});

it('leaves nothing behind for the next app that uses the same controller', async () => {
  const Routes = controllerOf({ one: [UseInterceptors(mapping((data) => ({ data }))), () => new User()] });
  await serve({}, { controllers: [Routes] });
  const { body } = await startApp({ controllers: [Routes] });
  expect(await body('/one?fields=id')).toEqual({ data: { ...new User() } });
});

it('finds instances that a request-scoped global interceptor adds', async () => {
  let made = 0;
  @Injectable({ scope: Scope.REQUEST })
  class Signer {
    id = ++made;
    intercept(context, next) {
      return mapping((data) => ({ data, by: new User(this.id) })).intercept(context, next);
    }
  }
  const providers = [{ provide: APP_INTERCEPTOR, useClass: Signer, scope: Scope.REQUEST }];
  const { body } = await serve({ one: [Serialize(Renamed), row] }, { providers });
  for (const id of [1, 2]) expect(await body('/one')).toEqual({ data: { label: 'user 1' }, by: publicUser(id) });
});

itWith('deferInitialization')("finds instances that a hybrid microservice's own global interceptor adds", async () => {
  @Controller()
  class Handlers {
    @MessagePattern('one') @Serialize(Renamed) one() {
      return row();
    }
  }
  const tcp = { transport: Transport.TCP, options: { host: '127.0.0.1', port: await freePort() } };
  const configure = (app) => {
    const service = app.connectMicroservice(tcp, { deferInitialization: true });
    service.useGlobalInterceptors(mapping((data) => ({ data, by: new User(9) })));
    return app.startAllMicroservices();
  };
  await serve({}, { controllers: [Handlers], configure });
  const client = ClientProxyFactory.create(tcp);
  const reply = await firstValueFrom(client.send('one', {})).finally(() => client.close());
  expect(reply).toEqual({ data: { label: 'user 1' }, by: publicUser(9) });
});

it.each(MODULES)('works in a testing module with useMocker, %s', async (_, options) => {
  const imports = options ? [FieldsetsModule.forRoot()] : [];
  const controllers = [controllerOf({ one: [Serialize(UserPolicy), row] })];
  const module = await Test.createTestingModule({ imports, controllers })
    .useMocker(() => ({}))
    .compile();
  const app = await module.createNestApplication({ logger: false }).listen(0, '127.0.0.1');
  await supertest(app)
    .get('/one')
    .expect(200, publicUser())
    .then(() => app.close());
});

describe.each(MODULES)('a subclass of FieldsetsInterceptor that overrides intercept(), %s', (_, options) => {
  class Logged extends FieldsetsInterceptor {
    intercept(context, next) {
      context.switchToHttp().getResponse().header('X-Seen', 'yes');
      return super.intercept(context, next);
    }
  }

  it('runs, and filters at its own position in the chain', async () => {
    const wrapper = mapping((data) => ({ data }));
    const routes = { found: [() => new User()], declared: [Serialize(Renamed), row] };
    const { get } = await serve(routes, { options, globals: () => [wrapper, new Logged()] });
    await get('/found?fields=id,email')
      .expect('X-Seen', 'yes')
      .expect({ data: { id: 1 } });
    await get('/declared').expect({ data: { label: 'user 1' } });
  });

  it("gives getters the app's providers", async () => {
    class Price {}
    definePolicy({ name: 'price', for: Price, fields: { currency: { get: (_, { inject }) => inject('CURRENCY') } } });
    const providers = [{ provide: 'CURRENCY', useValue: 'EUR' }];
    const { get } = await serve({ one: [UseInterceptors(Logged), () => new Price()] }, { options, providers });
    await get('/one').expect({ currency: 'EUR' });
  });
});

it("keeps the options of an interceptor that the app's own one calls, on a declared route too", async () => {
  const ours = new FieldsetsInterceptor(undefined, { param: 'select', viewer: () => ({ roles: [] }) });
  const globals = () => [{ intercept: (context, next) => ours.intercept(context, next) }];
  const { get } = await serve({ one: [Serialize(UserPolicy), row] }, { options: null, globals });
  await get('/one?select=id,email', ADMIN).expect({ id: 1 });
});

it("applies the options of an interceptor that the app's own one calls inside @Serialize", async () => {
  const ours = new FieldsetsInterceptor(undefined, { param: 'select', viewer: () => ({ roles: [] }) });
  const caller = UseInterceptors({ intercept: (context, next) => ours.intercept(context, next) });
  const routes = { one: [caller, Serialize(UserPolicy), row], found: [caller, Serialize(Renamed), row] };
  const { get } = await serve(routes, { options: null });
  await get('/one', ADMIN).expect(200, publicUser());
  await get('/one?select=id,email', ADMIN).expect(200, { id: 1 });
  await get('/found').expect(200, { label: 'user 1' });
});

describe('a request-scoped chain', () => {
  const perRequest = (create) => [
    {
      provide: APP_INTERCEPTOR,
      scope: Scope.REQUEST,
      inject: [Reflector, REQUEST],
      useFactory: (reflector, request) => create(reflector, [request.query.as]),
    },
  ];

  it.each(MODULES)("uses each request's own options for the drop-in, %s", async (_, options) => {
    class Account {
      id = 1;
      @Expose({ groups: ['admin'] }) balance = 5;
    }
    const providers = perRequest((reflector, groups) => new ClassSerializerInterceptor(reflector, { groups }));
    const { get } = await serve({ one: [() => new Account()] }, { options, providers });
    await get('/one?as=admin').expect({ id: 1, balance: 5 });
    await get('/one?as=guest').expect({ id: 1 });
    await get('/one?as=admin').expect({ id: 1, balance: 5 });
  });

  it("uses each request's own options for FieldsetsInterceptor", async () => {
    const providers = perRequest(
      (reflector, roles) => new FieldsetsInterceptor(reflector, { viewer: () => ({ roles }) }),
    );
    const { get } = await serve({ one: [Serialize(UserPolicy), row] }, { options: null, providers });
    await get('/one?as=admin').expect(fullUser());
    await get('/one?as=guest').expect(publicUser());
  });

  it('takes in an interceptor that is bound after its first request', async () => {
    const providers = perRequest(() => mapping((inner) => ({ inner })));
    const { app, get } = await serve({ one: [Serialize(UserPolicy), row] }, { providers });
    await get('/one').expect({ inner: publicUser() });
    app.useGlobalInterceptors(mapping((outer) => ({ outer })));
    await get('/one').expect({ outer: { inner: publicUser() } });
  });
});

it.each(MODULES)('filters a route whose handler takes events too, %s', async (_, options) => {
  const { get } = await serve({ one: [EventPattern('joined'), Serialize(UserPolicy), row] }, { options });
  await get('/one').expect(publicUser());
  await get('/one?fields=id').expect({ id: 1 });
});

it('fails closed if Nest builds a chain by a way that we do not see', async () => {
  new FieldsetsInterceptor();
  const bypass = jest.spyOn(InterceptorsContextCreator.prototype, 'create').mockImplementation(function (...given) {
    return this.createContext(given[0], given[1], '__interceptors__');
  });
  const { get, logged } = await serve({ one: [Serialize(UserPolicy), row] }).finally(() => bypass.mockRestore());
  await get('/one').expect(500);
  expect(logged.error[0]).toMatch(/Routes\.one without nestjs-fieldsets/);
});
