import type { Plan } from '../../fieldset/index.js';
import type { RecordPolicy } from '../../policy/index.js';
import { remember } from '../../utils.js';
import { type ByteWriter, compileBytes } from './bytes.js';
import { compileObjects, type ObjectWriter } from './objects.js';
import { ruleSignature } from './rules.js';
import { signatureOf } from './source.js';

/** What the plans with one signature share: a count of their records, and their generated code once they are hot. */
export interface CompiledPlan {
  records: number;
  objects: ObjectWriter | undefined;
  /** Made when bytes are first asked for. Null if the plan can have no such writer. */
  bytes: ByteWriter | undefined | null;
}

// docs/reference/security.md states these bounds.
const HOT_RECORDS = 1000;
const MAX_SIGNATURES = 512;
const FREE_COMPILATIONS = 128;
/** After the free ones, each compilation must be earned by this many interpreted records, which cost far more. */
const RECORDS_PER_COMPILATION = 50_000;
const MAX_CREDIT = FREE_COMPILATIONS * RECORDS_PER_COMPILATION;

/** Decides which plans get generated code. Clients choose the plans, so both their number and their rate are capped. */
export class CompiledPlans {
  private readonly policyIds = new WeakMap<RecordPolicy, number>();
  private readonly bySignature = new Map<string, CompiledPlan>();
  private readonly byPlan = new WeakMap<Plan, CompiledPlan>();
  private lastPolicyId = 0;
  /** Each interpreted record adds one, and each compilation costs `RECORDS_PER_COMPILATION`. */
  private credit = MAX_CREDIT;

  /** @param atOnce makes every plan hot, for tests */
  constructor(private readonly atOnce = false) {}

  /** Counts a record. Gives its plan's generated code if the plan is hot. */
  countRecord(plan: Plan): CompiledPlan | undefined {
    let compiled = this.byPlan.get(plan);
    if (!compiled) this.byPlan.set(plan, (compiled = this.compiledOf(plan)));
    if (compiled.objects) return compiled;
    if (!this.atOnce) {
      compiled.records++;
      this.credit = Math.min(this.credit + 1, MAX_CREDIT);
      if (compiled.records < HOT_RECORDS || this.credit < RECORDS_PER_COMPILATION) return undefined;
      this.credit -= RECORDS_PER_COMPILATION;
    }
    compiled.objects = compileObjects(plan);
    return compiled;
  }

  /** The signature holds all that the code depends on, and nothing of the client's text or of any viewer. */
  private compiledOf({ policy, allow, entries }: Plan): CompiledPlan {
    let signature = String(this.policyIds.get(policy) ?? remember(this.policyIds, policy, () => ++this.lastPolicyId));
    signature += ruleSignature(allow);
    for (const entry of entries) signature += signatureOf(entry);
    const known = this.bySignature.get(signature);
    if (known) return known;
    if (this.bySignature.size >= MAX_SIGNATURES) this.makeRoom();
    return remember(this.bySignature, signature, () => ({ records: 0, objects: undefined, bytes: undefined }));
  }

  /** Signatures that have no code go first, so that a flood of new selections doesn't evict the hot ones. */
  private makeRoom(): void {
    for (const [signature, { objects }] of this.bySignature) if (!objects) this.bySignature.delete(signature);
    for (const signature of this.bySignature.keys()) {
      if (this.bySignature.size > MAX_SIGNATURES / 2) this.bySignature.delete(signature);
    }
  }
}

export function byteWriterOf(compiled: CompiledPlan, plan: Plan): ByteWriter | null {
  if (compiled.bytes === undefined) compiled.bytes = compileBytes(plan) ?? null;
  return compiled.bytes;
}
