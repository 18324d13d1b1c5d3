import { Readable } from 'node:stream';
import { BadGatewayException, ConflictException, HttpException, UseInterceptors } from '@nestjs/common';
import { definePolicy, Serialize } from 'nestjs-fieldsets';
import { PLATFORMS } from '../support/app';
import { itWith, nestHas } from '../support/nest-version';
import { mapping, serve } from '../support/routes';
import { publicUser, row, User, UserPolicy } from '../support/users';

const conflict = () => new ConflictException({ existing: new User() });
const fail = (make) => () => {
  throw make();
};
// eslint-disable-next-line require-yield -- it fails before its first item
async function* failing() {
  throw conflict();
}

class OwnBody extends HttpException {
  constructor(private readonly existing) {
    super('conflict', 409);
  }
  getResponse() {
    return { existing: this.existing };
  }
}

const Throwing = definePolicy({ name: 'throwing', fields: { id: { get: fail(conflict) } } });

const STREAMS = {
  generator: [Serialize(UserPolicy), failing],
  objectStream: [() => Readable.from(failing())],
  webStream: [() => ReadableStream.from(failing())],
  wrappedStream: [UseInterceptors(mapping((data) => ({ data }))), Serialize(UserPolicy), failing],
  getterInStream: [Serialize(Throwing), () => Readable.from([row()])],
};
const CARRIERS = {
  ...(nestHas('streamed responses') && STREAMS),
  getter: [Serialize(Throwing), row],
  interceptor: [UseInterceptors({ intercept: fail(conflict) }), row],
  ownGetResponse: [fail(() => new OwnBody(new User()))],
};

class Upstream extends Error {
  toJSON() {
    return { config: { token: 'secret' } };
  }
}
const circular = () => {
  const error = new Error('secret');
  return Object.assign(error, { request: { error }, user: new User() });
};

describe.each(PLATFORMS)('on %s', (platform) => {
  let app;
  beforeAll(async () => (app = await serve(CARRIERS, { platform })));

  it.each(Object.keys(CARRIERS))('an exception is filtered, and keeps its status: %s', (path) =>
    app.get(`/${path}`).expect(409, { existing: publicUser() }),
  );

  it("an exception from the `viewer` option is filtered as a guest's", async () => {
    const { get } = await serve({ one: [row] }, { platform, options: { viewer: async () => fail(conflict)() } });
    await get('/one').expect(409, { existing: publicUser() });
  });

  itWith("a plain body in place of an exception's Error").each([
    ['has a toJSON', () => new Upstream()],
    ['is circular', circular],
  ])('an Error as the body shows no more than Nest alone would, if it %s', async (_, make) => {
    const { get } = await serve({ one: [fail(() => new BadGatewayException(make()))] }, { platform });
    await get('/one').expect(502, { statusCode: 502, message: 'Bad Gateway' });
  });
});
