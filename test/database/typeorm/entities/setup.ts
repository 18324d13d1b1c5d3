// The suites in this folder use the finders as an app does: with decorated entity classes, over HTTP.
// Each is given `{ typeorm, dialect, url }`, where `url()` gives the address of a server, if there is one.
import { Controller, Get, Req } from '@nestjs/common';
import { Fields, FieldsetsModule, Serialize } from 'nestjs-fieldsets';
import { findPage } from 'nestjs-fieldsets/orm';
import { startApp } from '../../../../e2e/support/app';
import { connect } from '../../../support/helpdesk/typeorm';

export const ANN = { id: 1 };
export const BOB = { id: 2 };

/** A policy's rule for whole records, if there is one. */
export const under = (allow) => allow && { allow };

/** A database for the current `describe`. `fill` is given `save(Entity, rows)` and the data source. */
export function useDatabase({ typeorm, url }, entities, fill, options = {}) {
  let source;
  beforeAll(async () => {
    source = await connect(typeorm, entities, url(), options);
    const save = (type, rows) =>
      source.manager.save(
        type,
        rows.map((row) => Object.assign(new type(), row)),
      );
    await fill(save, source);
  });
  afterAll(() => source?.destroy());
  return {
    of: (type) => source.getRepository(type),
    /** The statements that `work` runs. */
    async statementsOf(work) {
      const start = source.statements.length;
      await work();
      return source.statements.slice(start);
    },
  };
}

/**
 * Starts an app with one route, and gives `ask(query, user)`. That gives the body of a 200, or the status and the code of
 * a refusal. It throws what the app logs, so no warning and no 500 goes unseen.
 */
export async function serveRoute(decorators, handler, options = {}) {
  @Controller()
  class Route {
    @Get()
    find(@Fields() fields, @Req() request) {
      return handler(fields, request.query);
    }
  }
  Reflect.decorate(decorators, Route.prototype, 'find', Object.getOwnPropertyDescriptor(Route.prototype, 'find'));
  const { get, logged } = await startApp({ imports: [FieldsetsModule.forRoot(options)], controllers: [Route] });

  return async (query = '', user = ANN) => {
    const { status, body } = await get(`/?${query}`, user);
    const problems = [...logged.error.splice(0), ...logged.warn.splice(0)];
    if (problems.length > 0) throw new Error(problems.join('\n'));
    return status === 200 ? body : [status, body.code].join(' ').trim();
  };
}

/** A route that calls `findPage`. `ask.items` gives the page's items, and `ask.ids` their ids. Both check the total. */
export async function servePage(policy, repository, page = true, options = {}) {
  const ask = await serveRoute([Serialize(policy, { page })], (fields) => findPage(fields, repository, options));
  async function items(query = '', user = ANN) {
    const body = await ask(query, user);
    if (typeof body === 'string') return body;
    expect(body.items).toHaveLength(Math.min(body.limit, Math.max(0, body.total - body.offset)));
    return body.items;
  }
  async function ids(query = '', user = ANN) {
    const found = await items(`fields=id&${query}`, user);
    return typeof found === 'string' ? found : found.map(({ id }) => id);
  }
  return Object.assign(ask, { items, ids });
}
