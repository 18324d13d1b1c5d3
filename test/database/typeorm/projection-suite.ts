import { createConnection } from 'mysql2/promise';
import { checkSameResponse } from '../../support/projections/property';
import { describeAnswers } from './same-answers-suite';
import { describeJoins } from './joins-suite';
import { describeFindOptions } from './find-options-suite';
import { describeQueries } from './queries-suite';
import { openTypeOrmWorld, TYPEORM_KINDS } from '../../support/projections/typeorm-world';

const SILENT = { log() {}, logSchemaBuild() {}, logQueryError() {} };

/** The options of a data source whose tables are apart from those of other tests. */
async function placeOf(typeorm, url, schema) {
  if (!url) return { type: 'sqljs' };
  if (url.startsWith('postgres')) return { type: 'postgres', url, schema, poolSize: 2 };

  const connection = await createConnection(url);
  await connection.query(`CREATE DATABASE ${schema}`);
  await connection.end();
  // MariaDB can't use a text column as a key.
  for (const { options } of typeorm.getMetadataArgsStorage().columns)
    if (options.type === 'text') options.type = 'varchar';
  return { type: 'mariadb', url: `${url}/${schema}`, poolSize: 2 };
}

/** The same facts for either version of TypeORM, on the embedded database or on a PostgreSQL or MariaDB server. */
export function describeTypeOrmProjection(typeorm, server = undefined) {
  const open = [];
  afterAll(() => Promise.all(open.map((database) => database.destroy())));

  /** An empty database with these tables. It keeps its `statements`, and counts the `rows` that they gave. */
  async function connect(entities) {
    const schema = `test_${open.length}`;
    const place = await placeOf(typeorm, server?.().url, schema);
    const statements = [];
    const logger = {
      ...SILENT,
      logQuery: (sql) => statements.push(sql.replaceAll('`', '"').replaceAll(`"${schema}".`, '')),
    };
    const database = Object.assign(new typeorm.DataSource({ ...place, entities, logger }), { statements, rows: 0 });
    open.push(await database.initialize());
    if (place.type === 'postgres') await database.query(`CREATE SCHEMA ${schema}`);
    await database.synchronize();
    database.subscribers.push({
      afterQuery: ({ rawResults }) => void (database.rows += (rawResults?.rows ?? rawResults)?.length ?? 0),
    });
    return database;
  }

  describe('its queries', () => describeQueries(typeorm, connect));
  describe('its answers', () => describeAnswers(typeorm, connect));
  describe("the handler's options", () => describeFindOptions(typeorm, connect));
  describe('its rows', () => describeJoins(typeorm, connect));

  it.each([1, 2, 3])('gives the same response with and without the projection (seed %i)', async (seed) => {
    const database = await openTypeOrmWorld(typeorm, connect);
    const { statements } = open.at(-1);
    statements.length = 0;
    const refusals = [/of these lists can be loaded at once/];
    await checkSameResponse({ kinds: TYPEORM_KINDS, database, seed, eager: ['note.writer'], refusals });
    expect(statements.filter((sql) => /"pin"|doorcode/i.test(sql))).toEqual([]);
  });
}
