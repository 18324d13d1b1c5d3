// The rows of a small helpdesk, which each ORM's tests store in tables of their own.
//
// org      id, name                                    members → person[]
// person   id, name, email?, orgId?                    org
// ticket   id, subject, status (enum), priority?, dueAt?, price? (decimal), urgent, code?, orgId?, requesterId?
//          org, requester, replies[], watchers[], tags[] (many-to-many, through ticketTag)
// reply    id, body, internal, ticketId, authorId?     ticket, author
// watcher  ticketId and userId (a composite key), muted
// tag      id (uuid), label, secret

/** In alphabetical order, so that every database sorts them alike. */
export const STATUSES = ['closed', 'draft', 'open'];
export const WORDS = ['ant', 'bee', 'beetle', 'cat'];
/** Text that a lenient collation, a LIKE or a regular expression would take for other text. */
export const CODES = ['ab', 'AB', 'ab ', 'a%', 'a_', 'a.', 'a\\', "a'", '', '1', '01', 'é😀'];
export const DATES = [0, 1, 1000, 86_400_000].map((offset) => new Date(Date.UTC(2024, 0, 1) + offset));
export const PRICES = [0, 0.5, 5, 5.25];
export const uuidOf = (number) => `0000000${number}-aaaa-4aaa-8aaa-aaaaaaaaaaaa`;

/** A seeded source of choices. */
export function randomOf(seed) {
  let state = seed * 7919 + 1;
  const next = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  const int = (below) => Math.floor(next() * below);
  const pick = (items) => items[int(items.length)];
  const chance = (share) => next() < share;
  const times = (most, make) => Array.from({ length: int(most + 1) }, make);
  for (let skipped = 0; skipped < 5; skipped++) next();
  return { int, pick, chance, times, orNull: (value) => (chance(0.25) ? null : value) };
}

export const ROW_MAKERS = {
  org: ({ pick }) => ({ name: pick(WORDS) }),
  person: ({ pick, orNull, int }) => ({ name: pick(WORDS), email: orNull(pick(CODES)), orgId: orNull(1 + int(3)) }),
  ticket: ({ pick, orNull, int, chance }) => ({
    subject: pick(WORDS),
    status: pick(STATUSES),
    priority: orNull(int(4)),
    dueAt: orNull(pick(DATES)),
    price: orNull(pick(PRICES)),
    urgent: chance(0.5),
    code: orNull(pick(CODES)),
    orgId: orNull(1 + int(3)),
    requesterId: orNull(1 + int(4)),
  }),
  reply: ({ pick, orNull, int, chance }) => ({
    body: pick(WORDS),
    internal: chance(0.4),
    ticketId: 1 + int(14),
    authorId: orNull(1 + int(4)),
  }),
  tag: ({ pick, chance }) => ({ label: pick(WORDS), secret: chance(0.4) }),
};

/** The tables are in an order in which they can be inserted. Rows are not in the order of their keys. */
export function randomData(random) {
  const rows = (table, count, idOf = (number) => number) =>
    Array.from({ length: count }, (_, index) => ({ id: idOf(count - index), ...ROW_MAKERS[table](random) }));
  const pairs = (others, share, make) =>
    Array.from({ length: 14 }, (_, index) =>
      others.filter(() => random.chance(share)).map((other) => make(index + 1, other)),
    ).flat();
  return {
    org: rows('org', 3),
    person: rows('person', 4),
    ticket: rows('ticket', 14),
    reply: rows('reply', 30),
    watcher: pairs([4, 3, 2, 1], 0.3, (ticketId, userId) => ({ ticketId, userId, muted: random.chance(0.4) })),
    tag: rows('tag', 4, uuidOf),
    ticketTag: pairs([4, 3, 2, 1].map(uuidOf), 0.4, (ticketId, tagId) => ({ ticketId, tagId })),
  };
}

/** The tickets with all their relations, each list in the order of its key. */
export function linked(data) {
  const byKey = (a, b) => ((a.id ?? a.userId) < (b.id ?? b.userId) ? -1 : 1);
  const { org, person, ticket, reply, watcher, tag } = Object.fromEntries(
    Object.entries(data).map(([table, rows]) => [table, rows.map((row) => ({ ...row })).sort(byKey)]),
  );
  const one = (rows, id) => rows.find((row) => row.id === id) ?? null;
  for (const row of org) row.members = person.filter(({ orgId }) => orgId === row.id);
  for (const row of person) row.org = one(org, row.orgId);
  for (const row of reply) Object.assign(row, { ticket: one(ticket, row.ticketId), author: one(person, row.authorId) });
  return ticket.map((row) =>
    Object.assign(row, {
      org: one(org, row.orgId),
      requester: one(person, row.requesterId),
      replies: reply.filter(({ ticketId }) => ticketId === row.id),
      watchers: watcher.filter(({ ticketId }) => ticketId === row.id),
      tags: tag.filter(({ id }) => data.ticketTag.some((pair) => pair.ticketId === row.id && pair.tagId === id)),
    }),
  );
}
