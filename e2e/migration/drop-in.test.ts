import { CacheModule } from '@nestjs/cache-manager';
import {
  ConflictException,
  ClassSerializerInterceptor as NestSerializer,
  Render,
  SerializeOptions,
  UseInterceptors,
} from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import * as transformer from 'class-transformer';
import { Serialize, SkipFieldsets } from 'nestjs-fieldsets';
import { FieldsetsCacheInterceptor } from 'nestjs-fieldsets/cache';
import { ClassSerializerInterceptor } from 'nestjs-fieldsets/class-transformer';
import { ADMIN, PLATFORMS } from '../support/app';
import { mapping, serve } from '../support/routes';
import { fullUser, publicUser, row, User, UserPolicy } from '../support/users';

class Account {
  id = 1;
  name = 'Ada';
  @transformer.Exclude() pin = 'secret';
  @transformer.Expose({ groups: ['staff'] }) note = 'for staff';
}

const account = () => new Account();
const dropIn =
  (options = undefined, Class = ClassSerializerInterceptor) =>
  (app) => [new Class(app.get(Reflector), options)];

describe.each(PLATFORMS.flatMap((platform) => [[platform, null] as const, [platform, {}] as const]))(
  'the drop-in on %s, with the module options %j',
  (platform, options) => {
    const start = (routes, globals = dropIn(), rest = {}) => serve(routes, { platform, options, globals, ...rest });

    it('adds ?fields=, which reaches no excluded field', async () => {
      const { body, get } = await start({ one: [account] });
      expect(await body('/one')).toEqual({ id: 1, name: 'Ada' });
      expect(await body('/one?fields=id,pin,note')).toEqual({ id: 1 });
      await get('/one?fields=a{').expect(400);
    });

    it('selects at its own position in the chain, inside a wrapper and outside a reader of an excluded field', async () => {
      const reader = mapping((one) => ({ one, digits: one.pin.length }));
      const globals = (app) => [mapping((data) => ({ data })), ...dropIn()(app)];
      const { body } = await start({ one: [UseInterceptors(reader), account] }, globals);
      expect(await body('/one?fields=digits,one.id')).toEqual({ data: { one: { id: 1 }, digits: 6 } });
    });

    it('acts on its own routes only', async () => {
      const hiding = () => ({ id: 1, pin: 'secret', toJSON: () => ({ id: 1 }) });
      const routes = { with: [UseInterceptors(ClassSerializerInterceptor), account], without: [hiding] };
      const { body } = await start(routes, () => []);
      expect([await body('/with?fields=name'), await body('/without')]).toEqual([{ name: 'Ada' }, { id: 1 }]);
    });

    it('applies policies too, and gives its options to a declared route', async () => {
      const routes = { found: [() => new User()], declared: [Serialize(Account), () => ({ ...account() })] };
      const { body } = await start(routes, dropIn({ groups: ['staff'] }));
      expect([await body('/found'), await body('/found', ADMIN)]).toEqual([publicUser(), fullUser()]);
      expect(await body('/declared?fields=note,pin')).toEqual({ note: 'for staff' });
    });

    it("still does the work of Nest's class on a skipped route", async () => {
      const { body } = await start({ one: [SkipFieldsets(), account] });
      expect(await body('/one?fields=id')).toEqual({ id: 1, name: 'Ada' });
    });

    it('filters the body of an exception', async () => {
      const { get } = await start({ one: [() => Promise.reject(new ConflictException({ existing: account() }))] });
      await get('/one').expect(409, { existing: { id: 1, name: 'Ada' } });
    });

    it('narrows what a transformerPackage gives', async () => {
      const transformerPackage = { ...transformer, classToPlain: ({ id }) => ({ mine: id, other: 2 }) };
      const { body } = await start({ one: [account] }, dropIn({ transformerPackage }));
      expect(await body('/one?fields=mine')).toEqual({ mine: 1 });
    });

    describe('in a subclass with code of its own', () => {
      class ByRole extends ClassSerializerInterceptor {
        getContextOptions(context) {
          return { groups: [context.switchToHttp().getRequest().user?.role] };
        }
      }

      it('runs that code for each request, and narrows its result', async () => {
        const { body } = await start({ one: [account] }, dropIn({}, ByRole));
        expect(await body('/one?fields=id,note', { id: 1, role: 'staff' })).toEqual({ id: 1, note: 'for staff' });
        expect(await body('/one?fields=id,note')).toEqual({ id: 1 });
      });

      it('refuses to send what a policy hides, which that code knows nothing of', async () => {
        const routes = { found: [() => new User()], declared: [Serialize(UserPolicy), row] };
        const { get, logged } = await start(routes, dropIn({}, ByRole));
        await get('/found').expect(500);
        expect(logged.error[0]).toMatch(/Routes\.found.*@Serialize/s);
        await get('/declared').expect(200, publicUser());
      });
    });
  },
);

it("is an instance of Nest's class", () =>
  expect(new ClassSerializerInterceptor(new Reflector())).toBeInstanceOf(NestSerializer));

it('gives a template the serialized model, as before', async () => {
  const configure = (app) => {
    app.useGlobalInterceptors(...dropIn()(app));
    app.engine('ts', (_, { one }, done) => done(null, Object.keys(one).join()));
  };
  const { get } = await serve({ page: [Render(__filename), () => ({ one: account() })] }, { configure });
  await get('/page').expect(200, 'id,name');
});

it('has a cache inside it store filtered output, made with its options', async () => {
  const routes = { one: [UseInterceptors(FieldsetsCacheInterceptor), SerializeOptions({ version: 1 }), account] };
  const { get } = await serve(routes, { imports: [CacheModule.register()], globals: dropIn({ groups: ['staff'] }) });
  for (const outcome of ['MISS', 'HIT']) {
    await get('/one?fields=note,pin').expect('X-Cache', outcome).expect({ note: 'for staff' });
  }
});
