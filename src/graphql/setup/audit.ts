import { getNullableType, isListType, isNonNullType } from 'graphql';
import { PolicyError } from '../../errors.js';
import { FieldsetNode } from '../../fieldset/index.js';
import { remember } from '../../utils.js';
import type { Runtime } from '../../nest/index.js';
import type { Audience, Field } from '../../policy/index.js';
import { EVERYTHING } from '../../selection/index.js';
import { fieldOf, nodeOf } from '../execute/nodes.js';
import type { RecordType, SchemaTypes } from './types.js';

function mayBeNull(field: Field | undefined): boolean {
  return field?.allow !== true || field.masks.some(({ otherwise }) => otherwise === null);
}

/** Where several kinds of record are possible, only what holds for all is sure to concern this type. */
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
  const offenders = new Set<string>();
  const doubtful = new Set<string>();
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

  for (const [{ type, target, members }, { plans }] of queue) {
    const own = target && guests.policies.policyOf(target);
    for (const member of members.values()) {
      const output = member.field.type;
      const fields = plans.map(({ policy: recordPolicy }) => fieldOf(recordPolicy, member));
      const nested = fields.length > 0 ? fields.map((field) => field && guests.policies.nestedIn(field)) : [undefined];
      const below = nested.flatMap((policy) =>
        types.resultsOf(output).map((result) => reach(result, FieldsetNode.of(guests, EVERYTHING, policy))),
      );
      const hidesRecords = below.some((node) =>
        holdsForAll(node.plans, ({ policy: recordPolicy }) => recordPolicy.allow !== true),
      );
      const isNullable = holdsForAll(fields, mayBeNull) || (hidesRecords && !isListType(getNullableType(output)));
      if (!isNullable || !isNonNullType(output)) continue;
      const isOwn = own !== undefined && mayBeNull(fieldOf(own, member));
      (isOwn ? offenders : doubtful).add(`${type.name}.${member.field.name}`);
    }
  }

  if (offenders.size > 0) throw new PolicyError(describe(offenders));
  if (doubtful.size === 0) return;
  const warning = `${describe(doubtful)} Until then, such a viewer gets an error in place of the field's parent.`;
  log.warn(warning, warning);
}
