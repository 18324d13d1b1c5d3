// The fast path. A plan that has written many records is called hot, and gets generated code in place of the
// interpreter (walk/interpret.ts). The code writes scalars itself, and hands every other value back to the walk.
// Start here. compiled-plans.ts decides what is hot, objects.ts and bytes.ts generate the two kinds of writer from the
// parts in source.ts and rules.ts, and encoding.ts joins the bytes with the data that the walk gave.
import type { FieldsetNode, Plan } from '../../fieldset/index.js';
import { nestedDefinitionOf } from '../../records/index.js';
import { type Dictionary, isObject, prototypeOf, remember } from '../../utils.js';
import { isPolicyRecurring } from '../walk/cycles.js';
import { interpret } from '../walk/interpret.js';
import { type Key, ResponsePath } from '../walk/response-path.js';
import type { WriteValue } from '../walk/types.js';
import type { WriteState } from '../write-state.js';
import { byteWriterOf, type CompiledPlan, CompiledPlans } from './compiled-plans.js';
import type { ObjectWriter } from './objects.js';
import { canGenerateCode } from './source.js';

export { Encoding, type JsonForm } from './encoding.js';

/** The last record with a hot plan that came to a node. The next one with its prototype can skip the search for a plan. */
interface Shortcut {
  readonly plan: Plan;
  readonly prototype: object | null;
  readonly compiled: CompiledPlan;
}

/** Picks the writer of a record: the interpreter, or generated code. Both give the same result. */
export class Writers {
  private compiledPlans: CompiledPlans | undefined;
  private readonly shortcuts = new WeakMap<FieldsetNode, Shortcut>();
  /** Where nothing is declared, one node serves all the app's classes, so it has a shortcut for each. */
  private readonly byPrototype = new WeakMap<FieldsetNode, WeakMap<object, Shortcut>>();

  constructor(codegen: boolean) {
    this.compiledPlans = codegen && canGenerateCode() ? new CompiledPlans() : undefined;
  }

  /** Makes every plan hot, so that tests reach the generated code with little data. */
  compileAtOnce(): void {
    this.compiledPlans &&= new CompiledPlans(true);
  }

  /** Writes the fields of a record that the walk has admitted. */
  record(record: Dictionary, state: WriteState, here: ResponsePath): Dictionary {
    const plan = here.plan as Plan;
    const compiled = plan.policy.interpreted ? undefined : this.compiledPlans?.countRecord(plan);
    if (!compiled) return interpret(record, state, here);
    if (prototypeTellsPlan(record, plan, state, here)) {
      this.keepShortcut({ plan, prototype: prototypeOf(record), compiled });
    }
    return (compiled.objects as ObjectWriter).write(record, plan, state, here.parent, here.key, here);
  }

  /**
   * Writes a record that has the shape of the last one at its node, or an array of such records. For any other
   * value it gives undefined, and has run none of the app's code.
   *
   * @param writeOther writes the array's items that have another shape
   */
  writeSameShape(
    value: object,
    node: FieldsetNode,
    state: WriteState,
    parent: ResponsePath | undefined,
    key: Key,
    writeOther: WriteValue,
  ): unknown {
    const { encoding } = state;
    if (encoding && !encoding.isBusy) {
      const start = encoding.sink.length;
      encoding.isBusy = true;
      const written = this.encode(value, node, state, parent, key, writeOther);
      encoding.isBusy = false;
      if (written !== undefined) return written === true ? encoding.endChunk(start) : written;
    }
    const shortcut = this.shortcutTo(value, node, state, parent);
    if (!shortcut) return undefined;
    const { plan, prototype } = shortcut;
    const writer = shortcut.compiled.objects as ObjectWriter;
    if (!Array.isArray(value)) return writer.writeSameShape(value, plan, prototype, state, parent, key);
    return writer.writeList(value, plan, prototype, state, new ResponsePath(value, parent, key), writeOther);
  }

  /** Like `writeSameShape`, but it writes bytes to the response's sink, and gives true if it did. */
  encode(
    value: unknown,
    node: FieldsetNode,
    state: WriteState,
    parent: ResponsePath | undefined,
    key: Key,
    writeOther: WriteValue,
  ): unknown {
    const shortcut = this.shortcutTo(value, node, state, parent);
    const writer = shortcut && byteWriterOf(shortcut.compiled, shortcut.plan);
    if (!writer) return undefined;
    const { plan, prototype } = shortcut;
    if (!Array.isArray(value)) return writer.writeSameShape(value, plan, prototype, state, parent, key);
    writer.writeList(value, plan, prototype, state, new ResponsePath(value, parent, key), writeOther);
    return true;
  }

  private keepShortcut(shortcut: Shortcut): void {
    const { plan, prototype } = shortcut;
    if (plan.node.policy) this.shortcuts.set(plan.node, shortcut);
    else if (prototype)
      remember(this.byPrototype, plan.node, () => new WeakMap<object, Shortcut>()).set(prototype, shortcut);
  }

  private shortcutTo(
    value: unknown,
    node: FieldsetNode,
    state: WriteState,
    parent: ResponsePath | undefined,
  ): Shortcut | undefined {
    if (!isObject(value)) return undefined;
    const shortcut = node.policy
      ? this.shortcuts.get(node)
      : this.byPrototype.get(node)?.get(firstPrototype(value) as object);
    if (!shortcut || isPolicyRecurring(shortcut.plan, parent)) return undefined;
    const { findings } = state.response;
    if (shortcut.plan.personal && !findings.personal) {
      // An empty array, or data that is no record, must not make the response personal.
      if (firstPrototype(value) !== shortcut.prototype) return undefined;
      findings.personal = true;
    }
    return shortcut;
  }
}

/** Whether the next object with this record's prototype, at the same node, is sure to be a record with the same plan. */
function prototypeTellsPlan(record: Dictionary, plan: Plan, state: WriteState, here: ResponsePath): boolean {
  const { kinds, audience } = state.response;
  const { policy, orm } = kinds.of(record);
  // Whether such an object is a record depends on its properties.
  if (!policy && !orm && ('toJSON' in record || Symbol.iterator in record)) return false;
  // Mongoose's nested objects share one prototype, whatever their class.
  if (orm && nestedDefinitionOf(record)) return false;
  // A DTO's plan depends on the value that it was made from.
  if (audience.policies.transformer.makesDtos) return false;
  // Generated code doesn't count the values in a cycle, and reads the fields from the record itself.
  return plan.node.isUniform && !here.inCycle && here.value === record;
}

/** The prototype of an object, or of an array's first item. */
function firstPrototype(value: object): object | null | undefined {
  const first: unknown = Array.isArray(value) ? value[0] : value;
  return isObject(first) ? prototypeOf(first) : undefined;
}
