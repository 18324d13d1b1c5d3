import type { FieldsetNode, Plan, PlanEntry } from '../../fieldset/index.js';
import { isStoredAt, ValueWithPolicy } from '../../policy/index.js';
import { andThen, type Awaitable, type Dictionary } from '../../utils.js';
import { grants } from '../rules/record-checker.js';
import { readField } from '../walk/read-field.js';
import { verdictOf } from '../walk/verdict.js';
import type { WriteState } from '../write-state.js';
import { type Fingerprint, normalize } from './contents.js';
import { forEachValue } from './plain-values.js';

/** What a policy does with one key of its records, for this viewer. */
export class Property {
  readonly name: string;
  /** The viewer may not see it, or not on every record. */
  readonly isRestricted: boolean;
  /** What the policy declares for its value. */
  readonly below: FieldsetNode | undefined;
  private readonly entry: PlanEntry | undefined;
  private readonly isSentAsStored: boolean;

  constructor(
    private readonly plan: Plan,
    private readonly key: string,
  ) {
    const stored = plan.entries.find(({ field }) => isStoredAt(field, key));
    this.name = normalize(key);
    this.below = stored?.below;
    this.entry = stored ?? plan.entry(key);
    this.isSentAsStored = stored !== undefined && !stored.field.transform;
    const hasNoRules = plan.allow === true && stored?.allow === true && stored.masks.length === 0;
    this.isRestricted = !this.isSentAsStored || !hasNoRules;
  }

  get path(): string {
    return `${this.plan.policy.name}.${this.key}`;
  }

  /** Whether the policy would send this value of the record. It runs the app's rules and getters. */
  shows(fingerprint: Fingerprint, record: Dictionary, state: WriteState): Awaitable<boolean> {
    const { entry, plan } = this;
    if (!entry || entry.field.batch) return false;
    const verdict = andThen(
      grants(plan.allow, record, plan, state),
      (granted) => granted && verdictOf(entry, record, plan, state),
    );
    return andThen(verdict, (given) => {
      if (given === false || (given === true && this.isSentAsStored)) return given;
      // The field sends something made from the property, which may be the same or a part of it.
      return andThen(readField(entry, given, record, plan, state), (sent) => includes(sent, fingerprint, state));
    });
  }
}

function includes(sent: unknown, fingerprint: Fingerprint, state: WriteState): boolean {
  let isFound = false;
  forEachValue(sent instanceof ValueWithPolicy ? sent.value : sent, state, {
    stopsAtRecords: false,
    mayConvert: () => true,
    visit: (other) => (isFound ||= other === fingerprint),
  });
  return isFound;
}
