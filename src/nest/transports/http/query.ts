// Reads our parameters from the raw URL, and takes them out of the query that the app's parser made.
import qs from 'qs';
import { FieldsError } from '../../../errors.js';
import { NO_SELECTION, parseSelection, type Selection } from '../../../selection/index.js';
import type { Engine } from '../../../serialize/index.js';
import { type Dictionary, isObject, put, remember } from '../../../utils.js';

// `depth: 0` keeps the brackets in the key. Left to itself, qs would drop `fields[constructor]`,
// and make a mixed array of `fields=a&fields[user]=b`.
const QS_OPTIONS = { depth: 0, plainObjects: true, allowPrototypes: true };

export type QueryPair = readonly [key: string, value: string];

/** Whether the key is the parameter's name, alone or with brackets after it. */
function isSpelling(key: string, param: string): boolean {
  return key.startsWith(param) && (key.length === param.length || key[param.length] === '[');
}

/**
 * Percent-decodes as qs does. The key ends in "]" because qs splits a pair at its first "]=", even one in the value.
 */
function decode(raw: string): string {
  return qs.parse(`v]=${raw}`, QS_OPTIONS)['v]'] as string;
}

/**
 * A pair's key and value, if it is a spelling of the parameter. Pairs are read singly, so qs's limit on their number
 * never applies.
 */
function readPair(pair: string, param: string): QueryPair | undefined {
  const equals = pair.indexOf('=');
  const rawKey = equals < 0 ? pair : pair.slice(0, equals);
  const rawValue = equals < 0 ? '' : pair.slice(equals + 1);
  if (!isSpelling(rawKey, param) && !/[%+]/.test(rawKey)) return undefined;
  if (!/[%+]/.test(pair)) return [rawKey, rawValue];

  const key = rawKey === param ? param : decode(rawKey);
  return isSpelling(key, param) ? [key, decode(rawValue)] : undefined;
}

function pairsOf(url: string): string[] {
  const start = url.indexOf('?');
  if (start < 0) return [];
  const end = url.indexOf('#', start);
  return url.slice(start + 1, end < 0 ? undefined : end).split('&');
}

/** The decoded pairs of every spelling of one parameter, in their order. */
export function pairsIn(url: string, param: string): QueryPair[] {
  return pairsOf(url)
    .map((pair) => readPair(pair, param))
    .filter((pair) => pair !== undefined);
}

/** Reads the selection from the raw URL, so that the app's query parser changes nothing. */
export function selectionInUrl(url: string, param: string, engine: Engine): Selection {
  const list: string[] = [];
  let types: Map<string, string[]> | undefined;
  for (const [key, value] of pairsIn(url, param)) {
    const index = key === param ? '' : /^\[([^[\]]*)\]$/.exec(key.slice(param.length))?.[1];
    if (index === undefined) {
      throw new FieldsError(
        'FIELDS_SYNTAX',
        `Expected ${param}=, ${param}[]= or ${param}[type]=, with one pair of brackets at most.`,
      );
    }
    if (/^\d*$/.test(index)) list.push(value);
    else remember((types ??= new Map<string, string[]>()), index, () => []).push(value);
  }
  if (types || list.length > 1) return parseSelection(list, engine.limits, types);
  return list[0] === undefined ? NO_SELECTION : engine.selections.parse(list[0]);
}

export function urlWithout(url: string, param: string): string {
  const others = pairsOf(url).filter((pair) => !readPair(pair, param));
  return `${url.split('?', 1)[0]}?${others.join('&')}`;
}

/** Takes every spelling of the parameters out of `request.query`, so that a validating pipe doesn't meet them. */
export function removeFromQuery(request: { query?: unknown }, params: readonly string[]): void {
  const { query } = request;
  if (!isObject(query)) return;
  const rest: Dictionary = Object.getPrototypeOf(query) === null ? (Object.create(null) as Dictionary) : {};
  for (const key of Object.keys(query)) {
    if (!params.some((param) => isSpelling(key, param))) put(rest, key, query[key]);
  }
  // In Express 5 `query` is a getter that parses anew each time.
  if (Object.hasOwn(request, 'query') && Reflect.set(request, 'query', rest)) return;
  Object.defineProperty(request, 'query', { value: rest, writable: true, configurable: true, enumerable: true });
}
