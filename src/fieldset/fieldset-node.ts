import {
  type Audience,
  type Field,
  isRecordPolicy,
  type PolicyReference,
  type RecordPolicy,
  type ResolvedPolicy,
} from '../policy/index.js';
import { EVERYTHING, type Selection } from '../selection/index.js';
import { type Class, remember } from '../utils.js';
import { Plan } from './plan.js';

const unnarrowedNodes = new WeakMap<Audience, WeakMap<Selection, WeakMap<object, FieldsetNode>>>();
// The keys in that cache of the two kinds of node that have no policy.
const SHAPELESS = {};
const JSON_DATA = {};

// Keys come from data, so these bound what `keyAt` remembers.
const MAX_REMEMBERED_KEYS = 128;
const MAX_REMEMBERED_KEY_LENGTH = 128;

/**
 * One position in the response, such as the root or `articles.author`: what is declared there, what is selected there,
 * and for which audience. It gives a `Plan` for each record, whose entries lead to the nodes below. Those are made
 * when they are first reached, since policies may be recursive.
 */
export class FieldsetNode {
  // Most nodes only ever see one policy, and so need no map.
  private firstPlan: Plan | undefined = undefined;
  private otherPlans: WeakMap<RecordPolicy, Plan> | undefined = undefined;
  private underPolicies: WeakMap<PolicyReference, FieldsetNode> | undefined = undefined;
  /** The nodes below the keys that the selection mentions, so data can't grow it. Null means not yet worked out. */
  private keys: Map<string, FieldsetNode | undefined | null> | undefined = undefined;
  /** The node below every other key. */
  private otherKeys: FieldsetNode | undefined | null = null;
  private lastKeys: { name: string; below: FieldsetNode | undefined }[] | undefined = undefined;
  private undeclaredNode: FieldsetNode | undefined = undefined;

  private constructor(
    readonly audience: Audience,
    readonly selection: Selection,
    /** What is declared here. An instance's own policy holds with it or without it. */
    readonly policy: ResolvedPolicy | undefined,
    /** Nothing is declared here, and an object with no policy is sent as undeclared data instead of being refused. */
    readonly json: boolean,
  ) {}

  /** Where the selection narrows nothing, there is one node for each policy, so a recursive one leads back to itself. */
  static of(
    audience: Audience,
    selection: Selection,
    policy: ResolvedPolicy | undefined,
    json = !policy,
  ): FieldsetNode {
    const make = (): FieldsetNode => new FieldsetNode(audience, selection, policy, json && !policy);
    if (!selection.unnarrowed) return make();
    const bySelection = remember(
      unnarrowedNodes,
      audience,
      () => new WeakMap<Selection, WeakMap<object, FieldsetNode>>(),
    );
    const byPolicy = remember(bySelection, selection, () => new WeakMap<object, FieldsetNode>());
    return remember(byPolicy, policy ?? (json ? JSON_DATA : SHAPELESS), make);
  }

  /** The same position, with all that the audience may see selected. */
  get everything(): FieldsetNode {
    return FieldsetNode.of(this.audience, EVERYTHING, this.policy, this.json);
  }

  /** The same selection, over undeclared data. */
  get undeclared(): FieldsetNode {
    return this.json ? this : (this.undeclaredNode ??= FieldsetNode.of(this.audience, this.selection, undefined));
  }

  /** The same position, where a further policy holds too. */
  under(reference: PolicyReference): FieldsetNode {
    this.underPolicies ??= new WeakMap();
    return remember(this.underPolicies, reference, () => {
      const { policies } = this.audience;
      const inner = policies.resolve(reference);
      return FieldsetNode.of(this.audience, this.selection, this.policy ? policies.both(this.policy, inner) : inner);
    });
  }

  /** A plan for each kind of record that is declared here. */
  get plans(): Plan[] {
    return this.policy ? this.audience.policies.choicesOf(this.policy).map((policy) => this.planOf(policy)) : [];
  }

  /** The plan of a policy, and then those of the subclasses whose instances could come under it. */
  plansWithSubclasses(policy: RecordPolicy, type = policy.classes[0] ?? policy.type): Plan[] {
    const types = type ? [type, ...this.audience.policies.subclassesOf(type)] : [undefined];
    return [...new Set(types.map((one) => this.planOf(policy, one)))];
  }

  /** The plan of one of this node's policies, for plain rows or for the instances of a class. */
  planOf(declared: RecordPolicy, type?: Class): Plan {
    const policy = type ? this.audience.policies.forInstanceOf(declared, type) : declared;
    if (this.firstPlan === undefined) return (this.firstPlan = new Plan(this, policy));
    if (this.firstPlan.policy === policy) return this.firstPlan;
    this.otherPlans ??= new WeakMap();
    return remember(this.otherPlans, policy, () => new Plan(this, policy));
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

  /** The node for the value of a field, given what is selected below it. */
  belowField(field: Field, selection: Selection): FieldsetNode {
    return FieldsetNode.of(this.audience, selection, this.audience.policies.nestedIn(field), field.json);
  }

  /** The node below a key of a Map or of undeclared data, if that key is selected. */
  key(name: string): FieldsetNode | undefined {
    this.keys ??= new Map(this.selection.mentioned().map((one) => [one, null]));
    const { keys } = this;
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

  /** Like `key`, but quicker when objects have the same keys in the same order, as those in an array mostly do. */
  keyAt(position: number, name: string): FieldsetNode | undefined {
    this.lastKeys ??= [];
    const last = this.lastKeys[position];
    if (last !== undefined && last.name === name) return last.below;
    const below = this.key(name);
    if (position < MAX_REMEMBERED_KEYS && name.length < MAX_REMEMBERED_KEY_LENGTH) {
      this.lastKeys[position] = { name, below };
    }
    return below;
  }

  /** The plans of all that can be sent from here down, one for each policy. */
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

/** Merges the nodes that have the same policy. Otherwise, policies that lead to each other would double them at every step. */
export function mergeNodes(nodes: readonly FieldsetNode[]): FieldsetNode[] {
  const byPolicy = new Map<ResolvedPolicy | undefined, FieldsetNode>();
  for (const node of nodes) {
    const { audience, selection, policy, json } = node;
    const known = byPolicy.get(policy);
    if (!known) byPolicy.set(policy, node);
    else if (known !== node)
      byPolicy.set(policy, FieldsetNode.of(audience, known.selection.or(selection), policy, json));
  }
  return [...byPolicy.values()];
}

/** The nodes that a field's name leads to from any of these. There are none if the field is never sent. */
export function stepInto(nodes: readonly FieldsetNode[], name: string): FieldsetNode[] {
  const belowOf = (node: FieldsetNode): (FieldsetNode | undefined)[] =>
    node.policy ? node.plans.map((plan) => plan.entry(name)?.below) : [node.key(name)];
  return mergeNodes(nodes.flatMap(belowOf).filter((below) => below !== undefined));
}
