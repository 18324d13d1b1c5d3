import type { Fieldset, Plan } from '../../fieldset/index.js';
import { type Dictionary, isObject, prototypeOf, remember } from '../../language.js';
import { nestedDefinitionOf } from '../../mongoose/index.js';
import type { writeDeclared } from '../declared.js';
import type { Run } from '../run.js';
import { type Key, recordGoesRound, Trail } from '../trail.js';
import { byteWriterOf, type Heat, HotPlans } from './heat.js';
import { interpret } from './interpret.js';
import type { ObjectWriter } from './objects.js';
import { canGenerateCode } from './source.js';

export { Encoding } from './encoding.js';
export { interpret };

/** The last kind of record that came to a place, whose plan was hot. The next is mostly of the same kind. */
interface Shortcut {
  readonly plan: Plan;
  readonly prototype: object | null;
  readonly heat: Heat;
}

/** Picks the writer of a record: the interpreter, or code made for a plan that has proved hot. The walk can't tell which. */
export class Writers {
  private hotPlans: HotPlans | undefined;
  private readonly shortcuts = new WeakMap<Fieldset, Shortcut>();
  /** Where nothing is declared, one fieldset serves all the app's classes, so it has a shortcut for each. */
  private readonly byPrototype = new WeakMap<Fieldset, WeakMap<object, Shortcut>>();

  constructor(codegen: boolean) {
    this.hotPlans = codegen && canGenerateCode() ? new HotPlans() : undefined;
  }

  /** For tests, which must reach the generated code with little data. */
  compileAtOnce(): void {
    this.hotPlans &&= new HotPlans(true);
  }

  /** Writes the fields of a record that the walk has admitted. */
  record(record: Dictionary, run: Run, here: Trail): Dictionary {
    const plan = here.plan as Plan;
    const heat = plan.list.interpreted ? undefined : this.hotPlans?.warm(plan);
    if (!heat) return interpret(record, run, here);
    // An object of another class that has a toJSON or items may be no record, so each of those is looked at.
    const { list, orm } = run.job.kinds.of(record);
    const isTypical = list ?? orm ?? !('toJSON' in record || Symbol.iterator in record);
    // Nor does the prototype tell the class of Mongoose's nested objects.
    if (
      isTypical &&
      !(orm && nestedDefinitionOf(record)) &&
      plan.fieldset.isUniform &&
      // A DTO's plan depends on the value that it was made from.
      !run.job.audience.classes.foreign.makesDtos &&
      !here.round &&
      here.value === record
    ) {
      this.keep({ plan, prototype: prototypeOf(record), heat });
    }
    return (heat.objects as ObjectWriter).write(record, plan, run, here.up, here.key, here);
  }

  /**
   * Writes a record, or a list of them, that is like the last one at its place. Gives undefined, having
   * run none of the app's code, for anything else. `other` writes a list's items that are not alike.
   */
  alike(
    value: object,
    fieldset: Fieldset,
    run: Run,
    up: Trail | undefined,
    key: Key,
    other: typeof writeDeclared,
  ): unknown {
    const { encoding } = run;
    if (encoding && !encoding.isBusy) {
      const start = encoding.sink.length;
      encoding.isBusy = true;
      const written = this.encode(value, fieldset, run, up, key, other);
      encoding.isBusy = false;
      if (written !== undefined) return written === true ? encoding.endChunk(start) : written;
    }
    const shortcut = this.shortcutTo(value, fieldset, run, up);
    if (!shortcut) return undefined;
    const { plan, prototype } = shortcut;
    const writer = shortcut.heat.objects as ObjectWriter;
    if (!Array.isArray(value)) return writer.alike(value, plan, prototype, run, up, key);
    return writer.list(value, plan, prototype, run, new Trail(value, up, key), other);
  }

  /** The same into the run's sink, giving true for what it wrote there. */
  encode(
    value: unknown,
    fieldset: Fieldset,
    run: Run,
    up: Trail | undefined,
    key: Key,
    other: typeof writeDeclared,
  ): unknown {
    const shortcut = this.shortcutTo(value, fieldset, run, up);
    const writer = shortcut && byteWriterOf(shortcut.heat, shortcut.plan);
    if (!writer) return undefined;
    const { plan, prototype } = shortcut;
    if (!Array.isArray(value)) return writer.alike(value, plan, prototype, run, up, key);
    writer.list(value, plan, prototype, run, new Trail(value, up, key), other);
    return true;
  }

  private keep(shortcut: Shortcut): void {
    const { plan, prototype } = shortcut;
    if (plan.fieldset.policy) this.shortcuts.set(plan.fieldset, shortcut);
    else if (prototype)
      remember(this.byPrototype, plan.fieldset, () => new WeakMap<object, Shortcut>()).set(prototype, shortcut);
  }

  private shortcutTo(value: unknown, fieldset: Fieldset, run: Run, up: Trail | undefined): Shortcut | undefined {
    if (!isObject(value)) return undefined;
    const shortcut = fieldset.policy
      ? this.shortcuts.get(fieldset)
      : this.byPrototype.get(fieldset)?.get(firstPrototype(value) as object);
    if (!shortcut || recordGoesRound(shortcut.plan, up)) return undefined;
    const { findings } = run.job;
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
