import { definePolicy } from 'nestjs-fieldsets/core';
import { findPage } from 'nestjs-fieldsets/orm';
import { respond } from '../../support/helpdesk/respond';

/** The page that a policy with these fields gives. The other options are the rule, the viewer, the page's and the finder's. */
export function pageOf(source, fields, { allow, viewer, where, lists, ...page } = {}) {
  const policy = definePolicy({ name: 'row', ...(allow && { allow }), fields });
  return respond(policy, (fieldset) => findPage(fieldset, source, { where, lists }), { page, viewer });
}

/** The ids on that page, where the policy also lists what is filtered or sorted by. */
export async function idsOf(source, options) {
  const names = [...Object.keys(options.filter ?? {}), options.sort?.replace('-', '') ?? 'id', 'id'];
  const { items, total } = await pageOf(source, Object.fromEntries(names.map((name) => [name, true])), options);
  expect(total).toBe(items.length);
  return items.map(({ id }) => id);
}

/** A field whose records show these fields. */
export const nested = (fields, allow = undefined) => ({
  policy: definePolicy({ name: 'related', ...(allow && { allow }), fields }),
});
