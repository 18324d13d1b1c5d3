import { toTypeOrm } from 'nestjs-fieldsets/orm';
import { memoOf, RICH_KINDS, richWorker, ROWS, TOPICS_OF } from './world';

/** Also a `@RelationId` with no column of its own, and a view with no key. */
export const TYPEORM_KINDS = {
  ...RICH_KINDS,
  worker: { ...RICH_KINDS.worker, columns: [...RICH_KINDS.worker.columns, 'orgRef'] },
  tally: { columns: ['total', 'parity'], ids: ['total'], relations: {} },
};

/** Each call makes classes of its own, as a class takes one policy for good. */
function entitiesOf(typeorm) {
  const { AfterLoad, ChildEntity, Column, Entity, JoinColumn, JoinTable, ManyToMany, ManyToOne } = typeorm;
  const { OneToMany, PrimaryColumn, RelationId, TableInheritance, ViewColumn, ViewEntity } = typeorm;
  const nullable = true;

  class Address {
    @Column('text', { select: false }) doorCode;
    @Column('text', { nullable }) city;
    @Column('int', { nullable }) keeperId;
  }
  @Entity()
  class Org {
    @PrimaryColumn('int') id;
    @Column('text', { unique: true }) code;
    @Column('text') name;
    @Column('boolean') stealth;
    @Column('int') bossId;
    @OneToMany(() => Worker, (worker) => worker.org) workers;
  }
  @Entity()
  class Worker {
    @PrimaryColumn('int') id;
    @Column('text', { select: false }) pin;
    @Column('text') name;
    @Column('boolean') shy;
    @Column('simple-json') prefs;
    @Column('int', { nullable }) managerId;
    @Column(() => Address) address;
    @ManyToOne(() => Org, (org) => org.workers) @JoinColumn({ name: 'orgCode', referencedColumnName: 'code' }) org;
    @RelationId((worker) => worker.org) orgRef;
    @ManyToOne(() => Worker) manager;
    @OneToMany(() => Story, (story) => story.author) stories;
    @OneToMany(() => Note, (note) => note.writer) notes;
  }
  @Entity({ orderBy: { rank: 'ASC' } })
  @TableInheritance({ column: { type: 'text', name: 'kind' } })
  class Story {
    @PrimaryColumn('int') id;
    @Column('text') title;
    @Column('boolean') draft;
    @Column('int') rank;
    @Column('int', { nullable }) authorId;
    @ManyToOne(() => Worker, (worker) => worker.stories) author;
    @OneToMany(() => Note, (note) => note.story) notes;
    @ManyToMany(() => Topic) @JoinTable() topics;
  }
  @ChildEntity()
  class Memo extends Story {
    @Column('boolean') sealed;
  }
  @Entity()
  class Note {
    @PrimaryColumn('int') id;
    @Column('text') text;
    @Column('int') writerId;
    @ManyToOne(() => Story, (story) => story.notes) story;
    @ManyToOne(() => Worker, (worker) => worker.notes, { eager: true }) writer;
  }
  @Entity()
  class Topic {
    @PrimaryColumn('int') id;
    @Column('text') label;
    @Column('boolean') banned;
    @AfterLoad() censor() {
      if (this.banned) this.label = 'banned';
    }
  }
  @ViewEntity({ expression: 'SELECT 1 AS total, 0 AS parity UNION ALL SELECT 1, 1 UNION ALL SELECT 2, 1' })
  class Tally {
    @ViewColumn() total;
    @ViewColumn() parity;
  }
  return { org: Org, worker: Worker, story: Story, memo: Memo, note: Note, topic: Topic, tally: Tally };
}

export async function openTypeOrmWorld(typeorm, connect) {
  const entities = entitiesOf(typeorm);
  const { manager } = await connect(Object.values(entities));
  const save = (kind, row) => manager.save(entities[kind], row);
  for (const kind of ['org', 'topic']) await save(kind, structuredClone(ROWS[kind]));
  for (const row of ROWS.worker)
    await save('worker', { ...richWorker(row), org: row.orgCode && { code: row.orgCode } });
  for (const row of ROWS.story) {
    const topics = TOPICS_OF[row.id].map((id) => ({ id }));
    await save(memoOf(row) ? 'memo' : 'story', { ...row, ...memoOf(row), topics });
  }
  for (const row of ROWS.note) await save('note', { ...row, story: { id: row.storyId } });

  let finds = 0;
  return {
    subclasses: { story: entities.memo },
    find(kind, fields = undefined) {
      const repository = manager.getRepository(entities[kind]);
      // Every other query is a page, which TypeORM loads in another way.
      return repository.find(fields && { ...toTypeOrm(fields, repository), take: finds++ % 2 ? 10 : undefined });
    },
  };
}
