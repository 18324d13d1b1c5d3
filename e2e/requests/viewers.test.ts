import { CacheModule } from '@nestjs/cache-manager';
import { UseInterceptors } from '@nestjs/common';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { definePolicy, FieldsetsInterceptor, Serialize, signedIn } from 'nestjs-fieldsets';
import { FieldsetsCacheInterceptor } from 'nestjs-fieldsets/cache';
import { io } from 'socket.io-client';
import { PLATFORMS } from '../support/app';
import { serve } from '../support/routes';
import { fullUser, publicUser, row, UserPolicy } from '../support/users';

const routes = { one: [Serialize(UserPolicy), row] };
const fromUser = async ({ account, groups = [] }) => ({ id: account, roles: groups });

describe('fromUser', () => {
  it.each(PLATFORMS)('maps the user on %s, and guests skip it', async (platform) => {
    const { body, logged } = await serve(routes, { platform, options: { fromUser } });
    expect(await body('/one', { account: 1 })).toEqual(fullUser());
    expect(await body('/one', { account: 2, groups: ['admin'] })).toEqual(fullUser());
    expect(await body('/one', { account: 2, id: 1, role: 'admin' })).toEqual(publicUser());
    expect(await body('/one')).toEqual(publicUser());
    expect(logged).toEqual({ warn: [], error: [] });
  });

  it("maps a socket's user", async () => {
    @WebSocketGateway()
    class Gateway {
      handleConnection(client) {
        client.data.user = { account: 1 };
      }
      @SubscribeMessage('one') @Serialize(UserPolicy) one() {
        return row();
      }
    }
    const { url } = await serve({}, { options: { fromUser }, providers: [Gateway] });
    const socket = io(url, { transports: ['websocket'] });
    expect(await socket.emitWithAck('one', {}).finally(() => socket.close())).toEqual(fullUser());
  });

  it('keeps the user on the viewer, who is then signed in even with no id', async () => {
    const Greeting = definePolicy({
      name: 'greeting',
      fields: { to: { allow: signedIn, get: (_, { viewer }) => viewer.user.name } },
    });
    const { body } = await serve({ one: [Serialize(Greeting), row] }, { options: { fromUser } });
    expect(await body('/one', { name: 'Ada' })).toEqual({ to: 'Ada' });
  });

  it('fails the request if it gives no viewer', async () => {
    const { get, logged } = await serve(routes, { options: { fromUser: () => ({ id: 1 }) } });
    await get('/one', { id: 1 }).expect(500);
    expect(logged.error[0]).toMatch(/A viewer needs `roles`/);
  });

  it.each([
    [{ fromUser, viewer: () => ({ roles: [] }) }, /`viewer` and `fromUser` both.*Keep `fromUser`/],
    [{ fromUser: 'id' }, /`fromUser` must be a function/],
  ])('is refused where it is a mistake (%#)', async (options, message) => {
    await expect(serve(routes, { options })).rejects.toThrow(message);
    expect(() => new FieldsetsInterceptor(undefined, options)).toThrow(message);
  });
});

describe('a silent miss gets one warning, with the fix:', () => {
  it.each([
    ['a user with no id', { name: 'Ada' }, /no id.*`fromUser`/],
    ["a role that can't be read", { id: 2, role: { id: 1 } }, /role that can't be read.*`fromUser`/],
  ])('%s', async (_, user, message) => {
    const { body, logged } = await serve(routes);
    expect([await body('/one', user), await body('/one', user)]).toEqual([publicUser(), publicUser()]);
    expect(logged.warn).toEqual([expect.stringMatching(message)]);
  });

  it("a user who is set after the viewer was read, whose reply isn't cached as a guest's", async () => {
    const lateLogin = { intercept: (context, next) => ((context.getArgByIndex(0).user = { id: 1 }), next.handle()) };
    const route = [UseInterceptors(FieldsetsCacheInterceptor, lateLogin), Serialize(UserPolicy), row];
    const { get, logged } = await serve({ one: route, two: route }, { imports: [CacheModule.register()] });
    for (const path of ['/one', '/one', '/two']) await get(path).expect('X-Cache', 'MISS').expect(publicUser());
    expect(logged.warn).toEqual([expect.stringMatching(/Routes\.one, the user was set after.*in a guard/)]);
  });
});

it('logs the policy and the field of a rule that throws', async () => {
  const Broken = definePolicy({ name: 'broken', fields: { email: { allow: () => Promise.reject(new Error('no')) } } });
  const { get, logged } = await serve({ one: [Serialize(Broken), row] });
  await get('/one').expect(500, { statusCode: 500, message: 'Internal server error' });
  expect(logged.error[0]).toMatch(/broken\.email threw: Error: no/);
});
