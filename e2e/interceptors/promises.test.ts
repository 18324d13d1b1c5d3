import { Readable } from 'node:stream';
import { ConflictException, Sse, StreamableFile, UseInterceptors } from '@nestjs/common';
import { Serialize } from 'nestjs-fieldsets';
import { of } from 'rxjs';
import { PLATFORMS } from '../support/app';
import { nestHas } from '../support/nest-version';
import { mapping, serve } from '../support/routes';
import { publicUser, row, User, UserPolicy } from '../support/users';

/** An interceptor with `map(async …)` emits a promise, and Nest sends its value. */
const later = (change = (reply) => reply) => UseInterceptors(mapping(async (reply) => change(reply)));

describe.each(PLATFORMS)('a reply that is emitted as a promise, on %s', (platform) => {
  let get, logged;
  beforeAll(async () => {
    const conflict = (existing) => Promise.reject(new ConflictException({ existing }));
    const routes = {
      wrapped: [later((data) => ({ data })), () => new User()],
      added: [Serialize(UserPolicy), later((data) => ({ data, by: new User(2) })), row],
      emitted: [() => of(Promise.resolve(new User()))],
      copied: [later((user) => ({ ...user })), () => new User()],
      copiedLater: [later(async (user) => ({ ...(await user) })), () => of(Promise.resolve(new User()))],
      rejected: [later(conflict), () => new User()],
      text: [later(), () => 'text'],
      file: [later(), () => new StreamableFile(Buffer.from('file'), { type: 'text/plain' })],
      stream: [later(), () => Readable.from([new User()])],
      item: [
        () => {
          const stream = new Readable({ objectMode: true, read() {} });
          for (const item of [Promise.resolve(new User()), null]) stream.push(item);
          return stream;
        },
      ],
      event: [Sse('event'), () => of({ data: Promise.resolve(new User()) })],
      body: [() => Promise.reject(new ConflictException(Promise.resolve(row())))],
    };
    ({ get, logged } = await serve(routes, { platform }));
  });

  it('is filtered and narrowed', async () => {
    await get('/wrapped').expect({ data: publicUser() });
    await get('/wrapped?fields=data(id)').expect({ data: { id: 1 } });
    await get('/added').expect({ data: publicUser(), by: publicUser(2) });
    await get('/emitted').expect(publicUser());
  });

  it.each(['copied', 'copiedLater'])('is refused if it holds a copy (%s)', async (route) => {
    await get(`/${route}`).expect(500);
    expect(logged.error.at(-1)).toContain(`Routes.${route} copied user.`);
  });

  it('is a filtered error if it is rejected', () => get('/rejected').expect(409, { existing: publicUser() }));

  it.each(['text', 'file'])('is left alone if it gives %s', (route) =>
    get(`/${route}?fields=id`).expect('content-type', /^text/).expect(200, route),
  );

  it.each(nestHas('streamed responses') ? ['stream', 'item', 'event'] : ['event'])(
    'is filtered piece by piece (%s)',
    async (route) => expect((await get(`/${route}`).buffer()).text).toContain(`${JSON.stringify(publicUser())}\n`),
  );

  it("stays unopened as an exception's body, as it does in Nest", () => get('/body').expect(409, {}));
});
