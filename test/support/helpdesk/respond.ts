import { transformerDecorators } from '../../../src/class-transformer/index';
import { parseSort } from '../../../src/fieldset/index';
import { parseFields } from '../../../src/selection/index';
import { Engine, ResponseContext } from '../../../src/serialize/index';

const toKeys = (sort) => (typeof sort === 'string' ? parseSort(sort) : sort);

/** `{ status: 'open', priority: { gt: 1 } }` as the filters that a route would read from its URL. */
export const filtersOf = (filter) =>
  Object.entries(filter).flatMap(([path, test]) =>
    Object.entries(typeof test === 'object' ? test : { eq: test }).map(([operator, value]) => ({
      path,
      operator,
      values: [value].flat().map(String),
    })),
  );

/**
 * Runs a handler and writes its result, as a route would with no Nest around it. With `page`, the route has that option.
 * A warning fails the request, unless `onWarning` takes it.
 */
export async function respond(policy, handler, options = {}) {
  const { fields, viewer = { roles: [] }, page, hot = false, onWarning } = options;
  const warn = (text) => {
    if (!onWarning) throw new Error(`Unexpected warning: ${text}`);
    onWarning(text);
  };
  const engine = new Engine({}, transformerDecorators(), undefined, { warn, error() {} });
  if (hot) engine.writers.compileAtOnce();
  const selection = fields && parseFields(fields);
  const response = new ResponseContext(engine, { policy, viewer, selection, at: page && [['items']] });
  const { filter = {}, sort = [], defaultSort = [], ...rest } = page ?? {};
  const request = {
    filters: filtersOf(filter),
    sort: toKeys(sort),
    defaultSort: toKeys(defaultSort),
    limit: 20,
    offset: 0,
    ...rest,
  };
  response.findings.route = {
    fields: response.fields,
    page: page && request,
    repliesAsOther: false,
    wasPageRead: false,
  };
  const value = await handler(response.findings.route.fields);
  return JSON.parse(hot ? await response.encode(value, 'body') : JSON.stringify(await response.serialize(value)));
}
