import { Controller, Get, Query, UseInterceptors } from '@nestjs/common';
import { initContract } from '@ts-rest/core';
import { TsRest, TsRestException, TsRestHandler, tsRestHandler } from '@ts-rest/nest';
import { FieldsetsModule, Serialize } from 'nestjs-fieldsets';
import { ADMIN, PLATFORMS, startApp } from '../support/app';
import { mapping, serve } from '../support/routes';
import { fullUser, publicUser, row, User, UserPolicy } from '../support/users';

const Proxied = () => (target) => new Proxy(target, {});

/** Replaces a method, and copies none of its metadata. */
const Wrapped = () => (_target, _key, descriptor) => {
  const method = descriptor.value;
  descriptor.value = function (...args) {
    return method.apply(this, args);
  };
};

describe.each([
  ['under forRoot', () => [FieldsetsModule.forRoot()]],
  ['with no module', () => []],
])('%s', (_, imports) => {
  const start = (controller, platform = 'express') =>
    startApp({ platform, imports: imports(), controllers: [controller] });

  it("a controller in a Proxy keeps its policy and its @Query('fields')", async () => {
    @Controller()
    @Proxied()
    @Serialize(UserPolicy)
    class Users {
      @Get()
      one(@Query('fields') name: string) {
        return { ...row(), name };
      }
    }
    expect(await (await start(Users)).body('/?fields=id')).toEqual({ id: 1, name: 'id' });
  });

  it('a method that a decorator replaces keeps its policy, but does not pass it to an override', async () => {
    @Controller()
    class Users {
      @Get()
      @Wrapped()
      @Serialize(UserPolicy)
      one(): object {
        return row();
      }
    }
    @Controller()
    class Totals extends Users {
      @Get()
      override one() {
        return { total: 1 };
      }
    }
    expect(await (await start(Users)).body('/')).toEqual(publicUser());
    expect(await (await start(Totals)).body('/')).toEqual({ total: 1 });
  });

  it('the policy applies to the result of a function that the handler returns', async () => {
    const calling = UseInterceptors(mapping((run) => run(2)));
    const routes = {
      now: [Serialize(UserPolicy), calling, () => row],
      other: [calling, Serialize(UserPolicy), () => row],
    };
    const { body } = await serve(routes, { options: null, imports: imports() });
    expect([await body('/now'), await body('/other?fields=id')]).toEqual([publicUser(2), { id: 2 }]);
  });

  it.each(PLATFORMS)('ts-rest handlers are filtered on %s', async (platform) => {
    const c = initContract();
    const route = (path) => ({
      method: 'GET' as const,
      path,
      responses: { 200: c.type<object>(), 404: c.type<object>() },
    });
    const [above, below, missing] = ['/above', '/below', '/missing'].map(route);
    const [first, second] = [{ a: route('/a'), b: route('/b') }, { c: route('/c') }];
    const found = async () => ({ status: 200 as const, body: row() });

    @Controller()
    class Users {
      @Serialize(UserPolicy)
      @TsRestHandler(above)
      above() {
        return tsRestHandler(above, found);
      }

      @TsRestHandler(below)
      @Serialize(UserPolicy)
      below() {
        return tsRestHandler(below, found);
      }

      @Serialize(UserPolicy)
      @TsRestHandler(first)
      first() {
        return tsRestHandler(first, { a: found, b: found });
      }

      @TsRestHandler(second)
      @Serialize(UserPolicy)
      second() {
        return tsRestHandler(second, { c: found });
      }

      @Serialize(UserPolicy)
      @TsRestHandler(missing)
      missing() {
        return tsRestHandler(missing, () => {
          throw new TsRestException(missing, { status: 404, body: { reason: 'gone' } });
        });
      }
    }

    const { get, body } = await start(Users, platform);
    for (const path of ['/above', '/below', '/a', '/b', '/c']) {
      expect([path, await body(path), await body(path, ADMIN)]).toEqual([path, publicUser(), fullUser()]);
      expect(await body(`${path}?fields=id,password`)).toEqual({ id: 1 });
    }
    await get('/missing').expect(404, { reason: 'gone' });
  });
});

it("an undeclared ts-rest handler's instances get their policies and the selection", async () => {
  const contract = { one: { method: 'GET' as const, path: '/one', responses: { 200: initContract().type<object>() } } };
  @Controller()
  class Users {
    @TsRestHandler(contract)
    all() {
      return tsRestHandler(contract, { one: async () => ({ status: 200, body: new User() }) });
    }
  }
  const { body } = await startApp({ imports: [FieldsetsModule.forRoot()], controllers: [Users] });
  expect([await body('/one'), await body('/one?fields=id')]).toEqual([publicUser(), { id: 1 }]);
});

it("the older @TsRest is filtered with at: 'body'", async () => {
  const route = { method: 'GET', path: '/old', responses: {} };
  @Controller()
  class Users {
    @TsRest(route) @Serialize(UserPolicy, { at: 'body' }) old() {
      return { status: 200, body: row() };
    }
  }
  const { body } = await startApp({ imports: [FieldsetsModule.forRoot()], controllers: [Users] });
  expect(await body('/old')).toEqual(publicUser());
});
