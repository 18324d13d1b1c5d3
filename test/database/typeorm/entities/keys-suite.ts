import { definePolicy, is, owner, pickFields } from 'nestjs-fieldsets';
import { BOB, servePage, under, useDatabase } from './setup';

export function describeKeys(setting) {
  const { typeorm, dialect } = setting;
  const { Column, Entity, JoinColumn, ManyToOne, OneToMany, PrimaryColumn, PrimaryGeneratedColumn } = typeorm;

  /** Folders with two notes each, of which one is hidden. `key` declares the folder's primary key. */
  function useFolders(key, ids) {
    @Entity()
    class Folder {
      @key id;
      @Column('int') position;
      @OneToMany(() => Note, 'folder') notes;
    }
    @Entity()
    class Note {
      @PrimaryGeneratedColumn() id;
      @Column('boolean') shared;
      @ManyToOne(() => Folder, 'notes') folder;
    }
    const folders = [];
    const database = useDatabase(setting, [Folder, Note], async (save, { manager }) => {
      const rows = ids.map((id, position) => ({ id, position }));
      folders.push(...(await save(Folder, rows)));
      for (const { position } of folders) {
        // TypeORM passes a foreign key through the transformer twice, so the database copies it.
        const query = manager.createQueryBuilder(Folder, 'f').select('f.id').where(`f.position = ${position}`);
        const folder = () => `(${query.getQuery()})`;
        for (const shared of [true, false]) await manager.insert(Note, { folder, shared });
      }
    });
    const NotePolicy = definePolicy({ name: 'note', allow: is('shared', true), fields: { id: true } });
    const policyWith = (allow = undefined) =>
      definePolicy({
        name: 'folder',
        ...under(allow),
        fields: {
          id: true,
          position: { allow: is('notes.shared', false) },
          notes: { policy: NotePolicy },
          noteCount: { count: 'notes' },
        },
      });
    const serve = (allow, page = { filter: ['id'] }) => servePage(policyWith(allow), database.of(Folder), page);

    it('gives each record its own list, count and answers', async () => {
      const ask = await serve(undefined, { defaultSort: 'position' });
      expect(await ask.items('fields=position,notes,noteCount')).toEqual([
        { position: 0, notes: [{ id: 1 }], noteCount: 1 },
        { position: 1, notes: [{ id: 3 }], noteCount: 1 },
      ]);
    });
    return { folders, serve };
  }

  describe('a generated uuid', () => {
    const { folders, serve } = useFolders(PrimaryGeneratedColumn('uuid'), [undefined, undefined]);

    it('filters by it, and takes no text for a 500', async () => {
      const ask = await serve();
      expect(await ask.ids(`filter[id]=${folders[0].id}`)).toEqual([folders[0].id]);
      expect(await ask.ids('filter[id]=abc')).toEqual(dialect === 'sqlite' ? [] : '400 FIELDS_SYNTAX');
      // MariaDB's own type has no place for this one.
      expect(await ask.ids('filter[id][ne]=ffffffff-ffff-ffff-1fff-ffffffffffff')).toHaveLength(2);
    });

    it("takes a viewer's id for it only as the serializer would", async () => {
      const ask = await serve(owner('id'));
      const [{ id }] = folders;
      expect(await ask.ids('', { id })).toEqual([id]);
      for (const other of [id.toUpperCase(), 'abc', 7]) expect(await ask.ids('', { id: other })).toEqual([]);
    });
  });

  describe('a bigint', () => {
    // The embedded database reads every integer as a number.
    const ids = dialect === 'sqlite' ? [2 ** 52, 2 ** 52 + 1] : ['9007199254740992', '9007199254740993'];
    const { serve } = useFolders(PrimaryColumn('bigint'), ids);

    it('tells neighbours apart, in a filter and in a rule', async () => {
      const ask = await serve();
      expect(await ask.ids(`filter[id]=${ids[1]}`)).toEqual([ids[1]]);
      expect(await ask.ids(`filter[id][gt]=${ids[0]}`)).toEqual([ids[1]]);
      expect(await ask.ids('filter[id]=9223372036854775808')).toBe('400 FIELDS_SYNTAX');
      const own = await serve(owner('id'));
      expect(await own.ids('', { id: String(ids[0]) })).toEqual([ids[0]]);
      for (const id of [`0${ids[0]}`, 'abc', 7.5]) expect(await own.ids('', { id })).toEqual([]);
    });
  });

  describe('a key with a transformer', () => {
    const transformer = { to: (id) => id && Number(id.slice(2)), from: (id) => id && `f_${id}` };
    useFolders(PrimaryColumn('int', { transformer }), ['f_1', 'f_2']);
  });

  describe('a key of bytes', () => {
    const type = { postgres: 'bytea', mysql: 'varbinary', sqlite: 'blob' }[dialect];
    const transformer = {
      to: (id) => id && Buffer.from(id, 'hex'),
      from: (id) => id && Buffer.from(id).toString('hex'),
    };
    useFolders(PrimaryColumn(type, { transformer, ...(dialect === 'mysql' && { length: 2 }) }), ['00ff', 'fe80']);
  });

  describe('a key that is a calendar day', () => void useFolders(PrimaryColumn('date'), ['2024-01-31', '2024-02-01']));

  describe('a key that may be empty text', () => void useFolders(PrimaryColumn('varchar'), ['', 'é']));

  describe('a key with a time that the database fills in', () => {
    @Entity()
    class Sensor {
      @PrimaryColumn('int') id;
    }
    @Entity()
    class Reading {
      @PrimaryColumn('int') id;
      @PrimaryColumn({ type: dialect === 'postgres' ? 'timestamptz' : 'datetime', precision: 6 }) at;
      @ManyToOne(() => Sensor) sensor;
    }
    const database = useDatabase(setting, [Sensor, Reading], async (save, source) => {
      await save(Sensor, [{ id: 7 }]);
      const at = () => (dialect === 'sqlite' ? "'2024-01-01 12:00:00'" : "'2024-01-01 12:00:00.123456'");
      await source.getRepository(Reading).insert({ id: 1, at, sensor: { id: 7 } });
    });

    it('finds its relations, though a Date has no microseconds', async () => {
      const sensor = { policy: definePolicy({ name: 'sensor', fields: { id: true } }) };
      const ask = await servePage(definePolicy({ name: 'reading', fields: { sensor } }), database.of(Reading));
      expect(await ask.items()).toEqual([{ sensor: { id: 7 } }]);
    });
  });

  describe('a composite key with relations in it', () => {
    @Entity()
    class Person {
      @PrimaryColumn('int') id;
    }
    @Entity()
    class Seat {
      @PrimaryColumn('varchar') room;
      // One property is both a part of the key and a relation.
      @PrimaryColumn('int', { name: 'person_id' }) @ManyToOne(() => Person) @JoinColumn({ name: 'person_id' }) person;
      @Column('int') price;
      @OneToMany(() => Booking, 'seat') bookings;
    }
    @Entity()
    class Booking {
      @PrimaryColumn('int') day;
      @PrimaryColumn('int') guestId;
      @ManyToOne(() => Person) guest;
      @ManyToOne(() => Seat, 'bookings') seat;
    }
    const database = useDatabase(setting, [Person, Seat, Booking], async (save, { manager }) => {
      await save(Person, [{ id: 1 }, { id: 2 }]);
      const seats = [
        { room: 'b', person: 1, price: 30 },
        { room: 'a', person: 2, price: 20 },
        { room: 'a', person: 1, price: 10 },
      ];
      await manager.insert(Seat, seats);
      await manager.insert(Booking, [
        { day: 1, guestId: 1, seat: seats[1] },
        { day: 2, guestId: 1, seat: seats[1] },
        { day: 1, guestId: 2, seat: seats[1] },
        { day: 3, guestId: 1, seat: seats[0] },
      ]);
    });
    const person = { policy: definePolicy({ name: 'person', allow: owner('id'), fields: { id: true } }) };
    const SeatPolicy = definePolicy({
      name: 'seat',
      fields: {
        price: true,
        person,
        bookings: { policy: () => pickFields(BookingPolicy, ['day']) },
        bookingCount: { count: 'bookings' },
      },
    });
    const BookingPolicy = definePolicy({
      name: 'booking',
      allow: owner('guest.id'),
      fields: { day: true, guest: person, seat: { policy: () => pickFields(SeatPolicy, ['price']) } },
    });

    it('sorts by the whole key, and keeps it where its record is hidden', async () => {
      const lists = { bookings: { sort: '-day', limit: 1 } };
      const ask = await servePage(SeatPolicy, database.of(Seat), true, { lists });
      expect(await ask.items()).toEqual([
        { price: 10, person: { id: 1 }, bookings: [], bookingCount: 0 },
        { price: 20, person: null, bookings: [{ day: 2 }], bookingCount: 2 },
        { price: 30, person: { id: 1 }, bookings: [{ day: 3 }], bookingCount: 1 },
      ]);
    });

    it('follows a foreign key of two columns', async () => {
      const ask = await servePage(BookingPolicy, database.of(Booking), { filter: ['seat.price'] });
      expect(await ask.items('filter[seat.price]=20', BOB)).toEqual([
        { day: 1, guest: { id: 2 }, seat: { price: 20 } },
      ]);
      expect(await ask.items('fields=day&filter[seat.price][gt]=20')).toEqual([{ day: 3 }]);
    });

    it('counts each record once under a where through a list', async () => {
      const ask = await servePage(SeatPolicy, database.of(Seat), true, { where: { bookings: { guestId: 1 } } });
      expect(await ask('fields=price&limit=1')).toMatchObject({ items: [{ price: 20 }], total: 2 });
    });
  });
}
