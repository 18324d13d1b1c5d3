// What the database has told a finder about the records that it found. The serializer reads this in place of the
// relations that the finder didn't load, or loaded in part.
import { originsOf, type PathRule, type RecordPolicy, ruleKey } from '../policy/index.js';
import { remember } from '../utils.js';
import type { PlanEntry } from './plan.js';

/** A rule, and whether it is asked to hold or, under `not`, to fail. */
interface Question {
  readonly rule: PathRule;
  readonly wanted: boolean;
}

/** Describes the records that one query found. */
interface ResultSetOptions {
  /** The policies that they may be sent under. */
  readonly policies: readonly RecordPolicy[];
  readonly table: string;
  /** Gives the primary key, by which a copy of a record is recognised. */
  keyOf(record: object): string | undefined;
  /** The database answers some of their rules. */
  readonly hasAnswers: boolean;
  /** The parts of the policies' own rules that cross a relation. The records passed those rules in the query. */
  readonly passed: readonly Question[];
  /** The paths of the relations that a rule or a count reads, and that were loaded in part. */
  readonly partialPaths: readonly string[];
}

interface ResultSet extends ResultSetOptions {
  readonly origins: ReadonlySet<object>;
  readonly byKey: Map<string, RecordFacts>;
}

const ruleKeys = new WeakMap<PathRule, string>();

/** A rule is asked alike of a record and of the DTO that was made from it. */
function textOf({ rule, wanted }: Question): string {
  return `${wanted} ${remember(ruleKeys, rule, () => ruleKey({ ...rule, ofOriginal: undefined }))}`;
}

export class RecordFacts {
  /** The page's total has counted it. */
  isPageItem = false;
  private readonly answers = new Map<string, boolean>();
  private readonly counts: { counted: PlanEntry; count: number }[] = [];

  constructor(
    private readonly origins: ReadonlySet<object>,
    private readonly passed: ReadonlySet<string>,
  ) {}

  setAnswer(question: Question, holds: boolean): void {
    this.answers.set(textOf(question), holds);
  }

  answer(question: Question, policy: RecordPolicy, isOfRecord: boolean): boolean | undefined {
    const text = textOf(question);
    const hasPassed = isOfRecord && this.passed.has(text) && originsOf(policy).every((one) => this.origins.has(one));
    return this.answers.get(text) ?? (hasPassed || undefined);
  }

  setCount(counted: PlanEntry, count: number): void {
    this.counts.push({ counted, count });
  }

  /** A count rests only on the list and on its records' policy, so it also holds where a DTO's class narrows the field. */
  count({ field, below }: PlanEntry): number | undefined {
    return this.counts.find(
      ({ counted }) => counted.field.source === field.source && counted.below.policy === below.policy,
    )?.count;
  }
}

export class FoundRecords {
  /** Some rule must be asked here first, since the records themselves may not show its answer. */
  hasAnswers = false;
  private readonly byRecord = new WeakMap<object, RecordFacts>();
  /** The latest comes first. */
  private readonly resultSets: ResultSet[] = [];
  private sentLists: WeakMap<object, Map<string, object[]>> | undefined = undefined;

  /** Gives the facts of each record, to be filled in. */
  add(records: readonly object[], options: ResultSetOptions): RecordFacts[] {
    const origins = new Set(options.policies.flatMap(originsOf));
    const passed = new Set(options.passed.map(textOf));
    const byKey = new Map<string, RecordFacts>();
    this.resultSets.unshift({ ...options, origins, byKey });
    this.hasAnswers ||= options.hasAnswers;
    return records.map((record) => {
      const facts = new RecordFacts(origins, passed);
      const key = options.keyOf(record);
      this.byRecord.set(record, facts);
      if (key !== undefined) byKey.set(key, facts);
      return facts;
    });
  }

  /** @param isOfRecord the rule is a part of the policy's rule for whole records */
  answer(record: object, policy: RecordPolicy, question: Question, isOfRecord: boolean): boolean | undefined {
    if (!this.hasAnswers) return undefined;
    return this.firstFact(record, policy, (facts) => facts.answer(question, policy, isOfRecord));
  }

  count(record: object, policy: RecordPolicy, counted: PlanEntry): number | undefined {
    return this.firstFact(record, policy, (facts) => facts.count(counted));
  }

  isPageItem(record: object, policy: RecordPolicy): boolean {
    return this.firstFact(record, policy, (facts) => facts.isPageItem || undefined) === true;
  }

  /** A record that no finder gave may be a copy that has lost its key, and with it the marks on its partial relations. */
  mayBePartial(record: object, policy: RecordPolicy, path: string): boolean {
    if (this.resultSets.length === 0 || this.byRecord.has(record)) return false;
    return this.resultSetsOf(policy).some(({ partialPaths }) => partialPaths.includes(path));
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

  private resultSetsOf(policy: RecordPolicy): ResultSet[] {
    return this.resultSets.filter(({ origins }) => originsOf(policy).some((origin) => origins.has(origin)));
  }

  /** A handler may have copied a record. The copy is known by its policy and its key, which several queries may have met. */
  private firstFact<T>(
    record: object,
    policy: RecordPolicy,
    read: (facts: RecordFacts) => T | undefined,
  ): T | undefined {
    const own = this.byRecord.get(record);
    if (own) return read(own);
    const resultSets = this.resultSetsOf(policy);
    // Where one policy serves several tables, a key doesn't say which record is meant.
    if (resultSets.some(({ table }) => table !== resultSets[0]?.table)) return undefined;
    for (const resultSet of resultSets) {
      const key = resultSet.keyOf(record);
      const facts = key === undefined ? undefined : resultSet.byKey.get(key);
      const fact = facts && read(facts);
      if (fact !== undefined) return fact;
    }
    return undefined;
  }
}
