import { andThen, type Awaitable, type Dictionary, isObject, isThenable } from '../language.js';
import { type Access, isJoined, join, type Rule, type SimpleRule } from './rules.js';
import { idText } from './viewer.js';

/** Whether a rule definitely comes out as `wanted`, so false for a doubt. Undefined leaves it to be asked later. */
export type Answer = (rule: SimpleRule, wanted: boolean) => Awaitable<boolean | undefined>;

/**
 * The one evaluator of rules. It settles what `answer` knows, and gives the rest as a rule. `not`
 * turns the question round instead of the answer, which is why a doubt never grants.
 */
export function decide(access: Access, answer: Answer, wanted = true): Awaitable<Access> {
  if (typeof access === 'boolean') return access === wanted;
  if (!isJoined(access)) return andThen(answer(access, wanted), (known) => known ?? access);

  const { rule: kind, rules } = access;
  const asked = kind === 'not' ? !wanted : wanted;
  const decisive = (kind === 'allOf') !== asked;
  const open: Rule[] = [];
  const from = (index: number): Awaitable<Access> => {
    if (index === rules.length) {
      if (open.length === 0) return !decisive;
      return open.length === 1 && kind !== 'not' ? (open[0] as Rule) : join(kind, open);
    }
    return andThen(decide(rules[index] as Rule, answer, asked), (result) => {
      if (result === decisive) return decisive;
      if (typeof result !== 'boolean') open.push(result);
      return from(index + 1);
    });
  };
  return from(0);
}

/** Yes, no, or undefined for a doubt. */
type Verdict = Awaitable<boolean | undefined>;

export interface Search {
  /** Whether an id is one that the rule looks for. */
  readonly matches: (id: string) => boolean | undefined;
  /** Opens an ORM's collections and references. Left out for a query's values, where a list means any of them. */
  readonly unwrap?: (value: object) => unknown;
}

/** Looks for an id at a dotted path of a record, through relations and lists. What isn't loaded is a doubt. */
export function findIdIn(record: Dictionary, path: string, search: Search): Verdict {
  const dot = path.indexOf('.');
  if (dot < 0 || Object.hasOwn(record, path)) return findId(record[path], '', search);
  return findId(record[path.slice(0, dot)], path.slice(dot + 1), search);
}

function findId(found: unknown, path: string, search: Search): Verdict {
  if (found === null) return false;
  if (!isObject(found)) return path === '' ? matchId(found, search) : undefined;
  const value = search.unwrap ? search.unwrap(found) : found;
  if (value !== found) return findId(value, path, search);

  if (isThenable(found)) return search.unwrap && andThen(found, (late) => findId(late, path, search));
  if (Array.isArray(found) || found instanceof Set) return findInList([...found], path, search);
  if (path !== '') return findIdIn(found, path, search);

  // A record counts by its id alone, as its string form may be a name. An ObjectId has an `id` too, but is one itself.
  const ids = 'toHexString' in found ? [] : [found.id, found._id].filter((id) => id !== undefined);
  const verdicts = (ids.length > 0 ? ids : [found]).map((id) => matchId(id, search));
  return verdicts.includes(true) || verdicts[0];
}

function matchId(value: unknown, { matches }: Search): boolean | undefined {
  const id = idText(value);
  return id === undefined ? undefined : matches(id);
}

function findInList(items: unknown[], path: string, search: Search): Verdict {
  const found = items.map((item) => findId(item, path, search));
  return andThen(found.some(isThenable) ? Promise.all(found.map(async (one) => one)) : found, (verdicts) => {
    if (!search.unwrap) return new Set(verdicts).size === 1 ? verdicts[0] : undefined;
    return verdicts.includes(true) || (verdicts.includes(undefined) ? undefined : false);
  });
}
