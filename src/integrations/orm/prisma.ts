import { isGetter, type PublicFieldset as Fieldset } from '../../policy/index.js';
import { type Load, type Model, planLoad } from './load.js';

/** Prisma shows no metadata, so the policy is taken at its word: a field with a `policy` is a relation. */
const ANY_MODEL: Model = {
  type: () => undefined,
  stores: (field, list) => !isGetter(list, field),
  child: () => ANY_MODEL,
  relations: [],
};

type Arguments = { select?: Record<string, unknown>; include?: Record<string, unknown> };

function argumentsOf(load: Load): Arguments {
  const entries = [...load.properties].map(([property, below]): [string, true | Arguments] => {
    const nested = below.asColumn ? {} : argumentsOf(below);
    return [property, nested.select || nested.include ? nested : true];
  });
  if (load.whole) {
    // `include` takes relations alone, and those are the properties that something was asked of.
    const relations = entries.filter(([property]) => isRelation(load.at(property)));
    return relations.length > 0 ? { include: Object.fromEntries(relations) } : {};
  }
  // Prisma refuses an empty `select`.
  if (entries.length === 0) return load.filler ? { select: { [load.filler]: true } } : {};
  return { select: Object.fromEntries(entries) };
}

function isRelation(load: Load): boolean {
  return !load.asColumn && (load.nested || load.properties.size > 0);
}

/**
 * The `select` that loads what the response will send. Where a whole record is needed, which
 * `select` can't say, that level has an `include` or nothing instead. Pass your model's select
 * type, as in `toPrisma<Prisma.UserSelect>(fields)`, to type the rows.
 */
export function toPrisma<Select extends object = Record<never, never>>(fields: Fieldset): { select: Select } {
  return argumentsOf(planLoad(fields, ANY_MODEL)) as { select: Select };
}
