// Reads `filter[…]`, `sort`, `limit` and `offset`. Values stay text: only a finder knows the type of a column.
import { FieldsError } from '../../../errors.js';
import {
  type FieldsetNode,
  type Filter,
  type FilterOperator,
  type PageRequest,
  parseSort,
  type SortKey,
  stepInto,
  unknownPagePath,
} from '../../../fieldset/index.js';
import { namesOfPath } from '../../../selection/index.js';
import { remember } from '../../../utils.js';
import type { PageSettings } from '../../api/page-options.js';
import { pairsIn, type QueryPair } from './query.js';

const OPERATORS: readonly FilterOperator[] = [
  'eq',
  'ne',
  'in',
  'gt',
  'gte',
  'lt',
  'lte',
  'contains',
  'startsWith',
  'null',
];

const MAX_FILTERS = 32;
const MAX_IN_VALUES = 1000;
/** Every driver takes a 32-bit number. */
const MAX_OFFSET = 2 ** 31 - 1;

// Clients such as axios and qs write the items of a list as `key[]=` or `key[0]=`.
const FILTER_KEY = /^filter\[(?<path>[^[\]]+)\](?:\[(?<operator>[^[\]]+)\](?<index>\[\d*\])?)?$/;
const SORT_KEY = /^sort(?:\[\d*\])?$/;

/** Whether this viewer may name the path. */
type IsOffered = (path: string) => boolean;

/** One `filter[path][operator]=value` of the URL. */
interface FilterPair {
  readonly path: string;
  readonly operator: FilterOperator;
  readonly value: string;
  /** It is written as one item of a list, so a comma in it is a part of the value. */
  readonly isItem: boolean;
}

const malformed = (message: string): FieldsError => new FieldsError('FIELDS_SYNTAX', message);
const tooMuch = (message: string): FieldsError => new FieldsError('FIELDS_LIMIT', message);

function readFilterPair([key, value]: QueryPair, isOffered: IsOffered): FilterPair {
  const { path, operator: name = 'eq', index } = FILTER_KEY.exec(key)?.groups ?? {};
  if (path === undefined) throw malformed('Expected filter[field]= or filter[field][operator]=.');
  const operator = OPERATORS.find((known) => known === name);
  // Clients such as qs write a nested object so. Only a viewer who may use the dotted path is told of it.
  if (!operator && isOffered(`${path}.${name}`)) throw malformed(`Write ${key} as filter[${path}.${name}].`);
  if (!isOffered(path)) throw unknownPagePath('filter', path);

  if (!operator) throw malformed(`Unknown operator in ${key}. Use one of: ${OPERATORS.join(', ')}.`);
  if (index && operator !== 'in') throw malformed(`${key} is a list, which only the operator "in" takes.`);
  if (operator === 'null' && value !== 'true' && value !== 'false') throw malformed(`${key} must be true or false.`);
  // PostgreSQL fails a query that holds one, even as a bound value.
  if (value.includes('\0')) throw malformed(`The value of ${key} has a null character.`);
  return { path, operator, value, isItem: index !== undefined };
}

/** All the `[in]` pairs of one path make one filter. Only a lone one is split at its commas. */
function joinInPairs(path: string, pairs: readonly FilterPair[]): Filter {
  const values = pairs.flatMap(({ value, isItem }) => (pairs.length > 1 || isItem ? value : value.split(',')));
  if (values.length > MAX_IN_VALUES) throw tooMuch(`filter[${path}][in] has more than ${MAX_IN_VALUES} values.`);
  return { path, operator: 'in', values };
}

function readFilters(url: string, isOffered: IsOffered): Filter[] {
  const filters: Filter[] = [];
  const inPairs = new Map<string, FilterPair[]>();
  for (const pair of pairsIn(url, 'filter')) {
    const read = readFilterPair(pair, isOffered);
    if (read.operator === 'in') remember(inPairs, read.path, () => []).push(read);
    else filters.push({ path: read.path, operator: read.operator, values: [read.value] });
    if (filters.length + inPairs.size > MAX_FILTERS) throw tooMuch(`The query has more than ${MAX_FILTERS} filters.`);
  }
  return [...filters, ...Array.from(inPairs, ([path, pairs]) => joinInPairs(path, pairs))];
}

function readSort(url: string, isOffered: IsOffered): SortKey[] {
  const keys: SortKey[] = [];
  for (const [name, text] of pairsIn(url, 'sort')) {
    for (const key of parseSort(text)) {
      const { path } = key;
      if (!SORT_KEY.test(name) || path === '') throw malformed('Expected sort=field or sort=-field,other.');
      if (!isOffered(path)) throw unknownPagePath('sort', path);
      if (keys.some((earlier) => earlier.path === path)) throw malformed(`sort has "${path}" more than once.`);
      keys.push(key);
    }
  }
  return keys;
}

function readNumber(url: string, param: string, min: number, max: number): number | undefined {
  const [pair, ...others] = pairsIn(url, param);
  if (!pair) return undefined;
  if (others.length > 0) throw malformed(`${param} is given more than once.`);
  const [key, text] = pair;
  if (key !== param || !/^\d+$/.test(text) || Number(text) < min) {
    throw malformed(`Expected ${param}= and a whole number of ${min} or more.`);
  }
  if (Number(text) > max) throw tooMuch(`${param} may be ${max} at most.`);
  return Number(text);
}

/** Whether the viewer is sent the path on some records at least, if only as a mask. The selection doesn't matter. */
function canEverSee(root: FieldsetNode, path: string): boolean {
  const reached = namesOfPath(path)?.reduce(stepInto, [root.everything]) ?? [];
  return reached.length > 0;
}

/**
 * Reads what a client asks of a page from the raw URL, so that the app's query parser changes nothing.
 *
 * @param root the fieldset of the route's records, for this viewer
 */
export function pageInUrl(url: string, page: PageSettings, root: FieldsetNode): PageRequest {
  // One test for both, so that no answer tells a forbidden name from one that doesn't exist.
  const among = (listed: readonly string[]) => (path: string) => listed.includes(path) && canEverSee(root, path);
  return {
    filters: readFilters(url, among(page.filter)),
    sort: readSort(url, among(page.sort)),
    defaultSort: page.defaultSort,
    // To some ORMs, a limit of 0 means none.
    limit: readNumber(url, 'limit', 1, page.maxLimit) ?? page.defaultLimit,
    offset: readNumber(url, 'offset', 0, MAX_OFFSET) ?? 0,
  };
}
