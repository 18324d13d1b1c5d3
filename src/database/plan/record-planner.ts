import { FieldsError } from '../../errors.js';
import {
  type ViewerContext,
  type PlanEntry,
  type FieldsetNode,
  mergeNodes,
  type Plan,
  recursUnnamed,
} from '../../fieldset/index.js';
import { remember } from '../../utils.js';
import { type RecordPolicy, hasFunction, isComputed } from '../../policy/index.js';
import type { LoadPlan } from './load-plan.js';
import { type Check, checksOf, listsAsId, need, needCheck, needHook, statesNeeds } from './needs.js';
import { keepIds } from './notes.js';
import { passOn } from './passed-on.js';
import { knownPlansAt, plansAt } from './plans-at.js';

/** No `needs` is this long, so a projection that goes so far past a recursion is going round in circles. */
const MAX_PAST_RECURSION = 8;

/** How a record is reached. */
interface Way {
  /** The places at which it may be sent. None, if it is only read. */
  readonly nodes: readonly FieldsetNode[];
  readonly above: readonly RecordPolicy[];
  /** The steps taken since a policy recurred without being named. */
  readonly pastRecursion: number;
  /** Code above it doesn't say what it needs. */
  readonly isBelowUndeclaredReads: boolean;
}

/** Works out what to load of one record, and then of those below it. Needs only ever lead down, so one pass is enough. */
export class RecordPlanner {
  private readonly plans: Plan[];
  /** By property, the places at which the record there is sent if it is loaded, for whatever reason. */
  private readonly nodesBelow = new Map<string, FieldsetNode[]>();
  /** The properties that lead back to a policy above, and that the client didn't name. */
  private readonly recurring = new Set<string>();

  constructor(
    private readonly load: LoadPlan,
    private readonly way: Way,
    private readonly context: ViewerContext,
    private readonly hookNeeds: readonly string[] | undefined,
  ) {
    const plans = way.nodes.flatMap((node) => plansAt(node, load.model));
    this.plans = [...new Set(plans)].filter((plan) => plan !== undefined);
    load.whole ||= way.isBelowUndeclaredReads || plans.some((plan) => !plan || plan.policy.open);
    // `oneOf` picks with a function, which has no needs.
    load.hasUndeclaredReads ||= way.nodes.some((node) => !node.isUniform);
  }

  run(): void {
    const { load, plans, way } = this;
    load.nodes = way.nodes;
    load.leadsBack = plans.some(({ policy }) => way.above.includes(policy));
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
    const isRead = masks.every(({ allow }) => allow !== false);
    const masksWithCode = masks.some(({ otherwise }) => typeof otherwise === 'function');
    const computes = masksWithCode || (isRead && !field.count && (!member || field.transform !== undefined));

    if (member && isRead) this.addStored(policy, entry);
    else if (member && masksWithCode) load.value(field.source);

    load.hasUndeclaredReads ||= computes && !statesNeeds(field);
    const hasOwnFunction = [field, ...field.masks].some(({ allow }) => hasFunction(allow));
    if (!computes && (hasOwnFunction || !isRead)) return;
    const given: LoadPlan[] = [];
    for (const path of field.needs ?? []) {
      const records = need(load, path, policy);
      if (computes) given.push(...records);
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
    const { load, way } = this;
    const member = load.model.member(source);
    const plans = member?.model && (below.policy || !member.anyTarget) ? knownPlansAt(below, member.model) : [];
    if (!member?.model || plans.length === 0) return load.value(source);
    if (member.holdsId && !below.policy && listsAsId(policy, source)) return load.value(source);

    remember(this.nodesBelow, source, () => []).push(below);
    if (
      recursUnnamed(
        below,
        plans.map((plan) => plan.policy),
        [...way.above, policy],
      )
    ) {
      this.recurring.add(source);
      if (member.kind === 'embedded' && way.pastRecursion > 0) {
        // The data ends by itself, though the policy doesn't.
        this.nodesBelow.delete(source);
        return load.value(source);
      }
      if (member.kind !== 'embedded' && !member.unavoidable) return;
    }
    (load.record(source) as LoadPlan).named ||= below.selection.named;
  }

  private addCheck(policy: RecordPolicy, check: Check): void {
    const { load, way, recurring } = this;
    // A missing key never grants, so past a recursion a rule that is data can safely go without.
    needCheck(load, policy, check, ({ key }) => way.pastRecursion === 0 || !recurring.has(key.split('.')[0] as string));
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
    // Selected or not: a client must not be able to take away what a rule reads.
    for (const field of policy.fields) {
      const member = isComputed(field) || recurring.has(field.source) ? undefined : load.model.member(field.source);
      if (member?.kind === 'relation' && !(member.holdsId && listsAsId(policy, field.source))) need(load, field.source);
    }
  }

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
    const { load, way, plans } = this;
    // A name that is needed both alone and as a path's first step is a whole relation.
    if (below.member?.kind === 'unlisted' && load.columns.delete(property)) below.whole = true;

    const nodes = [...(this.nodesBelow.get(property) ?? []), ...below.passedOnAt];
    // A class that sends its own keys sends whatever is loaded.
    for (const plan of plans) {
      const isListed = plan.policy.fields.some(({ source }) => source === property);
      const field = isListed ? undefined : plan.policy.open?.fieldFor(property);
      const entry = field && plan.entryOf(field);
      if (entry) nodes.push(entry.below);
    }

    const above = [...new Set([...way.above, ...plans.map(({ policy }) => policy)])];
    const recurs = (node: FieldsetNode): boolean =>
      recursUnnamed(
        node,
        knownPlansAt(node, below.model).map(({ policy }) => policy),
        above,
      );
    // A record can be sent at several places, and one that the client asked for must get all that it needs.
    const isPast =
      way.pastRecursion > 0 ? !nodes.some(({ selection }) => selection.named) : nodes.length > 0 && nodes.every(recurs);
    const pastRecursion = isPast ? way.pastRecursion + 1 : 0;
    if (nodes.length > 0 && pastRecursion > MAX_PAST_RECURSION) throw this.endless(property);

    const isBelowUndeclaredReads = way.isBelowUndeclaredReads || load.hasUndeclaredReads;
    new RecordPlanner(
      below,
      { nodes: mergeNodes(nodes), above, pastRecursion, isBelowUndeclaredReads },
      this.context,
      this.hookNeeds,
    ).run();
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
