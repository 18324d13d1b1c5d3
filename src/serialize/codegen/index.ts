import type { FieldsetNode, Plan } from '../../fieldset/index.js';
import { type Dictionary, isObject, prototypeOf, remember } from '../../utils.js';
import { nestedDefinitionOf } from '../../records/index.js';
import type { writeDeclared } from '../walk/declared.js';
import type { WriteState } from '../write-state.js';
import { type Key, isRecordInCycle, ResponsePath } from '../walk/response-path.js';
import { byteWriterOf, type CompiledPlan, CompiledPlans } from './compiled-plans.js';
import { interpret } from './interpret.js';
import type { ObjectWriter } from './objects.js';
import { canGenerateCode } from './source.js';

export { Encoding } from './encoding.js';
export { interpret };

/** The last kind of record that came to a place, whose plan was hot. The next is mostly of the same kind. */
interface Shortcut {
  readonly plan: Plan;
  readonly prototype: object | null;
  readonly compiled: CompiledPlan;
}

/** Picks the writer of a record: the interpreter, or code made for a plan that has proved hot. The walk can't tell which. */
export class Writers {
  private compiledPlans: CompiledPlans | undefined;
  private readonly shortcuts = new WeakMap<FieldsetNode, Shortcut>();
  /** Where nothing is declared, one fieldset serves all the app's classes, so it has a shortcut for each. */
  private readonly byPrototype = new WeakMap<FieldsetNode, WeakMap<object, Shortcut>>();

  constructor(codegen: boolean) {
    this.compiledPlans = codegen && canGenerateCode() ? new CompiledPlans() : undefined;
  }

  /** For tests, which must reach the generated code with little data. */
  compileAtOnce(): void {
    this.compiledPlans &&= new CompiledPlans(true);
  }

  /** Writes the fields of a record that the walk has admitted. */
  record(record: Dictionary, state: WriteState, here: ResponsePath): Dictionary {
    const plan = here.plan as Plan;
    const compiled = plan.policy.interpreted ? undefined : this.compiledPlans?.countRecord(plan);
    if (!compiled) return interpret(record, state, here);
    // An object of another class that has a toJSON or items may be no record, so each of those is looked at.
    const { policy, orm } = state.response.kinds.of(record);
    const isTypical = policy ?? orm ?? !('toJSON' in record || Symbol.iterator in record);
    // Nor does the prototype tell the class of Mongoose's nested objects.
    if (
      isTypical &&
      !(orm && nestedDefinitionOf(record)) &&
      plan.node.isUniform &&
      // A DTO's plan depends on the value that it was made from.
      !state.response.audience.policies.transformer.makesDtos &&
      !here.inCycle &&
      here.value === record
    ) {
      this.keep({ plan, prototype: prototypeOf(record), compiled });
    }
    return (compiled.objects as ObjectWriter).write(record, plan, state, here.parent, here.key, here);
  }

  /**
   * Writes a record, or a list of them, that is like the last one at its place. Gives undefined, having
   * run none of the app's code, for anything else. `other` writes a list's items that are not alike.
   */
  writeSameShape(
    value: object,
    node: FieldsetNode,
    state: WriteState,
    parent: ResponsePath | undefined,
    key: Key,
    other: typeof writeDeclared,
  ): unknown {
    const { encoding } = state;
    if (encoding && !encoding.isBusy) {
      const start = encoding.sink.length;
      encoding.isBusy = true;
      const written = this.encode(value, node, state, parent, key, other);
      encoding.isBusy = false;
      if (written !== undefined) return written === true ? encoding.endChunk(start) : written;
    }
    const shortcut = this.shortcutTo(value, node, state, parent);
    if (!shortcut) return undefined;
    const { plan, prototype } = shortcut;
    const writer = shortcut.compiled.objects as ObjectWriter;
    if (!Array.isArray(value)) return writer.writeSameShape(value, plan, prototype, state, parent, key);
    return writer.list(value, plan, prototype, state, new ResponsePath(value, parent, key), other);
  }

  /** The same into the run's sink, giving true for what it wrote there. */
  encode(
    value: unknown,
    node: FieldsetNode,
    state: WriteState,
    parent: ResponsePath | undefined,
    key: Key,
    other: typeof writeDeclared,
  ): unknown {
    const shortcut = this.shortcutTo(value, node, state, parent);
    const writer = shortcut && byteWriterOf(shortcut.compiled, shortcut.plan);
    if (!writer) return undefined;
    const { plan, prototype } = shortcut;
    if (!Array.isArray(value)) return writer.writeSameShape(value, plan, prototype, state, parent, key);
    writer.list(value, plan, prototype, state, new ResponsePath(value, parent, key), other);
    return true;
  }

  private keep(shortcut: Shortcut): void {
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
    if (!shortcut || isRecordInCycle(shortcut.plan, parent)) return undefined;
    const { findings } = state.response;
    if (shortcut.plan.personal && !findings.personal) {
      // An empty list or other data may come here too, and must not be called personal for that.
      if (firstPrototype(value) !== shortcut.prototype) return undefined;
      findings.personal = true;
    }
    return shortcut;
  }
}

/** Of an object, or of a list's first item. */
function firstPrototype(value: object): object | null | undefined {
  const first: unknown = Array.isArray(value) ? value[0] : value;
  return isObject(first) ? prototypeOf(first) : undefined;
}
