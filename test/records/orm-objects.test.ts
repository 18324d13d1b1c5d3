import { Collection, EntitySchema, MikroORM, Reference } from '@mikro-orm/postgresql';
import { Prop, Schema, SchemaFactory } from '@nestjs/mongoose';
import { Exclude, Expose } from 'class-transformer';
import { Mongoose, Types } from 'mongoose';
import { definePolicy, owner, Visible } from 'nestjs-fieldsets/core';
import { DataTypes, Model, Sequelize } from 'sequelize';
import { Column, DataSource, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { send } from '../support/serialize';

describe('TypeORM with lazy relations', () => {
  @Entity()
  class Account {
    @Visible() @PrimaryColumn('int') id;
    @Column('text') password;
    @Visible() @OneToMany(() => Grant, (grant) => grant.account, { lazy: true }) declare roles;
  }
  @Entity()
  class Grant {
    @PrimaryColumn('int') id;
    @Exclude() @Column('text') key;
    @Expose() @ManyToOne(() => Account, { lazy: true }) declare account;
  }
  const logQuery = jest.fn();
  const logger = { logQuery, log() {}, logSchemaBuild() {}, logQueryError() {} };
  const database = new DataSource({ type: 'sqljs', entities: [Account, Grant], synchronize: true, logger });
  const load = async () => {
    const account = await database.manager.findOneBy(Account, { id: 1 });
    logQuery.mockClear();
    return account;
  };

  beforeAll(async () => {
    await database.initialize();
    await database.query(`insert into account values (1, 'secret')`);
    await database.query(`insert into "grant" values (7, 'secret', 1)`);
  });
  afterAll(() => database.destroy());

  it('loads one only if it is selected', async () => {
    const account = await load();
    expect(await send(account, { fields: 'id' })).toEqual({ id: 1 });
    expect(logQuery).not.toHaveBeenCalled();
    expect(await send(account, { policy: Account, fields: 'roles{id}' })).toEqual({ roles: [{ id: 7 }] });
    expect(logQuery).toHaveBeenCalledTimes(1);
  });

  it('never sends the keys that it leaves behind, and ends a cycle of fresh copies', async () => {
    const account = await load();
    await (
      await account.roles
    )[0].account;
    expect(Object.keys(account)).toContain('__roles__');
    expect(await send(account)).toEqual({ id: 1, roles: [{ id: 7 }] });
    expect(await send(account, { fields: 'roles.account.id' })).toEqual({ roles: [{ account: { id: 1 } }] });
  });
});

describe('Mongoose', () => {
  @Schema()
  class Writer {
    @Visible() @Prop({ type: String }) name;
    @Visible({ allow: owner('_id') }) @Prop({ type: String }) email;
    @Prop({ type: String }) password;
    @Visible() get shout() {
      return this.name.toUpperCase();
    }
  }
  @Schema()
  class Reader {
    @Prop({ type: String }) name;
    @Exclude() @Prop({ type: String }) password;
    @Expose() get shout() {
      return this.name.toUpperCase();
    }
  }
  const mongoose = new Mongoose();
  const Writers = mongoose.model(Writer.name, SchemaFactory.createForClass(Writer));
  const Readers = mongoose.model(Reader.name, SchemaFactory.createForClass(Reader));
  const ref = { type: Types.ObjectId, ref: 'Writer' };
  const Books = mongoose.model(
    'Book',
    new mongoose.Schema({
      title: String,
      author: ref,
      meta: { editor: ref },
      byRole: { type: Map, of: new mongoose.Schema({ who: ref }, { _id: false }) },
      notes: [{ text: String, key: String, by: ref }],
    }),
  );

  const hex = '0123456789abcdef01234567';
  const _id = new Types.ObjectId(hex);
  const lean = { _id, name: 'w', email: 'e', password: 'secret' };
  const WRITER = { name: 'w', shout: 'W' };
  const book = () => {
    const writer = () => Writers.hydrate(lean);
    return new Books({
      _id,
      title: 't',
      author: writer(),
      meta: { editor: writer() },
      byRole: { lead: { who: writer() } },
      notes: [{ _id, text: 'n', key: 'k', by: writer() }],
    });
  };
  const Note = definePolicy({ name: 'note', fields: { text: true } });
  const Book = definePolicy({
    name: 'book',
    fields: { id: { from: '_id' }, author: { policy: Writer }, notes: { policy: Note }, meta: { json: true } },
  });

  it('gives a document the policy of the class named as its model', async () => {
    expect(await send([Writers.hydrate(lean)])).toEqual([WRITER]);
    expect(await send(Writers.hydrate(lean), { viewer: { id: hex, roles: [] } })).toEqual({ ...WRITER, email: 'e' });
    expect(await send(Readers.hydrate({ _id, name: 'r', password: 'secret' }))).toEqual({
      _id: hex,
      name: 'r',
      shout: 'R',
    });
  });

  it('takes lean rows, populated and bare references, and subdocuments under a declared policy', async () => {
    expect(await send(lean, { policy: Writer })).toEqual(WRITER);
    expect(await send(book(), { policy: Book })).toEqual({
      id: hex,
      author: WRITER,
      notes: [{ text: 'n' }],
      meta: { editor: WRITER },
    });
    expect(await send(Books.hydrate({ _id, author: _id }), { policy: Book, fields: 'author' })).toEqual({
      author: hex,
    });
  });

  it("finds populated documents before an undeclared parent's toJSON flattens them", async () => {
    const notes = [{ _id: hex, text: 'n', key: 'k', by: WRITER }];
    expect(await send(book())).toEqual({
      _id: hex,
      title: 't',
      author: WRITER,
      meta: { editor: WRITER },
      byRole: { lead: { who: WRITER } },
      notes,
    });
    expect(await send({ notes: book().notes })).toEqual({ notes });
  });

  it('keeps the bytes of a document with no policy in it', async () => {
    const bare = Books.hydrate({
      _id,
      title: 't',
      author: _id,
      byRole: { lead: { who: _id } },
      notes: [{ _id, text: 'n' }],
    });
    expect(JSON.stringify(await send(bare))).toBe(JSON.stringify(bare));
  });
});

describe('Sequelize', () => {
  class Member extends Model {}
  class Team extends Model {}
  class League extends Model {}
  class Guest extends Model {}
  const sequelize = new Sequelize({ dialect: 'postgres' });
  for (const model of [Member, Guest])
    model.init({ name: DataTypes.TEXT, password: DataTypes.TEXT }, { sequelize, timestamps: false });
  for (const model of [Team, League]) model.init({ name: DataTypes.TEXT }, { sequelize, timestamps: false });
  Team.hasMany(Member, { as: 'members' });
  League.belongsTo(Team, { as: 'champion' });
  definePolicy({ name: 'member', for: Member, fields: { id: true, name: true } });
  Exclude()(Guest.prototype, 'password');

  const members = [{ id: 1, name: 'm', password: 'secret' }];
  const league = (options = {}) =>
    League.build(
      { id: 3, champion: { id: 2, name: 't', members } },
      { include: [{ association: 'champion', include: ['members'] }], ...options },
    );

  it("sends no internals, and no password through a parent's toJSON", async () => {
    expect(await send(league())).toEqual({ id: 3, champion: { id: 2, name: 't', members: [{ id: 1, name: 'm' }] } });
    expect(await send(Guest.build(members[0]))).toEqual({ id: 1, name: 'm' });
  });

  it('reads attributes and includes under a declared policy', async () => {
    const policy = definePolicy({ name: 'team', fields: { name: true, members: true } });
    expect(await send(league().champion, { policy })).toEqual({ name: 't', members: [{ id: 1, name: 'm' }] });
  });

  it('refuses a toJSON that reshapes a list of such children', async () => {
    const team = Object.assign(league().champion, { toJSON: () => ({ members: [...members, ...members] }) });
    await expect(send(team)).rejects.toThrow(/reshapes a list/);
  });
});

describe('MikroORM', () => {
  class Player {}
  class Club {
    players = new Collection(this);
  }
  const id = { type: 'number', primary: true };
  const entities = [
    new EntitySchema({
      class: Player,
      properties: {
        id,
        name: { type: 'string' },
        password: { type: 'string' },
        club: { kind: 'm:1', entity: () => Club, nullable: true },
      },
    }),
    new EntitySchema({
      class: Club,
      properties: {
        id,
        pin: { type: 'string', hidden: true },
        captain: { kind: 'm:1', entity: () => Player, ref: true, serializedName: 'skipper' },
        players: { kind: '1:m', entity: () => Player, mappedBy: 'club' },
      },
    }),
  ];
  definePolicy({ name: 'player', for: Player, fields: { id: true, name: true } });
  const policy = definePolicy({ name: 'club', fields: { id: true, captain: true, players: true } });
  const PLAYER = { id: 1, name: 'p' };
  let orm, execute;

  beforeAll(async () => {
    orm = await MikroORM.init({ entities, dbName: 'unused', connect: false, allowGlobalContext: true });
    execute = jest.spyOn(orm.em.getConnection(), 'execute').mockRejectedValue(new Error('A query ran'));
  });
  afterAll(() => orm.close());

  function loadedClub() {
    const em = orm.em.fork();
    const player = em.create(Player, { ...PLAYER, password: 'secret' });
    return em.create(Club, { id: 2, pin: 'secret', captain: Reference.create(player), players: [player] });
  }

  it('sends a loaded collection as an array, and unwraps a reference', async () => {
    expect(await send(loadedClub(), { policy })).toEqual({ id: 2, captain: PLAYER, players: [PLAYER] });
    expect(await send({ players: loadedClub().players })).toEqual({ players: [PLAYER] });
  });

  it("sends no password through an undeclared parent's toJSON, whose own options hold", async () => {
    const club = loadedClub();
    club.players.populated();
    expect(JSON.stringify(club)).toContain('"players":[{"id":1,"name":"p","password"');
    expect(await send(club)).toEqual({ id: 2, skipper: PLAYER, players: [PLAYER] });
  });

  it('leaves out a collection that is not loaded, with no query', async () => {
    const club = orm.em.fork().map(Club, { id: 2, pin: 'secret', captain_id: 1 });
    expect(await send(club, { policy })).toEqual({ id: 2, captain: { id: 1 } });
    expect(await send(club)).toEqual({ id: 2, skipper: 1 });
    expect(execute).not.toHaveBeenCalled();
  });
});
