import type { PublicFieldset } from '../../policy/index.js';
import { refuseLaps } from './laps.js';
import type { Load } from './load.js';
import { expectReads } from './notes.js';
import { planLoad, type ProjectionOptions } from './plan.js';
import { assumedColumns, policyModel } from './policy-model.js';

interface Arguments {
  select?: Record<string, unknown>;
  include?: Record<string, unknown>;
  omit?: Record<string, false>;
}

const isEmpty = (value: object): boolean => Object.keys(value).length === 0;

/** `select` can't say "every column", and `include` refuses a column, so here it matters which of the two a name is. */
function wholeRecord(load: Load, relations: Record<string, unknown>): Arguments {
  const assumed = assumedColumns(load);
  const include = load.columns.has('_count') ? { ...relations, _count: true } : relations;
  // Prisma loads a name that is expressly not omitted, whichever of the two it is. That passes by the global `omit`,
  // a related record's too, so it is not for names that are only sent.
  const needed = assumed.filter((name) => load.neededColumns.has(name) && !(name in include));
  const omit = Object.fromEntries(needed.map((name) => [name, false as const]));
  return { ...(!isEmpty(include) && { include }), ...(!isEmpty(omit) && { omit }) };
}

function argumentsOf(load: Load): Arguments {
  const relations = Object.fromEntries(
    [...load.properties].map(([property, below]) => {
      const nested = argumentsOf(below);
      return [property, isEmpty(nested) ? true : nested];
    }),
  );
  if (load.whole) return wholeRecord(load, relations);
  // Prisma refuses an empty `select`.
  const columns = load.columns.size + load.properties.size > 0 ? [...load.columns] : load.fillers.slice(0, 1);
  const select = { ...Object.fromEntries(columns.map((column) => [column, true])), ...relations };
  return isEmpty(select) ? {} : { select };
}

/**
 * The `select` that loads what the response will send. Spread the result: where a whole record is
 * needed, which `select` can't say, that level has an `include` or nothing instead. Pass your
 * model's select type, as in `toPrisma<Prisma.UserSelect>(fields)`, to type the rows.
 */
export function toPrisma<Select extends object = Record<never, never>>(
  fields: PublicFieldset,
  options: ProjectionOptions = {},
): { select: Select } {
  const { load, asker } = planLoad('toPrisma()', fields, policyModel, options);
  refuseLaps(load);
  expectReads(load, asker);
  return argumentsOf(load) as { select: Select };
}
