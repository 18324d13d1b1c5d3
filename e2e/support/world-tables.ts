import { Client, Pool } from 'pg';
import { ROWS, TOPICS_OF } from '../../test/support/projections/world';

const LINKS = Object.entries(TOPICS_OF).flatMap(([story, topics]) => topics.map((B) => ({ A: Number(story), B })));

const TABLES = [
  ['Org', 'id int PRIMARY KEY, code text, name text, stealth boolean, "bossId" int', ROWS.org],
  ['Worker', 'id int PRIMARY KEY, name text, shy boolean, prefs jsonb, "orgCode" text, "managerId" int', ROWS.worker],
  ['Story', 'id int PRIMARY KEY, title text, draft boolean, rank int, "authorId" int', ROWS.story],
  ['Note', 'id int PRIMARY KEY, text text, "storyId" int, "writerId" int', ROWS.note],
  ['Topic', 'id int PRIMARY KEY, label text, banned boolean', ROWS.topic],
  ['_StoryToTopic', '"A" int, "B" int', LINKS],
];

/** `end()` resolves while connections are still closing, and a server that stops then sends each of them an error. */
export const openPool = (connectionString) => new Pool({ connectionString }).on('error', () => undefined);

/** The tables of the projections' property test, as Prisma and Drizzle read them. */
export async function createWorld(url) {
  const client = new Client(url);
  await client.connect();
  for (const [name, columns, rows] of TABLES) {
    await client.query(`CREATE TABLE "${name}" (${columns})`);
    await client.query(`INSERT INTO "${name}" SELECT * FROM json_populate_recordset(NULL::"${name}", $1)`, [
      JSON.stringify(rows),
    ]);
  }
  // With no statistics, the planner takes nested joins for so costly that it compiles them.
  await client.query('ANALYZE');
  await client.end();
}
