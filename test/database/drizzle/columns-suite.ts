// Rules and filters on each kind of column that Drizzle has.
import { is, not, owner } from 'nestjs-fieldsets/core';
import { uuidOf } from '../../support/helpdesk/data';
import { connect } from '../../support/helpdesk/drizzle';
import { idsOf } from './support';

const viewerWith = (id) => ({ id, roles: [] });
const NOON = '2024-01-01T12:00:00.000Z';

/** Opens the table `thing`, and gives a function that finds its ids. */
function useThings(version, urlOf, statements, tableOf) {
  let database, things;
  beforeAll(async () => {
    database = await connect(version, urlOf());
    for (const statement of statements) await database.run(statement);
    things = database.open({ thing: tableOf(database.core) }).query.thing;
  });
  afterAll(() => database.close());
  return (options) => idsOf(things, options);
}

function describeDates(ids, names) {
  it.each(names)('compares %s by time, whatever its mode', async (name) => {
    expect(await ids({ filter: { [name]: NOON } })).toEqual([1]);
    expect(await ids({ filter: { [name]: { gt: '2024-01-01T13:00:00+01:00' } } })).toEqual([2]);
    expect(await ids({ filter: { [name]: { gte: '2024-01-01T12:00:00.001Z' } } })).toEqual([2]);
    expect(await ids({ allow: is(name, { lte: new Date(NOON) }) })).toEqual([1]);
    expect(await ids({ allow: not(is(name, new Date(NOON))) })).toEqual([2, 3]);
  });
}

function describeDays(ids) {
  it.each(['day', 'dayText'])('compares %s as a calendar day in UTC', async (name) => {
    expect(await ids({ filter: { [name]: '2024-01-01' } })).toEqual([1]);
    expect(await ids({ filter: { [name]: { gte: NOON } } })).toEqual([2]);
    expect(await ids({ allow: is(name, { lt: new Date(NOON) }) })).toEqual([1]);
  });
}

export function describePostgresColumns(version, urlOf) {
  const ids = useThings(
    version,
    urlOf,
    [
      `CREATE EXTENSION citext;
       CREATE COLLATION lenient (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
       CREATE TYPE "Size" AS ENUM ('small', 'large');
       CREATE TABLE thing (
         id serial PRIMARY KEY, size "Size", sizes "Size"[], token uuid, small smallint, big bigint, exact bigint,
         price numeric, amount numeric, weight real, at timestamp, "atText" timestamp, zoned timestamptz,
         "zonedText" timestamptz, day date, "dayText" date, email citext, name text COLLATE lenient, code char(3),
         shouted text, readers integer[], words varchar(9)[], grid integer[][], meta jsonb, spot point
       );
       INSERT INTO thing (id, size, sizes, token, small, big, exact, price, amount, weight, email, name, code, readers, words)
       VALUES (1, 'large', '{small}', '${uuidOf(1)}', 1, 5000000000, 9007199254740993, 5.50, 5.50, 0.1, 'a@x', 'ann', 'ab', '{1,2}', '{"a,b"}'),
              (2, 'small', '{}', '${uuidOf(2)}', 2, 1, 9007199254740992, 10, 10, 0.2, 'A@X', 'ANN', 'abc', '{3,NULL}', '{a,b}');
       UPDATE thing SET zoned = timestamptz '2024-01-01 12:00:00.0004Z' + (id - 1) * interval '1 day';
       UPDATE thing SET "zonedText" = zoned, at = zoned AT TIME ZONE 'UTC';
       UPDATE thing SET "atText" = at, day = at, "dayText" = at;
       INSERT INTO thing (id) VALUES (3)`,
    ],
    (pg) => {
      const size = pg.pgEnum('Size', ['small', 'large']);
      const shouted = { dataType: () => 'text', fromDriver: (text) => text.toUpperCase() };
      return pg.pgTable('thing', {
        id: pg.serial().primaryKey(),
        size: size(),
        sizes: size().array(),
        token: pg.uuid(),
        small: pg.smallint(),
        big: pg.bigint({ mode: 'number' }),
        exact: pg.bigint({ mode: 'bigint' }),
        price: pg.numeric(),
        amount: pg.numeric({ mode: 'number' }),
        weight: pg.real(),
        at: pg.timestamp(),
        atText: pg.timestamp({ mode: 'string' }),
        zoned: pg.timestamp({ withTimezone: true }),
        zonedText: pg.timestamp({ withTimezone: true, mode: 'string' }),
        day: pg.date({ mode: 'date' }),
        dayText: pg.date(),
        email: pg.customType({ dataType: () => 'citext' })(),
        name: pg.text(),
        code: pg.char({ length: 3 }),
        shouted: pg.customType(shouted)(),
        readers: pg.integer().array(),
        words: pg.varchar({ length: 9 }).array(),
        grid: version === '1.0' ? pg.integer().array('[][]') : pg.integer().array().array(),
        meta: pg.jsonb(),
        spot: pg.point(),
      });
    },
  );

  it('sorts an enum in its own order, and takes no other text for a member', async () => {
    expect(await ids({ sort: 'size' })).toEqual([2, 1, 3]);
    expect(await ids({ allow: is('size', ['huge', 'large']) })).toEqual([1]);
    expect(await ids({ allow: not(is('size', 'huge')) })).toEqual([1, 2, 3]);
  });

  it.each([
    ['token', uuidOf(1), [1]],
    ['token', uuidOf(1).toUpperCase(), []],
    ['token', 'abc', []],
    ['id', '2', [2]],
    ['id', '02', []],
    ['id', 1.5, []],
    ['id', 2 ** 31, []],
    ['small', 2 ** 15, []],
    ['big', 5_000_000_000, [1]],
    ['exact', '9007199254740993', [1]],
    ['exact', '9223372036854775808', []],
    ['readers', 2, [1]],
    ['readers', 'abc', []],
  ])('finds the rows whose %s is the id %p', async (name, id, expected) =>
    expect(await ids({ allow: owner(name), viewer: viewerWith(id) })).toEqual(expected),
  );

  it.each([{ small: 32_768 }, { id: 2 ** 31 }, { token: 'abc' }, { size: 'huge' }, { weight: '1e39' }])(
    'refuses the filter %j, which PostgreSQL would fail on',
    (filter) => expect(ids({ filter })).rejects.toMatchObject({ code: 'FIELDS_SYNTAX' }),
  );

  it.each(['price', 'amount'])('compares %s by number, whatever its mode', async (name) => {
    expect(await ids({ filter: { [name]: '5.5' } })).toEqual([1]);
    expect(await ids({ allow: is(name, { gt: 6 }) })).toEqual([2]);
  });

  it('compares a real as it is read', async () => {
    expect(await ids({ allow: is('weight', 0.1) })).toEqual([1]);
    expect(await ids({ filter: { weight: { in: [0.1, 0.2] } } })).toEqual([1, 2]);
  });

  describeDates(ids, ['at', 'atText', 'zoned', 'zonedText']);
  describeDays(ids);

  it.each([
    ['email', 'a@x', [1]],
    ['name', 'ann', [1]],
    ['code', 'ab ', [1]],
    ['code', 'ab', []],
  ])('compares %s with %p exactly, though the database would be lenient', async (name, text, expected) => {
    expect(await ids({ allow: is(name, text) })).toEqual(expected);
    expect(await ids({ allow: not(is(name, text)) })).toEqual([1, 2, 3].filter((id) => !expected.includes(id)));
  });

  it('searches a column whose collation ignores case, where PostgreSQL would refuse LIKE', async () => {
    expect(await ids({ filter: { name: { contains: 'nn' } } })).toEqual([1]);
    expect(await ids({ filter: { name: { startsWith: 'A' } } })).toEqual([2]);
  });

  it('takes any item of an array', async () => {
    expect(await ids({ allow: is('words', 'a,b') })).toEqual([1]);
    expect(await ids({ filter: { sizes: 'small' } })).toEqual([1]);
    expect(await ids({ filter: { readers: { ne: 1 } } })).toEqual([2, 3]);
  });

  it.each([
    ['shouted', /custom type that converts/],
    ['meta', /holds JSON/],
    ['grid', /several values/],
    ['spot', /several values/],
  ])('refuses a rule, a filter and a sort on %s, which a query sees differently', async (name, message) => {
    for (const options of [{ allow: is(name, 'a') }, { filter: { [name]: 'a' } }, { sort: name }])
      await expect(ids(options)).rejects.toThrow(message);
  });
}

export function describeMySqlColumns(version, urlOf) {
  const ids = useThings(
    version,
    urlOf,
    [
      `CREATE TABLE thing (
         id serial PRIMARY KEY, exact bigint unsigned, weight float, at datetime(6), atText datetime(6), day date,
         dayText date, name varchar(9) CHARACTER SET latin1
       )`,
      `INSERT INTO thing (id, exact, weight, at, name)
       VALUES (1, 18446744073709551615, 0.1, '2024-01-01 12:00:00.0004', 'ann'),
              (2, 18446744073709551614, 0.2, '2024-01-02 12:00:00', 'ANN'), (3, NULL, NULL, NULL, NULL)`,
      'UPDATE thing SET atText = at, day = DATE(at), dayText = DATE(at)',
    ],
    (mysql) =>
      mysql.mysqlTable('thing', {
        id: mysql.serial().primaryKey(),
        exact: mysql.bigint({ mode: 'bigint', unsigned: true }),
        weight: mysql.float(),
        at: mysql.datetime({ fsp: 6 }),
        atText: mysql.datetime({ fsp: 6, mode: 'string' }),
        day: mysql.date(),
        dayText: mysql.date({ mode: 'string' }),
        name: mysql.varchar({ length: 9 }),
      }),
  );

  it('compares the largest integers, and floats, as they are read', async () => {
    expect(await ids({ allow: owner('exact'), viewer: viewerWith('18446744073709551615') })).toEqual([1]);
    expect(await ids({ allow: is('weight', 0.1) })).toEqual([1]);
  });

  it("takes text that the column's character set can't hold", async () => {
    expect(await ids({ allow: is('name', ['ann', '😀']) })).toEqual([1]);
    expect(await ids({ filter: { name: { contains: '😀' } } })).toEqual([]);
  });

  describeDates(ids, ['at', 'atText']);
  describeDays(ids);
}

export function describeSqliteColumns(version) {
  const seconds = Date.parse(NOON) / 1000;
  const ids = useThings(
    version,
    () => undefined,
    [
      'CREATE TABLE thing (id integer PRIMARY KEY, at integer, name text COLLATE NOCASE, size text, meta text)',
      `INSERT INTO thing VALUES (1, ${seconds}, 'ann', 'small', NULL), (2, ${seconds + 1}, 'ANN', 'huge', NULL)`,
      'INSERT INTO thing (id) VALUES (3)',
    ],
    (sqlite) =>
      sqlite.sqliteTable('thing', {
        id: sqlite.integer().primaryKey(),
        at: sqlite.integer({ mode: 'timestamp' }),
        name: sqlite.text(),
        size: sqlite.text({ enum: ['small', 'large'] }),
        meta: sqlite.text({ mode: 'json' }),
      }),
  );

  describeDates(ids, ['at']);

  it('compares text exactly under NOCASE', async () => expect(await ids({ allow: is('name', 'ann') })).toEqual([1]));

  it('holds a filter to the values that a text column lists, and a rule to what the database has', async () => {
    await expect(ids({ filter: { size: 'huge' } })).rejects.toMatchObject({ code: 'FIELDS_SYNTAX' });
    expect(await ids({ filter: { size: { contains: 'mal' } } })).toEqual([1]);
    expect(await ids({ allow: not(is('size', 'huge')) })).toEqual([1, 3]);
  });

  it('refuses a rule on text that holds JSON', () => expect(ids({ allow: is('meta', 'a') })).rejects.toThrow(/JSON/));

  it('answers 400 to more values than SQLite binds', () =>
    expect(ids({ filter: { id: { in: Array.from({ length: 33_000 }, (_, index) => index) } } })).rejects.toMatchObject({
      code: 'FIELDS_LIMIT',
    }));
}
