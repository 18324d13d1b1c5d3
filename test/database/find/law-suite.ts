// The law of pages: the answer is what the client would get if it were sent every record that it may see, and then
// filtered, sorted and paged them itself. Each ORM runs this suite on a helpdesk of its own, which has:
//
//   tickets                        the source for the finders
//   store(data)                    replaces all rows with those of helpdesk/data.ts
//   nullsAreLeast, likeIgnoresCase the database's own ways
//   whereAny(...choices)           an OR of `{ column: value }` objects, in the ORM's form
//   idsWhere(where)                the ids of the tickets that match what `resolveWhere` gave
//   inTransaction(work)            calls `work(tickets, update)` in one, where `update(id, values)` changes a ticket
//   usage()                        the queries that were run and the rows that they gave, so far
//   close()
import { inspect } from 'node:util';
import { findPage, resolveWhere } from 'nestjs-fieldsets/orm';
import { randomCase, toPolicy } from '../../support/helpdesk/cases';
import { linked, randomData, randomOf, ROW_MAKERS } from '../../support/helpdesk/data';
import { expectedPage, viewsOf } from '../../support/helpdesk/oracle';
import { respond } from '../../support/helpdesk/respond';

const CASES = Number(process.env.LAW_CASES ?? 80);

const printSort = (keys) => keys.map(({ path, descending }) => (descending ? '-' : '') + path).join(',');

/** The page, or the code of its refusal. */
function ask(helpdesk, given, hot = false) {
  const { policies, viewer, selected, page, replies } = given;
  const lists = replies && { replies: { sort: printSort(replies.sort) || undefined, limit: replies.limit } };
  const handler = (fields) => findPage(fields, helpdesk.tickets, { lists });
  return respond(toPolicy(policies), handler, { viewer, fields: selected.join(), page, hot }).catch((error) => {
    if (error.name === 'FieldsError') return error.code;
    throw new Error(`${error.stack}\nin ${inspect(given, { depth: null })}`);
  });
}

const subsetsOf = (keys) => keys.reduce((subsets, key) => subsets.flatMap((some) => [[...some, key], some]), [[]]);

/** A key of the app's own may be skipped, but only if its field has a rule and it doesn't come first. */
function usableKeys(clients, apps, { fields }) {
  const maySkip = (key, index) => fields[key.path].allow && clients.length + index > 0;
  const keeps = (some) => apps.every((key, index) => some.includes(key) || maySkip(key, index));
  return subsetsOf(apps)
    .filter(keeps)
    .map((some) => [...clients, ...some]);
}

function expectedPages(tickets, given, helpdesk) {
  const { page, policies, replies } = given;
  return usableKeys(page.sort, page.defaultSort, policies.ticket).flatMap((ofPage) =>
    usableKeys([], replies?.sort ?? [], policies.reply).map((ofReplies) =>
      expectedPage(tickets, given, { page: ofPage, replies: ofReplies }, helpdesk),
    ),
  );
}

/** A refusal needs a cause in the policy: a field that the viewer sees nowhere, or a later sort key that has a rule. */
function isJustified(code, tickets, given) {
  const { page, policies } = given;
  if (code === 'FIELDS_SYNTAX') return page.sort.slice(1).some(({ path }) => policies.ticket.fields[path].allow);
  const isSeen = (value, [name, ...rest]) =>
    name === undefined ? value !== undefined : [value ?? []].flat().some((one) => isSeen(one[name], rest));
  const views = viewsOf(tickets, 'ticket', given);
  return (
    code === 'FIELDS_UNKNOWN' && [...page.filters, ...page.sort].some(({ path }) => !isSeen(views, path.split('.')))
  );
}

/** Changes values and adds records, and keeps each change that the viewer can't see. */
function withHiddenChanges(data, given, random) {
  const visible = (some) => JSON.stringify(viewsOf(linked(some), 'ticket', given));
  const before = visible(data);
  let changed = data;
  for (let attempt = 0; attempt < 60; attempt++) {
    const table = random.pick(['person', 'ticket', 'ticket', 'reply', 'tag']);
    const rows = changed[table];
    const values = ROW_MAKERS[table](random);
    const [row, column] = [random.pick(rows), random.pick(Object.keys(values))];
    const adds = table !== 'tag' && random.chance(0.3);
    const next = adds
      ? [...rows, { id: 100 + attempt, ...values }]
      : rows.map((one) => (one === row ? { ...one, [column]: values[column] } : one));
    if (visible({ ...changed, [table]: next }) === before) changed = { ...changed, [table]: next };
  }
  return changed;
}

export function describeLaw(helpdeskOf) {
  it.each([1, 2, 3])('gives the page that a client would make of all that it may see (seed %i)', async (seed) => {
    const [helpdesk, random] = [helpdeskOf(), randomOf(seed)];
    const data = randomData(random);
    const tickets = linked(data);
    await helpdesk.store(data);
    let pagesWithItems = 0;
    for (let index = 0; index < CASES; index++) {
      const given = randomCase(random);
      const answer = await ask(helpdesk, given, index % 2 === 0);
      const described = inspect(given, { depth: null, breakLength: Infinity, compact: true });
      if (typeof answer === 'string') {
        expect([described, answer, isJustified(answer, tickets, given)]).toEqual([described, answer, true]);
        continue;
      }
      const pages = expectedPages(tickets, given, helpdesk);
      const expected = pages.find((page) => JSON.stringify(page) === JSON.stringify(answer)) ?? pages[0];
      expect([described, answer]).toEqual([described, expected]);
      if (answer.items.length > 0) pagesWithItems++;
    }
    expect(pagesWithItems).toBeGreaterThan(CASES / 4);
  });

  it('changes no response when hidden values change and hidden records are added', async () => {
    const [helpdesk, random] = [helpdeskOf(), randomOf(4)];
    for (let index = 0; index < CASES / 5; index++) {
      const [data, given] = [randomData(random), randomCase(random)];
      const changed = withHiddenChanges(data, given, random);
      expect(changed).not.toEqual(data);
      await helpdesk.store(data);
      const before = await ask(helpdesk, given);
      await helpdesk.store(changed);
      expect(await ask(helpdesk, given)).toEqual(before);
    }
  });

  it("gives the same records through resolveWhere, and ANDs the app's own OR", async () => {
    const [helpdesk, random] = [helpdeskOf(), randomOf(5)];
    const data = randomData(random);
    await helpdesk.store(data);
    const where = helpdesk.whereAny({ status: 'open' }, { urgent: true, orgId: 1 });
    const tickets = linked(data).filter(({ status, urgent, orgId }) => status === 'open' || (urgent && orgId === 1));
    for (let index = 0; index < CASES / 2; index++) {
      const drawn = randomCase(random);
      const given = {
        ...drawn,
        selected: ['id'],
        page: { ...drawn.page, sort: [], defaultSort: [], limit: 99, offset: 0 },
      };
      let resolved;
      const handler = async (fields) => {
        resolved = await helpdesk.idsWhere(await resolveWhere(fields, helpdesk.tickets, { where }));
        return findPage(fields, helpdesk.tickets, { where });
      };
      const answer = await respond(toPolicy(given.policies), handler, { ...given, fields: 'id' }).catch(
        (error) => error,
      );
      if (answer.code === 'FIELDS_UNKNOWN') continue;
      expect(answer).toEqual(expectedPage(tickets, given, { page: [], replies: [] }, helpdesk));
      expect(resolved.sort((a, b) => a - b)).toEqual(answer.items.map(({ id }) => id));
    }
  });
}
