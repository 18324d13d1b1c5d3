import { Readable } from 'node:stream';
import { ForbiddenException, Header, UseInterceptors } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { definePolicy, Serializable, Serialize } from 'nestjs-fieldsets';
import { tap } from 'rxjs';
import { ADMIN, PLATFORMS } from '../support/app';
import { nestHas } from '../support/nest-version';
import { mapping, serve } from '../support/routes';
import { publicUser, row, User, UserPolicy } from '../support/users';

const setVary = (context) => () => context.switchToHttp().getResponse().header('Vary', 'Accept-Language');
const LANGUAGE = {
  before: { intercept: (context, next) => (setVary(context)(), next.handle()) },
  after: { intercept: (context, next) => next.handle().pipe(tap({ next: setVary(context), error: setVary(context) })) },
};

describe.each(PLATFORMS)('on %s', (platform) => {
  it.each(Object.keys(LANGUAGE))('Vary survives an interceptor that replaces it %s the handler', async (when) => {
    const routes = {
      declared: [Serialize(UserPolicy), Header('Cache-Control', 'max-age=60'), row],
      found: [() => new User()],
      refused: [Serialize(UserPolicy), () => Promise.reject(new ForbiddenException())],
    };
    const { get } = await serve(routes, {
      platform,
      providers: [{ provide: APP_INTERCEPTOR, useValue: LANGUAGE[when] }],
    });
    const vary = 'Accept-Language, Authorization, Cookie';
    await get('/declared', ADMIN).expect('Vary', `${vary}, Prefer`).expect('Cache-Control', 'max-age=60');
    await get('/found').expect('Vary', vary).expect('Cache-Control', 'private');
    await get('/refused').expect(403).expect('Vary', `${vary}, Prefer`);
  });

  it('a refusal that depends on the viewer is private', async () => {
    const { get } = await serve({ one: [Serialize(UserPolicy), row] }, { platform });
    await get('/one?fields=email')
      .set('Prefer', 'handling=strict')
      .expect(400)
      .expect('Vary', 'Authorization, Cookie, Prefer')
      .expect('Cache-Control', 'private');
  });

  it('a stream is private, as a later item may depend on the viewer', async () => {
    const Greeting = definePolicy({ name: 'greeting', fields: { to: { get: (_, { viewer }) => viewer.id } } });
    const { get } = await serve({ lines: [Serialize(Greeting), () => Readable.from([{}])] }, { platform });
    await get('/lines')
      .expect('Cache-Control', 'private')
      .expect('Vary', /Authorization/);
  });

  it('of two preferences for handling, the first counts', async () => {
    const { get } = await serve({ one: [Serialize(UserPolicy), row] }, { platform });
    for (const [prefer, status] of [
      ['handling=lenient, handling=strict', 200],
      ['handling=strict, handling=lenient', 400],
      ['note="a, handling=strict, b"', 200],
      ['note="a, b", HANDLING = "strict"; x', 400],
    ]) {
      await get('/one?fields=nope').set('Prefer', prefer).expect(status);
    }
  });

  it('an object that serializes to a string is still sent as JSON', async () => {
    const markup = { toJSON: () => '<b>x</b>' };
    const { get, url } = await serve(
      {
        toJson: [() => markup],
        wrapped: [UseInterceptors(mapping((same) => same)), Serialize(), () => markup],
        service: [() => new Serializable(() => '<b>x</b>')],
        lines: [() => Readable.from([markup])],
      },
      { platform },
    );
    for (const path of ['/toJson', '/wrapped', '/service']) {
      await get(path)
        .expect('Content-Type', /^application\/json/)
        .expect(200, '"<b>x</b>"');
    }
    if (nestHas('streamed responses')) expect(await (await fetch(`${url}/lines`)).text()).toBe('"<b>x</b>"\n');
  });

  it("a stream in a record's unlisted field is left out like any other value", async () => {
    const scanned = () => ({ ...row(), scan: Readable.from(['x']) });
    const idle = UseInterceptors(mapping((same) => same));
    for (const options of [{}, null]) {
      const { body } = await serve({ one: [idle, Serialize(UserPolicy), idle, scanned] }, { platform, options });
      expect(await body('/one')).toEqual(publicUser());
    }
  });
});
