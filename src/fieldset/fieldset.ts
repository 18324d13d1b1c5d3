import { type Class, remember } from '../language.js';
import { type AllowList, type Audience, isList, type Policy, type Reference } from '../policy/index.js';
import { EVERYTHING, type Selection } from '../selection/index.js';
import { Plan } from './plan.js';

const shared = new WeakMap<Audience, WeakMap<Selection, WeakMap<object, Fieldset>>>();
const VALUES = {};
const JSON_DATA = {};
const MAX_LAST_KEYS = 128;

/**
 * Audience × selection × all the policies that are possible at one place. It is the only code that
 * decides which policy holds and what is visible. What lies below is made when it is first reached.
 */
export class Fieldset {
  // Most places only ever see one list, and so need no map.
  private firstPlan: Plan | undefined = undefined;
  private otherPlans: WeakMap<AllowList, Plan> | undefined = undefined;
  private narrower: WeakMap<Reference, Fieldset> | undefined = undefined;
  /** Only names that the selection mentions, so data can't grow it. Null is not yet worked out. */
  private keys: Map<string, Fieldset | undefined | null> | undefined = undefined;
  private otherKeys: Fieldset | undefined | null = null;
  private lastKeys: { name: string; below: Fieldset | undefined }[] | undefined = undefined;
  private loosened: Fieldset | undefined = undefined;

  private constructor(
    readonly audience: Audience,
    readonly selection: Selection,
    /** What is declared here. An instance's own policy holds with it or without it. */
    readonly policy: Policy | undefined,
    /** Nothing is declared here, and an object with no policy is sent as undeclared data instead of being refused. */
    readonly json: boolean,
  ) {}

  /** Where nothing is narrowed there is one fieldset for each policy, so a recursive one leads back to itself. */
  static of(audience: Audience, selection: Selection, policy: Policy | undefined, json = !policy): Fieldset {
    const make = (): Fieldset => new Fieldset(audience, selection, policy, json && !policy);
    if (!selection.unnarrowed) return make();
    const bySelection = remember(shared, audience, () => new WeakMap<Selection, WeakMap<object, Fieldset>>());
    const byPolicy = remember(bySelection, selection, () => new WeakMap<object, Fieldset>());
    return remember(byPolicy, policy ?? (json ? JSON_DATA : VALUES), make);
  }

  /** The same place, with all that the audience may see selected. */
  get everything(): Fieldset {
    return Fieldset.of(this.audience, EVERYTHING, this.policy, this.json);
  }

  /** The same selection, over undeclared data. */
  get undeclared(): Fieldset {
    return this.json ? this : (this.loosened ??= Fieldset.of(this.audience, this.selection, undefined));
  }

  /** The same place, where a further policy holds too. */
  under(reference: Reference): Fieldset {
    return remember((this.narrower ??= new WeakMap<Reference, Fieldset>()), reference, () => {
      const { classes } = this.audience;
      const inner = classes.resolve(reference);
      return Fieldset.of(this.audience, this.selection, this.policy ? classes.both(this.policy, inner) : inner);
    });
  }

  /** A plan for each kind of record that is declared here. */
  get plans(): Plan[] {
    return this.policy ? this.audience.classes.listsOf(this.policy).map((list) => this.planOf(list)) : [];
  }

  /** The plan of a list, and then those of the subclasses whose instances could come under it. */
  plansWithSubclasses(list: AllowList, type = list.lenders[0] ?? list.type): Plan[] {
    const types = type ? [type, ...this.audience.classes.subclassesOf(type)] : [undefined];
    return [...new Set(types.map((one) => this.planOf(list, one)))];
  }

  /** The plan of one of this place's lists, for plain rows or for the instances of a class. */
  planOf(declared: AllowList, type?: Class): Plan {
    const list = type ? this.audience.classes.narrow(declared, type) : declared;
    if (this.firstPlan === undefined) return (this.firstPlan = new Plan(this, list));
    if (this.firstPlan.list === list) return this.firstPlan;
    return remember((this.otherPlans ??= new WeakMap<AllowList, Plan>()), list, () => new Plan(this, list));
  }

  /** The plan of one record: under the declared policy, its class's, or both. Undefined if neither has one. */
  planFor(record: object, type: Class | undefined): Plan | undefined {
    const { classes } = this.audience;
    if (this.policy) return this.planOf(classes.listFor(this.policy, record), type);
    const own = type && classes.policyOf(type);
    return own && this.planOf(classes.listFor(own, record));
  }

  /** All the records of one class with the same keys get the same plan here. */
  get isUniform(): boolean {
    return !this.policy || isList(this.policy);
  }

  /** The fieldset below a key of a Map or of undeclared data, if that key is selected. */
  key(name: string): Fieldset | undefined {
    const keys = (this.keys ??= new Map(this.selection.mentioned().map((one) => [one, null])));
    let below = keys.get(name);
    const isMentioned = below !== undefined || keys.has(name);
    if (!isMentioned) below = this.otherKeys;
    if (below !== null) return below;

    const selection = this.selection.key(name);
    below = selection && Fieldset.of(this.audience, selection, this.policy, this.json);
    if (isMentioned) keys.set(name, below);
    else this.otherKeys = below;
    return below;
  }

  /** The same for an object's key at a position. Objects in a list mostly have the same keys, which spares the look-up. */
  keyAt(position: number, name: string): Fieldset | undefined {
    const last = (this.lastKeys ??= [])[position];
    if (last !== undefined && last.name === name) return last.below;
    const below = this.key(name);
    if (position < MAX_LAST_KEYS && name.length < MAX_LAST_KEYS) this.lastKeys[position] = { name, below };
    return below;
  }

  /** The plans of all that can be sent from here down, each list once. */
  reachable(): Plan[] {
    const places = new Set([this.everything]);
    const plans = new Map<AllowList, Plan>();
    for (const place of places) {
      for (const plan of place.plans.filter(({ allow }) => allow !== false)) {
        plans.set(plan.list, plan);
        for (const { below } of plan.entries) places.add(below);
      }
    }
    return [...plans.values()];
  }
}

/** One fieldset for each policy. Without this, kinds that lead to each other would double at every step. */
export function merge(places: readonly Fieldset[]): Fieldset[] {
  const byPolicy = new Map<Policy | undefined, Fieldset>();
  for (const place of places) {
    const { audience, selection, policy, json } = place;
    const known = byPolicy.get(policy);
    const isNew = !known || known === place;
    byPolicy.set(policy, isNew ? place : Fieldset.of(audience, known.selection.or(selection), policy, json));
  }
  return [...byPolicy.values()];
}

/** The places that a public name leads to from any of these, for all their kinds. None if it is never sent. */
export function stepInto(places: readonly Fieldset[], name: string): Fieldset[] {
  const belowOf = (place: Fieldset): (Fieldset | undefined)[] =>
    place.policy ? place.plans.map((plan) => plan.entry(name)?.below) : [place.key(name)];
  return merge(places.flatMap(belowOf).filter((below) => below !== undefined));
}
