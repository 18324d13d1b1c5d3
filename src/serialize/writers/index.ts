import type { Fieldset, Plan } from '../../fieldset/index.js';
import { type Dictionary, prototypeOf, remember } from '../../language.js';
import type { AllowList } from '../../policy/index.js';
import { isPlainRead } from '../field.js';
import type { Run } from '../run.js';
import { recordGoesRound, type Trail } from '../trail.js';
import { interpret } from './interpret.js';
import { compileObjects, type ObjectWriter } from './objects.js';

/** All the plans that the same code would serve, and how many records they have written. */
interface Heat {
  records: number;
  writer: ObjectWriter | undefined;
}

/** The last kind of record that came to a place: lists are mostly of one kind. */
interface Shortcut {
  readonly plan: Plan;
  readonly prototype: object | null;
  readonly writer: ObjectWriter;
}

const HOT_RECORDS = 1000;
const MAX_SIGNATURES = 512;
/** After the first few, each compilation must be earned by this many interpreted records, which cost far more. */
const RECORDS_PER_COMPILATION = 20_000;
const FREE_COMPILATIONS = 128;

/** False under `--disallow-code-generation-from-strings`, a content security policy, and the like. */
function canGenerateCode(): boolean {
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- this only asks
    return typeof new Function('') === 'function';
  } catch {
    return false;
  }
}

/** Picks the writer of a plan: the interpreter, or code made for a plan that has proved hot. */
export class Writers {
  private hotRecords = HOT_RECORDS;
  private readonly generates: boolean;
  private readonly listIds = new WeakMap<AllowList, number>();
  private readonly bySignature = new Map<string, Heat>();
  private readonly byPlan = new WeakMap<Plan, Heat>();
  private readonly shortcuts = new WeakMap<Fieldset, Shortcut>();
  private lists = 0;
  private credit = FREE_COMPILATIONS * RECORDS_PER_COMPILATION;

  constructor(codegen: boolean) {
    this.generates = codegen && canGenerateCode();
  }

  /** For tests, which must reach the generated code with little data. */
  compileAtOnce(): void {
    this.hotRecords = 0;
    this.credit = Infinity;
  }

  record(record: Dictionary, run: Run, here: Trail): Dictionary {
    const plan = here.plan as Plan;
    const writer = this.generates && !plan.list.interpreted ? this.hotWriterOf(plan) : undefined;
    if (!writer) return interpret(record, run, here);
    const { fieldset } = plan;
    const mayRepeat = typeof here.key === 'number' && !here.round && here.value === record;
    // An object with a toJSON may be a value, so each of those is looked at.
    if (
      mayRepeat &&
      fieldset.isUniform &&
      plan.allow === true &&
      (!('toJSON' in record) || run.job.kinds.of(record).list)
    ) {
      this.shortcuts.set(fieldset, { plan, prototype: prototypeOf(record), writer });
    }
    return writer.record(record, plan, run, here.up, here.key, here);
  }

  /** Writes the items from an index on that are like the last one here, and gives the index of the first that isn't. */
  items(items: unknown[], from: number, out: unknown[], fieldset: Fieldset, run: Run, here: Trail): number {
    const shortcut = typeof items[from] === 'object' ? this.shortcuts.get(fieldset) : undefined;
    if (!shortcut || recordGoesRound(shortcut.plan, here)) return from;
    const { plan, prototype, writer } = shortcut;
    const end = writer.items(items, from, out, plan, prototype, run, here);
    if (end > from && plan.personal) run.job.findings.personal = true;
    return end;
  }

  private hotWriterOf(plan: Plan): ObjectWriter | undefined {
    const heat = this.byPlan.get(plan) ?? remember(this.byPlan, plan, () => this.heatOf(plan));
    if (heat.writer) return heat.writer;
    this.credit++;
    if (++heat.records <= this.hotRecords || this.credit < RECORDS_PER_COMPILATION) return undefined;
    this.credit -= RECORDS_PER_COMPILATION;
    return (heat.writer = compileObjects(plan));
  }

  /** The signature holds all that the code depends on, and nothing of the client's text or the audience. */
  private heatOf({ list, entries }: Plan): Heat {
    let signature = String(remember(this.listIds, list, () => ++this.lists));
    for (const entry of entries) {
      signature += `${!isPlainRead(entry) ? '?' : entry.below.selection.scalars ? '=' : '>'}${entry.position}`;
    }
    if (this.bySignature.size >= MAX_SIGNATURES && !this.bySignature.has(signature)) this.bySignature.clear();
    return remember(this.bySignature, signature, () => ({ records: 0, writer: undefined }));
  }
}
