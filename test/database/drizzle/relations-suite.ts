// Keys, names and relations as Drizzle can declare them, on PostgreSQL.
import { definePolicy, is, not, owner, related } from 'nestjs-fieldsets/core';
import { resolveWhere } from 'nestjs-fieldsets/orm';
import { connect } from '../../support/helpdesk/drizzle';
import { respond } from '../../support/helpdesk/respond';
import { idsOf, nested, pageOf } from './support';

const TABLES = `
  CREATE SCHEMA "Head Office";
  CREATE TABLE "Head Office".staff (id integer PRIMARY KEY, "full ""name""" text, boss_id integer, mentor_id integer, is_away boolean);
  INSERT INTO "Head Office".staff VALUES (1, 'Ann', NULL, 3, false), (2, 'Bo', 1, NULL, true), (3, 'Cy', 1, 2, false);
  CREATE TABLE staff (id integer PRIMARY KEY);
  CREATE TABLE desk (floor_no integer, seat text, staff_id integer UNIQUE, PRIMARY KEY (floor_no, seat));
  INSERT INTO desk VALUES (1, 'a', 1), (1, 'b', 2), (2, 'a', NULL);
  CREATE TABLE lamp (id bigint PRIMARY KEY, floor_no integer, seat text, spare_id bigint, watts numeric(4, 2));
  INSERT INTO lamp VALUES (9007199254740992, 1, 'a', NULL, 5.5), (9007199254740993, 1, 'b', 9007199254740992, 6),
    (9007199254740995, 1, 'b', 9007199254740993, 7);
  CREATE TABLE visit (at timestamp PRIMARY KEY, staff_id integer);
  INSERT INTO visit VALUES ('2024-01-01 00:00:00.000001', 1), ('2024-01-01 00:00:00.000002', 2);
  CREATE TABLE pal (from_id integer, to_id integer);
  INSERT INTO pal VALUES (1, 2), (1, 3), (2, 3);
  CREATE VIEW absent AS SELECT id FROM "Head Office".staff WHERE is_away`;

function tablesOf(version, pg, { lampMode = 'bigint', visitMode = 'string' }) {
  // Version 1 takes the casing with each table, and 0.45 with the database.
  const table = version === '1.0' ? pg.snakeCase.table : pg.pgTable;
  const office = (version === '1.0' ? pg.snakeCase.schema : pg.pgSchema)('Head Office');
  return {
    staff: office.table('staff', {
      id: pg.integer().primaryKey(),
      name: pg.text('full "name"'),
      bossId: pg.integer(),
      mentorId: pg.integer(),
      isAway: pg.boolean(),
    }),
    desk: table('desk', { floorNo: pg.integer(), seat: pg.text(), staffId: pg.integer() }, ({ floorNo, seat }) => [
      pg.primaryKey({ columns: [floorNo, seat] }),
    ]),
    lamp: table('lamp', {
      id: pg.bigint({ mode: lampMode }).primaryKey(),
      floorNo: pg.integer(),
      seat: pg.text(),
      spareId: pg.bigint({ mode: lampMode }),
      watts: pg.numeric(),
    }),
    visit: table('visit', { at: pg.timestamp({ mode: visitMode }).primaryKey(), staffId: pg.integer() }),
    pal: table('pal', { fromId: pg.integer(), toId: pg.integer() }),
    absent: pg.pgView('absent', { id: pg.integer() }).existing(),
  };
}

const relationsBefore1 = ({ staff, desk, lamp, visit, pal }) => ({
  staff: ({ one, many }) => ({
    boss: one(staff, { fields: [staff.bossId], references: [staff.id], relationName: 'boss' }),
    reports: many(staff, { relationName: 'boss' }),
    mentor: one(staff, { fields: [staff.mentorId], references: [staff.id], relationName: 'mentor' }),
    pupils: many(staff, { relationName: 'mentor' }),
    peers: many(staff),
    desk: one(desk),
    links: many(pal),
  }),
  desk: ({ one, many }) => ({
    staff: one(staff, { fields: [desk.staffId], references: [staff.id] }),
    lamps: many(lamp),
  }),
  lamp: ({ one }) => ({
    desk: one(desk, { fields: [lamp.floorNo, lamp.seat], references: [desk.floorNo, desk.seat] }),
    spare: one(lamp, { fields: [lamp.spareId], references: [lamp.id] }),
  }),
  visit: ({ one }) => ({ staff: one(staff, { fields: [visit.staffId], references: [staff.id] }) }),
  pal: ({ one }) => ({ from: one(staff, { fields: [pal.fromId], references: [staff.id] }) }),
});

const relationsSince1 = ({ one, many, staff, desk, lamp, visit, pal, absent }) => ({
  staff: {
    boss: one.staff({ from: staff.bossId, to: staff.id, alias: 'boss' }),
    reports: many.staff({ alias: 'boss' }),
    mentor: one.staff({ from: staff.mentorId, to: staff.id, alias: 'mentor' }),
    pupils: many.staff({ alias: 'mentor' }),
    desk: one.desk(),
    links: many.pal({ from: staff.id, to: pal.fromId }),
    presentPals: many.staff({
      from: staff.id.through(pal.fromId),
      to: staff.id.through(pal.toId),
      where: { isAway: false },
      alias: 'pal',
    }),
    // It takes the `where` above, which is then about its own side.
    palOf: many.staff({ alias: 'pal' }),
    absence: one.absent({ from: staff.id, to: absent.id }),
  },
  desk: { staff: one.staff({ from: desk.staffId, to: staff.id }), lamps: many.lamp() },
  lamp: {
    desk: one.desk({ from: [lamp.floorNo, lamp.seat], to: [desk.floorNo, desk.seat] }),
    spare: one.lamp({ from: lamp.spareId, to: lamp.id }),
  },
  visit: { staff: one.staff({ from: visit.staffId, to: staff.id }) },
});

export function describeRelations(version, urlOf) {
  let database, db, query;
  function open(modes = {}) {
    const tables = tablesOf(version, database.core, modes);
    if (version === '1.0') return database.open(tables, relationsSince1);
    return database.open(tables, relationsBefore1(tables), { casing: 'snake_case' });
  }
  beforeAll(async () => {
    database = await connect(version, urlOf());
    await database.run(TABLES);
    db = open();
    query = db.query;
  });
  afterAll(() => database.close());

  const itemsOf = async (...given) => (await pageOf(...given)).items;
  const named = nested({ name: true });
  const [ann, bo, cy] = ['Ann', 'Bo', 'Cy'].map((name) => ({ name }));

  it('tells the relations of a table to itself apart, in another schema and under its casing', async () => {
    const fields = { boss: named, reports: named, pupils: named, reportCount: { count: 'reports' } };
    expect(await itemsOf(query.staff, fields)).toEqual([
      { boss: null, reports: [bo, cy], pupils: [], reportCount: 2 },
      { boss: ann, reports: [], pupils: [cy], reportCount: 0 },
      { boss: ann, reports: [], pupils: [ann], reportCount: 0 },
    ]);
    expect(await idsOf(query.staff, { allow: is('boss.mentor.name', 'Cy') })).toEqual([2, 3]);
    expect(await idsOf(query.staff, { allow: not(related('reports', is('isAway', true))) })).toEqual([2, 3]);
  });

  it('follows a one-to-one relation from the side that names no columns, and a composite key', async () => {
    const desk = nested({ seat: true, lamps: nested({ watts: true }), lampCount: { count: 'lamps' } });
    expect(await itemsOf(query.staff, { desk }, { lists: { 'desk.lamps': { sort: '-watts', limit: 1 } } })).toEqual([
      { desk: { seat: 'a', lamps: [{ watts: '5.50' }], lampCount: 1 } },
      { desk: { seat: 'b', lamps: [{ watts: '7.00' }], lampCount: 2 } },
      { desk: null },
    ]);
    const fields = { floorNo: true, seat: { allow: is('staff.isAway', false) } };
    expect(await itemsOf(query.desk, fields)).toEqual([{ floorNo: 1, seat: 'a' }, { floorNo: 1 }, { floorNo: 2 }]);
  });

  it("gives a callback the table under Drizzle's alias, so that a subquery in it can refer to the row", async () => {
    const { staff, desk } = tablesOf(version, database.core, {});
    const hasDesk = (row, { eq, exists }) => exists(db.select().from(desk).where(eq(desk.staffId, row.id)));
    const where = version === '1.0' ? { RAW: hasDesk } : hasDesk;
    const allow = is('boss.name', 'Ann');
    expect(await idsOf(query.staff, { allow, where })).toEqual([2]);

    let resolved;
    await respond(definePolicy({ name: 'staff', allow, fields: { id: true } }), async (fields) => {
      resolved = await resolveWhere(fields, query.staff, { where });
      return [];
    });
    expect(await query.staff.findMany({ columns: { id: true }, where: resolved })).toEqual([{ id: 2 }]);
    expect(await db.select({ id: staff.id }).from(staff).where(resolved)).toEqual([{ id: 2 }]);
  });

  it('keeps every digit of the keys of related records', async () => {
    const spare = nested({ watts: { allow: owner('id') } });
    const viewer = { id: '9007199254740993', roles: [] };
    expect(await itemsOf(query.lamp, { spare }, { viewer })).toEqual([
      { spare: null },
      { spare: {} },
      { spare: { watts: '6.00' } },
    ]);
    expect(await itemsOf(query.visit, { staff: named })).toEqual([{ staff: ann }, { staff: bo }]);
  });

  it('refuses to look records up by a key that Drizzle has rounded', async () => {
    const { lamp, visit } = open({ lampMode: 'number', visitMode: 'date' }).query;
    await expect(pageOf(lamp, { spare: nested({ watts: true }) })).rejects.toThrow(/rounds the key lamp.id.*'bigint'/);
    await expect(pageOf(visit, { staff: named })).rejects.toThrow(/rounds the key visit.at.*'string'/);
    expect(await itemsOf(visit, { staffId: true })).toEqual([{ staffId: 1 }, { staffId: 2 }]);
  });

  it('asks a rule of a table with no primary key, and refuses to load from it', async () => {
    expect(await idsOf(query.staff, { allow: is('links.toId', 3) })).toEqual([1, 2]);
    await expect(pageOf(query.staff, { links: nested({ toId: true }) })).rejects.toThrow('pal has none');
    await expect(pageOf(query.pal, { toId: true })).rejects.toThrow('pal has none');
  });

  if (version === '0.45') {
    it('refuses a relation that could lead back by several others', () =>
      expect(pageOf(query.staff, { peers: named })).rejects.toThrow(/staff.peers joins.*relationName/));
    return;
  }

  it.each([
    ['presentPals', [[cy], [cy], []], [1, 2]],
    ['palOf', [[], [], [ann, bo]], [3]],
  ])("keeps the relation's own where in the list, the count and a rule on %s", async (name, lists, ids) => {
    const byDrizzle = await query.staff.findMany({
      with: { [name]: { orderBy: { id: 'asc' } } },
      orderBy: { id: 'asc' },
    });
    expect(byDrizzle.map((row) => row[name])).toMatchObject(lists);
    expect(await itemsOf(query.staff, { [name]: named, count: { count: name } })).toEqual(
      lists.map((list) => ({ [name]: list, count: list.length })),
    );
    expect(await idsOf(query.staff, { allow: is(`${name}.id`, [1, 2, 3]) })).toEqual(ids);
    expect(await idsOf(query.staff, { allow: is('presentPals.name', 'Bo') })).toEqual([]);
  });

  it('refuses a view', async () => {
    await expect(idsOf(query.staff, { allow: is('absence.id', 2) })).rejects.toThrow('absent, which is a view');
    await expect(idsOf(query.absent, {})).rejects.toThrow('absent, which is a view');
  });
}
