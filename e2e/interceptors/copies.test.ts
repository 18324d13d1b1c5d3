import { ConflictException, SerializeOptions, Sse, UseInterceptors } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { Exclude } from 'class-transformer';
import { definePolicy, FieldsetsInterceptor, owner, Serialize } from 'nestjs-fieldsets';
import { catchError, delay, map, of, range } from 'rxjs';
import { ADMIN, PLATFORMS } from '../support/app';
import { itWith, nestHas } from '../support/nest-version';
import { mapping, serve } from '../support/routes';
import { fullUser, publicUser, row, User, UserPolicy } from '../support/users';

class Locker {
  id = 1;
  @Exclude() doorCode = 'secret';
}

const roundTrip = (value) => JSON.parse(JSON.stringify(value));
const snakeCase = (value) =>
  JSON.parse(JSON.stringify(value).replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`));
const copier = mapping(roundTrip);

describe.each(PLATFORMS)('a copy made by another interceptor, on %s', (platform) => {
  const start = (routes, rest = {}) => serve(routes, { platform, ...rest });

  it.each([
    ['a policy', () => ({ page: [new User()] }), roundTrip, /email|password/],
    ['an @Exclude', () => new Locker(), (one) => ({ ...one }), /doorCode/],
    ['an @Exclude, under a renamed key', () => [new Locker()], snakeCase, /door_?code/i],
  ])('is refused where it shows what %s hides', async (_, handler, copy, property) => {
    const { get, logged } = await start({ one: [handler] }, { globals: () => [mapping(copy)] });
    expect((await get('/one').expect(500)).text).not.toContain('secret');
    expect(logged.error).toEqual([expect.stringMatching(/Routes\.one.*@Serialize/s)]);
    expect(logged.error[0]).toMatch(property);
    expect(logged.error[0]).not.toContain('secret');
  });

  it('is of filtered data where the filter comes first', async () => {
    const routes = { declared: [Serialize(UserPolicy), row], found: [() => new User()] };
    const outside = await start(routes, { providers: [{ provide: APP_INTERCEPTOR, useValue: copier }] });
    const byHand = await start(routes, { globals: () => [copier, new FieldsetsInterceptor()] });
    for (const { body } of [outside, byHand]) {
      expect([await body('/declared'), await body('/found', ADMIN)]).toEqual([publicUser(), fullUser()]);
    }
  });

  it('is refused where one interceptor adds the instance and the next copies it', async () => {
    const signer = mapping((data) => ({ data, by: new User(9) }));
    const { get } = await start({ one: [UseInterceptors(copier, signer), Serialize(UserPolicy), row] });
    await get('/one').expect(500);
  });

  it('is refused where it was made of the body of an exception', async () => {
    const replying = { intercept: (_, next) => next.handle().pipe(catchError((error) => of(roundTrip(error)))) };
    const rethrowing = {
      intercept: (_, next) =>
        next.handle().pipe(catchError((error) => Promise.reject(new ConflictException(roundTrip(error.response))))),
    };
    const fail = () => Promise.reject(new ConflictException({ existing: new User() }));
    const { get } = await start({
      replied: [UseInterceptors(replying), fail],
      rethrown: [UseInterceptors(rethrowing), fail],
      declared: [UseInterceptors(rethrowing), Serialize(UserPolicy), fail],
    });
    for (const path of ['/replied', '/rethrown', '/declared']) await get(path).expect(500);
  });

  it('is refused in an event that was held back while others passed', async () => {
    const late = { intercept: (_, next) => copier.intercept(_, { handle: () => next.handle().pipe(delay(5)) }) };
    const events = () => of({ data: new User() }, { data: { fine: 1 } });
    const { url, logged } = await start({ events: [Sse('events'), UseInterceptors(late), events] });
    expect(await (await fetch(`${url}/events`)).text()).not.toContain('secret');
    if (nestHas('logged errors of events')) expect(logged.error).toEqual([expect.stringContaining('Routes.events')]);
  });

  it.each([
    [256, 0],
    [300, 1],
  ])('may be missed where %i items are held back, which gives %i warning', async (count, warnings) => {
    const late = { intercept: (_, next) => next.handle().pipe(delay(1)) };
    const users = () => range(count).pipe(map((id) => new User(id)));
    const { get, logged } = await start({ users: [UseInterceptors(late), users] });
    await get('/users').expect(200);
    expect(logged.warn).toEqual(Array(warnings).fill(expect.stringMatching(/Routes\.users.*256.*@Serialize/)));
  });

  itWith('streamed responses')('is refused in the items of a stream', async () => {
    const eachItem = mapping(async function* (items) {
      for await (const item of items) yield { ...item };
    });
    async function* users() {
      yield new User();
    }
    await (await start({ users: [UseInterceptors(eachItem), users] })).get('/users').expect(500);
  });

  it('is refused where it is put in an instance that sends its own keys', async () => {
    const spread = mapping((user) => Object.assign(new Locker(), user));
    const nested = mapping((user) => Object.assign(new Locker(), { holder: { ...user } }));
    const user = () => new User();
    const { get } = await start({ spread: [UseInterceptors(spread), user], nested: [UseInterceptors(nested), user] });
    for (const path of ['/spread', '/nested']) await get(path).expect(500);
  });

  it('is refused where it takes the place of the instances in the same object', async () => {
    const inPlace = mapping((page) => Object.assign(page, { items: roundTrip(page.items) }));
    const { get } = await start({ one: [() => ({ items: [new Locker()] })] }, { globals: () => [inPlace] });
    expect((await get('/one').expect(500)).text).not.toContain('secret');
  });

  it('is sent where it holds nothing hidden', async () => {
    const summary = mapping((user) => ({ id: user.id, strong: user.password.length > 12 }));
    const { body } = await start({ one: [UseInterceptors(summary), () => new User()] });
    expect(await body('/one')).toEqual({ id: 1, strong: false });
  });

  it('is sent where `type` gives it its class back', async () => {
    const { body } = await start({
      one: [UseInterceptors(copier), SerializeOptions({ type: Locker }), () => new Locker()],
    });
    expect(await body('/one')).toEqual({ id: 1 });
  });

  it('is not suspected where one record shows a value that another hides', async () => {
    class Member {
      plan = 'free';
      constructor(public id) {}
    }
    definePolicy({ name: 'member', for: Member, fields: { id: true, plan: { allow: owner('id') } } });
    const { body } = await start({
      all: [UseInterceptors(mapping((data) => ({ data }))), () => [1, 2].map((id) => new Member(id))],
    });
    expect(await body('/all', { id: 1 })).toEqual({ data: [{ id: 1, plan: 'free' }, { id: 2 }] });
  });
});
