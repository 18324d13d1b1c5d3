// What a client asks of a route that has the `page` option. nest/ reads it from the URL, and database/ makes a query of it.
import { FieldsError } from '../errors.js';
import type { Fieldset } from '../policy/index.js';

export type FilterOperator = 'eq' | 'ne' | 'in' | 'gt' | 'gte' | 'lt' | 'lte' | 'contains' | 'startsWith' | 'null';

export interface Filter {
  /** One of the public paths that the route lists. */
  readonly path: string;
  readonly operator: FilterOperator;
  /** The client's text, since only the column's type says what it means. Only `in` has more than one. */
  readonly values: readonly string[];
}

export interface SortKey {
  /** A public name of the record's own. */
  readonly path: string;
  readonly descending: boolean;
}

export interface PageRequest {
  readonly filters: readonly Filter[];
  readonly sort: readonly SortKey[];
  readonly defaultSort: readonly SortKey[];
  readonly limit: number;
  readonly offset: number;
}

/** All the paths that a route lets clients filter and sort by. */
export interface ListedPaths {
  readonly filter: readonly string[];
  readonly sort: readonly string[];
}

/** What a finder needs to know of the route that it runs in. */
export interface RouteRequest {
  /** What `@Fields()` gives. The page is about these records, and not about any below them. */
  readonly fields: Fieldset;
  readonly page: PageRequest | undefined;
  /** It is the same object for each of the route's requests. */
  readonly listed?: ListedPaths;
  /** The route has `replyAs`, so its viewer isn't known until the handler has run. */
  readonly repliesAsOther: boolean;
  /** Set by `findPage` and `resolveWhere`, so that a handler which ignores the page can be warned. */
  wasPageRead: boolean;
}

/** Reads `-priority,id`. A name is empty where the text has none, and the caller refuses that. */
export function parseSort(text: string): SortKey[] {
  return text.split(',').map((key) => {
    const descending = key.trim().startsWith('-');
    return { path: key.trim().slice(descending ? 1 : 0), descending };
  });
}

/** The refusal is the same for a name that isn't listed and for one that this viewer can never see. */
export function unknownPagePath(parameter: 'filter' | 'sort', path: string): FieldsError {
  return new FieldsError('FIELDS_UNKNOWN', `Unknown field in ${parameter}: "${path}".`, { unknown: [path] });
}
