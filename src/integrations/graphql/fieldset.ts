import { Fieldset } from '../../fieldset/index.js';
import { remember } from '../../language.js';
import { Branch, NO_SELECTION, type Selection, selectionOf } from '../../selection/index.js';
import { entryOf, placeOf } from './places.js';
import { type Requested, requestedFields } from './requested.js';
import type { RecordType, SchemaTypes } from './types.js';
import type { Site } from './visits.js';

/** The types that can be at one place of a query, each with what is declared there. */
type Kinds = Map<RecordType, Set<Fieldset>>;

/** Where a schema field leads from any of these, by its public name. All are stepped at once, or the work would multiply at every level. */
function step(kinds: Kinds, name: string, types: SchemaTypes): Map<string, Kinds> {
  const next = new Map<string, Kinds>();
  for (const [type, places] of kinds) {
    const member = type.members.get(name);
    if (!member) continue;
    const add = (publicName: string, below: Fieldset): void => {
      const into = remember(next, publicName, (): Kinds => new Map());
      for (const result of types.resultsOf(member.field.type))
        remember(into, result, () => new Set<Fieldset>()).add(below);
    };
    for (const declared of places) {
      const place = placeOf(type, declared);
      if (!place.policy) add(member.property, place);
      for (const entry of place.plans.map((plan) => entryOf(plan, member)))
        if (entry) add(entry.field.name, entry.below);
    }
  }
  return next;
}

function translate(requested: Requested, kinds: Kinds, types: SchemaTypes, into: Branch): Branch {
  for (const [name, below] of requested) {
    for (const [publicName, next] of step(kinds, name, types)) {
      const branch = into.grow(publicName);
      if (below.size === 0) branch.ends = true;
      else translate(below, next, types, branch);
      // Asking for `__typename` alone still asks for the record. No field has this name.
      if (!branch.ends && !branch.forks) branch.grow('__typename').ends = true;
    }
  }
  return into;
}

/** What the query asks of a field's value, in the policies' names. A scalar is asked for whole. */
export function selectionBelow(results: readonly RecordType[], declared: Fieldset, { call, visits }: Site): Selection {
  if (results.length === 0) return NO_SELECTION;
  const requested = requestedFields(call[3], visits.engine.limits);
  const kinds: Kinds = new Map(results.map((type) => [type, new Set([declared])]));
  return selectionOf(translate(requested, kinds, visits.types, new Branch()));
}

/** A fieldset for each type that the value can have. */
export function placesBelow(results: readonly RecordType[], declared: Fieldset, selection: Selection): Fieldset[] {
  return results.map((type) => Fieldset.of(declared.audience, selection, placeOf(type, declared).policy));
}
