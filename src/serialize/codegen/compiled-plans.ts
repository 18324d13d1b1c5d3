import type { Plan } from '../../fieldset/index.js';
import { remember } from '../../utils.js';
import type { RecordPolicy } from '../../policy/index.js';
import { type ByteWriter, compileBytes } from './bytes.js';
import { compileObjects, type ObjectWriter } from './objects.js';
import { signatureOf } from './source.js';

/** All the plans that the same code would serve, and that code once they have earned it. */
export interface CompiledPlan {
  records: number;
  objects: ObjectWriter | undefined;
  /** Made when bytes are first asked for. Null where the writer declined. */
  bytes: ByteWriter | undefined | null;
}

/** docs/security.md states these bounds. */
const HOT_RECORDS = 1000;
const MAX_SIGNATURES = 512;
const FREE_COMPILATIONS = 128;
/** After the free ones, each compilation must be earned by this many interpreted records, which cost far more. */
const RECORDS_PER_COMPILATION = 50_000;

/** Decides which plans get code of their own. Clients choose the plans, so their number and their rate are capped. */
export class CompiledPlans {
  private readonly listIds = new WeakMap<RecordPolicy, number>();
  private readonly bySignature = new Map<string, CompiledPlan>();
  private readonly byPlan = new WeakMap<Plan, CompiledPlan>();
  private lists = 0;
  private credit: number;

  /** @param atOnce for tests, which must reach the generated code with little data */
  constructor(private readonly atOnce = false) {
    this.credit = atOnce ? Infinity : FREE_COMPILATIONS * RECORDS_PER_COMPILATION;
  }

  /** Counts a record, and gives its plan's heat if there is code for it. */
  countRecord(plan: Plan): CompiledPlan | undefined {
    let compiled = this.byPlan.get(plan);
    if (!compiled) this.byPlan.set(plan, (compiled = this.compiledOf(plan)));
    if (compiled.objects) return compiled;
    this.credit = this.atOnce ? Infinity : Math.min(this.credit + 1, FREE_COMPILATIONS * RECORDS_PER_COMPILATION);
    if ((++compiled.records < HOT_RECORDS && !this.atOnce) || this.credit < RECORDS_PER_COMPILATION) return undefined;
    this.credit -= RECORDS_PER_COMPILATION;
    compiled.objects = compileObjects(plan);
    return compiled;
  }

  /** The signature holds all that the code depends on, and nothing of the client's text or of the audience. */
  private compiledOf({ policy, entries }: Plan): CompiledPlan {
    let signature = String(this.listIds.get(policy) ?? remember(this.listIds, policy, () => ++this.lists));
    for (const entry of entries) signature += signatureOf(entry);
    const known = this.bySignature.get(signature);
    if (known) return known;
    if (this.bySignature.size >= MAX_SIGNATURES) this.makeRoom();
    return remember(this.bySignature, signature, () => ({ records: 0, objects: undefined, bytes: undefined }));
  }

  /** The cold go first, so that a flood of new selections doesn't cost the others their code. */
  private makeRoom(): void {
    for (const [signature, { objects }] of this.bySignature) if (!objects) this.bySignature.delete(signature);
    for (const signature of this.bySignature.keys())
      if (this.bySignature.size > MAX_SIGNATURES / 2) this.bySignature.delete(signature);
  }
}

export function byteWriterOf(compiled: CompiledPlan, plan: Plan): ByteWriter | null {
  if (compiled.bytes === undefined) compiled.bytes = compileBytes(plan) ?? null;
  return compiled.bytes;
}
