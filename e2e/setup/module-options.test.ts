import { Inject, Injectable, Module, Scope, UseInterceptors } from '@nestjs/common';
import { ExternalContextCreator, LazyModuleLoader, NestFactory } from '@nestjs/core';
import { ApiOkResponse, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import {
  definePolicy,
  FieldsetsInterceptor,
  FieldsetsModule,
  FieldsetsService,
  PolicyError,
  Serialize,
} from 'nestjs-fieldsets';
import { withFieldsets } from 'nestjs-fieldsets/swagger';
import { sleep } from '../../test/support/serialize';
import { startApp } from '../support/app';
import { controllerOf, serve } from '../support/routes';
import { row, UserPolicy } from '../support/users';

function moduleOf(metadata) {
  @Module(metadata)
  class Feature {}
  return Feature;
}

@Injectable({ scope: Scope.REQUEST })
class Tenant {}

@Injectable()
class Auth {
  constructor(@Inject(Tenant) readonly tenant: Tenant) {}
}

const account = () => ({ id: 1, password: 'secret' });
const redacting = () => FieldsetsModule.forRoot({ redact: [/password/] });

describe('forRootAsync', () => {
  it.each([Tenant, Auth])('stops the boot if it injects %p, which is request-scoped', async (provider) => {
    const imports = [moduleOf({ providers: [Tenant, Auth], exports: [Tenant, Auth] })];
    const root = FieldsetsModule.forRootAsync({ imports, inject: [provider], useFactory: () => ({}) });
    const started = serve({ one: [account] }, { options: null, imports: [root] });
    await expect(started).rejects.toThrow(PolicyError);
    await expect(started).rejects.toThrow(/never arrived.*request-scoped/);
  });

  it('keeps its options when a provider asks Nest for a handler before they arrive', async () => {
    const jobs = { run: account };
    const early = {
      provide: 'JOB',
      inject: [ExternalContextCreator],
      useFactory: (creator) =>
        creator.create(jobs, jobs.run, 'run', undefined, undefined, undefined, undefined, undefined, 'rpc'),
    };
    const root = FieldsetsModule.forRootAsync({ useFactory: () => sleep(20).then(() => ({ redact: ['password'] })) });
    const { app, body } = await serve({ one: [account] }, { options: null, imports: [root], providers: [early] });
    expect(await body('/one')).toEqual({ id: 1 });
    expect(await app.get('JOB')({}, {})).toEqual({ id: 1 });
  });
});

describe('a second forRoot', () => {
  const withRoots = (...roots) =>
    serve({ one: [account] }, { options: null, imports: roots.map((root) => moduleOf({ imports: [root] })) });

  it('stops the boot if its options differ, in either order', async () => {
    const other = () => FieldsetsModule.forRoot({ redact: ['token'] });
    await expect(withRoots(other(), redacting())).rejects.toThrow(/different options: redact/);
    await expect(withRoots(redacting(), other())).rejects.toThrow(/different options: redact/);
  });

  it("takes the other's options if it has none, in either order", async () => {
    for (const roots of [
      [FieldsetsModule.forRoot(), redacting()],
      [redacting(), FieldsetsModule.forRoot()],
    ]) {
      const { app, body } = await withRoots(...roots);
      expect([await body('/one'), await app.get(FieldsetsService).serialize(account())]).toEqual([
        { id: 1 },
        { id: 1 },
      ]);
    }
  });

  it('stops the boot if it has no options and those of a factory come later', async () => {
    const late = FieldsetsModule.forRootAsync({ useFactory: () => sleep(10).then(() => ({ redact: ['password'] })) });
    await expect(withRoots(late, FieldsetsModule.forRoot())).rejects.toThrow(/different options: redact/);
  });

  it('compares functions by their text', async () => {
    const withRoles = () => FieldsetsModule.forRoot({ fromUser: (user) => ({ roles: user.groups }) });
    await (await withRoots(withRoles(), withRoles())).get('/one').expect(200);
    const other = FieldsetsModule.forRoot({ fromUser: () => ({ roles: [] }) });
    await expect(withRoots(withRoles(), other)).rejects.toThrow(/different options: fromUser/);
  });

  it('works if they are equal', async () => {
    const { body } = await withRoots(redacting(), redacting());
    expect(await body('/one')).toEqual({ id: 1 });
  });
});

it('warns that a forRoot which is loaded lazily misses the routes', async () => {
  const { app, logged } = await serve({ one: [Serialize(UserPolicy), row] }, { options: null });
  await app.get(LazyModuleLoader).load(() => moduleOf({ imports: [redacting()] }));
  expect(logged.warn).toEqual([expect.stringContaining('loaded lazily')]);
});

describe('OpenAPI in preview mode', () => {
  async function documentUnder(root) {
    const controllers = [controllerOf({ one: [Serialize(UserPolicy), ApiOkResponse(), row] })];
    const options = { preview: true, logger: false as const, abortOnError: false };
    const app = await NestFactory.create(moduleOf({ imports: [root], controllers }), options);
    return withFieldsets(SwaggerModule.createDocument(app, new DocumentBuilder().build()), app);
  }

  it("has forRoot's options", async () => {
    const { paths } = await documentUnder(FieldsetsModule.forRoot({ param: 'select' }));
    expect(paths['/one'].get.parameters).toMatchObject([{ name: 'select' }]);
  });

  it('is refused under forRootAsync', async () => {
    const root = FieldsetsModule.forRootAsync({ useFactory: () => ({ param: 'select' }) });
    await expect(documentUnder(root)).rejects.toThrow(/never arrived.*preview mode/);
  });
});

describe('inject()', () => {
  const injecting = (token) =>
    Serialize(definePolicy({ name: 'injecting', fields: { given: { get: (_, { inject }) => inject(token) } } }));

  it("gives each app its own providers, though they share an interceptor's options", async () => {
    const ours = UseInterceptors(new FieldsetsInterceptor(undefined, { redact: ['password'] }));
    const controllers = [controllerOf({ one: [injecting('COUNT'), ours, row] })];
    for (const count of [1, 2]) {
      const { body } = await startApp({ controllers, providers: [{ provide: 'COUNT', useValue: count }] });
      expect(await body('/one')).toEqual({ given: count });
    }
  });

  it('refuses a provider that is request-scoped through a dependency', async () => {
    const { get, logged } = await serve({ one: [injecting(Auth), row] }, { providers: [Tenant, Auth] });
    await get('/one').expect(500);
    expect(logged.error).toEqual([expect.stringContaining('Auth is a scoped provider')]);
  });
});

it("takes the option `unloaded`, and fails a rule whose needs weren't loaded", async () => {
  const Note = definePolicy({ name: 'note', fields: { id: { allow: (note) => !note.shy, needs: ['shy'] } } });
  const routes = {
    half: [Serialize(Note), () => ({ id: 1 })],
    whole: [Serialize(Note), () => ({ id: 1, shy: false })],
  };
  const { get } = await serve(routes, { options: { unloaded: 'error' } });
  await get('/whole').expect(200, { id: 1 });
  await get('/half').expect(500);
});
