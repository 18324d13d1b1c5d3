import type { Fieldset } from '../../fieldset/index.js';
import { type AllowList, type Classes, isComputed, isGetter, storedField } from '../../policy/index.js';
import type { Load } from './load.js';
import type { Member, Model } from './model.js';

/** For an ORM that shows no metadata, the policy is taken at its word: a field with a `policy` is a relation. */
class PolicyModel implements Model {
  readonly classes = [undefined];

  constructor(
    private readonly lists: readonly AllowList[],
    private readonly known: Classes,
  ) {}

  member(property: string): Member | undefined {
    const { lists, known } = this;
    if (lists.some((list) => isGetter(list, storedField(property)))) return undefined;
    const fields = lists.flatMap((list) => list.fields).filter((one) => !isComputed(one) && one.source === property);
    if (fields.length === 0) return { kind: 'unlisted', assumed: true, model: new PolicyModel([], known) };

    const nested = fields.flatMap((field) => known.nestedIn(field) ?? []).flatMap((policy) => known.listsOf(policy));
    // A field that needs itself is how a policy says that a nested record is one JSON column.
    if (nested.length > 0 && !fields.some(({ needs }) => needs?.includes(property))) {
      return { kind: 'relation', model: new PolicyModel([...new Set(nested)], known) };
    }
    const holdsRecords = nested.length > 0 || fields.some(({ json }) => json);
    return { kind: 'column', assumed: holdsRecords && !lists.some(({ foreign }) => foreign) };
  }

  suits({ list }: { list: AllowList }): boolean {
    return this.lists.includes(list);
  }
}

export function policyModel(places: readonly Fieldset[], known: Classes): Model {
  return new PolicyModel(
    places.flatMap(({ plans }) => plans.map(({ list }) => list)),
    known,
  );
}

/** The names that are loaded as columns, though they could be relations. */
export const assumedColumns = ({ columns, model }: Load): string[] =>
  [...columns].filter((name) => model.member(name)?.assumed);

export const howToList = (name: string): string =>
  `list it in the policy: a column as \`${name}: { allow: [] }\`, or a relation as \`${name}: { allow: [], policy }\`.`;
