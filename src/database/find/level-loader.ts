// Loads what lies below some records, a level at a time, and tells the serializer what the database answered.
import type { FoundRecords, RecordFacts } from '../../fieldset/index.js';
import { markPartial } from '../../records/index.js';
import { isObject, remember, toList } from '../../utils.js';
import { conditionKey, valueAt } from '../conditions/index.js';
import { keyOf, wholeKeyOf } from './keys.js';
import type { Level, RelatedLevel } from './levels.js';
import type { QueryRunner } from './query-runner.js';

type Task = () => Promise<void>;

export class LevelLoader {
  constructor(
    private readonly runner: QueryRunner,
    private readonly found: FoundRecords,
  ) {}

  async complete(records: readonly object[], level: Level): Promise<RecordFacts[]> {
    if (records.length === 0) return [];
    const { table, plans, isFiltered } = level;
    const facts = this.found.add(records, {
      policies: plans.map(({ policy }) => policy),
      table: table.name,
      keyOf: (record) => wholeKeyOf(record, table.primaryKey),
      hasAnswers: level.rules.length > 0,
      partialPaths: level.partialPaths,
      passed: isFiltered ? level.rules.filter(({ isOfRecord }) => isOfRecord) : [],
    });
    await this.runner.all([
      ...this.ruleTasks(records, facts, level),
      ...this.countTasks(records, facts, level),
      ...level.relations.map((related) => () => this.loadRelated(records, level, related)),
    ]);
    return facts;
  }

  private ruleTasks(records: readonly object[], facts: RecordFacts[], { table, rules, isFiltered }: Level): Task[] {
    // Many fields often share a rule.
    const answers = new Map<string, Promise<boolean[]>>();
    const open = rules.filter(({ isOfRecord }) => !(isOfRecord && isFiltered));
    return open.map((question) => async () => {
      const { condition } = question;
      const matches = await remember(answers, conditionKey(condition), () =>
        this.runner.matches(table, records, condition),
      );
      facts.forEach((one, index) => one.setAnswer(question, matches[index] === true));
    });
  }

  private countTasks(records: readonly object[], facts: RecordFacts[], { counts }: Level): Task[] {
    const answers = new Map<string, Promise<number[]>>();
    return counts.map(({ counted, relation, where }) => async () => {
      const key = relation.path + conditionKey(where);
      const numbers = await remember(answers, key, () => this.runner.countRelated(records, relation, where));
      facts.forEach((one, index) => one.setCount(counted, numbers[index] ?? 0));
    });
  }

  private async loadRelated(records: readonly object[], { table }: Level, related: RelatedLevel): Promise<void> {
    const { runner } = this;
    const { relation, query, limit } = related;
    if (relation.isSubdocument) {
      const subdocuments = records.flatMap((record) => [...toList(valueAt(record, relation.path))]);
      await this.complete(subdocuments.filter(isObject), related.level);
      return;
    }

    const isSent = await runner.matches(table, records, related.parents);
    const parents = records.filter((_, index) => isSent[index]);
    const lists = await runner.findRelated(parents, relation, query, limit);
    const children = [...new Set(lists.flat())];
    // A relation can take the place of a key column, so the keys are read before any is attached.
    const { primaryKey } = relation.target;
    const keyByChild = new Map(related.sent.length > 0 ? children.map((one) => [one, keyOf(one, primaryKey)]) : []);
    await this.complete(children, related.level);

    const listOf = new Map(parents.map((parent, index) => [parent, lists[index] as object[]]));
    for (const record of records) {
      const list = listOf.get(record) ?? [];
      // A document still has its stored ids here, so a null has had nothing left out of it.
      const isEmpty = relation.presence !== undefined && valueAt(record, relation.path) === null;
      const isNarrowed = query.where !== true || limit !== undefined || !listOf.has(record);
      runner.adapter.attach(record, relation, relation.many ? list : (list[0] ?? null));
      if (isNarrowed && !isEmpty) markPartial(record, relation.path);
    }
    for (const sent of related.sent) {
      const keys = await runner.findRelated(records, relation, sent.query, sent.limit);
      for (const [index, record] of records.entries()) {
        const whole = await valueAt(record, relation.path);
        // A document may have null in the place of a list of ids.
        if (!isObject(whole)) continue;
        const byKey = new Map(listOf.get(record)?.map((one) => [keyByChild.get(one), one]));
        const list = (keys[index] ?? []).flatMap((one) => byKey.get(keyOf(one, primaryKey)) ?? []);
        this.found.sendInstead(whole, sent.name, list);
      }
    }
  }
}
