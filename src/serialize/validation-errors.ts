import type { Fieldset, Plan } from '../fieldset/index.js';
import { type Dictionary, hasToJson, isObject, prototypeOf } from '../language.js';
import { isComputed } from '../policy/index.js';
import { writeDeclared } from './declared.js';
import { addEntry, addItem, LEFT_OUT } from './output.js';
import { endsCycle } from './record.js';
import type { Run } from './run.js';
import { type Key, Trail } from './trail.js';
import { writeUndeclared } from './undeclared.js';

/** The place below a property, if this viewer may see it as it is stored, whatever the record holds. */
function belowProperty(plan: Plan, record: Dictionary, name: string): Fieldset | undefined {
  const entry = plan.entries.find(({ field }) => field.source === name && !isComputed(field));
  if (entry?.allow !== true || entry.masks.length > 0) return undefined;
  const policy = entry.field.policyOfValue?.(record[name], record);
  return policy ? entry.below.under(policy) : entry.below;
}

/**
 * Writes a validation error, or a value inside one, by only removing. It holds the request's own DTO,
 * which is invalid and has been through its `@Transform`s once, so the app's code could throw on it.
 */
export function writeInvalid(value: unknown, fieldset: Fieldset, run: Run, up: Trail | undefined, key: Key): unknown {
  const writeAsUsual = fieldset.json ? writeUndeclared : writeDeclared;
  if (!isObject(value)) return writeAsUsual(value, fieldset, run, up, key);
  const kind = run.job.kinds.of(value);
  const isInput = kind.tag === 'object' && !kind.orm && (kind.list !== undefined || !hasToJson(value));
  if (!isInput && !kind.isValidationError) return writeAsUsual(value, fieldset, run, up, key);
  if (endsCycle(value, fieldset, run, up)) return LEFT_OUT;
  run.budget.countRecords(1);

  const here = new Trail(value, up, key);
  if (!Array.isArray(value)) return writeProperties(value, fieldset.planFor(value, kind.type), fieldset, run, here);
  const out: unknown[] = [];
  value.forEach((item, index) => addItem(out, writeInvalid(item, fieldset, run, here, index)));
  return out.length === value.length && out.every((item, index) => item === value[index]) ? value : out;
}

function writeProperties(value: Dictionary, plan: Plan | undefined, place: Fieldset, run: Run, here: Trail): unknown {
  if (plan?.personal) run.job.findings.personal = true;
  if (plan ? plan.allow !== true : !place.json) return LEFT_OUT;

  const out: Dictionary = {};
  const names = Object.keys(value);
  for (const name of names) {
    if (!plan && run.job.engine.redacts?.(name)) continue;
    const below = plan ? belowProperty(plan, value, name) : place.key(name);
    if (below) addEntry(out, name, writeInvalid(value[name], below, run, here, name));
  }
  // A `toJSON` could bring back what was removed.
  if (hasToJson(value)) return out;
  return names.every((name) => out[name] === value[name]) ? value : Object.setPrototypeOf(out, prototypeOf(value));
}
