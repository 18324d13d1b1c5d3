import { PolicyError } from '../../errors.js';
import type { Plan, PlanEntry } from '../../fieldset/index.js';
import { isComputed } from '../../policy/index.js';
import type { Column, Embedded, Relation, Table } from './table.js';

export function refuseField({ policy }: Plan, { field }: PlanEntry, reason: string): never {
  throw new PolicyError(`A query can't filter or sort by ${policy.name}.${field.name}, because it ${reason}.`);
}

/** What the database holds for a field, which must be the very value that the client is sent. */
export function storedFor(plan: Plan, entry: PlanEntry, table: Table): Column | Relation | Embedded {
  const { field, below } = entry;
  if (isComputed(field)) return refuseField(plan, entry, 'is computed');
  if (field.transform) return refuseField(plan, entry, 'has a @Transform');
  const property = table.property(field.source);
  if (!property) return refuseField(plan, entry, `is no column or relation of ${table.name}`);
  // A reference with no policy below it is sent as its id.
  const stored = (property.kind === 'relation' && !below.policy && property.column) || property;
  if (stored.kind === 'embedded') return stored;
  const problem = stored.problem ?? (stored.kind === 'column' && below.policy ? stored.opaque : undefined);
  return problem ? refuseField(plan, entry, problem) : stored;
}
