import { createKeyv } from '@keyv/redis';
import { Transport } from '@nestjs/microservices';
import Redis from 'ioredis';
import { ADMIN, eventually } from '../support/app';
import { outcome, startCachedApp } from '../support/cached-app';
import { describeMicroservice } from '../transports/microservice-suite';
import { startRedis } from '../support/servers';
import { fullUser, publicUser } from '../support/users';

let redis;
beforeAll(async () => (redis = await startRedis()));
afterAll(() => redis.stop());

describe('a Redis microservice', () => {
  describeMicroservice(() => ({ transport: Transport.REDIS, options: { host: '127.0.0.1', port: redis.port } }));
});

describe('two instances that share a Redis cache', () => {
  let one, two, stores;
  beforeAll(async () => {
    stores = [0, 1].map(() => createKeyv(`redis://127.0.0.1:${redis.port}`));
    [one, two] = [await startCachedApp('express', stores[0]), await startCachedApp('fastify', stores[1])];
  });
  afterAll(() => stores.forEach((keyv) => keyv.store.client.isOpen && keyv.store.client.destroy()));

  it("serve each other's entries to the same viewer only, and store nothing unfiltered", async () => {
    const inspector = new Redis(redis.port, '127.0.0.1');
    const views = [
      ['/user', ADMIN, fullUser()],
      ['/user', undefined, publicUser()],
      ['/user', { id: 2, role: 'member' }, publicUser()],
      ['/user', { id: 1, role: 'member' }, fullUser()],
      ['/found', undefined, { by: publicUser(), note: ':base64:text' }],
    ];
    try {
      for (const [index, [path, user, expected]] of views.entries()) {
        expect(outcome(await one.get(path, user))).toEqual(['MISS', expected]);
        await eventually(async () => (await inspector.dbsize()) > index);
        expect(outcome(await two.get(path, user))).toEqual(['HIT', expected]);
      }
      const stored = await inspector.mget(await inspector.keys('*'));
      expect(stored.filter((entry) => entry.includes('user 1'))).toHaveLength(views.length);
      expect(stored.join()).not.toMatch(/secret|password|score/);
    } finally {
      inspector.disconnect();
    }
  });

  it('go on, uncached, when Redis stops', async () => {
    await redis.stop();
    for (const app of [one, two, one, two]) {
      expect(outcome(await app.get('/user', ADMIN))).toEqual(['MISS', fullUser()]);
      expect(outcome(await app.get('/user'))).toEqual(['MISS', publicUser()]);
    }
  });
});
