import { FieldsError } from '../../errors.js';
import { type Asker, type Entry, type Fieldset, merge, type Plan, recursUnnamed } from '../../fieldset/index.js';
import { remember } from '../../language.js';
import { type AllowList, hasFunction, isComputed } from '../../policy/index.js';
import type { Load } from './load.js';
import { type Check, checksOf, listsAsId, need, needCheck, needHook, statesNeeds } from './needs.js';
import { keepIds } from './notes.js';
import { passOn } from './passed-on.js';
import { knownPlansAt, plansAt } from './places.js';

/** No `needs` is this long, so a projection that goes so far past a recursion is going round in circles. */
const MAX_PAST_RECURSION = 8;

/** How a record is reached. */
interface Way {
  /** The places at which it may be sent. None, if it is only read. */
  readonly places: readonly Fieldset[];
  readonly above: readonly AllowList[];
  /** The steps taken since a policy recurred without being named. */
  readonly pastRecursion: number;
  /** Code above it doesn't say what it needs. */
  readonly isBesideBlindCode: boolean;
}

/** Works out what to load of one record, and then of those below it. Needs only ever lead down, so one pass is enough. */
export class RecordPlanner {
  private readonly plans: Plan[];
  /** By property, the places at which the record there is sent if it is loaded, for whatever reason. */
  private readonly placesBelow = new Map<string, Fieldset[]>();
  /** The properties that lead back to a policy above, and that the client didn't name. */
  private readonly recurring = new Set<string>();

  constructor(
    private readonly load: Load,
    private readonly way: Way,
    private readonly asker: Asker,
    private readonly hookNeeds: readonly string[] | undefined,
  ) {
    const plans = way.places.flatMap((place) => plansAt(place, load.model));
    this.plans = [...new Set(plans)].filter((plan) => plan !== undefined);
    load.whole ||= way.isBesideBlindCode || plans.some((plan) => !plan || plan.list.open);
    // `oneOf` picks with a function, which has no needs.
    load.readBlindly ||= way.places.some((place) => !place.isUniform);
  }

  run(): void {
    const { load, plans, way } = this;
    load.leadsBack = plans.some(({ list }) => way.above.includes(list));
    for (const plan of plans) for (const entry of plan.entries) this.addEntry(plan, entry);
    for (const plan of plans) for (const entry of plan.entries) this.addCounted(plan, entry);
    for (const plan of plans) for (const check of checksOf(plan, plan.entries)) this.addCheck(plan.list, check);
    for (const plan of plans) this.addFillers(plan);
    needHook(load, this.hookNeeds, this.asker);
    load.model.complete?.(load);
    load.whole ||= load.readBlindly;
    for (const plan of plans) keepIds(load, plan, this.asker);
    for (const [property, below] of load.properties) this.descend(property, below);
  }

  private addEntry({ list }: Plan, entry: Entry): void {
    const { field, masks } = entry;
    const { load } = this;
    const member = isComputed(field) ? undefined : load.model.member(field.source);
    const isRead = masks.every(({ allow }) => allow !== false);
    const masksWithCode = masks.some(({ otherwise }) => typeof otherwise === 'function');
    const computes = masksWithCode || (isRead && !field.count && (!member || field.transform !== undefined));

    if (member && isRead) this.addStored(list, entry);
    else if (member && masksWithCode) load.value(field.source);

    load.readBlindly ||= computes && !statesNeeds(field);
    const hasOwnFunction = [field, ...field.masks].some(({ allow }) => hasFunction(allow));
    if (!computes && (hasOwnFunction || !isRead)) return;
    const given: Load[] = [];
    for (const path of field.needs ?? []) {
      const records = need(load, path, list);
      if (computes) given.push(...records);
    }
    passOn(given, list, entry);
  }

  /** A count is made from the list, which is loaded with just what its records' own rule reads. */
  private addCounted(plan: Plan, { counted, masks }: Entry): void {
    if (!counted || masks.some(({ allow }) => allow === false)) return;
    const { load } = this;
    const { source } = counted.field;
    this.addEntry(plan, counted);
    if (isComputed(counted.field)) return;
    load.ruleReads.push({ list: plan.list, path: source });
    const records = load.properties.get(source);
    if (records) records.needed = true;
  }

  private addStored(list: AllowList, { field: { source }, below }: Entry): void {
    const { load, way } = this;
    const member = load.model.member(source);
    const plans = member?.model && (below.policy || !member.anyTarget) ? knownPlansAt(below, member.model) : [];
    if (!member?.model || plans.length === 0) return load.value(source);
    if (member.holdsId && !below.policy && listsAsId(list, source)) return load.value(source);

    remember(this.placesBelow, source, () => []).push(below);
    if (
      recursUnnamed(
        below,
        plans.map((plan) => plan.list),
        [...way.above, list],
      )
    ) {
      this.recurring.add(source);
      if (member.kind === 'embedded' && way.pastRecursion > 0) {
        // The data ends by itself, though the policy doesn't.
        this.placesBelow.delete(source);
        return load.value(source);
      }
      if (member.kind !== 'embedded' && !member.unavoidable) return;
    }
    (load.record(source) as Load).named ||= below.selection.named;
  }

  private addCheck(list: AllowList, check: Check): void {
    const { load, way, recurring } = this;
    // A missing key never grants, so past a recursion a rule that is data can safely go without.
    needCheck(load, list, check, ({ key }) => way.pastRecursion === 0 || !recurring.has(key.split('.')[0] as string));
    if (!hasFunction(check.allow)) return;

    const hidden = check.needs?.find((path) => {
      const { last, property } = load.along(path);
      return last.model.member(property)?.kind === 'hidden';
    });
    if (hidden)
      this.asker.warn(
        `The rule of ${check.subject} needs "${hidden}", which the ORM hides and a projection never loads.`,
      );
    if (statesNeeds(check)) return;

    this.asker.warn(
      `The rule of ${check.subject} has no needs, so a projection loads its whole record and the relations that its policy ` +
        'lists, and may still miss something that it reads. Add needs: [...].',
    );
    // Selected or not: a client must not be able to take away what a rule reads.
    for (const field of list.fields) {
      const member = isComputed(field) || recurring.has(field.source) ? undefined : load.model.member(field.source);
      if (member?.kind === 'relation' && !(member.holdsId && listsAsId(list, field.source))) need(load, field.source);
    }
  }

  private addFillers({ list, fieldset }: Plan): void {
    const { load } = this;
    if (load.columns.size > 0) return;
    for (const field of list.fields) {
      const isColumn = !isComputed(field) && load.model.member(field.source)?.kind === 'column';
      if (isColumn && field.masks.length === 0 && fieldset.audience.settle(field.allow) === true)
        load.fillers.push(field.source);
    }
  }

  private descend(property: string, below: Load): void {
    const { load, way, plans } = this;
    // A name that is needed both alone and as a path's first step is a whole relation.
    if (below.member?.kind === 'unlisted' && load.columns.delete(property)) below.whole = true;

    const places = [...(this.placesBelow.get(property) ?? []), ...below.passedOnAt];
    // A class that sends its own keys sends whatever is loaded.
    for (const plan of plans) {
      const isListed = plan.list.fields.some(({ source }) => source === property);
      const field = isListed ? undefined : plan.list.open?.fieldFor(property);
      const entry = field && plan.entryOf(field);
      if (entry) places.push(entry.below);
    }

    const above = [...new Set([...way.above, ...plans.map(({ list }) => list)])];
    const recurs = (place: Fieldset): boolean =>
      recursUnnamed(
        place,
        knownPlansAt(place, below.model).map(({ list }) => list),
        above,
      );
    // A record can be sent at several places, and one that the client asked for must get all that it needs.
    const isPast =
      way.pastRecursion > 0
        ? !places.some(({ selection }) => selection.named)
        : places.length > 0 && places.every(recurs);
    const pastRecursion = isPast ? way.pastRecursion + 1 : 0;
    if (places.length > 0 && pastRecursion > MAX_PAST_RECURSION) throw this.endless(property);

    const isBesideBlindCode = way.isBesideBlindCode || load.readBlindly;
    new RecordPlanner(
      below,
      { places: merge(places), above, pastRecursion, isBesideBlindCode },
      this.asker,
      this.hookNeeds,
    ).run();
  }

  private endless(property: string): FieldsError {
    const subject = `${this.plans[0]?.list.name ?? 'a record'}.${property}`;
    this.asker.warn(
      `A projection has no end: ${subject} is loaded because code needs it, and is then sent with code that needs another. ` +
        'Make that field optIn.',
    );
    return new FieldsError(
      'FIELDS_LIMIT',
      'The selection leads round a cycle of relations with no end. Name the fields that you want at each level.',
    );
  }
}
