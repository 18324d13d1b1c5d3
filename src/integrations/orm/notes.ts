// A record doesn't show what its query asked for or left out, so a projection notes that for the rules that will read it.
import { type Asker, type Plan, QueryNotes } from '../../fieldset/index.js';
import { type AllowList, isComputed } from '../../policy/index.js';
import type { Load } from './load.js';

/** A property that a rule reads, or passes through. */
export interface Read {
  readonly list: AllowList;
  /** From the policy's record to the property. */
  readonly path: string;
  /** The record that has the property. */
  readonly holder: Load;
  readonly property: string;
  /** It, or something on the way to it, can be absent though it was loaded. */
  readonly optional: boolean;
}

export const notesOf = (asker: Asker): QueryNotes => (asker.findings.queries ??= new QueryNotes());

/** The steps of a path, as far as the query knows them: it doesn't look inside a column. */
function stepsOf(load: Load, list: AllowList, path: string): Read[] {
  const names = path.split('.');
  const reads: Read[] = [];
  let holder: Load | undefined = load;
  let optional = false;
  for (const [index, property] of names.entries()) {
    if (!holder) break;
    const member = holder.model.member(property);
    optional ||= !member || member.optional === true;
    reads.push({ list, path: names.slice(0, index + 1).join('.'), holder, property, optional });
    holder = holder.properties.get(property);
  }
  return reads;
}

/** What rules read of a record and of those below it. */
export function readsOf(load: Load): Read[] {
  const own = load.ruleReads.flatMap(({ list, path }) => stepsOf(load, list, path));
  return [...own, ...[...load.properties.values()].flatMap(readsOf)];
}

/** SQL gives null for what is empty. So if something that a rule reads is absent, it wasn't loaded. */
export function expectReads(load: Load, asker: Asker): void {
  for (const { list, path, optional } of readsOf(load)) if (!optional) notesOf(asker).expect(list, path);
}

/** A reference that the policy sends as an id stays one, though its record is loaded for a rule or for another field. */
export function keepIds(load: Load, { list, entries }: Plan, asker: Asker): void {
  for (const { field, below } of entries) {
    if (isComputed(field) || below.policy || field.nested.length > 0) continue;
    const { holdsId, idProperty } = load.properties.get(field.source)?.member ?? {};
    if (holdsId && idProperty) notesOf(asker).keepId(list, field.name, idProperty);
  }
}
