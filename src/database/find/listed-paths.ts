// The boot knows no schema, so it lets a route list a filter that no query can serve, such as a column with a
// transformer. Such a mistake fails the route's first request, and doesn't wait for a client to type that filter.
import { FieldsError } from '../../errors.js';
import type { FieldsetNode, ListedPaths } from '../../fieldset/index.js';
import { remember } from '../../utils.js';
import { filterCondition, sortedGroups, type Table, type Visibility } from '../conditions/index.js';

/** The names of the tables that have passed, by route and then by audience. */
const checked = new WeakMap<object, WeakMap<object, Set<string>>>();

/** A refusal is about one client's request, and says nothing against the route. */
function ignoringRefusals(build: () => unknown): void {
  try {
    build();
  } catch (error) {
    if (!(error instanceof FieldsError)) throw error;
  }
}

export function checkListedPaths(listed: ListedPaths, node: FieldsetNode, table: Table, visibility: Visibility): void {
  const byAudience = remember(checked, listed, () => new WeakMap<object, Set<string>>());
  const tables = remember(byAudience, node.audience, () => new Set<string>());
  if (tables.has(table.name)) return;

  for (const path of listed.filter) {
    ignoringRefusals(() => filterCondition({ path, operator: 'null', values: ['true'] }, node, table, visibility));
  }
  for (const path of listed.sort) {
    ignoringRefusals(() =>
      sortedGroups({ sort: [{ path, descending: false }], defaultSort: [] }, node, table, visibility),
    );
  }
  tables.add(table.name);
}
