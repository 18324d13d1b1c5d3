import type { Plan, PlanEntry, ViewerContext } from '../../fieldset/index.js';
import {
  type Access,
  decide,
  type Field,
  hasFunction,
  isPathRule,
  isStoredAt,
  leavesOf,
  type PathRule,
  type RecordPolicy,
} from '../../policy/index.js';
import type { LoadPlan } from './load-plan.js';

const IDS = ['id', '_id'];

type Needs = Pick<Field, 'needs' | 'needsMore'>;

/** Whether all the code in a field or a rule says what it reads. */
export const statesNeeds = ({ needs, needsMore }: Needs): boolean => needs !== undefined && !needsMore;

/** A rule, the name that messages give it, and what the app says that its functions read. */
export interface Check extends Needs {
  readonly subject: string;
  readonly allow: Access;
  /** It hides whole records, and not one field. */
  readonly isOfRecord?: boolean;
}

/** Every rule that a plan leaves for the record to decide. */
export function checksOf({ policy, allow }: Plan, entries: readonly PlanEntry[]): Check[] {
  const ofEntry = (entry: PlanEntry): Check[] =>
    [entry, ...entry.masks].map(({ allow }) => ({
      subject: `${policy.name}.${entry.field.name}`,
      allow,
      needs: entry.field.needs,
      needsMore: entry.field.needsMore,
    }));
  return [
    { subject: policy.name, allow, isOfRecord: true, needs: policy.needs, needsMore: policy.needsMore },
    ...entries.flatMap(ofEntry),
  ];
}

const storedAt = (policy: RecordPolicy, property: string): Field[] =>
  policy.fields.filter((field) => isStoredAt(field, property));

/** Whether the policy sends a reference as the id that it holds, and not as a record. */
export const listsAsId = (policy: RecordPolicy, property: string): boolean =>
  storedAt(policy, property).some(({ nested }) => nested.length === 0);

function needValue(load: LoadPlan, property: string): void {
  load.value(property);
  load.neededColumns.add(property);
}

/** Loads what code reads at a dotted path. Gives the related and embedded records that it passes through or ends at. */
export function need(load: LoadPlan, path: string, policy?: RecordPolicy): LoadPlan[] {
  const { records, last, property } = load.along(path);
  const member = last.model.member(property);
  const listed = policy && last === load ? storedAt(policy, property) : [];
  const isId = member?.holdsId && listed.length > 0 && listed.every(({ nested }) => nested.length === 0);
  const end = isId || member?.kind === 'unlisted' ? undefined : last.record(property);
  if (!end) {
    needValue(last, property);
    return records.slice(1);
  }
  end.whole = end.needed = true;
  return [...records.slice(1), end];
}

/** Loads the value that `owner`, `roleIn` or `is` finds at a path. If the path ends at a record, that value is the record's id. */
function needKey(load: LoadPlan, path: string): void {
  const { last, property } = load.along(path);
  const member = last.model.member(property);
  const end = member?.holdsId || member?.kind === 'unlisted' ? undefined : last.record(property);
  if (!end) return needValue(last, property);
  end.needed = true;
  const ids = IDS.filter((id) => end.model.member(id)?.kind === 'column');
  for (const id of ids) end.value(id);
  end.whole ||= ids.length === 0;
}

/** Loads what one rule finds at its path. `prefix` leads to the record at which that path starts. */
function needPath(load: LoadPlan, policy: RecordPolicy, rule: PathRule, prefix: string): void {
  const path = prefix + rule.key;
  load.ruleReads.push({ policy, path });
  if (rule.rule !== 'related') return needKey(load, path);

  const inner = leavesOf(rule.where).filter(isPathRule);
  for (const one of inner) needPath(load, policy, one, `${path}.`);
  if (inner.length > 0) return;
  // The rule still asks whether there is a related record, and a function in it may read any column.
  const { last, property } = load.along(path);
  const end = last.record(property);
  if (end) end.whole = end.needed = true;
  else needValue(last, property);
}

/** Loads the paths of a rule, and the `needs` of its functions. `follows` can leave a path out. */
export function needCheck(load: LoadPlan, policy: RecordPolicy, check: Check, follows = (_: PathRule) => true): void {
  const { allow, needs, isOfRecord = false } = check;
  // `decide` is used only to visit each leaf, because it also says whether the leaf stands under a `not`.
  void decide(allow, (rule, wanted) => {
    if (!isPathRule(rule) || load.hooks.delegation?.takesRule(load, rule, wanted, isOfRecord)) return rule;
    if (follows(rule)) needPath(load, policy, rule, '');
    return rule;
  });
  if (!hasFunction(allow)) return;
  load.hasUndeclaredReads ||= !statesNeeds(check);
  for (const path of needs ?? []) {
    need(load, path, policy);
    load.ruleReads.push({ policy, path });
  }
}

/** Loads what a record's load hook reads, which is all of the record unless the app says otherwise. */
export function needHook(load: LoadPlan, hookNeeds: readonly string[] | undefined, context: ViewerContext): void {
  const { model, member } = load;
  if (model.hookedName === undefined || member?.kind === 'embedded') return;
  if (!hookNeeds) {
    load.hasUndeclaredReads = true;
    return context.warn(
      `${model.hookedName} has a load hook, so a projection loads all its columns, and those of the records below it. ` +
        'Tell the projection what your hooks read, as in { hookNeeds: [] }.',
    );
  }
  for (const path of hookNeeds) if (model.member(path.split('.')[0] as string)) need(load, path);
}
