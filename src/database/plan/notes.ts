// A record doesn't show what its query asked for or left out, so a projection notes that for the rules that will read it.
import { type Plan, QueryNotes, type ViewerContext } from '../../fieldset/index.js';
import { isComputed, type RecordPolicy } from '../../policy/index.js';
import type { LoadPlan } from './load-plan.js';

/** A property that a rule reads, or passes through. */
export interface Read {
  readonly policy: RecordPolicy;
  /** From the policy's record to the property. */
  readonly path: string;
  /** The record that has the property. */
  readonly holder: LoadPlan;
  readonly property: string;
  /** It, or something on the way to it, can be absent though it was loaded. */
  readonly optional: boolean;
}

export const notesOf = (context: ViewerContext): QueryNotes => (context.findings.queries ??= new QueryNotes());

/** The steps of a path, as far as the query knows them: it doesn't look inside a column. */
function stepsOf(load: LoadPlan, policy: RecordPolicy, path: string): Read[] {
  const names = path.split('.');
  const reads: Read[] = [];
  let holder: LoadPlan | undefined = load;
  let optional = false;
  for (const [index, property] of names.entries()) {
    if (!holder) break;
    const member = holder.model.member(property);
    optional ||= !member || member.optional === true;
    reads.push({ policy, path: names.slice(0, index + 1).join('.'), holder, property, optional });
    holder = holder.properties.get(property);
  }
  return reads;
}

/** What rules read of a record and of those below it. */
export function readsOf(load: LoadPlan): Read[] {
  const own = load.ruleReads.flatMap(({ policy, path }) => stepsOf(load, policy, path));
  return [...own, ...[...load.properties.values()].flatMap(readsOf)];
}

/** SQL gives null for what is empty. So if something that a rule reads is absent, it wasn't loaded. */
export function expectReads(load: LoadPlan, context: ViewerContext): void {
  for (const { policy, path, optional } of readsOf(load)) if (!optional) notesOf(context).expect(policy, path);
}

/** A reference that the policy sends as an id stays one, though its record is loaded for a rule or for another field. */
export function keepIds(load: LoadPlan, { policy, entries }: Plan, context: ViewerContext): void {
  for (const { field, below } of entries) {
    if (isComputed(field) || below.policy || field.nested.length > 0) continue;
    const { holdsId, idProperty } = load.properties.get(field.source)?.member ?? {};
    if (holdsId && idProperty) notesOf(context).keepId(policy, field.name, idProperty);
  }
}
