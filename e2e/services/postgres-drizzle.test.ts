import { relations } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { boolean, integer, jsonb, pgTable, text } from 'drizzle-orm/pg-core';
import { definePolicy, owner } from 'nestjs-fieldsets/core';
import { toDrizzle } from 'nestjs-fieldsets/orm';
import { fieldsetOf } from '../../test/support/projections/fieldset';
import { checkSameResponse } from '../../test/support/projections/property';
import { KINDS } from '../../test/support/projections/world';
import { guest, member, send } from '../../test/support/serialize';
import { startPostgres } from '../support/servers';
import { createWorld, openPool } from '../support/world-tables';

const org = pgTable('Org', { id: integer(), code: text(), name: text(), stealth: boolean(), bossId: integer() });
const worker = pgTable('Worker', {
  id: integer(),
  name: text(),
  shy: boolean(),
  prefs: jsonb(),
  orgCode: text(),
  managerId: integer(),
});
const story = pgTable('Story', { id: integer(), title: text(), draft: boolean(), authorId: integer() });
const note = pgTable('Note', { id: integer(), text: text(), storyId: integer(), writerId: integer() });
const by = (field, reference) => ({ fields: [field], references: [reference] });
const schema = {
  org,
  worker,
  story,
  note,
  ofOrg: relations(org, ({ many }) => ({ workers: many(worker) })),
  ofWorker: relations(worker, ({ one, many }) => ({
    org: one(org, by(worker.orgCode, org.code)),
    manager: one(worker, by(worker.managerId, worker.id)),
    stories: many(story),
    notes: many(note),
  })),
  ofStory: relations(story, ({ one, many }) => ({
    author: one(worker, by(story.authorId, worker.id)),
    notes: many(note),
  })),
  ofNote: relations(note, ({ one }) => ({
    story: one(story, by(note.storyId, story.id)),
    writer: one(worker, by(note.writerId, worker.id)),
  })),
};

const statements = [];
let postgres, db;
beforeAll(async () => {
  postgres = await startPostgres();
  await createWorld(postgres.url);
  db = drizzle(openPool(postgres.url), { schema, logger: { logQuery: (sql) => statements.push(sql) } });
});
afterAll(async () => {
  await db.$client.end();
  await postgres.stop();
});

const Story = definePolicy({
  name: 'story',
  fields: {
    headline: { from: 'title' },
    draft: { allow: owner('authorId') },
    author: { optIn: true, policy: () => Worker },
  },
});
const Worker = definePolicy({
  name: 'worker',
  fields: {
    id: true,
    prefs: { json: true },
    theme: { get: (row) => row.prefs.theme, needs: ['prefs.theme'] },
    size: { get: (row) => row.name.length },
    manager: { optIn: true, policy: () => Worker },
    stories: { policy: Story },
  },
});

const find = async (fields, options = undefined) =>
  db.query.worker.findFirst({ ...toDrizzle(fields, options), where: (row, { eq }) => eq(row.id, 3) });

it.each([
  ['id,name', guest, { id: 3 }],
  ['nope', guest, { id: 3 }],
  ['theme', guest, { prefs: { theme: 'light' } }],
  ['stories{headline}', guest, { stories: [{ title: 'story 3' }] }],
  ['stories{draft}', guest, { stories: [{ title: 'story 3' }] }],
  ['stories{draft}', member(3), { stories: [{ draft: true, authorId: 3 }] }],
  ['size', guest, { id: 3, name: 'worker 3', shy: false, prefs: { theme: 'light' }, orgCode: 'c2', managerId: 2 }],
])('for %s loads just what is needed, and never a level with no columns (%#)', async (selection, viewer, row) => {
  expect(await find(fieldsetOf(Worker, selection, viewer))).toEqual(row);
});

it("loads the handler's own needs", async () => {
  expect(await find(fieldsetOf(Worker, 'id'), { needs: ['shy', 'org.code'] })).toEqual({
    id: 3,
    shy: false,
    org: { code: 'c2' },
  });
});

it.each([
  ['org', /took "org" for a column/],
  ['prefs.theme', /took "prefs" for a relation/],
])('fails before any query where the need %s is not what it seemed', async (path, message) => {
  const policy = definePolicy({ name: 'worker', fields: { name: { allow: () => true, needs: [path] } } });
  statements.length = 0;
  await expect(find(fieldsetOf(policy))).rejects.toThrow(message);
  expect(statements).toEqual([]);
});

it('goes round a cycle twice, and refuses to go on', async () => {
  const fields = 'stories.author.stories.author.id';
  const viaStory = (author) => ({ stories: [{ author }] });
  expect(await send(await find(fieldsetOf(Worker, fields)), { policy: Worker, fields })).toEqual(
    viaStory(viaStory({ id: 3 })),
  );
  await expect(find(fieldsetOf(Worker, fields.replace(/id$/, 'stories')))).rejects.toThrow(/too often/);
});

it('refuses a path so long that PostgreSQL would give two tables one alias', async () => {
  const managers = (count) => find(fieldsetOf(Worker, `${'manager.'.repeat(count)}id`));
  expect(await managers(7)).toEqual({ manager: { manager: { manager: null } } });
  await expect(managers(9)).rejects.toMatchObject({ code: 'FIELDS_LIMIT', message: expect.stringContaining('deeper') });
});

it.each([1, 2])('gives the same response with and without the projection (seed %i)', (seed) => {
  // Drizzle has no many-to-many relation: the link table is a relation like any other.
  const { topic: _topic, ...kinds } = KINDS;
  const { topics: _topics, ...ofStory } = KINDS.story.relations;
  return checkSameResponse({
    kinds: { ...kinds, story: { ...KINDS.story, relations: ofStory } },
    database: { find: (kind, fields) => db.query[kind].findMany(fields && toDrizzle(fields)) },
    seed,
    hasMetadata: false,
    refusals: [/deeper than the database can/, /too often/],
  });
});
