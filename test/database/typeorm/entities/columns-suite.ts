import { runInThisContext } from 'node:vm';
import { definePolicy, is, not, owner } from 'nestjs-fieldsets';
import { servePage, under, useDatabase } from './setup';

const REFUSED = '400 FIELDS_SYNTAX';

/** Runs the current `describe` on a server in another time zone. Jest's own `process` is only a copy. */
function useZone(zone) {
  const { env } = runInThisContext('process');
  const before = env.TZ;
  beforeAll(() => {
    env.TZ = zone;
    expect(new Date(0).getTimezoneOffset()).not.toBe(0);
  });
  afterAll(() => void (before === undefined ? delete env.TZ : (env.TZ = before)));
}

export function describeColumns(setting) {
  const { typeorm, dialect } = setting;
  const { Column, CreateDateColumn, Entity, PrimaryColumn } = typeorm;

  /** A table with one column, `value`. Its rows have the ids 1, 2 and so on. A function gives a value as SQL. */
  function useColumn(column, values) {
    @Entity()
    class Row {
      @PrimaryColumn('int') id;
      @column value;
    }
    const database = useDatabase(setting, [Row], async (_, { manager }) => {
      for (const [index, value] of values.entries()) await manager.insert(Row, { id: index + 1, value });
    });
    const serve = (allow = undefined, page = { filter: ['value'], sort: ['value'] }) =>
      servePage(
        definePolicy({ name: 'row', ...under(allow), fields: { id: true, value: true } }),
        database.of(Row),
        page,
      );
    return {
      serve,
      /** Checks the ids that each query gives. */
      async expectAnswers(expected, page = undefined) {
        const ask = await serve(undefined, page);
        const answers = {};
        for (const query of Object.keys(expected)) {
          answers[query] = await ask.ids(query.startsWith('sort') ? query : `filter[value]${query}`);
        }
        expect(answers).toEqual(expected);
      },
      /** Checks the ids that a rule grants, and that its negation grants all the others. */
      async expectGranted(rule, ids) {
        const others = values.map((_, index) => index + 1).filter((id) => !ids.includes(id));
        expect(await (await serve(rule, true)).ids()).toEqual(ids);
        expect(await (await serve(not(rule), true)).ids()).toEqual(others);
      },
    };
  }
  const nullable = (type, options = {}) => Column({ type, nullable: true, ...options });
  const enumType = dialect === 'sqlite' ? 'simple-enum' : 'enum';

  describe('an enum of texts', () => {
    const column = useColumn(nullable(enumType, { enum: ['open', 'closed'] }), ['open', 'closed', null]);

    it("takes its members, and sorts in the database's order", () =>
      column.expectAnswers({
        '=open': [1],
        '[ne]=open': [2, 3],
        '=OPEN': REFUSED,
        '=1': REFUSED,
        '[contains]=o': REFUSED,
        'sort=value': { postgres: [1, 2, 3], mysql: [3, 1, 2], sqlite: [3, 2, 1] }[dialect],
      }));

    it('takes a rule with a value that it lacks', () => column.expectGranted(is('value', ['open', 'Closed']), [1]));
  });

  describe('an enum of numbers', () => {
    enum Level {
      Low,
      Middle,
      High,
    }
    const column = useColumn(nullable(enumType, { enum: Level }), [Level.Low, Level.Middle, Level.High]);

    it('compares by value, and not by position or name', async () => {
      await column.expectAnswers({ '=0': [1], '[in]=1,2': [2, 3], '=3': REFUSED, '=Low': REFUSED });
      await column.expectGranted(is('value', Level.Middle), [2]);
    });
  });

  // TypeORM can create such a column only there.
  if (dialect === 'postgres') {
    describe('a text column that only declares an enum', () => {
      const column = useColumn(nullable('citext', { enum: ['open'] }), ['open', 'OPEN']);

      it('is compared exactly, with values outside the enum too', async () => {
        await column.expectGranted(is('value', 'open'), [1]);
        await column.expectGranted(is('value', 'OPEN'), [2]);
      });
    });
  }

  // mysql2 remembers the offset of each hour that it has read, so it gets one zone, and a year that no other test has.
  const zones = ['Pacific/Auckland', ...(dialect === 'mysql' ? [] : ['America/Los_Angeles'])];
  describe.each(zones)('dates on a server in %s', (zone) => {
    useZone(zone);

    describe('a calendar day', () => {
      const column = useColumn(nullable('date'), ['2011-03-01', '2011-03-02', null]);

      it('is the day that the client is sent', async () => {
        await column.expectAnswers({
          '=2011-03-01': [1],
          '[gt]=2011-03-01': [2],
          '[lt]=2011-03-01T00:00:01Z': [1],
          '=2011-03-01T12:00:00Z': [],
          '[gte]=0000-01-01': [1, 2],
          '[lte]=9999-12-31': [1, 2],
        });
        await column.expectGranted(is('value', { gte: new Date('2011-03-01T23:00:00Z') }), [2]);
        await column.expectGranted(is('value', '2011-03-02'), [2]);
      });
    });

    const types = { postgres: ['timestamp', 'timestamptz'], mysql: ['datetime', 'timestamp'], sqlite: ['datetime'] };
    describe.each(types[dialect])('a %s', (type) => {
      const times = ['2011-03-01T23:30:00.000Z', '2011-03-01T23:30:00.001Z'].map((time) => new Date(time));
      const column = useColumn(nullable(type, { precision: 3 }), [...times, null]);

      it('is the moment that the client is sent', async () => {
        await column.expectAnswers({
          '=2011-03-01T23:30:00Z': [1],
          '=2011-03-02T00:30:00.001%2B01:00': [2],
          '[gt]=2011-03-01T23:30:00Z': [2],
          '[lt]=2011-03-02': [1, 2],
          '[gt]=0001-01-01': [1, 2],
          '[gt]=0099-06-01': [1, 2],
          '[lt]=0001-01-01T00:00:01Z': [],
          '[lte]=9999-12-31T23:59:59Z': [1, 2],
          '[gt]=9999-12-31T23:59:59Z': [],
          '[ne]=9999-12-31T23:59:59Z': [1, 2, 3],
        });
        await column.expectGranted(is('value', { lte: times[0] }), [1]);
      });
    });

    describe('a @CreateDateColumn', () => {
      const withMicroseconds = () => `'2011-03-01 12:00:00${dialect === 'sqlite' ? '' : '.123456'}'`;
      const column = useColumn(CreateDateColumn(), [withMicroseconds, undefined]);

      it('equals what the client was sent, whatever finer parts it has', async () => {
        const [old, recent] = await (await column.serve()).items();
        await column.expectAnswers({
          [`=${old.value}`]: [1],
          [`=${recent.value}`]: [2],
          [`[gt]=${old.value}`]: [2],
          [`[lte]=${old.value}`]: [1],
        });
        await column.expectGranted(is('value', { gt: new Date(old.value) }), [2]);
      });
    });
  });

  describe('a decimal', () => {
    const column = useColumn(nullable('decimal', { precision: 10, scale: 2 }), ['5.50', '10.00', '-0.10', null]);

    it('compares as a number, though it may be read as text', async () => {
      await column.expectAnswers({
        '=5.5': [1],
        '[gt]=9': [2],
        '[lte]=-0.1': [3],
        [`[lt]=${'9'.repeat(35)}`]: [1, 2, 3],
        '=1e3': REFUSED,
        '=NaN': REFUSED,
      });
      await column.expectGranted(is('value', [5.5, 10]), [1, 2]);
      await column.expectGranted(is('value', { lt: 5.5 }), [3]);
    });
  });

  describe.each([dialect === 'mysql' ? 'float' : 'real', 'double precision'])('a %s', (type) => {
    const column = useColumn(nullable(type), [0.1, 2.5, null]);

    it('equals what the client was sent', async () => {
      await column.expectAnswers({
        '=0.1': [1],
        '[gt]=0.1': [2],
        '[lt]=1e30': [1, 2],
        '[lt]=1e999': REFUSED,
        '[gt]=1e-60': REFUSED,
        '=Infinity': REFUSED,
      });
      await column.expectGranted(is('value', { lte: 0.1 }), [1]);
    });
  });

  describe('a small integer', () => {
    const column = useColumn(nullable('smallint'), [1, -1]);

    it("takes numbers that it can't hold", async () => {
      await column.expectAnswers({ '[lt]=40000': dialect === 'postgres' ? REFUSED : [1, 2], '[lt]=-0': REFUSED });
      await column.expectGranted(is('value', { gt: 0.5, lt: 1e12 }), [1]);
    });
  });

  describe('a boolean', () => {
    const column = useColumn(nullable(Boolean), [true, false, null]);

    it('is true, false or null', async () => {
      await column.expectAnswers({ '=true': [1], '[ne]=true': [2, 3], '=1': REFUSED });
      await column.expectGranted(is('value', false), [2]);
    });
  });

  const lenientColumns = {
    postgres: [{ type: 'citext' }, { type: 'varchar', collation: 'ignores_case' }],
    mysql: [{ type: 'varchar' }, { type: 'text', charset: 'latin1', collation: 'latin1_swedish_ci' }],
    sqlite: [{ type: 'varchar', collation: 'NOCASE' }],
  };
  describe.each(lenientColumns[dialect])('text that ignores case, as %j', ({ type, ...options }) => {
    const column = useColumn(nullable(type, options), ['ann', 'ANN', 'ann ', 'änn', '5%_\\!', null]);

    it('is compared exactly by a rule', async () => {
      await column.expectGranted(is('value', 'ann'), [1]);
      await column.expectGranted(is('value', ['änn', '😀']), [4]);
      expect(await (await column.serve(owner('value'))).ids('', { id: 'ANN' })).toEqual([2]);
    });

    it('takes any text in a filter, and takes it literally', () =>
      column.expectAnswers({
        '=ann': [1],
        '[contains]=%25_%5C!': [5],
        '[startsWith]=_': [],
        '[contains]=%F0%9F%98%80': [],
        "[in]=',:fs_p0,$1,?": [],
        '[contains]=%00': REFUSED,
      }));
  });

  if (dialect === 'postgres') {
    const lists = [
      [{ type: 'int' }, [1, 2, 3]],
      [{ type: 'varchar' }, ['a,b', '"', 'NULL']],
      [{ type: 'varchar', collation: 'ignores_case' }, ['ann', 'bob', 'ANN']],
      [{ type: 'enum', enum: ['a', 'b', 'c'] }, ['a', 'b', 'c']],
    ];
    describe.each(lists)('an array of %j', ({ type, ...options }, [a, b, c]) => {
      const column = useColumn(nullable(type, { ...options, array: true }), [[a, b], [c], [], null]);

      it('matches by any of its items', async () => {
        const [isA, isC] = [a, c].map((one) => `=${encodeURIComponent(one)}`);
        await column.expectAnswers(
          { [isA]: [1], [`[ne]${isC}`]: [1, 3, 4], [`[gt]${isA}`]: REFUSED },
          { filter: ['value'] },
        );
        await column.expectGranted(is('value', c), [2]);
      });
    });
  }

  describe.each([
    ['has a transformer', nullable('varchar', { transformer: { to: (text) => text, from: (text) => `${text}!` } })],
    ['has select: false', nullable('varchar', { select: false })],
    ['holds JSON or a list as one value', nullable('simple-json')],
    ...(dialect === 'postgres' ? [['holds JSON or a list as one value', nullable('citext', { array: true })]] : []),
  ])('a column that %s', (problem, decorator) => {
    const column = useColumn(decorator, []);

    it("can't go into a rule", async () => {
      await expect((await column.serve(is('value', 'a'), true)).ids()).rejects.toThrow(`"value" ${problem}`);
    });

    it.each(['filter', 'sort'])(
      'fails a route that offers it as a %s, before any client asks for that',
      async (option) => {
        const ask = await column.serve(undefined, { [option]: ['value'] });
        await expect(ask.ids()).rejects.toThrow(`row.value, because it ${problem}`);
      },
    );
  });
}
