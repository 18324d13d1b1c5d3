import { getNullableType, isListType, isNonNullType } from 'graphql';
import { PolicyError } from '../../errors.js';
import { FieldsetNode } from '../../fieldset/index.js';
import type { Runtime } from '../../nest/index.js';
import type { Audience, Field } from '../../policy/index.js';
import { EVERYTHING } from '../../selection/index.js';
import { remember } from '../../utils.js';
import { fieldOf, nodeOf } from './policies.js';
import type { RecordType, SchemaTypes } from './types.js';

function mayBeNull(field: Field | undefined): boolean {
  return field?.allow !== true || field.masks.some(({ otherwise }) => otherwise === null);
}

/** A `oneOf` gives several policies, and only what all of them do is sure to happen to this type. */
const holdsForAll = <T>(kinds: readonly T[], test: (kind: T) => boolean): boolean =>
  kinds.length > 0 && kinds.every(test);

const describe = (fields: ReadonlySet<string>): string =>
  `A policy hides these GraphQL fields, or their records, from some viewers, but they are non-null: ${[...fields].join(', ')}. ` +
  'Make each nullable, or let everyone see it.';

/**
 * A null in a non-null field wipes out its whole parent. The boot stops if a type's own policy would give one. Any other
 * policy gets a warning, since the app may never take a viewer or a record there that the policy refuses.
 */
export function auditNullability(types: SchemaTypes, guests: Audience, log: Runtime['log']): void {
  const undeclared = FieldsetNode.of(guests, EVERYTHING, undefined);
  const hiddenByOwn = new Set<string>();
  const hiddenByOther = new Set<string>();
  const seen = new Map<RecordType, Set<FieldsetNode>>();
  const queue: [RecordType, FieldsetNode][] = [];

  function reach(type: RecordType, declared: FieldsetNode): FieldsetNode {
    const node = nodeOf(type, declared);
    const nodes = remember(seen, type, () => new Set<FieldsetNode>());
    if (!nodes.has(node)) queue.push([type, node]);
    nodes.add(node);
    return node;
  }

  const { schema } = types;
  for (const root of [schema.getQueryType(), schema.getMutationType(), schema.getSubscriptionType()]) {
    for (const field of Object.values(root?.getFields() ?? {})) {
      for (const result of types.resultsOf(field.type)) reach(result, undeclared);
    }
  }

  for (const [{ type, target, fields }, { plans }] of queue) {
    const own = target && guests.policies.policyOf(target);
    for (const typeField of fields.values()) {
      const output = typeField.field.type;
      const policyFields = plans.map(({ policy }) => fieldOf(policy, typeField));
      const nested =
        plans.length > 0 ? policyFields.map((field) => field && guests.policies.nestedIn(field)) : [undefined];
      const below = nested.flatMap((policy) =>
        types.resultsOf(output).map((result) => reach(result, FieldsetNode.of(guests, EVERYTHING, policy))),
      );
      if (!isNonNullType(output)) continue;

      const hidesField = holdsForAll(policyFields, mayBeNull);
      const hidesRecords = below.some((node) => holdsForAll(node.plans, ({ policy }) => policy.allow !== true));
      // A list is sent without its hidden records, so it has no null.
      const isList = isListType(getNullableType(output));
      if (!hidesField && (isList || !hidesRecords)) continue;
      const isOwn = own !== undefined && mayBeNull(fieldOf(own, typeField));
      (isOwn ? hiddenByOwn : hiddenByOther).add(`${type.name}.${typeField.field.name}`);
    }
  }

  if (hiddenByOwn.size > 0) throw new PolicyError(describe(hiddenByOwn));
  if (hiddenByOther.size === 0) return;
  log.warn(`${describe(hiddenByOther)} Until then, such a viewer gets an error in place of the field's parent.`);
}
