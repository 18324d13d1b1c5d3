import { getNullableType, isListType, isNonNullType } from 'graphql';
import { PolicyError } from '../../errors.js';
import { Fieldset } from '../../fieldset/index.js';
import { remember } from '../../language.js';
import type { Audience, Field } from '../../policy/index.js';
import { EVERYTHING } from '../../selection/index.js';
import { fieldOf, placeOf } from './places.js';
import type { RecordType, SchemaTypes } from './types.js';

function mayBeNull(field: Field | undefined): boolean {
  return field?.allow !== true || field.masks.some(({ otherwise }) => otherwise === null);
}

/** Where several kinds of record are possible, only what holds for all is sure to concern this type. */
const holdsForAll = <T>(kinds: readonly T[], test: (kind: T) => boolean): boolean =>
  kinds.length > 0 && kinds.every(test);

/** Stops the boot where a policy gives null for a non-null field, which would wipe out its whole parent. */
export function auditNullability(types: SchemaTypes, guests: Audience): void {
  const undeclared = Fieldset.of(guests, EVERYTHING, undefined);
  const offenders = new Set<string>();
  const seen = new Map<RecordType, Set<Fieldset>>();
  const queue: [RecordType, Fieldset][] = [];

  function reach(type: RecordType, declared: Fieldset): Fieldset {
    const place = placeOf(type, declared);
    const places = remember(seen, type, () => new Set<Fieldset>());
    if (!places.has(place)) queue.push([type, place]);
    places.add(place);
    return place;
  }

  const { schema } = types;
  for (const root of [schema.getQueryType(), schema.getMutationType(), schema.getSubscriptionType()]) {
    for (const field of Object.values(root?.getFields() ?? {})) {
      for (const result of types.resultsOf(field.type)) reach(result, undeclared);
    }
  }

  for (const [{ type, members }, { plans }] of queue) {
    for (const member of members.values()) {
      const output = member.field.type;
      const fields = plans.map(({ list }) => fieldOf(list, member));
      const nested = fields.length > 0 ? fields.map((field) => field && guests.classes.nestedIn(field)) : [undefined];
      const below = nested.flatMap((policy) =>
        types.resultsOf(output).map((result) => reach(result, Fieldset.of(guests, EVERYTHING, policy))),
      );
      const hidesRecords = below.some((place) => holdsForAll(place.plans, ({ list }) => list.allow !== true));
      const isNullable = holdsForAll(fields, mayBeNull) || (hidesRecords && !isListType(getNullableType(output)));
      if (isNullable && isNonNullType(output)) offenders.add(`${type.name}.${member.field.name}`);
    }
  }

  if (offenders.size === 0) return;
  throw new PolicyError(
    `A policy hides these GraphQL fields, or their records, from some viewers, but they are non-null: ${[...offenders].join(', ')}. ` +
      'Make each nullable, or let everyone see it.',
  );
}
