import type { FieldsetNode } from '../../fieldset/index.js';
import { isGetter, isStoredAt, type PolicyResolver, type RecordPolicy, storedField } from '../../policy/index.js';
import type { LoadPlan } from './load-plan.js';
import type { Model, ModelProperty } from './model.js';

/** For an ORM that shows no metadata, the schema is guessed from the policy: a field with a `policy` is a relation. */
class PolicyModel implements Model {
  readonly classes = [undefined];

  constructor(
    private readonly policies: readonly RecordPolicy[],
    private readonly resolver: PolicyResolver,
  ) {}

  member(property: string): ModelProperty | undefined {
    const { policies, resolver } = this;
    if (policies.some((policy) => isGetter(policy, storedField(property)))) return undefined;
    const fields = policies.flatMap((policy) => policy.fields).filter((one) => isStoredAt(one, property));
    if (fields.length === 0) return { kind: 'unlisted', assumed: true, model: new PolicyModel([], resolver) };

    const nested = fields
      .flatMap((field) => resolver.nestedIn(field) ?? [])
      .flatMap((policy) => resolver.choicesOf(policy));
    // A field that needs itself is how a policy says that a nested record is one JSON column.
    if (nested.length > 0 && !fields.some(({ needs }) => needs?.includes(property))) {
      return { kind: 'relation', model: new PolicyModel([...new Set(nested)], resolver) };
    }
    const holdsRecords = nested.length > 0 || fields.some(({ json }) => json);
    return { kind: 'column', assumed: holdsRecords && !policies.some(({ fromTransformer }) => fromTransformer) };
  }

  suits({ policy }: { policy: RecordPolicy }): boolean {
    return this.policies.includes(policy);
  }
}

export function policyModel(nodes: readonly FieldsetNode[], policies: PolicyResolver): Model {
  return new PolicyModel(
    nodes.flatMap(({ plans }) => plans.map(({ policy }) => policy)),
    policies,
  );
}

/** The names that are loaded as columns, though they could be relations. */
export const assumedColumns = ({ columns, model }: LoadPlan): string[] =>
  [...columns].filter((name) => model.member(name)?.assumed);

export const howToList = (name: string): string =>
  `list it in the policy: a column as \`${name}: { allow: [] }\`, or a relation as \`${name}: { allow: [], policy }\`.`;
