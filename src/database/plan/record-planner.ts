import { FieldsError } from '../../errors.js';
import {
  type FieldsetNode,
  mergeNodes,
  type Plan,
  type PlanEntry,
  recursUnnamed,
  type ViewerContext,
} from '../../fieldset/index.js';
import { hasFunction, isComputed, type RecordPolicy } from '../../policy/index.js';
import { remember } from '../../utils.js';
import type { LoadPlan } from './load-plan.js';
import { type Check, checksOf, listsAsId, need, needCheck, needHook, statesNeeds } from './needs.js';
import { keepIds } from './notes.js';
import { passOn } from './passed-on.js';
import { knownPlansAt, plansAt } from './plans-at.js';

/** No real `needs` path is this long. A plan that goes so many steps past a recursion would never end. */
const MAX_PAST_RECURSION = 8;

/** Where a record stands in the response. */
interface RecordPosition {
  /** The nodes at which it may be sent. None, if it is only read. */
  readonly nodes: readonly FieldsetNode[];
  readonly policiesAbove: readonly RecordPolicy[];
  /** How many steps ago a policy came up again at a path that the client didn't name. Zero if none has. */
  readonly pastRecursion: number;
  /** Code above it doesn't say what it needs. */
  readonly isBelowUndeclaredReads: boolean;
}

/** Works out what to load of one record, and then of those below it. Needs only ever lead down, so one pass is enough. */
export class RecordPlanner {
  private readonly plans: Plan[];
  /** By property, the nodes at which the record there is sent if it is loaded, for whatever reason. */
  private readonly nodesBelow = new Map<string, FieldsetNode[]>();
  /** The properties that lead back to a policy above, and that the client didn't name. */
  private readonly recurring = new Set<string>();

  constructor(
    private readonly load: LoadPlan,
    private readonly position: RecordPosition,
    private readonly context: ViewerContext,
    private readonly hookNeeds: readonly string[] | undefined,
  ) {
    const plans = position.nodes.flatMap((node) => plansAt(node, load.model));
    this.plans = [...new Set(plans)].filter((plan) => plan !== undefined);
    load.whole ||= position.isBelowUndeclaredReads || plans.some((plan) => !plan || plan.policy.open);
    // `oneOf` picks a policy with a function, which can't declare what it reads.
    load.hasUndeclaredReads ||= position.nodes.some((node) => !node.isUniform);
  }

  plan(): void {
    const { load, plans, position } = this;
    load.nodes = position.nodes;
    load.leadsBack = plans.some(({ policy }) => position.policiesAbove.includes(policy));
    for (const plan of plans) for (const entry of plan.entries) this.addEntry(plan, entry);
    for (const plan of plans) for (const entry of plan.entries) this.addCounted(plan, entry);
    for (const plan of plans) for (const check of checksOf(plan, plan.entries)) this.addCheck(plan.policy, check);
    for (const plan of plans) this.addFillers(plan);
    needHook(load, this.hookNeeds, this.context);
    load.model.complete?.(load);
    load.whole ||= load.hasUndeclaredReads;
    for (const plan of plans) keepIds(load, plan, this.context);
    for (const [property, below] of load.properties) this.descend(property, below);
  }

  private addEntry({ policy }: Plan, entry: PlanEntry): void {
    const { field, masks } = entry;
    const { load } = this;
    const member = isComputed(field) ? undefined : load.model.member(field.source);
    // For some viewers a mask always stands in for the true value.
    const showsValue = masks.every(({ allow }) => allow !== false);
    const masksWithCode = masks.some(({ otherwise }) => typeof otherwise === 'function');
    const runsCode = masksWithCode || (showsValue && !field.count && (!member || field.transform !== undefined));

    if (member && showsValue) this.addStored(policy, entry);
    else if (member && masksWithCode) load.value(field.source);

    load.hasUndeclaredReads ||= runsCode && !statesNeeds(field);
    const hasOwnFunction = [field, ...field.masks].some(({ allow }) => hasFunction(allow));
    if (!runsCode && (hasOwnFunction || !showsValue)) return;
    const given: LoadPlan[] = [];
    for (const path of field.needs ?? []) {
      const records = need(load, path, policy);
      if (runsCode) given.push(...records);
    }
    passOn(given, policy, entry);
  }

  /** A count is made from the list, which is loaded with just what its records' own rule reads. */
  private addCounted(plan: Plan, { counted, masks }: PlanEntry): void {
    if (!counted || masks.some(({ allow }) => allow === false)) return;
    const { load } = this;
    if (load.hooks.delegation?.takesCount(load, counted)) return;
    const { source } = counted.field;
    this.addEntry(plan, counted);
    if (isComputed(counted.field)) return;
    load.ruleReads.push({ policy: plan.policy, path: source });
    const records = load.properties.get(source);
    if (records) records.needed = true;
  }

  private addStored(policy: RecordPolicy, { field: { source }, below }: PlanEntry): void {
    const { load, position } = this;
    const member = load.model.member(source);
    const plans = member?.model && (below.policy || !member.anyTarget) ? knownPlansAt(below, member.model) : [];
    if (!member?.model || plans.length === 0) return load.value(source);
    if (member.holdsId && !below.policy && listsAsId(policy, source)) return load.value(source);

    remember(this.nodesBelow, source, () => []).push(below);
    const policiesBelow = plans.map((plan) => plan.policy);
    if (recursUnnamed(below, policiesBelow, [...position.policiesAbove, policy])) {
      this.recurring.add(source);
      if (member.kind === 'embedded' && position.pastRecursion > 0) {
        // An embedded value is finite even under a recursive policy, so it is simply loaded whole.
        this.nodesBelow.delete(source);
        return load.value(source);
      }
      if (member.kind !== 'embedded' && !member.unavoidable) return;
    }
    (load.record(source) as LoadPlan).named ||= below.selection.named;
  }

  private addCheck(policy: RecordPolicy, check: Check): void {
    const { load, position, recurring } = this;
    // Past a recursion, a built-in rule's path isn't loaded, so that the plan ends. That is safe: a missing value never grants.
    needCheck(
      load,
      policy,
      check,
      ({ key }) => position.pastRecursion === 0 || !recurring.has(key.split('.')[0] as string),
    );
    if (!hasFunction(check.allow)) return;

    const hidden = check.needs?.find((path) => {
      const { last, property } = load.along(path);
      return last.model.member(property)?.kind === 'hidden';
    });
    if (hidden)
      this.context.warn(
        `The rule of ${check.subject} needs "${hidden}", which the ORM hides and a projection never loads.`,
      );
    if (statesNeeds(check)) return;

    this.context.warn(
      `The rule of ${check.subject} has no needs, so a projection loads its whole record and the relations that its policy ` +
        'lists, and may still miss something that it reads. Add needs: [...].',
    );
    // The relations are loaded even if they aren't selected, or a client could take away what the rule reads.
    for (const field of policy.fields) {
      const member = isComputed(field) || recurring.has(field.source) ? undefined : load.model.member(field.source);
      if (member?.kind === 'relation' && !(member.holdsId && listsAsId(policy, field.source))) need(load, field.source);
    }
  }

  /** Some ORMs can't load a record with no columns. These are the ones that any viewer of this audience may see. */
  private addFillers({ policy, node }: Plan): void {
    const { load } = this;
    if (load.columns.size > 0) return;
    for (const field of policy.fields) {
      const isColumn = !isComputed(field) && load.model.member(field.source)?.kind === 'column';
      if (isColumn && field.masks.length === 0 && node.audience.settle(field.allow) === true)
        load.fillers.push(field.source);
    }
  }

  private descend(property: string, below: LoadPlan): void {
    const { load, position, plans } = this;
    // With no schema, a name that is needed both alone and as a path's first step must be a relation. It is loaded whole.
    if (below.member?.kind === 'unlisted' && load.columns.delete(property)) below.whole = true;

    const nodes = [...(this.nodesBelow.get(property) ?? []), ...below.passedOnAt];
    // A class-transformer class sends every property that is loaded, so its nested policies must be planned too.
    for (const plan of plans) {
      const isListed = plan.policy.fields.some(({ source }) => source === property);
      const field = isListed ? undefined : plan.policy.open?.fieldFor(property);
      const entry = field && plan.entryOf(field);
      if (entry) nodes.push(entry.below);
    }

    const above = [...new Set([...position.policiesAbove, ...plans.map(({ policy }) => policy)])];
    const recurs = (node: FieldsetNode): boolean =>
      recursUnnamed(
        node,
        knownPlansAt(node, below.model).map(({ policy }) => policy),
        above,
      );
    // A record can be sent at several nodes, and one that the client asked for must get all that it needs.
    const isPastRecursion =
      position.pastRecursion > 0
        ? !nodes.some(({ selection }) => selection.named)
        : nodes.length > 0 && nodes.every(recurs);
    const pastRecursion = isPastRecursion ? position.pastRecursion + 1 : 0;
    if (nodes.length > 0 && pastRecursion > MAX_PAST_RECURSION) throw this.endless(property);

    const isBelowUndeclaredReads = position.isBelowUndeclaredReads || load.hasUndeclaredReads;
    new RecordPlanner(
      below,
      { nodes: mergeNodes(nodes), policiesAbove: above, pastRecursion, isBelowUndeclaredReads },
      this.context,
      this.hookNeeds,
    ).plan();
  }

  private endless(property: string): FieldsError {
    const subject = `${this.plans[0]?.policy.name ?? 'a record'}.${property}`;
    this.context.warn(
      `A projection has no end: ${subject} is loaded because code needs it, and is then sent with code that needs another. ` +
        'Make that field optIn.',
    );
    return new FieldsError(
      'FIELDS_LIMIT',
      'The selection leads round a cycle of relations with no end. Name the fields that you want at each level.',
    );
  }
}
