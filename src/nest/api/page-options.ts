import { PolicyError, rejectUnknownOptions } from '../../errors.js';
import { parseSort, type SortKey } from '../../fieldset/index.js';
import { namesOfPath } from '../../selection/index.js';
import { isPlainObject } from '../../utils.js';

/**
 * What clients may sort and filter a page by, and how long it may be. Paths use the policy's public names. A viewer
 * can use only those of them that the policy lets that viewer see.
 *
 * @example
 * const page: PageOptions = { sort: ['title'], filter: ['title', 'author.name'], defaultSort: '-title', maxLimit: 50 };
 */
export interface PageOptions {
  /**
   * The fields that `?sort=` may name. Each is a column of the record itself.
   *
   * @default []
   */
  sort?: readonly string[];
  /**
   * The paths that `?filter[path]=` may name. A path may cross relations, as `author.name` does.
   *
   * @default []
   */
  filter?: readonly string[];
  /**
   * The order where the client asks for none, such as `'-createdAt,title'`. It also breaks the ties of the client's
   * order, and the primary key breaks those that are left. Its fields need not be listed in `sort`.
   */
  defaultSort?: string;
  /**
   * The number of records in a page where the client sends no `limit`.
   *
   * @default 20, or `maxLimit` if that is lower
   */
  defaultLimit?: number;
  /**
   * The highest `limit` that a client may send. A higher one gets a 400.
   *
   * @default 100
   */
  maxLimit?: number;
}

/** The `page` option once it is checked, with its defaults filled in. */
export interface PageSettings {
  readonly sort: readonly string[];
  readonly filter: readonly string[];
  readonly defaultSort: readonly SortKey[];
  readonly defaultLimit: number;
  readonly maxLimit: number;
}

/** The key of a page's envelope that holds the records. */
export const PAGE_ITEMS = 'items';

/** The query parameters that belong to the library on a route with `page`. */
export const PAGE_PARAMS: readonly string[] = ['filter', 'sort', 'limit', 'offset'];

const DEFAULT_LIMIT = 20;
const MAX_LIMIT = 100;

/** Whether a client could write it between the brackets of `filter[…]`. */
function isFilterPath(path: unknown): path is string {
  return namesOfPath(path) !== undefined && !/[[\]]/.test(path as string);
}

/** Whether `?sort=` would read it as one ascending key. */
function isSortPath(path: unknown): path is string {
  return namesOfPath(path) !== undefined && parseSort(path as string)[0]?.path === path;
}

function readPaths(option: string, given: unknown, isPath: (path: unknown) => path is string): string[] {
  if (given === undefined) return [];
  if (Array.isArray(given) && given.every(isPath)) return [...new Set(given)];
  throw new PolicyError(`The option \`page.${option}\` must be a list of public paths, such as ['title', 'status'].`);
}

function readDefaultSort(given: unknown): SortKey[] {
  if (given === undefined) return [];
  const keys = typeof given === 'string' ? parseSort(given) : [];
  const paths = new Set(keys.map(({ path }) => path).filter(isSortPath));
  if (keys.length > 0 && paths.size === keys.length) return keys;
  throw new PolicyError("The option `page.defaultSort` must name each of its fields once, as '-createdAt,title' does.");
}

function readLimit(option: string, given: unknown, fallback: number): number {
  if (given === undefined) return fallback;
  if (typeof given === 'number' && Number.isSafeInteger(given) && given >= 1) return given;
  throw new PolicyError(`The option \`page.${option}\` must be a whole number of 1 or more.`);
}

/** Checks the shape of `@Serialize`'s option `page`. Its paths are checked at boot, when the policies can be resolved. */
export function readPageOptions(page: unknown): PageSettings | undefined {
  if (page === undefined) return undefined;
  const options = page === true ? {} : page;
  if (!isPlainObject(options)) {
    throw new PolicyError("The option `page` must be true, or options such as { sort: ['title'] }.");
  }
  rejectUnknownOptions('The option `page`', options, ['sort', 'filter', 'defaultSort', 'defaultLimit', 'maxLimit']);

  const maxLimit = readLimit('maxLimit', options.maxLimit, MAX_LIMIT);
  const defaultLimit = readLimit('defaultLimit', options.defaultLimit, Math.min(DEFAULT_LIMIT, maxLimit));
  if (defaultLimit > maxLimit) {
    throw new PolicyError(`The option \`page.defaultLimit\` is above \`page.maxLimit\`, which is ${maxLimit}.`);
  }
  return {
    sort: readPaths('sort', options.sort, isSortPath),
    filter: readPaths('filter', options.filter, isFilterPath),
    defaultSort: readDefaultSort(options.defaultSort),
    defaultLimit,
    maxLimit,
  };
}
