import { definePolicy, not, owner } from 'nestjs-fieldsets/core';
import { toTypeOrm } from 'nestjs-fieldsets/orm';
import { respond } from '../../support/projections/respond';
import { member } from '../../support/serialize';

/** What the handler's own find options, and the entity's hooks, do to a projection. */
export function describeFindOptions(typeorm, connect) {
  const {
    AfterLoad,
    Column,
    DeleteDateColumn,
    Entity,
    JoinColumn,
    JoinTable,
    ManyToMany,
    ManyToOne,
    OneToMany,
    PrimaryColumn,
  } = typeorm;
  @Entity()
  class Guest {
    @PrimaryColumn('int') id;
    @Column('int') hostId;
  }
  @Entity()
  class Party {
    @PrimaryColumn('int') id;
    @Column('text') venue;
    @Column('int', { select: false }) secret;
    @DeleteDateColumn() endedAt;
    @ManyToOne(() => Guest) star;
    @Column('int', { name: 'cook_id' }) @ManyToOne(() => Guest) @JoinColumn({ name: 'cook_id' }) cook;
    @ManyToMany(() => Guest) @JoinTable() barred;
    @OneToMany(() => Song, (song) => song.party) songs;
  }
  @Entity()
  class Song {
    @PrimaryColumn('int') id;
    @ManyToOne(() => Party, (party) => party.songs) party;
  }
  @Entity()
  class Flyer {
    @PrimaryColumn('int') id;
    @Column('text') title;
    @Column('text') colour;
    @Column('text') body;
    @AfterLoad() shout() {
      this.title += ` in ${this.colour}`;
    }
  }

  const SONGS = 300;
  const byId = { policy: definePolicy({ name: 'byId', fields: { id: true } }) };
  let database;
  beforeAll(async () => {
    database = await connect([Guest, Party, Song, Flyer]);
    const { manager } = database;
    const guests = [1, 2, 3].map((id) => ({ id, hostId: 7 }));
    await manager.save(Guest, guests);
    const party = { venue: 'roof', secret: 1, star: { id: 1 }, cook: 3, barred: guests.slice(0, 2) };
    await manager.save(Party, [
      { ...party, id: 1 },
      { ...party, id: 2, endedAt: new Date() },
    ]);
    await manager.insert(
      Song,
      Array.from({ length: SONGS }, (_, index) => ({ id: index + 1, party: { id: 1 } })),
    );
    await manager.insert(Flyer, { id: 1, title: 'Ball', colour: 'red', body: 'Come' });
  });

  const ask = (fields, options = {}, viewer = member(1)) => {
    const parties = database.getRepository(Party);
    const find = (fieldset) => parties.find({ ...toTypeOrm(fieldset, parties), ...options });
    return respond(definePolicy({ name: 'party', fields }), find, { viewer });
  };

  it('takes a match in a list that a where has narrowed, and doubts the lack of one', async () => {
    const where = { barred: { id: 2 } };
    const unlessBarred = { venue: { allow: not(owner('barred')) } };
    expect((await ask(unlessBarred, {}, member(3))).body).toEqual([{ venue: 'roof' }]);
    expect(await ask(unlessBarred, { where })).toEqual({ body: [{}], warnings: [expect.stringContaining('barred')] });
    expect((await ask({ venue: { allow: owner('barred') } }, { where }, member(2))).body).toEqual([{ venue: 'roof' }]);
  });

  it("doubts a function rule whose column the handler's select took away, or the entity hides", async () => {
    const unless = (name) => ({ id: { allow: (party) => !party[name], needs: [name] } });
    expect((await ask(unless('venue'), { select: { id: true } })).body).toEqual([{}]);
    expect((await ask(unless('secret'))).body).toEqual([{}]);
  });

  it("keeps a deleted record's many-to-one beside two lists", async () => {
    const { body } = await ask({ star: byId, songs: byId, barred: byId }, { withDeleted: true, where: { id: 2 } });
    expect(body[0].star).toEqual({ id: 1 });
  });

  it('sends the id in a property that is both a column and a relation, even if a rule goes through it', async () => {
    expect((await ask({ cook: true })).body).toEqual([{ cook: 3 }]);
    const fields = { cook: true, venue: { allow: owner('cook.hostId') } };
    expect((await ask(fields, {}, member(7))).body).toEqual([{ cook: 3, venue: 'roof' }]);
  });

  it('leaves out a cache that has an id, and keeps any other', async () => {
    const parties = database.getRepository(Party);
    const isCached = async (cache) => {
      const build = (fields) => [
        {
          id: parties.createQueryBuilder().setFindOptions({ ...toTypeOrm(fields, parties), cache }).expressionMap.cache,
        },
      ];
      const { body, warnings } = await respond(byId.policy, build);
      return [body[0].id, warnings];
    };
    expect(await isCached({ id: 'parties', milliseconds: 1000 })).toEqual([
      false,
      [expect.stringContaining('cache id')],
    ]);
    expect(await isCached(1000)).toEqual([true, []]);
  });

  it('matches the records of separate queries in linear time, and in the order that was asked for', async () => {
    const compare = jest.spyOn(Object.getPrototypeOf(database.getMetadata(Song).columns[0]), 'compareEntityValue');
    const { body } = await ask({ songs: byId, barred: byId }, { order: { songs: { id: 'DESC' } } });
    const comparisons = compare.mock.calls.length;
    compare.mockRestore();
    expect(body[0].songs).toEqual(Array.from({ length: SONGS }, (_, index) => ({ id: SONGS - index })));
    expect(comparisons).toBeGreaterThan(0);
    expect(comparisons).toBeLessThan(10 * SONGS);
  });

  it.each([
    [undefined, true, [expect.stringMatching(/Flyer has a load hook.*hookNeeds/)]],
    [{ hookNeeds: ['colour', 'ofAnotherEntity'] }, false, []],
  ])('gives a load hook what it reads, with the options %j', async (options, loadsBody, warnings) => {
    const flyers = database.getRepository(Flyer);
    let rows;
    const find = async (fields) => (rows = await flyers.find(toTypeOrm(fields, flyers, options)));
    const policy = definePolicy({ name: 'flyer', fields: { title: true } });
    expect(await respond(policy, find)).toEqual({ body: [{ title: 'Ball in red' }], warnings });
    expect(rows[0].body !== undefined).toBe(loadsBody);
  });
}
