import { type Class, remember } from '../utils.js';
import {
  type RecordPolicy,
  type Audience,
  isRecordPolicy,
  type ResolvedPolicy,
  type PolicyReference,
} from '../policy/index.js';
import { EVERYTHING, type Selection } from '../selection/index.js';
import { Plan } from './plan.js';

const shared = new WeakMap<Audience, WeakMap<Selection, WeakMap<object, FieldsetNode>>>();
const VALUES = {};
const JSON_DATA = {};
const MAX_LAST_KEYS = 128;

/**
 * Audience × selection × all the policies that are possible at one place. It is the only code that
 * decides which policy holds and what is visible. What lies below is made when it is first reached.
 */
export class FieldsetNode {
  // Most places only ever see one list, and so need no map.
  private firstPlan: Plan | undefined = undefined;
  private otherPlans: WeakMap<RecordPolicy, Plan> | undefined = undefined;
  private narrower: WeakMap<PolicyReference, FieldsetNode> | undefined = undefined;
  /** Only names that the selection mentions, so data can't grow it. Null is not yet worked out. */
  private keys: Map<string, FieldsetNode | undefined | null> | undefined = undefined;
  private otherKeys: FieldsetNode | undefined | null = null;
  private lastKeys: { name: string; below: FieldsetNode | undefined }[] | undefined = undefined;
  private loosened: FieldsetNode | undefined = undefined;

  private constructor(
    readonly audience: Audience,
    readonly selection: Selection,
    /** What is declared here. An instance's own policy holds with it or without it. */
    readonly policy: ResolvedPolicy | undefined,
    /** Nothing is declared here, and an object with no policy is sent as undeclared data instead of being refused. */
    readonly json: boolean,
  ) {}

  /** Where nothing is narrowed there is one fieldset for each policy, so a recursive one leads back to itself. */
  static of(
    audience: Audience,
    selection: Selection,
    policy: ResolvedPolicy | undefined,
    json = !policy,
  ): FieldsetNode {
    const make = (): FieldsetNode => new FieldsetNode(audience, selection, policy, json && !policy);
    if (!selection.unnarrowed) return make();
    const bySelection = remember(shared, audience, () => new WeakMap<Selection, WeakMap<object, FieldsetNode>>());
    const byPolicy = remember(bySelection, selection, () => new WeakMap<object, FieldsetNode>());
    return remember(byPolicy, policy ?? (json ? JSON_DATA : VALUES), make);
  }

  /** The same place, with all that the audience may see selected. */
  get everything(): FieldsetNode {
    return FieldsetNode.of(this.audience, EVERYTHING, this.policy, this.json);
  }

  /** The same selection, over undeclared data. */
  get undeclared(): FieldsetNode {
    return this.json ? this : (this.loosened ??= FieldsetNode.of(this.audience, this.selection, undefined));
  }

  /** The same place, where a further policy holds too. */
  under(reference: PolicyReference): FieldsetNode {
    return remember((this.narrower ??= new WeakMap<PolicyReference, FieldsetNode>()), reference, () => {
      const { policies } = this.audience;
      const inner = policies.resolve(reference);
      return FieldsetNode.of(this.audience, this.selection, this.policy ? policies.both(this.policy, inner) : inner);
    });
  }

  /** A plan for each kind of record that is declared here. */
  get plans(): Plan[] {
    return this.policy ? this.audience.policies.choicesOf(this.policy).map((policy) => this.planOf(policy)) : [];
  }

  /** The plan of a list, and then those of the subclasses whose instances could come under it. */
  plansWithSubclasses(policy: RecordPolicy, type = policy.classes[0] ?? policy.type): Plan[] {
    const types = type ? [type, ...this.audience.policies.subclassesOf(type)] : [undefined];
    return [...new Set(types.map((one) => this.planOf(policy, one)))];
  }

  /** The plan of one of this place's lists, for plain rows or for the instances of a class. */
  planOf(declared: RecordPolicy, type?: Class): Plan {
    const policy = type ? this.audience.policies.narrow(declared, type) : declared;
    if (this.firstPlan === undefined) return (this.firstPlan = new Plan(this, policy));
    if (this.firstPlan.policy === policy) return this.firstPlan;
    return remember((this.otherPlans ??= new WeakMap<RecordPolicy, Plan>()), policy, () => new Plan(this, policy));
  }

  /** The plan of one record: under the declared policy, its class's, or both. Undefined if neither has one. */
  planFor(record: object, type: Class | undefined): Plan | undefined {
    const { policies } = this.audience;
    if (this.policy) return this.planOf(policies.policyFor(this.policy, record), type);
    const own = type && policies.policyOf(type);
    return own && this.planOf(policies.policyFor(own, record));
  }

  /** All the records of one class with the same keys get the same plan here. */
  get isUniform(): boolean {
    return !this.policy || isRecordPolicy(this.policy);
  }

  /** The fieldset below a key of a Map or of undeclared data, if that key is selected. */
  key(name: string): FieldsetNode | undefined {
    const keys = (this.keys ??= new Map(this.selection.mentioned().map((one) => [one, null])));
    let below = keys.get(name);
    const isMentioned = below !== undefined || keys.has(name);
    if (!isMentioned) below = this.otherKeys;
    if (below !== null) return below;

    const selection = this.selection.key(name);
    below = selection && FieldsetNode.of(this.audience, selection, this.policy, this.json);
    if (isMentioned) keys.set(name, below);
    else this.otherKeys = below;
    return below;
  }

  /** The same for an object's key at a position. Objects in a list mostly have the same keys, which spares the look-up. */
  keyAt(position: number, name: string): FieldsetNode | undefined {
    const last = (this.lastKeys ??= [])[position];
    if (last !== undefined && last.name === name) return last.below;
    const below = this.key(name);
    if (position < MAX_LAST_KEYS && name.length < MAX_LAST_KEYS) this.lastKeys[position] = { name, below };
    return below;
  }

  /** The plans of all that can be sent from here down, each list once. */
  reachable(): Plan[] {
    const nodes = new Set([this.everything]);
    const plans = new Map<RecordPolicy, Plan>();
    for (const node of nodes) {
      for (const plan of node.plans.filter(({ allow }) => allow !== false)) {
        plans.set(plan.policy, plan);
        for (const { below } of plan.entries) nodes.add(below);
      }
    }
    return [...plans.values()];
  }
}

/** One fieldset for each policy. Without this, kinds that lead to each other would double at every step. */
export function mergeNodes(nodes: readonly FieldsetNode[]): FieldsetNode[] {
  const byPolicy = new Map<ResolvedPolicy | undefined, FieldsetNode>();
  for (const node of nodes) {
    const { audience, selection, policy, json } = node;
    const known = byPolicy.get(policy);
    const isNew = !known || known === node;
    byPolicy.set(policy, isNew ? node : FieldsetNode.of(audience, known.selection.or(selection), policy, json));
  }
  return [...byPolicy.values()];
}

/** The places that a public name leads to from any of these, for all their kinds. None if it is never sent. */
export function stepInto(nodes: readonly FieldsetNode[], name: string): FieldsetNode[] {
  const belowOf = (node: FieldsetNode): (FieldsetNode | undefined)[] =>
    node.policy ? node.plans.map((plan) => plan.entry(name)?.below) : [node.key(name)];
  return mergeNodes(nodes.flatMap(belowOf).filter((below) => below !== undefined));
}
