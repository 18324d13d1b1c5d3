// Writes what to load of one level of records as Prisma's `select`, or as `include` and `omit`.
import type { Dictionary } from '../../utils.js';
import type { LoadPlan } from '../plan/load-plan.js';
import { assumedColumns } from '../plan/policy-model.js';
import { SchemaModel } from '../plan/schema-model.js';

export type SelectArguments = { select?: Dictionary; include?: Dictionary; omit?: Record<string, false> };

export const isEmpty = (value: object): boolean => Object.keys(value).length === 0;

/** `select` can't say "every column", so a whole record takes `include` for its relations. */
function wholeRecord(load: LoadPlan, relations: Dictionary, keys: readonly string[]): SelectArguments {
  const include = load.columns.has('_count') ? { ...relations, _count: true } : relations;
  // `omit: { name: false }` loads a name despite the global `omit`, be it a column or a relation.
  // That is right for what code reads, and not for what is only sent.
  const names = load.model instanceof SchemaModel ? [...load.columns] : assumedColumns(load);
  const needed = names.filter((name) => load.neededColumns.has(name) && !(name in include));
  const omit = Object.fromEntries([...keys, ...needed].map((name) => [name, false as const]));
  return { ...(!isEmpty(include) && { include }), ...(!isEmpty(omit) && { omit }) };
}

/** The nested `select` that loads these paths. */
function selectPaths(paths: readonly string[][]): Dictionary {
  const select: Dictionary = {};
  for (const [name = ''] of paths) {
    const below = paths.filter((path) => path[0] === name && path.length > 1).map((path) => path.slice(1));
    select[name] = below.length > 0 ? { select: selectPaths(below) } : true;
  }
  return select;
}

/**
 * Without the schema, a `json` field is taken for a column. It may be a relation, and a need may lead through it to a
 * further one. An `include` loads that, and Prisma ignores it on what is a column after all.
 */
function selectColumn(load: LoadPlan, column: string): true | SelectArguments {
  if (!load.model.member(column)?.assumed) return true;
  const toFurtherRelations = load.pathsInside
    .map((path) => path.split('.'))
    .filter((path) => path[0] === column && path.length > 2)
    .map((path) => path.slice(1));
  return toFurtherRelations.length > 0 ? { include: selectPaths(toFurtherRelations) } : true;
}

/**
 * @param relations the arguments of each relation to load with the records
 * @param keys columns to load besides those of the plan
 */
export function selectArguments(load: LoadPlan, relations: Dictionary, keys: readonly string[] = []): SelectArguments {
  if (load.whole) return wholeRecord(load, relations, keys);
  const wanted = [...keys, ...load.columns];
  // Prisma refuses an empty `select`.
  const columns = wanted.length > 0 || !isEmpty(relations) ? wanted : load.fillers.slice(0, 1);
  const select = { ...Object.fromEntries(columns.map((column) => [column, selectColumn(load, column)])), ...relations };
  return isEmpty(select) ? {} : { select };
}
