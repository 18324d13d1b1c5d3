import { PrismaPg } from '@prisma/adapter-pg';
import * as before1 from 'drizzle-orm';
import * as version1 from 'drizzle-orm-1';
import { drizzle as drizzle1 } from 'drizzle-orm-1/node-postgres';
import * as core1 from 'drizzle-orm-1/pg-core';
import { drizzle } from 'drizzle-orm/node-postgres';
import * as core from 'drizzle-orm/pg-core';
import { definePolicy, owner } from 'nestjs-fieldsets/core';
import { toDrizzle, toPrisma } from 'nestjs-fieldsets/orm';
import { PrismaClient } from '../../test/support/prisma/client/client';
import { checkSameResponse } from '../../test/support/projections/property';
import { respond } from '../../test/support/projections/respond';
import { KINDS } from '../../test/support/projections/world';
import { member } from '../../test/support/serialize';
import { startPostgres } from '../support/servers';
import { createWorld, openPool } from '../support/world-tables';

let postgres, pool, prisma;
beforeAll(async () => {
  postgres = await startPostgres();
  await createWorld(postgres.url);
  pool = openPool(postgres.url);
  prisma = new PrismaClient({ adapter: new PrismaPg(pool) });
});
afterAll(async () => {
  await prisma.$disconnect();
  await pool.end();
  await postgres.stop();
});

const ask = async (fields, find, request = {}) =>
  (await respond(definePolicy({ name: 'row', fields }), find, request)).body;

const tablesOf = ({ pgTable, integer, text, boolean }) => ({
  org: pgTable('Org', { id: integer(), code: text(), stealth: boolean() }),
  worker: pgTable('Worker', { id: integer(), name: text(), orgCode: text() }),
});

function openBefore1() {
  const { org, worker } = tablesOf(core);
  const links = before1.relations(worker, ({ one }) => ({
    org: one(org, { fields: [worker.orgCode], references: [org.code] }),
  }));
  const own = { where: before1.eq(worker.id, 1), extras: { score: before1.sql`5`.as('score') } };
  return { workers: drizzle(pool, { schema: { org, worker, links } }).query.worker, ...own };
}

function openVersion1() {
  const relations = version1.defineRelations(tablesOf(core1), (r) => ({
    worker: { org: r.one.org({ from: r.worker.orgCode, to: r.org.code }) },
  }));
  return {
    workers: drizzle1({ client: pool, relations }).query.worker,
    where: { id: 1 },
    extras: { score: version1.sql`5` },
  };
}

describe.each([
  ['0.45', openBefore1],
  ['1.0', openVersion1],
])('toDrizzle on Drizzle %s', (version, open) => {
  const unlessStealthy = { name: { allow: (worker) => !worker.org?.stealth, needs: ['org'] } };
  const besideWholeRow = { ...unlessStealthy, size: { get: (worker) => worker.name.length } };

  it('refuses a relation that it took for a column', async () => {
    const { workers, where } = open();
    const find = (fields) => workers.findFirst({ ...toDrizzle(fields), where });
    await expect(ask(besideWholeRow, find)).rejects.toThrow(/took "org" for a column/);
  });

  it("doubts the rule where the handler's extras replace that check", async () => {
    const { workers, where, extras } = open();
    expect(await ask(besideWholeRow, (fields) => workers.findFirst({ ...toDrizzle(fields), where, extras }))).toEqual({
      size: 8,
    });
  });

  it('tells columns, relations and what the handler adds apart, given the table', async () => {
    const { workers, where, extras } = open();
    const find = async (fields) => ({
      ...(await workers.findFirst({ ...toDrizzle(fields, workers), where, extras })),
      stats: { a: 1 },
      friend: { id: 2, pin: 0 },
    });
    const friend = { policy: definePolicy({ name: 'friend', fields: { id: true } }) };
    const fields = {
      name: { allow: (worker) => worker.org.stealth, needs: ['org'] },
      score: true,
      stats: { json: true },
      friend,
    };
    expect(await ask(fields, find)).toEqual({ name: 'worker 1', score: 5, stats: { a: 1 }, friend: { id: 2 } });
  });

  if (version !== '0.45') return;
  it('lets the handler add a json field, without the table too', async () => {
    const { workers, where } = open();
    const find = async (fields) => ({ ...(await workers.findFirst({ ...toDrizzle(fields), where })), stats: { a: 1 } });
    expect(await ask({ stats: { json: true } }, find)).toEqual({ stats: { a: 1 } });
  });
});

describe('toPrisma', () => {
  const first = (kind, withModel) => (fields) =>
    prisma[kind].findUnique({ ...(withModel ? toPrisma(fields, prisma[kind]) : toPrisma(fields)), where: { id: 1 } });

  it.each([false, true])(
    'follows needs through a json field, be it a relation or a column (given the model: %s)',
    async (withModel) => {
      const fields = {
        org: { json: true },
        prefs: { json: true },
        peers: { get: (worker) => worker.org.workers.map(({ id }) => id).sort(), needs: ['org.workers.id'] },
        tone: { get: (worker) => worker.prefs.colours?.text ?? worker.prefs.theme, needs: ['prefs.colours.text'] },
      };
      expect(await ask(fields, first('worker', withModel), { fields: 'peers,tone' })).toEqual({
        peers: [1, 2],
        tone: 'dark',
      });
    },
  );

  it('follows a need that ends at a relation of a json field, given the model', async () => {
    const fields = {
      org: { json: true },
      size: { get: (worker) => worker.org.workers.length, needs: ['org.workers'] },
    };
    expect(await ask(fields, first('worker', true), { fields: 'size' })).toEqual({ size: 2 });
  });

  it("loads what the rules of a getter's records read, or says that it can't", async () => {
    const policy = definePolicy({ name: 'peer', fields: { name: { allow: owner('org.bossId') } } });
    const peers = {
      peers: { get: ({ org }) => org.workers.filter(({ id }) => id === 1), needs: ['org.workers'], policy },
    };
    const request = { viewer: member(1) };
    expect(await ask(peers, first('worker', true), request)).toEqual({ peers: [{ name: 'worker 1' }] });
    const writers = {
      writers: { get: ({ notes }) => notes.map(({ writer }) => writer), needs: ['notes.writer'], policy },
    };
    await expect(ask(writers, first('story', false), request)).rejects.toThrow(
      /can't tell which record row.writers returns/,
    );
  });

  it('reads the schema in a transaction and through an extension, and says when it cannot', async () => {
    const find = (client) => (fields) => client.org.findUnique({ ...toPrisma(fields, client.org), where: { id: 1 } });
    expect(await prisma.$transaction((client) => ask({ code: true }, find(client)))).toEqual({ code: 'c1' });
    expect(await ask({ code: true }, find(prisma.$extends({})))).toEqual({ code: 'c1' });
    await expect(ask({ code: true }, find({ org: { findMany() {}, findUnique() {} } }))).rejects.toThrow(
      /can't read the schema/,
    );
  });

  it('gives the same response with and without the projection, given the model', () => {
    const database = { find: (kind, fields) => prisma[kind].findMany(fields && toPrisma(fields, prisma[kind])) };
    return checkSameResponse({
      kinds: KINDS,
      database,
      seed: 1,
      hasMetadata: false,
      refusals: [/round a cycle of relations too often/],
    });
  });
});
