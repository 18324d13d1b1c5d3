import { Module } from '@nestjs/common';
import { APP_GUARD, NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import supertest from 'supertest';

export const PLATFORMS = ['express', 'fastify'];

/** Stands in for real authentication: the user is whatever JSON the test put in a header. */
const headerGuard = {
  canActivate(context) {
    const type = context.getType();
    const request =
      type === 'http' ? context.getArgByIndex(0) : type === 'graphql' ? context.getArgByIndex(2).req : undefined;
    if (request?.headers.authorization) request.user = JSON.parse(request.headers.authorization);
    return true;
  },
};

export const ADMIN = { id: 100, role: 'admin' };
export const as = (user) => (user ? { authorization: JSON.stringify(user) } : {});

const running = [];
afterAll(() => Promise.all(running.splice(0).map((app) => app.close())));

/** A real app on a free loopback port. It is closed when the file's tests end. */
export async function startApp({ platform = 'express', configure = (_app) => undefined, providers = [], ...metadata }) {
  @Module({ ...metadata, providers: [{ provide: APP_GUARD, useValue: headerGuard }, ...providers] })
  class TestModule {}

  const logged = { warn: [], error: [] };
  const logger = {
    log() {},
    warn: (message) => logged.warn.push(message),
    error: (error) => logged.error.push(String(error)),
  };
  const adapter = platform === 'fastify' ? new FastifyAdapter({ forceCloseConnections: true }) : new ExpressAdapter();
  const app = await NestFactory.create(TestModule, adapter, {
    logger,
    abortOnError: false,
    forceCloseConnections: true,
  });
  await configure(app);
  await app.listen(0, '127.0.0.1');
  running.push(app);

  const url = await app.getUrl();
  const http = supertest(url);
  const get = (path, user = undefined) => http.get(path).set(as(user));
  return { app, url, http, logged, get, body: async (path, user = undefined) => (await get(path, user)).body };
}

export async function eventually(check) {
  for (let tries = 0; !(await check()); tries++) {
    if (tries > 1000) throw new Error(`Never came true: ${check}`);
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
}
