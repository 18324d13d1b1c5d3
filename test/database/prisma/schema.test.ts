// How the finders read Prisma's schema. Their queries are tested on PostgreSQL, in e2e/services/prisma-finders.test.ts.
import { definePolicy, is, owner } from 'nestjs-fieldsets/core';
import { findPage, resolveWhere } from 'nestjs-fieldsets/orm';
import { parseSchema } from '../../../src/database/prisma/schema-text';
import { respond } from '../../support/helpdesk/respond';

describe("a schema's text", () => {
  const modelOf = (body) => parseSchema(`model A {\n${body}\n}`).models.get('A');

  it.each([
    ['a Int @unique\n b Int @id', 'b', ['b']],
    ['a Int\n b Int\n @@id([b, a])', 'b_a', ['b', 'a']],
    ['a Int\n b Int\n @@id(name: "pair", fields: [a, b], map: "pk")', 'pair', ['a', 'b']],
    ['a Int\n b Int\n @@unique(\n [\n a(length: 3, sort: Desc),\n b\n ],\n name: "pair"\n )', 'pair', ['a', 'b']],
    ['a Int? @unique\n b Int\n c Int\n @@unique([a, b])\n @@unique([c])', 'c', ['c']],
    ['a Unsupported("point") @unique\n b Int @unique @ignore\n c Int @unique', 'c', ['c']],
    ['a Int // @id\n /* b Int @id } */\n c String @default("@id \\" }")\n größe Int @unique', 'größe', ['größe']],
    ['a Int\r\n\tb\tInt\t@id\r\n @@index([a])', 'b', ['b']],
  ])('has the key of %j', (body, name, fields) => expect(modelOf(body).key).toEqual({ name, fields }));

  it('has no key where each unique one can be null', () => expect(modelOf('a Int? @unique').key).toBeUndefined());

  it('tells lists, optional fields and native types, under any name of the datasource', () => {
    const { fields } = modelOf('model String? @default("//") @pg.Char(3)\n enum Role[] @default([A])\n c Int');
    expect(Object.fromEntries(fields)).toEqual({
      model: { isList: false, isOptional: true, nativeType: 'Char', length: 3 },
      enum: { isList: true, isOptional: false },
      c: { isList: false, isOptional: false },
    });
  });

  it("takes the datasource's provider, views, and the names of an enum's members", () => {
    const { provider, models, enums } = parseSchema(`
      datasource db {
        provider = "mysql"
      }
      generator client {
        provider = "other"
      }
      view Report{
        id Int @unique
      }
      enum Role {
        /// Who may do all
        ADMIN @map("admin user")
        USER
        @@map("role")
      }`);
    expect([provider, [...models.keys()], enums.get('Role')]).toEqual(['mysql', ['Report'], ['ADMIN', 'USER']]);
  });
});

/** What the finders read of a delegate, as a client generated for that database has it. */
function delegateOn(provider, id = '@id') {
  const inlineSchema = `datasource db {\n provider = "${provider}"\n}\nmodel Note {\n id Int ${id}\n text String?\n}`;
  const fields = [
    { name: 'id', type: 'Int' },
    { name: 'text', type: 'String' },
  ];
  const $parent = { _runtimeDataModel: { models: { Note: { fields } } }, _engineConfig: { inlineSchema } };
  return { $name: 'Note', $parent, findMany() {} };
}

const policyOf = (allow) => definePolicy({ name: 'note', ...(allow && { allow }), fields: { id: true, text: true } });

async function whereOf(delegate, allow = undefined, filter = {}) {
  let where;
  const handler = async (fields) => {
    where = await resolveWhere(fields, delegate);
    return { items: [] };
  };
  await respond(policyOf(allow), handler, { viewer: { id: 'a', roles: [] }, page: { filter } });
  return where;
}

describe('the databases', () => {
  it('refuses a rule on text on MySQL, and takes a filter and a test for null', async () => {
    await expect(whereOf(delegateOn('mysql'), owner('text'))).rejects.toThrow('"text" is text on MySQL');
    expect(await whereOf(delegateOn('mysql'), is('text', null), { text: 'a' })).toEqual({
      AND: [{ text: { equals: null } }, { text: { equals: 'a' } }],
    });
  });

  it('escapes nothing on SQLite, and answers 400 to a wildcard', async () => {
    const search = (contains) => whereOf(delegateOn('sqlite'), undefined, { text: { contains } });
    expect(await search('a\\')).toEqual({ AND: [{ text: { contains: 'a\\' } }] });
    await expect(search('a_')).rejects.toMatchObject({ code: 'FIELDS_SYNTAX' });
  });

  it.each(['mongodb', 'sqlserver', 'cockroachdb'])('refuses %s', (provider) =>
    expect(whereOf(delegateOn(provider))).rejects.toThrow(`and not on ${provider}. Use toPrisma().`),
  );
});

describe('a client that keeps things elsewhere', () => {
  it.each([
    ['its parent', (delegate) => delete delegate.$parent],
    ['its models', ({ $parent }) => delete $parent._runtimeDataModel],
    ["its schema's text", ({ $parent }) => delete $parent._engineConfig],
    [
      'a field in that text',
      ({ $parent: { _engineConfig: config } }) => (config.inlineSchema = config.inlineSchema.replace('text', 'other')),
    ],
  ])('is refused where it lacks %s', (_, change) => {
    const delegate = delegateOn('postgresql');
    change(delegate);
    return expect(whereOf(delegate, owner('text'))).rejects.toThrow("can't read the schema from this Prisma client");
  });

  it('is refused where it leaves out a key', async () => {
    const delegate = { ...delegateOn('postgresql'), count: async () => 1, findMany: async () => [{ text: 'a' }] };
    await expect(respond(policyOf(undefined), (fields) => findPage(fields, delegate), { page: {} })).rejects.toThrow(
      'needs Note.id, which Prisma left out',
    );
  });
});

it('refuses a model that has no key', () =>
  expect(whereOf(delegateOn('postgresql', ''))).rejects.toThrow('needs a primary key, and Note has none'));
