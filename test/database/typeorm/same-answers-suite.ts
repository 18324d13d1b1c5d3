import { Exclude, Expose } from 'class-transformer';
import { definePolicy, not, owner, roleIn } from 'nestjs-fieldsets/core';
import { toTypeOrm } from 'nestjs-fieldsets/orm';
import { fieldsetOf } from '../../support/projections/fieldset';
import { guest, member, send } from '../../support/serialize';

const policyOf = (name, fields, more = {}) => definePolicy({ name, fields, ...more });

/** Each of these is a way in which a smaller query could change the response. */
export function describeAnswers(typeorm, connect) {
  const { AfterLoad, ChildEntity, Column, Entity, JoinColumn, ManyToOne, OneToMany, PrimaryColumn } = typeorm;
  const { DeleteDateColumn, RelationId, TableInheritance, ViewColumn, ViewEntity } = typeorm;

  /** Stores rows by entity, and gives what a route with a projection would send of the first entity. */
  async function routeOver(...tables) {
    const database = await connect(tables.map(([type]) => type));
    for (const [type, ...rows] of tables.toReversed()) for (const row of rows) await database.manager.save(type, row);
    const repository = database.getRepository(tables[0][0]);
    async function ask(policy, fields = undefined, { viewer = guest, needs = [], add = (_) => ({}), ...options } = {}) {
      const projection = toTypeOrm(fieldsetOf(policy, fields, viewer), repository, { needs });
      return send(await repository.find({ ...projection, ...options, ...add(projection) }), { policy, fields, viewer });
    }
    return Object.assign(ask, { database });
  }

  describe('over tasks in projects', () => {
    @Entity()
    class Project {
      @PrimaryColumn('int') id;
      @Column('text') name;
      @Column('boolean') secret;
      @Column('int') ownerId;
      @Column('int', { select: false }) budget;
      @OneToMany(() => Task, (task) => task.project) tasks;
    }
    @Entity({ orderBy: { rank: 'DESC' } })
    class Task {
      @PrimaryColumn('int') id;
      @Column('text') title;
      @Column('int') rank;
      @ManyToOne(() => Project, (project) => project.tasks) project;
      @ManyToOne(() => Task) parent;
      @RelationId((task) => task.project) projectRef;
    }
    const Named = policyOf('named', { id: true });
    let tasks, projects;
    beforeAll(async () => {
      const task = { id: 1, title: 'plan', rank: 1, project: { id: 7 } };
      const project = { id: 7, name: 'Apollo', secret: true, ownerId: 3, budget: 9 };
      tasks = await routeOver([Task, task], [Project, project]);
      const repository = tasks.database.getRepository(Project);
      projects = async (policy, fields = undefined, viewer = guest) =>
        send(await repository.find(toTypeOrm(fieldsetOf(policy, fields, viewer), repository)), {
          policy,
          fields,
          viewer,
        });
    });

    it.each([undefined, 'title'])(
      'gives a rule with no needs the relations of its policy, under %s',
      async (fields) => {
        const policy = policyOf('task', {
          title: { allow: (task) => !task.project?.secret },
          project: { policy: Named },
        });
        expect((await tasks(policy, fields))[0]).not.toHaveProperty('title');
      },
    );

    it('gives a getter with no needs the selected relations whole', async () => {
      const policy = policyOf('task', { label: { get: (task) => task.project.name }, project: { policy: Named } });
      expect(await tasks(policy)).toEqual([{ label: 'Apollo', project: { id: 7 } }]);
    });

    it("gives a record that is loaded for another's sake the needs of its own policy", async () => {
      const task = policyOf('task', {
        label: { get: (row) => row.project.name.length, needs: ['project.name'] },
        project: { policy: () => project },
      });
      const project = policyOf('project', {
        name: { allow: (row) => !row.secret, needs: ['secret'] },
        tasks: { policy: task },
      });
      expect(await projects(project)).toEqual([{ tasks: [{ label: 6, project: {} }] }]);
    });

    it('gives a record that a getter passes on the needs of the policy that it is sent under', async () => {
      const policy = policyOf('task', {
        title: { allow: (task) => !task.project?.secret, needs: ['project.secret'] },
        id: true,
      });
      const first = { get: (project) => project.tasks.find(({ rank }) => rank === 1), needs: ['tasks.rank'], policy };
      expect(await projects(policyOf('project', { first }))).toEqual([{ first: { id: 1 } }]);
    });

    it('refuses needs that lead round a cycle with no end, and serves the same policy where the client ends it', async () => {
      const policy = policyOf('task', {
        under: { get: (task) => task.parent?.title ?? null, needs: ['parent.title'] },
        parent: { policy: () => policy },
      });
      await expect(tasks(policy)).rejects.toMatchObject({
        code: 'FIELDS_LIMIT',
        message: expect.stringContaining('cycle'),
      });
      expect(await tasks(policy, 'under,parent{under}')).toEqual([{ under: null, parent: null }]);
    });

    it('lets owner() go through a relation to its own policy', async () => {
      const policy = policyOf('task', { title: { allow: not(owner('parent.id')) }, parent: { policy: () => policy } });
      expect(await tasks(policy, undefined, { viewer: member(5) })).toEqual([{ title: 'plan', parent: null }]);
    });

    it.each([
      [owner('project.ownerId'), member(3)],
      [owner('project'), member(7)],
      [owner('project.tasks.rank'), member(1)],
      [not(owner('project.ownerId')), member(4)],
      [roleIn('project.id', 'hr'), { id: 1, roles: [], rolesIn: { 7: ['hr'] } }],
    ])('loads the key of %j, for a field and for a whole record', async (allow, viewer) => {
      expect(await tasks(policyOf('task', { title: { allow } }), 'title', { viewer })).toEqual([{ title: 'plan' }]);
      expect(await tasks(policyOf('task', { id: true }, { allow }), 'id', { viewer })).toEqual([{ id: 1 }]);
    });

    it("loads the needs of a policy's own rule", async () => {
      const policy = policyOf(
        'task',
        { id: true },
        { allow: (task) => !task.project?.secret, needs: ['project.secret'] },
      );
      expect(await tasks(policy)).toEqual([]);
    });

    it('loads a masked column only where the mask is a function', async () => {
      const masked = (otherwise) => policyOf('task', { title: { allow: 'admin', otherwise, needs: [] } });
      const { statements } = tasks.database;
      expect(await tasks(masked('***'))).toEqual([{ title: '***' }]);
      expect(statements.at(-1)).not.toContain('title');
      expect(await tasks(masked((task) => `${task.title[0]}***`))).toEqual([{ title: 'p***' }]);
    });

    it('never loads a hidden column, even for a need', async () => {
      const policy = policyOf('project', {
        budget: true,
        twice: { get: (project) => project.budget ?? 'none', needs: ['budget'] },
      });
      expect(await projects(policy)).toEqual([{ twice: 'none' }]);
    });

    it('fills a @RelationId that has no column of its own', async () => {
      expect(await tasks(policyOf('task', { projectRef: true }))).toEqual([{ projectRef: 7 }]);
    });

    it("pages over a join in the entity's own order", async () => {
      const policy = policyOf('task', { project: { policy: Named } });
      expect(await tasks(policy, undefined, { take: 1 })).toEqual([{ project: { id: 7 } }]);
    });

    it("pages in the order of a related record's column, whatever is selected", async () => {
      const policy = policyOf('task', { project: { policy: policyOf('project', { tasks: { policy: Named } }) } });
      const options = { needs: ['project.name'], order: { project: { name: 'ASC' } }, take: 1 };
      expect(await tasks(policy, undefined, options)).toEqual([{ project: { tasks: [{ id: 1 }] } }]);
    });
  });

  it('loads only those relations of a class-transformer entity that have @Expose', async () => {
    @Entity()
    class Account {
      @PrimaryColumn('int') id;
      @Column('text') @Exclude() hash;
      @OneToMany(() => Token, (token) => token.account) tokens;
      @OneToMany(() => Token, (token) => token.account) @Expose() shown;
    }
    @Entity()
    class Token {
      @PrimaryColumn('int') id;
      @ManyToOne(() => Account) account;
    }
    const ask = await routeOver([Account, { id: 1, hash: 'h' }], [Token]);
    await ask.database.manager.save(Token, { id: 2, account: { id: 1 } });
    expect(await ask(Account, 'id,tokens,shown')).toEqual([{ id: 1, shown: [{ id: 2 }] }]);
  });

  it("loads the needs of a subclass's rule", async () => {
    @Entity()
    @TableInheritance({ column: { type: 'text', name: 'kind' } })
    class Letter {
      @PrimaryColumn('int') id;
      @Column('text') title;
    }
    @ChildEntity()
    class Will extends Letter {
      @Column('boolean') sealed;
    }
    policyOf('will', { title: { allow: (will) => !will.sealed, needs: ['sealed'] } }, { for: Will });
    const ask = await routeOver([Letter], [Will, { id: 1, title: 'last', sealed: true }]);
    expect(await ask(policyOf('letter', { title: true }, { for: Letter }))).toEqual([{}]);
  });

  it("keeps a declared rule's needs where the class's own rule has none", async () => {
    @Entity()
    class Sheet {
      @PrimaryColumn('int') id;
      @ManyToOne(() => Folder) folder;
    }
    @Entity()
    class Folder {
      @PrimaryColumn('int') id;
      @Column('boolean') locked;
    }
    policyOf('own', { id: { allow: (sheet) => sheet.id > 0 } }, { for: Sheet });
    const ask = await routeOver([Sheet, { id: 1, folder: { id: 2 } }], [Folder, { id: 2, locked: true }]);
    expect(
      await ask(policyOf('sheet', { id: { allow: (sheet) => !sheet.folder?.locked, needs: ['folder.locked'] } })),
    ).toEqual([{}]);
  });

  describe('where code of its own runs on an entity', () => {
    const Donor = policyOf('donation', { donor: true });
    const row = { id: 1, donor: 'Ada', anonymous: true };
    const hide = (donation) => donation.anonymous && (donation.donor = 'someone');
    class Donation {
      @PrimaryColumn('int') id;
      @Column('text') donor;
      @Column('boolean') anonymous;
    }

    it('loads it whole for @AfterLoad', async () => {
      @Entity()
      class Hooked extends Donation {
        @AfterLoad() hide() {
          hide(this);
        }
      }
      expect(await (await routeOver([Hooked, row]))(Donor)).toEqual([{ donor: 'someone' }]);
    });

    it('loads it whole for a subscriber', async () => {
      @Entity()
      class Watched extends Donation {}
      const ask = await routeOver([Watched, row]);
      ask.database.subscribers.push({ listenTo: () => Donation, afterLoad: hide });
      expect(await ask(Donor)).toEqual([{ donor: 'someone' }]);
    });

    it('loads it whole for a column that has a getter', async () => {
      @Entity()
      class Discreet {
        #donor;
        @PrimaryColumn('int') id;
        @Column('boolean') anonymous;
        @Column('text') get donor() {
          return this.anonymous ? 'someone' : this.#donor;
        }
        set donor(donor) {
          this.#donor = donor;
        }
      }
      expect(await (await routeOver([Discreet, row]))(Donor)).toEqual([{ donor: 'someone' }]);
    });
  });

  describe('where a client adds two lists, which would call for separate queries', () => {
    const LISTS = 'acts,bars';
    const Named = policyOf('named', { id: true });
    const listed = { optIn: true, policy: Named };

    /** Two shows with two lists each. `declare` adds to the entity, and `tables` are those that it then refers to. */
    async function showsWith(declare = (_) => undefined, row = {}, ...tables) {
      @Entity()
      class Show {
        @PrimaryColumn('int') id;
        @OneToMany(() => Act, (act) => act.show) acts;
        @OneToMany(() => Bar, (bar) => bar.show) bars;
      }
      @Entity()
      class Act {
        @PrimaryColumn('int') id;
        @Column('boolean') announced;
        @ManyToOne(() => Show, (show) => show.acts) show;
      }
      @Entity()
      class Bar {
        @PrimaryColumn('int') id;
        @ManyToOne(() => Show, (show) => show.bars) show;
      }
      declare(Show);
      const ask = await routeOver([Show, { id: 1, ...row }, { id: 2 }], [Act], [Bar], ...tables);
      const acts = [1, 1, 2].map((show, id) => ({ id, announced: id !== 1, show: { id: show } }));
      await ask.database.manager.save(Act, acts);
      return async (fields, selection, options = {}) => {
        const policy = policyOf('show', { acts: listed, bars: listed, ...fields });
        return (await ask(policy, `${selection},${LISTS}`, { order: { id: 'ASC' }, ...options }))[0];
      };
    }

    const announced = { acts: { announced: true } };
    it.each([
      { where: announced },
      { where: [{ id: 3 }, announced] },
      { where: { acts: [announced.acts] } },
      { where: announced, needs: ['acts.announced'] },
    ])('a where still narrows a list: %j', async (options) => {
      const { acts } = await (await showsWith())({}, '', options);
      expect(acts).toEqual([{ id: 0 }]);
    });

    it('a where still narrows a list if the handler copies both select and relations', async () => {
      const add = ({ select, relations }) => ({ select: { ...select, id: true }, relations: { ...relations } });
      const { acts } = await (await showsWith())({}, '', { where: announced, add });
      expect(acts).toEqual([{ id: 0 }]);
    });

    it('a where still narrows a list that the handler adds itself', async () => {
      const add = ({ relations }) => ({ relations: { ...relations, acts: true } });
      const declare = (Show) => {
        OneToMany(() => Poster, 'show')(Show.prototype, 'posters');
        ManyToOne(() => Show, 'posters')(Poster.prototype, 'show');
      };
      @Entity()
      class Poster {
        @PrimaryColumn('int') id;
      }
      const ask = await showsWith(declare, {}, [Poster]);
      const count = { needs: [], get: ({ acts }) => acts.length };
      const show = await ask({ posters: listed, count }, 'count,posters,-acts', { where: announced, add });
      expect(show.count).toBe(1);
    });

    it('withDeleted still brings the deleted records of a list', async () => {
      @Entity()
      class Poster {
        @PrimaryColumn('int') id;
        @DeleteDateColumn() removedAt;
      }
      const poster = { id: 1, removedAt: new Date(0) };
      const declare = (Show) => {
        OneToMany(() => Poster, 'show')(Show.prototype, 'posters');
        ManyToOne(() => Show, 'posters')(Poster.prototype, 'show');
      };
      const ask = await showsWith(declare, { posters: [poster] }, [Poster, poster]);
      const tooMany = ask({ posters: listed }, 'posters', { withDeleted: true });
      await expect(tooMany).rejects.toThrow('At most 2 of these lists');
      const { posters } = await ask({ posters: listed }, 'posters,-bars', { withDeleted: true });
      expect(posters).toEqual([{ id: 1 }]);
    });

    it('a page can still be ordered by a list that the handler needs', async () => {
      const { acts } = await (
        await showsWith()
      )({}, '', { needs: ['acts.id'], order: { acts: { id: 'DESC' } }, take: 1 });
      expect(acts).toEqual([{ id: 2 }]);
    });

    it('a rule is given the record behind a key of two columns', async () => {
      @Entity()
      class Stage {
        @PrimaryColumn('int') floor;
        @PrimaryColumn('int') room;
        @Column('boolean') secret;
      }
      const stage = { floor: 1, room: 2, secret: true };
      const ask = await showsWith((Show) => ManyToOne(() => Stage)(Show.prototype, 'stage'), { stage }, [Stage, stage]);
      const id = { allow: (show) => !show.stage?.secret, needs: ['stage.secret'] };
      expect(await ask({ id }, 'id')).not.toHaveProperty('id');
    });

    it('two embedded records of one class each keep their own relation', async () => {
      @Entity()
      class Town {
        @PrimaryColumn('int') id;
      }
      class Stop {
        @Column('int', { nullable: true }) day;
        @ManyToOne(() => Town) town;
      }
      const stops = { first: { day: 1, town: { id: 1 } }, last: { day: 2, town: { id: 2 } } };
      const declare = (Show) => Object.keys(stops).forEach((name) => Column(() => Stop)(Show.prototype, name));
      const ask = await showsWith(declare, stops, [Town, { id: 1 }, { id: 2 }]);
      const stop = { policy: policyOf('stop', { day: true, town: { policy: Named } }) };
      expect(await ask({ first: stop, last: stop }, 'first,last')).toMatchObject(stops);
    });

    it('an eager relation that leads back is loaded', async () => {
      @Entity()
      class Tour {
        @PrimaryColumn('int') id;
      }
      const declare = (Show) => {
        ManyToOne(() => Tour, { eager: true })(Show.prototype, 'tour');
        ManyToOne(() => Show, { eager: true, createForeignKeyConstraints: false })(Tour.prototype, 'finale');
      };
      const ask = await showsWith(declare, { tour: { id: 1 } }, [Tour, { id: 1, finale: { id: 2 } }]);
      const tour = { policy: policyOf('tour', { finale: { policy: Named } }) };
      expect((await ask({ tour }, 'tour')).tour).toEqual({ finale: { id: 2 } });
    });
  });

  it('goes on through a relation in an embedded record, and reads only what is sent', async () => {
    @Entity()
    class Region {
      @PrimaryColumn('int') id;
      @Column('text') motto;
      @ManyToOne(() => Region) parent;
    }
    class Place {
      @Column('int') zip;
      @ManyToOne(() => Region) region;
    }
    @Entity()
    class Firm {
      @PrimaryColumn('int') id;
      @Column(() => Place) place;
    }
    const place = { zip: 1, region: { id: 2, parent: { id: 1 } } };
    const regions = [{ id: 1 }, place.region].map((region) => ({ ...region, motto: 'm' }));
    const ask = await routeOver([Firm, { id: 1, place }], [Region, ...regions]);
    const region = policyOf('region', { id: true, parent: { policy: policyOf('parent', { id: true }) } });
    const policy = policyOf('place', { zip: true, region: { policy: region } });
    expect(await ask(policyOf('firm', { place: { policy } }))).toEqual([{ place }]);
    expect(ask.database.statements.at(-1)).not.toContain('motto');
  });

  it("keeps a view's rows apart", async () => {
    @ViewEntity({ expression: 'SELECT 1 AS week, 5 AS sold UNION ALL SELECT 2, 5' })
    class Sales {
      @ViewColumn() week;
      @ViewColumn() sold;
    }
    expect(await (await routeOver([Sales]))(policyOf('sales', { sold: true }))).toEqual([{ sold: 5 }, { sold: 5 }]);
  });

  it.each(['join', 'query'])('finds a record by a column that is no primary key, with a %s', async (strategy) => {
    @Entity()
    class Nation {
      @PrimaryColumn('int') id;
      @Column('text', { unique: true }) code;
      @OneToMany(() => City, (city) => city.nation) cities;
    }
    @Entity()
    class City {
      @PrimaryColumn('int') id;
      @ManyToOne(() => Nation) @JoinColumn({ referencedColumnName: 'code' }) nation;
    }
    const ask = await routeOver([City, { id: 1, nation: { code: 'it' } }], [Nation, { id: 2, code: 'it' }]);
    const nation = policyOf('nation', { cities: { policy: policyOf('town', { id: true }) } });
    expect(
      await ask(policyOf('city', { nation: { policy: nation } }), undefined, { relationLoadStrategy: strategy }),
    ).toEqual([{ nation: { cities: [{ id: 1 }] } }]);
  });
}
