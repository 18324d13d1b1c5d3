import { andThen, type Awaitable, type Dictionary } from '../language.js';
import type { FieldContext } from '../policy/context.js';
import type { RecordRule } from '../policy/rules.js';
import { idText } from '../policy/viewer.js';
import type { Findings } from './run.js';

export interface Asker {
  readonly viewerId: string | undefined;
  readonly findings: Findings;
  context(): FieldContext;
}

export function owns(viewerId: string | undefined, ownerId: unknown): boolean {
  return viewerId !== undefined && idText(ownerId) === viewerId;
}

function anyGrants(rules: readonly RecordRule[], record: Dictionary, asker: Asker, from = 0): Awaitable<boolean> {
  const rule = rules[from];
  if (rule === undefined) return false;
  if (typeof rule !== 'function')
    return owns(asker.viewerId, record[rule.key]) || anyGrants(rules, record, asker, from + 1);
  asker.findings.ranFunctionRule = true;
  // Only `true` grants: a promise that nobody awaited, or a found row, must not pass for a yes.
  return andThen<unknown, boolean>(
    rule(record, asker.context()),
    (answer) => answer === true || anyGrants(rules, record, asker, from + 1),
  );
}

/** Whether a record passes the gates that roles left undecided. */
export function passes(
  gates: readonly (readonly RecordRule[])[],
  record: Dictionary,
  asker: Asker,
  from = 0,
): Awaitable<boolean> {
  const gate = gates[from];
  if (gate === undefined) return true;
  const granted = anyGrants(gate, record, asker);
  if (typeof granted === 'boolean') return granted && passes(gates, record, asker, from + 1);
  return andThen(granted, (late) => late && passes(gates, record, asker, from + 1));
}
