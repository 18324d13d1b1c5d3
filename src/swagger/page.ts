// Describes a route that has the `page` option: the envelope that it sends, and the parameters that it reads.
import type { FieldsetNode, FilterOperator, PlanEntry } from '../fieldset/index.js';
import type { PageSettings } from '../nest/index.js';
import { namesOfPath } from '../selection/index.js';
import { toList } from '../utils.js';
import type { Parameter } from './document.js';
import { alternativesOf, COUNT, flatten, propertiesOf, type Schema, type Schemas } from './schema.js';

/** The formats of a string that stands for a date or a number. */
const ORDERED_FORMATS = new Set<unknown>(['date', 'date-time', 'int64', 'decimal']);

const BOUNDS: readonly FilterOperator[] = ['gt', 'gte', 'lt', 'lte'];
const SEARCHES: readonly FilterOperator[] = ['contains', 'startsWith'];

/** @param items the schema of the list of records */
export function pageAround(items: Schema): Schema {
  const properties = { items, total: COUNT, limit: { type: 'integer', minimum: 1 }, offset: COUNT };
  return { type: 'object', properties, required: Object.keys(properties) };
}

/** The entries that a path ends at. A field that the roles only ever see masked matches no filter, so it has none. */
function entriesAt(root: FieldsetNode, path: string): PlanEntry[] {
  let nodes = [root];
  let entries: PlanEntry[] = [];
  for (const name of namesOfPath(path) ?? []) {
    entries = nodes
      .flatMap(({ plans }) => plans.flatMap((plan) => plan.entry(name) ?? []))
      .filter(({ masks }) => masks.every(({ allow }) => allow !== false));
    nodes = [...new Set(entries.map(({ below }) => below))];
  }
  return entries;
}

/** The view at a path of public names, past any lists on the way. */
function viewAt(root: Schema, path: string, schemas: Schemas): Schema | undefined {
  const recordsIn = (view: Schema | undefined): Schema[] =>
    view ? alternativesOf(view, schemas).flatMap((one) => (one.items ? recordsIn(one.items) : [one])) : [];
  let view: Schema | undefined = root;
  for (const name of namesOfPath(path) ?? []) view = propertiesOf({ anyOf: recordsIn(view) }, schemas).get(name);
  return view;
}

/** What a client may compare a field with, and the operators that suit it beyond those of equality. */
function operandOf(
  view: Schema | undefined,
  schemas: Schemas,
): { value: Schema; operators: readonly FilterOperator[] } {
  // A field's own type comes before its masks and its null.
  const [own] = view ? alternativesOf(view, schemas) : [];
  const typed = flatten(own, schemas).find((part) => part.type !== undefined);
  if (typed?.items) return { value: operandOf(typed.items, schemas).value, operators: [] };

  const type = toList(typed?.type).find((one) => one !== 'null');
  if (!typed || type === undefined || type === 'object' || type === 'array')
    return { value: { type: 'string' }, operators: [...BOUNDS, ...SEARCHES] };

  const { format } = typed;
  const choices = Array.isArray(typed.enum) ? typed.enum.filter((one) => one !== null) : undefined;
  const value = { type, format, enum: choices };
  if (type === 'number' || type === 'integer' || ORDERED_FORMATS.has(format)) return { value, operators: BOUNDS };
  const isText = type === 'string' && !choices && format !== 'uuid';
  return { value, operators: isText ? SEARCHES : [] };
}

function operatorsOf(view: Schema | undefined, schemas: Schemas): Schemas {
  const { value, operators } = operandOf(view, schemas);
  return {
    eq: value,
    ne: value,
    // OpenAPI doesn't say how a list inside a deepObject is written.
    in: { type: 'string', description: 'Values with commas between them, of which any will do.' },
    ...Object.fromEntries(operators.map((name) => [name, SEARCHES.includes(name) ? { type: 'string' } : value])),
  };
}

function filterParameter(path: string, operators: Schemas): Parameter {
  return {
    name: `filter[${path}]`,
    description: `Keeps the records whose ${path} meets every operator that is given.`,
    style: 'deepObject',
    explode: true,
    schema: { type: 'object', properties: { ...operators, null: { type: 'boolean' } } },
    // Otherwise Swagger UI fills in a value for every operator.
    example: {},
  };
}

function sortParameter(paths: readonly string[]): Parameter {
  return {
    name: 'sort',
    description: 'The fields to sort by, in order. One with `-` before it is sorted descending.',
    style: 'form',
    explode: false,
    schema: { type: 'array', items: { type: 'string', enum: paths.flatMap((path) => [path, `-${path}`]) } },
  };
}

/**
 * The parameters of a page, with only the sorts and filters that the audience can use.
 *
 * @param view that of the page's records, which the filters take their types from
 */
export function pageParameters(page: PageSettings, records: FieldsetNode, view: Schema, schemas: Schemas): Parameter[] {
  const filters = page.filter.flatMap((path): Parameter[] => {
    const entries = entriesAt(records, path);
    if (entries.length === 0) return [];
    // A relation can only be asked whether it is null.
    const isRelation = entries.every(({ below }) => below.policy);
    return [filterParameter(path, isRelation ? {} : operatorsOf(viewAt(view, path, schemas), schemas))];
  });
  const sorts = page.sort.filter((path) => entriesAt(records, path).length > 0);
  return [
    ...filters,
    ...(sorts.length > 0 ? [sortParameter(sorts)] : []),
    {
      name: 'limit',
      description: 'The most records to send.',
      schema: { type: 'integer', minimum: 1, maximum: page.maxLimit, default: page.defaultLimit },
    },
    { name: 'offset', description: 'How many records to skip.', schema: { ...COUNT, default: 0 } },
  ];
}
