// How a request's time and memory grow with its records, alone and beside an interceptor that may copy them.
import 'reflect-metadata';
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { Controller, Get, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { definePolicy, FieldsetsModule } from 'nestjs-fieldsets';
import { map, tap } from 'rxjs';
import { printTable } from './measure.mjs';

const FEW = Number(process.env.RECORDS ?? 10_000);
const REQUESTS = 5;
const COLUMNS = Array.from({ length: 12 }, (_, index) => `column${index}`);

const NEIGHBOURS = {
  none: undefined,
  'one that only logs': tap(() => undefined),
  'one that wraps the reply': map((items) => ({ total: items.length, items })),
  'one that copies the visible fields': map((items) => items.map(({ id, column0 }) => ({ id, column0 }))),
};

class User {}
definePolicy({ name: 'user', for: User, fields: Object.fromEntries(['id', ...COLUMNS].map((name) => [name, true])) });

function user(id) {
  const record = Object.assign(new User(), { id, password: `hash-${id}` });
  for (const name of COLUMNS) record[name] = `${name}-${id}`;
  return record;
}

/** The route is undeclared, so that the interceptor gets the instances and its output is checked for copies. */
async function serve(rows, operator) {
  class Routes {
    list() {
      return rows;
    }
  }
  Get()(Routes.prototype, 'list', Object.getOwnPropertyDescriptor(Routes.prototype, 'list'));
  Controller()(Routes);
  class App {}
  Module({ imports: [FieldsetsModule.forRoot()], controllers: [Routes] })(App);
  const app = await NestFactory.create(App, { logger: false });
  if (operator) app.useGlobalInterceptors({ intercept: (_, next) => next.handle().pipe(operator) });
  await app.listen(0, '127.0.0.1');
  return app.getUrl();
}

async function millisecondsOf(url) {
  const start = performance.now();
  const response = await fetch(url);
  if (!response.ok) throw new Error(`The answer was a ${response.status}`);
  await response.body.pipeTo(new WritableStream());
  return performance.now() - start;
}

if (process.argv[2]) {
  const rows = [];
  const url = await serve(rows, NEIGHBOURS[process.argv[2]]);
  await millisecondsOf(url);
  for (let id = 0; id < Number(process.argv[3]); id++) rows.push(user(id));

  const before = process.resourceUsage().maxRSS;
  await millisecondsOf(url);
  const megabytes = (process.resourceUsage().maxRSS - before) / 1024;
  const times = [];
  while (times.length < REQUESTS) times.push(await millisecondsOf(url));
  console.log(JSON.stringify({ megabytes, milliseconds: times.sort((a, b) => a - b)[REQUESTS >> 1] }));
  process.exit();
}

const run = (...args) =>
  JSON.parse(execFileSync(process.execPath, ['--max-old-space-size=512', fileURLToPath(import.meta.url), ...args]));

printTable(
  `${FEW * 10} records over ${FEW}, each in a new process with a 512 MB heap`,
  Object.keys(NEIGHBOURS).map((interceptor) => {
    const [few, many] = [run(interceptor, FEW), run(interceptor, FEW * 10)];
    return {
      interceptor,
      'time, ratio': many.milliseconds / few.milliseconds,
      'growth of peak memory, ratio': many.megabytes / few.megabytes,
      [`ms at ${FEW * 10}`]: many.milliseconds,
      [`MB at ${FEW * 10}`]: many.megabytes,
    };
  }),
);
