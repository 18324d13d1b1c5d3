// The page that every runner sends: 20 of an agent's tickets, the newest first, with the total.
import { allOf, definePolicy, is, not, owner, roleIn } from '../../dist/esm/entry/core.js';
import { findPage } from '../../dist/esm/entry/orm.js';
import { transformerDecorators } from '../../dist/esm/class-transformer/index.js';
import { Engine, ResponseContext } from '../../dist/esm/serialize/index.js';

export const VIEWER = { id: 1, roles: [], rolesIn: { 1: ['agent'] } };
export const LIMIT = 20;

/** @param id the property that holds a ticket's key */
export const policyOf = (id = 'id') =>
  definePolicy({
    name: 'ticket',
    allow: [owner('requesterId'), allOf(roleIn('orgId', 'agent'), not(is('status', 'draft')))],
    fields: {
      id: { from: id },
      subject: true,
      status: true,
      createdAt: true,
      requester: { policy: definePolicy({ name: 'person', fields: { name: true } }) },
      replies: { policy: definePolicy({ name: 'reply', allow: is('internal', false), fields: {} }), optIn: true },
      replyCount: { count: 'replies' },
    },
  });

const engine = new Engine({}, transformerDecorators());
const PAGE = { filters: [], sort: [{ path: 'createdAt', descending: true }], defaultSort: [], limit: LIMIT, offset: 0 };

/** Does what a route does once it has read the URL. */
export function ours(source, isNested, policy = policyOf()) {
  const fields = `id,subject,status,createdAt${isNested ? ',requester,replyCount' : ''}`;
  return async () => {
    const selection = engine.selections.parse(fields);
    const response = new ResponseContext(engine, { policy, viewer: VIEWER, selection, at: [['items']] });
    const route = { fields: response.fields, page: PAGE, repliesAsOther: false, wasPageRead: false };
    response.findings.route = route;
    return JSON.stringify(await response.serialize(await findPage(route.fields, source)));
  };
}

/** What a hand-written handler does with its rows. */
export function send(rows, total, countOf = undefined) {
  const items = rows.map((row) => ({
    id: row._id ?? row.id,
    subject: row.subject,
    status: row.status,
    createdAt: row.createdAt,
    ...(countOf && { requester: { name: row.requester.name }, replyCount: countOf(row) }),
  }));
  return JSON.stringify({ items, total, limit: LIMIT, offset: 0 });
}
