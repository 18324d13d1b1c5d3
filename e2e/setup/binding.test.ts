import { Controller, Get, Module, Render, Scope, UseInterceptors } from '@nestjs/common';
import { APP_INTERCEPTOR, Reflector } from '@nestjs/core';
import {
  definePolicy,
  FieldsetsInterceptor,
  FieldsetsModule,
  Serialize,
  SerializerInterceptor,
  SkipFieldsets,
} from 'nestjs-fieldsets';
import { PLATFORMS, startApp } from '../support/app';
import { mapping } from '../support/routes';
import { fullUser, publicUser, row, User, UserPolicy } from '../support/users';

const wrap = mapping((data) => ({ data, by: new User(9) }));
const Session = definePolicy({ name: 'session', fields: { token: { from: 'password' }, id: true } });
const ROOT = { id: 100, role: 'root' };
const hierarchy = { root: ['admin'] };

describe.each(PLATFORMS)('on %s', (platform) => {
  it('@Serialize works with no module, and can inject', async () => {
    const Greeting = definePolicy({ name: 'greeting', fields: { text: { get: (_, { inject }) => inject('TEXT') } } });
    @Controller()
    @Serialize(UserPolicy, { at: 'user' })
    class Routes {
      @Get('inherited') inherited() {
        return { user: row() };
      }
      @Get('kept') @Serialize({ param: 'only' }) kept() {
        return { user: row() };
      }
      @Get('replaced') @Serialize(Greeting) replaced() {
        return row();
      }
      @Get('skipped') @SkipFieldsets() skipped() {
        return row();
      }
    }
    const { body } = await startApp({
      platform,
      controllers: [Routes],
      providers: [{ provide: 'TEXT', useValue: 'hi' }],
    });
    expect(await body('/inherited?fields=id,password')).toEqual({ user: { id: 1 } });
    expect(await body('/kept?only=name')).toEqual({ user: { name: 'user 1' } });
    expect(await body('/replaced')).toEqual({ text: 'hi' });
    expect(await body('/skipped')).toEqual(row());
  });

  it('the interceptor can be bound by hand, and its options reach @Serialize', async () => {
    @Controller()
    class Routes {
      @Get('found') @UseInterceptors(SerializerInterceptor) found() {
        return new User();
      }
      @Get('declared') @Serialize(UserPolicy) declared() {
        return row();
      }
    }
    const local = await startApp({ platform, controllers: [Routes] });
    expect(await local.body('/found?fields=-id')).toEqual({ name: 'user 1' });
    expect(local.logged.warn).toEqual([]);

    const configure = (app) => app.useGlobalInterceptors(new FieldsetsInterceptor(app.get(Reflector), { hierarchy }));
    const global = await startApp({ platform, controllers: [Routes], configure });
    expect([await global.body('/found', ROOT), await global.body('/declared', ROOT)]).toEqual([fullUser(), fullUser()]);
  });

  it("under forRoot, @Serialize acts on the handler's own value, once, whatever the order", async () => {
    @Controller()
    class Handlers {
      @Get('a') @UseInterceptors(wrap) @Serialize(Session) a() {
        return row();
      }
      @Get('b') @Serialize(Session) @UseInterceptors(wrap, FieldsetsInterceptor) b() {
        return row();
      }
      @Get('mutated')
      @UseInterceptors(mapping((data) => Object.assign(data, { by: new User(9) })))
      @Serialize(UserPolicy)
      mutated() {
        return row();
      }
      @Get('undeclared') @UseInterceptors(wrap) undeclared() {
        return row();
      }
    }
    @Controller({ scope: Scope.REQUEST })
    @Serialize(Session)
    class Whole {
      @Get('c') @UseInterceptors(wrap) c() {
        return row();
      }
    }
    const { body } = await startApp({
      platform,
      imports: [FieldsetsModule.forRoot({ hierarchy, redact: ['password', 'token'] })],
      controllers: [Handlers, Whole],
      configure: (app) => app.useGlobalInterceptors(new FieldsetsInterceptor()),
    });
    for (const path of ['a', 'b', 'c']) {
      expect(await body(`/${path}?fields=token`, ROOT)).toEqual({ data: { token: 'secret' }, by: fullUser(9) });
    }
    expect(await body('/mutated?fields=id')).toEqual({ id: 1, by: publicUser(9) });
    expect(await body('/undeclared?fields=data{id,password}')).toEqual({ data: { id: 1 } });
  });

  it('a global wrapper outside the module changes nothing of a declared route', async () => {
    @Controller()
    class Routes {
      @Get() @Serialize(UserPolicy) one() {
        return row();
      }
    }
    const providers = [{ provide: APP_INTERCEPTOR, useValue: mapping((data) => ({ data })) }];
    const { body } = await startApp({
      platform,
      imports: [FieldsetsModule.forRoot()],
      controllers: [Routes],
      providers,
    });
    expect(await body('/?fields=id')).toEqual({ data: { id: 1 } });
  });

  it('instances that a global interceptor outside the module adds are found', async () => {
    @Controller()
    class Routes {
      @Get('declared') @Serialize(UserPolicy) one() {
        return row();
      }
    }
    const providers = [{ provide: APP_INTERCEPTOR, useValue: wrap }];
    const { body } = await startApp({
      platform,
      imports: [FieldsetsModule.forRoot()],
      controllers: [Routes],
      providers,
    });
    expect(await body('/declared?fields=id')).toEqual({ data: { id: 1 }, by: publicUser(9) });
  });
});

describe('forRootAsync', () => {
  const options = {
    param: 'pick',
    vary: ['X-Who'],
    unknownFields: 'reject',
    viewer: async (context) => ({ roles: [context.switchToHttp().getRequest().headers['x-who']] }),
  };
  class Settings {
    createFieldsetsOptions = async () => options;
  }
  @Module({ providers: [Settings], exports: [Settings] })
  class SettingsModule {}
  @Controller()
  class Routes {
    @Get() @Serialize(UserPolicy) one() {
      return row();
    }
  }

  it.each([
    { useClass: Settings },
    { imports: [SettingsModule], useExisting: Settings },
    { imports: [SettingsModule], inject: [Settings], useFactory: (settings) => settings.createFieldsetsOptions() },
  ])('takes its options from a provider (%#)', async (source) => {
    const { get } = await startApp({ imports: [FieldsetsModule.forRootAsync(source)], controllers: [Routes] });
    await get('/?pick=email')
      .set('X-Who', 'admin')
      .expect('Vary', 'X-Who, Prefer')
      .expect(200, { email: '1@example.com' });
    await get('/?pick=email').set('X-Who', 'nobody').expect(400);
    await get('/').expect(500);
  });
});

it('leaves the model of a @Render() route alone', async () => {
  @Controller()
  class Routes {
    @Get() @Render(__filename) page() {
      return { user: new User() };
    }
  }
  const configure = (app) => app.engine('ts', (_, { user }, done) => done(null, `${user instanceof User}`));
  const { get } = await startApp({ imports: [FieldsetsModule.forRoot()], controllers: [Routes], configure });
  await get('/?fields=id').expect(200, 'true');
});

it.each(PLATFORMS)('sends a BigInt that is the whole response as its digits, on %s', async (platform) => {
  @Controller()
  class Counter {
    @Get() count() {
      return 9007199254740993n;
    }
  }
  const { get } = await startApp({ platform, imports: [FieldsetsModule.forRoot()], controllers: [Counter] });
  await get('/').expect(200, '9007199254740993');
});
