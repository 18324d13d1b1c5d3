// One app for the HTTP benchmarks: node bench/server.mjs <platform> <encode | objects | hand | headers>
import 'reflect-metadata';
import { Controller, Get, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { FieldsetsModule, Serialize } from 'nestjs-fieldsets';
import { SHAPES, users } from './data.mjs';
import { policyOf } from './ours.mjs';
import { mapper } from './peers.mjs';

const [platform, kind] = process.argv.slice(2);
const isOurs = kind === 'encode' || kind === 'objects';

const policy = policyOf(SHAPES.undated);

class Routes {}
function route(path, handler, ...decorators) {
  const descriptor = { value: handler };
  Object.defineProperty(Routes.prototype, path, descriptor);
  for (const decorate of [Get(path), ...decorators]) decorate(Routes.prototype, path, descriptor);
}

for (const count of [1, 100]) {
  const rows = users(count);
  for (const shape of ['undated', 'sparse']) {
    const map = mapper(SHAPES[shape]);
    if (isOurs) route(`${count}-${shape}`, () => rows, Serialize(policy));
    else route(`${count}-${shape}`, () => map(rows));
  }
}

/** Streams a million rows, and notes the live heap on the way. */
const heaps = [];
async function* million() {
  const [row] = users(1);
  for (let id = 1; id <= 1_000_000; id++) {
    if (id % 100_000 === 0) heaps.push((globalThis.gc(), process.memoryUsage().heapUsed));
    yield { ...row, id };
  }
}
route('million', million, Serialize(policy));
route('heaps', () => heaps);
Controller()(Routes);

class App {}
Module({ imports: isOurs ? [FieldsetsModule.forRoot({ encode: kind === 'encode' })] : [], controllers: [Routes] })(App);

const app = await NestFactory.create(App, platform === 'fastify' ? new FastifyAdapter() : new ExpressAdapter(), {
  logger: false,
});
// An interceptor that only sets the same headers shows what Nest and the platform charge for those.
const setHeaders = (context, next) => {
  context.switchToHttp().getResponse().header('Vary', 'Prefer');
  return next.handle();
};
if (kind === 'headers') app.useGlobalInterceptors({ intercept: setHeaders });
await app.listen(0, '127.0.0.1');
process.on('disconnect', () => process.exit());
process.send(await app.getUrl());
