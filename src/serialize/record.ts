import { type Slot, type Target, type View, viewAt } from '../fieldset/view.js';
import { type Dictionary, isThenable, prototypeOf, remember } from '../language.js';
import { BRAND, type Shape } from '../policy/model.js';
import { owns, passes } from './access.js';
import { compile } from './compile.js';
import { standIn } from './documents.js';
import { interpreter } from './interpret.js';
import type { Kind } from './kinds.js';
import { LEFT_OUT, Pending } from './pending.js';
import { readField } from './read.js';
import type { Run } from './run.js';
import type { Key, Trail } from './trail.js';
import type { WriteDeclared } from './walk.js';
import { admits, type FieldSteps, type Writer } from './writer.js';

function readAndWrite(record: Dictionary, slot: Slot, run: Run, here: Trail, write: WriteDeclared): unknown {
  const { field, scope, policy } = slot;
  if (field.batch) {
    run.budget.wait();
    const context = run.context(scope, policy);
    return run.scheduler.enqueue(record, field, context, here, (value) => write(value, slot, run, here, field.name));
  }
  const value = field.get ? field.get(record, run.context(scope, policy)) : readField(field, record);
  return write(called(value, record, here), slot, run, here, field.name);
}

function called(value: unknown, record: Dictionary, here: Trail): unknown {
  return typeof value === 'function' && here.shape?.foreign ? value.call(record) : value;
}

/** A field is read only after its rules have granted it. */
export function writeField(record: Dictionary, slot: Slot, run: Run, here: Trail, write: WriteDeclared): unknown {
  const { access } = slot;
  if (access === true) return readAndWrite(record, slot, run, here, write);

  const { viewerId, settings } = run;
  const only = access.length === 1 && access[0]?.length === 1 ? access[0][0] : undefined;
  const granted =
    typeof only === 'object'
      ? owns(viewerId, record[only.key])
      : passes(access, record, {
          viewerId,
          findings: settings.findings,
          context: () => run.context(slot.scope, slot.policy),
        });
  if (!isThenable(granted)) return granted ? readAndWrite(record, slot, run, here, write) : LEFT_OUT;
  return run.defer(granted, here, slot.field.name, (late) =>
    late ? readAndWrite(record, slot, run, here, write) : LEFT_OUT,
  );
}

function placed(value: unknown, slot: Slot, here: Trail): unknown {
  if (value === LEFT_OUT) return undefined;
  return value instanceof Pending ? value.into(here.out as Dictionary, slot.field.name) : value;
}

/** Picks a record's view, and runs the generated or the interpreted writer on it. */
export class Records {
  private readonly steps: FieldSteps;
  private readonly interpreted: Writer;
  private readonly compiled = new WeakMap<Shape, Writer>();

  constructor(write: WriteDeclared) {
    this.steps = {
      field: (record, slot, run, here) => placed(writeField(record, slot, run, here, write), slot, here),
      value: (value, record, slot, run, here) =>
        placed(write(called(value, record, here), slot, run, here, slot.field.name), slot, here),
    };
    this.interpreted = interpreter(this.steps);
  }

  /** Writes a record under the target's policy, its class's, or both. */
  write(record: Dictionary, kind: Kind, target: Target, run: Run, up: Trail | undefined, key: Key): unknown {
    const { view, source } = viewOf(record, kind, target, run);
    if (!admits(record, view, target, run, up)) return LEFT_OUT;
    return this.writerOf(view, run).record(source, view, run, up, key, record);
  }

  /** The same, for a record of the kind that the target had last. */
  writeAlike(record: Dictionary, target: Target, run: Run, up: Trail | undefined, key: Key): unknown {
    const view = target.lastView as View;
    if (!admits(record, view, target, run, up)) return LEFT_OUT;
    return this.writerOf(view, run).record(record, view, run, up, key, record);
  }

  /** Writes the items from an index on that are of that kind, and gives the index of the first that isn't. */
  writeAlikeItems(items: unknown[], from: number, out: unknown[], target: Target, run: Run, here: Trail): number {
    const view = target.lastView;
    return view === undefined ? from : this.writerOf(view, run).items(items, from, out, target, run, here);
  }

  private writerOf(view: View, run: Run): Writer {
    return (view.writer ??= this.findWriter(view.shape, run)) as Writer;
  }

  private findWriter(shape: Shape, run: Run): Writer {
    if (!run.settings.codegen || shape.interpreted) return this.interpreted;
    return remember(this.compiled, shape, () => compile(shape, this.steps));
  }
}

/** The view that a record gets, and the object to read its fields from. */
export function viewOf(record: Dictionary, kind: Kind, target: Target, run: Run): { view: View; source: Dictionary } {
  const { kinds } = run.settings;
  const { catalog } = kinds;
  const policy = (target.policy ?? kind.shape)!;
  const isFixed = policy[BRAND] === 'shape' && !policy.open;
  const readsKeys = !isFixed && kind.orm !== undefined && catalog.shapesOf(policy).some((shape) => shape.open);
  const source = readsKeys ? standIn(record, kinds) : record;

  const declared = catalog.shapeFor(policy, source);
  const view = viewAt(target.scope, target.policy && kind.type ? catalog.within(declared, kind.type) : declared);
  // The next object of this class can skip all of the above, unless it might be a value object.
  if (isFixed && (kind.shape || kind.orm || !('toJSON' in record))) {
    target.lastPrototype = prototypeOf(record);
    target.lastView = view;
  }
  return { view, source };
}
