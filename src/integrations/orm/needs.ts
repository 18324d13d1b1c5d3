import type { Asker, Entry, Plan } from '../../fieldset/index.js';
import {
  type Access,
  type AllowList,
  type Field,
  hasFunction,
  isComputed,
  isPathRule,
  leavesOf,
  type PathRule,
} from '../../policy/index.js';
import type { Load } from './load.js';

const IDS = ['id', '_id'];

type Needs = Pick<Field, 'needs' | 'needsMore'>;

/** Whether all the code in a field or a rule says what it reads. */
export const statesNeeds = ({ needs, needsMore }: Needs): boolean => needs !== undefined && !needsMore;

/** A rule, the name that messages give it, and what the app says that its functions read. */
export interface Check extends Needs {
  readonly subject: string;
  readonly allow: Access;
}

/** Every rule that a plan leaves for the record to decide. */
export function checksOf({ list, allow }: Plan, entries: readonly Entry[]): Check[] {
  const ofEntry = (entry: Entry): Check[] =>
    [entry, ...entry.masks].map(({ allow }) => ({
      subject: `${list.name}.${entry.field.name}`,
      allow,
      needs: entry.field.needs,
      needsMore: entry.field.needsMore,
    }));
  return [{ subject: list.name, allow, needs: list.needs, needsMore: list.needsMore }, ...entries.flatMap(ofEntry)];
}

const storedAt = (list: AllowList, property: string): Field[] =>
  list.fields.filter((field) => !isComputed(field) && field.source === property);

/** Whether the policy takes a reference for the id that it holds. */
export const listsAsId = (list: AllowList, property: string): boolean =>
  storedAt(list, property).some(({ nested }) => nested.length === 0);

function needValue(load: Load, property: string): void {
  load.value(property);
  load.neededColumns.add(property);
}

/** Loads what code reads at a dotted path. Gives the related and embedded records that it passes through or ends at. */
export function need(load: Load, path: string, list?: AllowList): Load[] {
  const { records, last, property } = load.along(path);
  const member = last.model.member(property);
  const listed = list && last === load ? storedAt(list, property) : [];
  const isId = member?.holdsId && listed.length > 0 && listed.every(({ nested }) => nested.length === 0);
  const end = isId || member?.kind === 'unlisted' ? undefined : last.record(property);
  if (!end) {
    needValue(last, property);
    return records.slice(1);
  }
  end.whole = end.needed = true;
  return [...records.slice(1), end];
}

/** Loads the value that `owner`, `roleIn` or `is` finds at a path. A record at its end counts by its own. */
function needKey(load: Load, path: string): void {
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
function needPath(load: Load, list: AllowList, rule: PathRule, prefix: string): void {
  const path = prefix + rule.key;
  load.ruleReads.push({ list, path });
  if (rule.rule !== 'related') return needKey(load, path);

  const inner = leavesOf(rule.where).filter(isPathRule);
  for (const one of inner) needPath(load, list, one, `${path}.`);
  // The rule still asks whether there is a related record, and a function in it may read any column.
  if (inner.length === 0) need(load, path);
}

/** Loads what a rule reads, as far as it says. `follows` may turn down a rule that has a path. */
export function needCheck(load: Load, list: AllowList, check: Check, follows = (_: PathRule) => true): void {
  const { allow, needs } = check;
  for (const rule of leavesOf(allow).filter(isPathRule)) if (follows(rule)) needPath(load, list, rule, '');
  if (!hasFunction(allow)) return;
  load.readBlindly ||= !statesNeeds(check);
  for (const path of needs ?? []) {
    need(load, path, list);
    load.ruleReads.push({ list, path });
  }
}

/** Loads what a record's load hook reads, which is all of the record unless the app says otherwise. */
export function needHook(load: Load, hookNeeds: readonly string[] | undefined, asker: Asker): void {
  const { model, member } = load;
  if (model.hookedName === undefined || member?.kind === 'embedded') return;
  if (!hookNeeds) {
    load.readBlindly = true;
    return asker.warn(
      `${model.hookedName} has a load hook, so a projection loads all its columns, and those of the records below it. ` +
        'Tell the projection what your hooks read, as in { hookNeeds: [] }.',
    );
  }
  for (const path of hookNeeds) if (model.member(path.split('.')[0] as string)) need(load, path);
}
