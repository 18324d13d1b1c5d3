import type { FieldsetNode, Plan } from '../../fieldset/index.js';
import { isComputed } from '../../policy/index.js';
import { type Dictionary, hasToJson, isObject, prototypeOf } from '../../utils.js';
import type { WriteState } from '../write-state.js';
import { endsCycle } from './cycles.js';
import { writeDeclared } from './declared.js';
import { addEntry, addItem, LEFT_OUT } from './output.js';
import { type Key, ResponsePath } from './response-path.js';
import { writeUndeclared } from './undeclared.js';

/** The node below a property, if the viewer may see its stored value on every record. No rule is run to find out. */
function belowProperty(plan: Plan, record: Dictionary, name: string): FieldsetNode | undefined {
  const entry = plan.entries.find(({ field }) => field.source === name && !isComputed(field));
  if (entry?.allow !== true || entry.masks.length > 0) return undefined;
  const policy = entry.field.policyOfValue?.(record[name], record);
  return policy ? entry.below.under(policy) : entry.below;
}

/**
 * Writes a validation error, or a value inside one. It removes what is forbidden, and runs no getter or `@Transform`.
 * The error holds the request's DTO, which is invalid and already transformed, so the app's code could throw on it.
 */
export function writeInvalid(
  value: unknown,
  node: FieldsetNode,
  state: WriteState,
  parent: ResponsePath | undefined,
  key: Key,
): unknown {
  const writeAsUsual = node.json ? writeUndeclared : writeDeclared;
  if (!isObject(value)) return writeAsUsual(value, node, state, parent, key);
  const kind = state.response.kinds.of(value);
  // Dates, Maps, documents and other values with a `toJSON` are no part of a DTO's own structure.
  const isInput = kind.tag === 'object' && !kind.orm && (kind.policy !== undefined || !hasToJson(value));
  if (!isInput && !kind.isValidationError) return writeAsUsual(value, node, state, parent, key);
  if (endsCycle(value, node, state, parent)) return LEFT_OUT;
  state.budget.countRecords(1);

  const here = new ResponsePath(value, parent, key);
  if (!Array.isArray(value)) return writeProperties(value, node.planFor(value, kind.type), node, state, here);
  const out: unknown[] = [];
  value.forEach((item, index) => addItem(out, writeInvalid(item, node, state, here, index)));
  const isUnchanged = out.length === value.length && out.every((item, index) => Object.is(item, value[index]));
  return isUnchanged ? value : out;
}

function writeProperties(
  value: Dictionary,
  plan: Plan | undefined,
  node: FieldsetNode,
  state: WriteState,
  here: ResponsePath,
): unknown {
  if (plan?.personal) state.response.findings.personal = true;
  const isAlwaysVisible = plan ? plan.allow === true : node.json;
  if (!isAlwaysVisible) return LEFT_OUT;

  const out: Dictionary = {};
  const names = Object.keys(value);
  for (const name of names) {
    if (!plan && state.response.engine.redacts?.(name)) continue;
    const below = plan ? belowProperty(plan, value, name) : node.key(name);
    if (below) addEntry(out, name, writeInvalid(value[name], below, state, here, name));
  }
  // A `toJSON` could bring back what was removed.
  if (hasToJson(value)) return out;
  const isUnchanged = names.every((name) => Object.is(out[name], value[name]));
  return isUnchanged ? value : Object.setPrototypeOf(out, prototypeOf(value));
}
