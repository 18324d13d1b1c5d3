// What the database has told a finder about the records that it found. The serializer reads this in place of the
// relations that the finder didn't load, or loaded in part.
import { type Field, originsOf, type PathRule, type RecordPolicy, ruleKey } from '../policy/index.js';
import { remember } from '../utils.js';

/** The records that one query found. */
interface Batch {
  /** The policies that they may be sent under. */
  readonly policies: readonly RecordPolicy[];
  readonly table: string;
  /** The primary key, by which a copy of a record is recognised. */
  readonly keyOf: ((record: object) => string) | undefined;
  /** The parts of the policies' own rules that cross a relation. The records passed those rules in the query. */
  readonly passed: readonly { rule: PathRule; wanted: boolean }[];
}

const ruleKeys = new WeakMap<PathRule, string>();

/** A rule is asked alike of a record and of the DTO that was made from it. */
function questionOf(rule: PathRule, wanted: boolean): string {
  return `${wanted} ${remember(ruleKeys, rule, () => ruleKey({ ...rule, ofOriginal: undefined }))}`;
}

export class RecordFacts {
  /** By the field whose visible records were counted. */
  readonly counts = new Map<Field, number>();
  /** The page's total has counted it. */
  isPageItem = false;
  private readonly answers = new Map<string, boolean>();

  constructor(
    private readonly origins: ReadonlySet<object>,
    private readonly passed: ReadonlySet<string>,
  ) {}

  setAnswer(rule: PathRule, wanted: boolean, holds: boolean): void {
    this.answers.set(questionOf(rule, wanted), holds);
  }

  /** @param policy set where the rule is a part of that policy's rule for whole records */
  answer(rule: PathRule, wanted: boolean, policy: RecordPolicy | undefined): boolean | undefined {
    const question = questionOf(rule, wanted);
    const hasPassed = policy && this.passed.has(question) && originsOf(policy).every((one) => this.origins.has(one));
    return this.answers.get(question) ?? (hasPassed || undefined);
  }
}

export class FoundRecords {
  private readonly byRecord = new WeakMap<object, RecordFacts>();
  private readonly batches: (Batch & { origins: Set<object>; byKey: Map<string, RecordFacts> })[] = [];
  private sentLists: WeakMap<object, Map<string, object[]>> | undefined = undefined;

  /** Gives the facts of each record, to be filled in. */
  add(records: readonly object[], batch: Batch): RecordFacts[] {
    const origins = new Set(batch.policies.flatMap(originsOf));
    const passed = new Set(batch.passed.map(({ rule, wanted }) => questionOf(rule, wanted)));
    const byKey = new Map<string, RecordFacts>();
    this.batches.push({ ...batch, origins, byKey });
    return records.map((record) => {
      const facts = new RecordFacts(origins, passed);
      this.byRecord.set(record, facts);
      if (batch.keyOf) byKey.set(batch.keyOf(record), facts);
      return facts;
    });
  }

  /** A handler may have copied a record to add a property. The copy is known by its policy and its primary key. */
  factsOf(record: object, policy: RecordPolicy): RecordFacts | undefined {
    const own = this.byRecord.get(record);
    if (own || this.batches.length === 0) return own;
    const batches = this.batches.filter(({ origins }) => originsOf(policy).some((origin) => origins.has(origin)));
    if (batches.some(({ table }) => table !== batches[0]?.table)) return undefined;
    return batches.map(({ keyOf, byKey }) => keyOf && byKey.get(keyOf(record))).find(Boolean);
  }

  /** A list was loaded whole for the app's code, and the field of this name sends only a sorted part of it. */
  sendInstead(whole: object, name: string, part: object[]): void {
    this.sentLists ??= new WeakMap();
    remember(this.sentLists, whole, () => new Map<string, object[]>()).set(name, part);
  }

  /** What a field sends of a property's value. A lazy relation gives its list as a promise. */
  sentPartOf(value: unknown, name: string): unknown {
    const { sentLists } = this;
    if (!sentLists) return value;
    if (value instanceof Promise) return value.then((list) => this.sentPartOf(list, name));
    return sentLists.get(value as object)?.get(name) ?? value;
  }
}
