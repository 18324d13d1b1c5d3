import type { Access, Field, Mask, RecordPolicy, RuleNode } from '../policy/index.js';
import { NO_FIELDS } from '../selection/index.js';
import { remember } from '../utils.js';
import type { FieldsetNode } from './fieldset-node.js';

/** A field that is selected, and that the audience may see on some records at least, if only as a mask. */
export interface PlanEntry {
  readonly field: Field;
  /** Its index in the policy's fields, or -1 for an own key that the policy doesn't name. */
  readonly position: number;
  /** What is left of its rule once the audience is known. The record decides the rest. */
  readonly allow: true | RuleNode;
  /** Its masks, each with what is left of its rule. A mask is left out if this audience always sees the true value. */
  readonly masks: readonly Mask[];
  /** The node for the field's value. */
  readonly below: FieldsetNode;
  /** For a `count` field, the field that it counts, whose rules are already a part of this entry's. */
  readonly counted?: PlanEntry;
}

interface Index {
  readonly byName: ReadonlyMap<string, number>;
  readonly always: readonly number[];
}

const indexes = new WeakMap<RecordPolicy, Index>();

/** The positions of a policy's fields, so that a short selection needn't visit every field of a wide policy. */
function indexOf(policy: RecordPolicy): Index {
  return remember(indexes, policy, () => ({
    byName: new Map(policy.fields.map((field, position) => [field.name, position])),
    always: policy.fields.flatMap((field, position) => (field.always ? position : [])),
  }));
}

/** What to write for the records of one policy at one node: the fields, in order. It never changes. */
export class Plan {
  /** What is left of the rule that hides whole records. */
  readonly allow: Access;
  readonly entries: readonly PlanEntry[];
  /** Viewers may get different answers under this policy. */
  readonly personal: boolean;

  constructor(
    readonly node: FieldsetNode,
    readonly policy: RecordPolicy,
  ) {
    const { audience } = node;
    this.allow = audience.settle(policy.allow);
    this.personal = audience.policies.hasRules(policy);
    const entries: PlanEntry[] = [];
    for (const position of this.candidates()) {
      const entry = this.entryOf(policy.fields[position] as Field, position);
      if (entry) entries.push(entry);
    }
    this.entries = entries;
  }

  /** The entry of a public name. In a class that sends its own keys, that may be any key. */
  entry(name: string): PlanEntry | undefined {
    if (indexOf(this.policy).byName.has(name)) return this.entries.find(({ field }) => field.name === name);
    const field = this.policy.open?.fieldFor(name);
    return field?.name === name ? this.entryOf(field) : undefined;
  }

  /** The entry of one of the policy's fields, if it is selected and visible. */
  entryOf(field: Field, position = this.policy.fields.indexOf(field)): PlanEntry | undefined {
    const { audience, selection } = this.node;
    const selected = selection.field(this.policy.name, field.name, field.optIn, field.always);
    if (!selected || this.allow === false) return undefined;
    const allow = audience.settle(field.allow);
    if (allow === false) return undefined;

    const settle = (mask: Mask): Mask => ({ ...mask, allow: audience.settle(mask.allow) });
    const masks =
      field.masks.length === 0 ? field.masks : field.masks.map(settle).filter((mask) => mask.allow !== true);
    return {
      field,
      position,
      allow,
      masks,
      below: this.node.belowField(field, selected),
      counted: field.count && this.countedEntryOf(field.count),
    };
  }

  private countedEntryOf(field: Field): PlanEntry {
    return { field, position: -1, allow: true, masks: [], below: this.node.belowField(field, NO_FIELDS) };
  }

  /** The positions of the fields that may be selected, in order. */
  private candidates(): Iterable<number> {
    const { fields } = this.policy;
    const names = this.node.selection.onlyNames;
    if (!names || names.size * 2 >= fields.length) return fields.keys();
    const { byName, always } = indexOf(this.policy);
    const positions = [...always];
    for (const name of names.keys()) {
      const position = byName.get(name);
      if (position !== undefined && !always.includes(position)) positions.push(position);
    }
    return positions.sort((a, b) => a - b);
  }
}
