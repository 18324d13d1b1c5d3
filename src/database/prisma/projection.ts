import type { Fieldset } from '../../policy/index.js';
import { checkCycleLimit } from '../plan/cycle-limit.js';
import type { LoadPlan } from '../plan/load-plan.js';
import { expectReads } from '../plan/notes.js';
import { planLoad, type ProjectionOptions } from '../plan/plan-load.js';
import { assumedColumns, policyModel } from '../plan/policy-model.js';
import { type QueryDelegate, isQueryDelegate, prismaModel, SchemaModel } from '../plan/schema-model.js';

interface Arguments {
  select?: Record<string, unknown>;
  include?: Record<string, unknown>;
  omit?: Record<string, false>;
}

const isEmpty = (value: object): boolean => Object.keys(value).length === 0;

/** `select` can't say "every column", and `include` refuses a column, so here it matters which of the two a name is. */
function wholeRecord(load: LoadPlan, relations: Record<string, unknown>): Arguments {
  const include = load.columns.has('_count') ? { ...relations, _count: true } : relations;
  // Prisma loads a name that is expressly not omitted, whichever of the two it is. That passes by the global `omit`,
  // a related record's too, so it is not for names that are only sent.
  const names = load.model instanceof SchemaModel ? [...load.columns] : assumedColumns(load);
  const needed = names.filter((name) => load.neededColumns.has(name) && !(name in include));
  const omit = Object.fromEntries(needed.map((name) => [name, false as const]));
  return { ...(!isEmpty(include) && { include }), ...(!isEmpty(omit) && { omit }) };
}

/** The `select` of each first name in some paths. */
function selectAlong(paths: readonly string[][]): Record<string, unknown> {
  const selectOf = (name: string): unknown => {
    const rests = paths.flatMap(([first, ...rest]) => (first === name && rest.length > 0 ? [rest] : []));
    return rests.length > 0 ? { select: selectAlong(rests) } : true;
  };
  return Object.fromEntries(paths.map(([name = '']) => [name, selectOf(name)]));
}

/** A `json` field may be a relation, and a need may go on to a further one. On a column, Prisma passes over such an `include`. */
function columnOf(load: LoadPlan, column: string): true | Arguments {
  const further = load.pathsInside
    .map((path) => path.split('.'))
    .flatMap(([first, ...rest]) => (first === column && rest.length > 1 ? [rest] : []));
  return further.length > 0 && load.model.member(column)?.assumed ? { include: selectAlong(further) } : true;
}

function argumentsOf(load: LoadPlan): Arguments {
  const relations = Object.fromEntries(
    [...load.properties].map(([property, below]) => {
      const nested = argumentsOf(below);
      return [property, isEmpty(nested) ? true : nested];
    }),
  );
  if (load.whole) return wholeRecord(load, relations);
  // Prisma refuses an empty `select`.
  const columns = load.columns.size + load.properties.size > 0 ? [...load.columns] : load.fillers.slice(0, 1);
  const select = { ...Object.fromEntries(columns.map((column) => [column, columnOf(load, column)])), ...relations };
  return isEmpty(select) ? {} : { select };
}

/**
 * The `select` that loads what the response will send. Spread the result: where a whole record is
 * needed, which `select` can't say, that level has an `include` or nothing instead. Pass your
 * model's select type, as in `toPrisma<Prisma.UserSelect>(fields, prisma.user)`, to type the rows.
 *
 * @param model such as `prisma.user`, which tells columns from relations
 * @throws PolicyError if Prisma doesn't show the model's schema
 */
export function toPrisma<Select extends object = Record<never, never>>(
  fields: Fieldset,
  model: QueryDelegate,
  options?: ProjectionOptions,
): { select: Select };
/** Without the model, a field with a `policy` is taken for a relation, and any other for a column. */
export function toPrisma<Select extends object = Record<never, never>>(
  fields: Fieldset,
  options?: ProjectionOptions,
): { select: Select };
export function toPrisma(
  fields: Fieldset,
  second?: QueryDelegate | ProjectionOptions,
  third?: ProjectionOptions,
): object {
  const { load, context } = isQueryDelegate(second)
    ? planLoad('toPrisma()', fields, () => prismaModel(second), third ?? {})
    : planLoad('toPrisma()', fields, policyModel, second ?? {});
  checkCycleLimit(load);
  expectReads(load, context);
  return argumentsOf(load);
}
