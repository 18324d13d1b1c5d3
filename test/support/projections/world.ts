/** One small database, which each ORM's tests store in their own way. */

const range = (count) => Array.from({ length: count }, (_, index) => index + 1);

export const ROWS = {
  org: range(2).map((id) => ({ id, code: `c${id}`, name: `org ${id}`, stealth: id === 1, bossId: id })),
  worker: range(4).map((id) => ({
    id,
    name: `worker ${id}`,
    shy: id % 2 === 0,
    prefs: { theme: id < 3 ? 'dark' : 'light' },
    orgCode: [null, 'c1', 'c1', 'c2', null][id],
    managerId: [null, null, 1, 2, 1][id],
  })),
  story: range(5).map((id) => ({
    id,
    title: `story ${id}`,
    draft: id % 3 === 0,
    rank: 9 - id,
    authorId: [null, 1, 1, 3, 2, null][id],
  })),
  note: range(4).map((id) => ({ id, text: `note ${id}`, storyId: [null, 1, 1, 2, 4][id], writerId: 5 - id })),
  topic: range(3).map((id) => ({ id, label: `topic ${id}`, banned: id === 2 })),
};

export const TOPICS_OF = { 1: [1, 2], 2: [2], 3: [], 4: [1, 2, 3], 5: [] };

/** The value of every column that an ORM hides. */
export const SECRET = 'hidden-value';

const one = (to, matches) => ({ to, matches, many: false });
const many = (to, matches) => ({ to, matches, many: true });

/**
 * For each kind of record: its `columns`, those of them that hold `ids`, and its `relations`. An ORM's tests add what it
 * has beside: `hidden` columns, `embedded` records, and the columns of a `subclass`.
 */
export const KINDS = {
  org: {
    columns: ['id', 'name', 'stealth', 'bossId'],
    ids: ['id', 'bossId'],
    relations: { workers: many('worker', (org, worker) => worker.orgCode === org.code) },
  },
  worker: {
    columns: ['id', 'name', 'shy', 'managerId'],
    json: { prefs: 'theme' },
    ids: ['id', 'managerId'],
    relations: {
      org: one('org', (worker, org) => worker.orgCode === org.code),
      manager: one('worker', (worker, other) => worker.managerId === other.id),
      stories: many('story', (worker, story) => story.authorId === worker.id),
      notes: many('note', (worker, note) => note.writerId === worker.id),
    },
  },
  story: {
    columns: ['id', 'title', 'draft', 'authorId'],
    ids: ['authorId'],
    relations: {
      author: one('worker', (story, worker) => story.authorId === worker.id),
      notes: many('note', (story, note) => note.storyId === story.id),
      topics: many('topic', (story, topic) => TOPICS_OF[story.id].includes(topic.id)),
    },
  },
  note: {
    columns: ['id', 'text', 'writerId'],
    ids: ['writerId'],
    relations: {
      story: one('story', (note, story) => note.storyId === story.id),
      writer: one('worker', (note, worker) => note.writerId === worker.id),
    },
  },
  topic: { columns: ['id', 'label', 'banned'], ids: ['id'], relations: {} },
};

/** The same, with an address inside each worker, columns that are hidden, and a subclass of stories. */
export const RICH_KINDS = {
  ...KINDS,
  worker: { ...KINDS.worker, hidden: ['pin'], embedded: { address: 'address' } },
  address: { columns: ['city', 'keeperId'], hidden: ['doorCode'], ids: ['keeperId'], relations: {}, isEmbedded: true },
  story: { ...KINDS.story, subclass: ['sealed'] },
};

export const richWorker = (row) => ({
  ...row,
  pin: SECRET,
  address: { doorCode: SECRET, city: row.id === 3 ? null : `city ${row.id}`, keeperId: row.id === 3 ? null : 1 },
});

/** The columns of a story that is an instance of the subclass. */
export const memoOf = ({ id }) => (id % 2 === 0 || id === 1 ? { sealed: id === 2 } : undefined);

/** Gives each whole record all its relations, so that any path can be followed from it without a query. */
export function link(kinds, loaded) {
  const rowOf = (kind, record) => ROWS[kind].find(({ id }) => id === Number(record.id));
  for (const [kind, records] of Object.entries(loaded)) {
    for (const [name, { to, matches, many }] of Object.entries(kinds[kind].relations)) {
      for (const record of records) {
        const found = loaded[to].filter((other) => matches(rowOf(kind, record), rowOf(to, other)));
        Object.defineProperty(record, name, { value: many ? found : (found[0] ?? null), enumerable: true });
      }
    }
  }
  return loaded;
}
