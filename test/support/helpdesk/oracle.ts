// What a client would get if it were sent all that it may see, and filtered, sorted and paged that itself.
// It shares no code with the library, and is written for plainness.
import { COUNTS, FIELDS, MASK } from './cases';

const any = (truths) => (truths.includes(true) ? true : truths.includes(undefined) ? undefined : false);
const negated = (truth) => (truth === undefined ? undefined : !truth);

/** A null on the way leads to nothing, and a list to each of its items. */
const valuesAt = (record, path) =>
  path.split('.').reduce((values, name) => values.filter((one) => one !== null).flatMap((one) => one[name]), [record]);

const COMPARE = { gt: (a, b) => a > b, gte: (a, b) => a >= b, lt: (a, b) => a < b, lte: (a, b) => a <= b };

function equals(value, expected) {
  if (value === null || expected === null) return value === expected;
  if (value instanceof Date || typeof value === 'boolean') return Number(value) === Number(expected);
  return String(value.id ?? value) === String(expected);
}

/** True, false, or undefined for a doubt. */
function truthOf(rule, record, viewer) {
  const of = (part) => truthOf(part, record, viewer);
  if (rule.not) return negated(of(rule.not));
  if (rule.any) return any(rule.any.map(of));
  if (rule.all) return negated(any(rule.all.map(of).map(negated)));
  if (rule.role) return viewer.roles.includes(rule.role);
  const values = valuesAt(record, rule.related ?? rule.is ?? rule.owner ?? rule.roleIn);
  if (rule.values) return values.some((value) => rule.values.some((expected) => equals(value, expected)));
  const present = values.filter((value) => value !== null);
  if (rule.related) return any(present.map((one) => truthOf(rule.rule, one, viewer)));
  if (rule.bounds)
    return present.some((value) => Object.entries(rule.bounds).every(([name, limit]) => COMPARE[name](value, limit)));
  const isMine = (id) => (rule.owner ? id === String(viewer.id) : viewer.rolesIn?.[id]?.includes('agent') === true);
  return any(present.map((value) => (value === '' ? undefined : isMine(String(value.id ?? value)))));
}

/** All that the viewer may see of a record, or undefined if that is nothing. */
function viewOf(record, kind, given) {
  const { allow, fields } = given.policies[kind];
  const grants = (rule) => !rule || truthOf(rule, record, given.viewer) === true;
  if (record === null || !grants(allow)) return undefined;
  const view = {};
  for (const [name, field] of Object.entries(fields)) {
    const [value, nested] = [record[name], FIELDS[kind][name]];
    if (!grants(field.allow)) view[name] = field.isMasked ? MASK : undefined;
    else if (Array.isArray(value)) view[name] = viewsOf(value, nested, given);
    else view[name] = nested ? (viewOf(value, nested, given) ?? null) : value;
  }
  return view;
}

export const viewsOf = (records, kind, given) => records.flatMap((record) => viewOf(record, kind, given) ?? []);

const isShown = (value) => value !== undefined && value !== MASK;

function matches(view, [name, ...rest], filter, database) {
  const value = view[name];
  if (!isShown(value)) return false;
  if (rest.length > 0) return [value ?? []].flat().some((one) => matches(one, rest, filter, database));
  const { operator, values } = filter;
  if (operator === 'null') return String(value === null) === values[0];
  if (value === null) return operator === 'ne';
  const text = value instanceof Date ? value.toISOString() : String(value);
  const fold = (some) => (database.likeIgnoresCase ? some.toLowerCase() : some);
  if (operator === 'contains') return fold(text).includes(fold(values[0]));
  if (operator === 'startsWith') return fold(text).startsWith(fold(values[0]));
  if (operator in COMPARE)
    return COMPARE[operator](value, value instanceof Date ? new Date(values[0]) : Number(values[0]));
  return values.includes(text) === (operator !== 'ne');
}

/** The views come in the order of their keys, and the sort is stable. */
function sorted(views, keys, database) {
  function compare(a, b, { path, descending }) {
    const [one, other] = [a[path], b[path]];
    if (!isShown(one) || !isShown(other)) return Number(isShown(other)) - Number(isShown(one));
    const ofNulls = (Number(one === null) - Number(other === null)) * (database.nullsAreLeast ? -1 : 1);
    return (ofNulls || Number(one > other) - Number(one < other)) * (descending ? -1 : 1);
  }
  return views.toSorted((a, b) => keys.map((key) => compare(a, b, key)).find(Boolean) ?? 0);
}

/** @param keys the sort keys that aren't skipped, of the page and of its replies */
export function expectedPage(tickets, given, keys, database) {
  const { page, selected, replies } = given;
  const matching = viewsOf(tickets, 'ticket', given).filter((view) =>
    page.filters.every((filter) => matches(view, filter.path.split('.'), filter, database)),
  );
  const items = sorted(matching, keys.page, database)
    .slice(page.offset, page.offset + page.limit)
    .map((view) => {
      const all = { ...view };
      for (const [name, list] of Object.entries(COUNTS))
        all[name] = isShown(view[list]) ? view[list].length : undefined;
      if (isShown(view.replies)) all.replies = sorted(view.replies, keys.replies, database).slice(0, replies?.limit);
      return Object.fromEntries(selected.map((name) => [name, all[name]]));
    });
  return JSON.parse(JSON.stringify({ items, total: matching.length, limit: page.limit, offset: page.offset }));
}
