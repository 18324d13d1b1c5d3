// Turns sort keys into an order that no hidden value can shape.
import { FieldsError } from '../../errors.js';
import { type FieldsetNode, type SortKey, unknownPagePath } from '../../fieldset/index.js';
import { namesOfPath } from '../../selection/index.js';
import { type Condition, negate } from './condition.js';
import { refuseField, storedFor } from './stored-field.js';
import type { Column, Table } from './table.js';
import type { Visibility } from './visibility.js';

export interface OrderBy {
  readonly column: Column;
  readonly descending: boolean;
}

export const ascending = (columns: readonly Column[]): OrderBy[] =>
  columns.map((column) => ({ column, descending: false }));

/** Some of the records, and their order among themselves. */
export interface SortedGroup {
  readonly where: Condition;
  readonly sort: readonly OrderBy[];
}

interface SortColumn {
  readonly column: Column;
  /** The records on which the viewer sees its true value. */
  readonly shownOn: Condition;
}

/** Undefined where the viewer can never see the field. */
function sortColumnOf(path: string, node: FieldsetNode, table: Table, visibility: Visibility): SortColumn | undefined {
  const [name = ''] = namesOfPath(path) ?? [];
  let column: Column | undefined;
  const shownOn = visibility.byClass(node.everything, table, (plan) => {
    const entry = plan?.entry(name);
    if (!plan || !entry) return false;
    const stored = storedFor(plan, entry, table);
    if (stored.kind !== 'column' || stored.isList) return refuseField(plan, entry, 'holds no single value');
    if (column && column.path !== stored.path) return refuseField(plan, entry, 'has several sources');
    column = stored;
    return visibility.ofField(entry, table, plan);
  });
  return column && { column, shownOn };
}

/**
 * One group of all the records, or two: those that show the first key, and then the rest. Not every ORM has `CASE WHEN`.
 * A mistake in the client's `sort` is refused, and a key of the app's `defaultSort` is skipped instead.
 */
export function sortedGroups(
  { sort, defaultSort }: { sort: readonly SortKey[]; defaultSort: readonly SortKey[] },
  node: FieldsetNode,
  table: Table,
  visibility: Visibility,
): SortedGroup[] {
  const keys: OrderBy[] = [];
  let first: (OrderBy & SortColumn) | undefined;
  for (const [index, { path, descending }] of [...sort, ...defaultSort].entries()) {
    const isClients = index < sort.length;
    const found = sortColumnOf(path, node, table, visibility);
    if (!found && isClients) throw unknownPagePath('sort', path);
    if (!found || found.shownOn === false) continue;
    if (found.shownOn === true) keys.push({ column: found.column, descending });
    else if (isClients && index > 0) {
      throw new FieldsError('FIELDS_SYNTAX', `Only some records show "${path}", so it must be the first key of sort.`);
    } else if (!first && keys.length === 0) first = { ...found, descending };
  }
  keys.push(...ascending(table.primaryKey));
  if (!first) return [{ where: true, sort: withoutRepeats(keys) }];
  return [
    { where: first.shownOn, sort: withoutRepeats([first, ...keys]) },
    { where: negate(first.shownOn), sort: withoutRepeats(keys) },
  ];
}

function withoutRepeats(keys: readonly OrderBy[]): OrderBy[] {
  return keys.filter(({ column }, index) => keys.findIndex((key) => key.column.path === column.path) === index);
}
