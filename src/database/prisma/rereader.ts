// Asks further questions about records that were found. Only the app's own delegate has all its extensions, such as
// one that sets up row-level security. So a related record is reached through that, by the relations that led to it.
import { type Dictionary, toList } from '../../utils.js';
import { and, type Clause, exists, hasKeyIn, type Value } from '../conditions/index.js';
import { keyOf } from '../find/keys.js';
import type { Delegate } from './client.js';
import type { PrismaRelation, PrismaTable } from './table.js';
import { mergeWhere, whereOf } from './where.js';

/** How a related record was reached. */
interface Origin {
  readonly parent: object;
  readonly relation: PrismaRelation;
}

export interface Question {
  /** What to read besides the key. */
  readonly select?: Dictionary;
  /** The records that don't match are left out. */
  readonly where?: true | Clause;
  /** Prisma's SQL has a LIMIT for a nested `take` only below `findUnique`. */
  readonly hasNestedTake?: boolean;
}

/** Matches these records of a table. */
export function isOneOf({ primaryKey }: PrismaTable, records: readonly object[]): Clause {
  const distinct = new Map(records.map((record) => [keyOf(record, primaryKey), record as Record<string, Value>]));
  const tuples = [...distinct.values()].map((record) => primaryKey.map(({ path }) => record[path] as Value));
  return hasKeyIn(primaryKey, tuples) as Clause;
}

/** The question that loads a relation. `args` have no `where`, which goes wherever Prisma takes it. */
export function askForRelation(relation: PrismaRelation, where: true | Clause, args: Dictionary): Question {
  const { path, takesWhere } = relation;
  if (where === true) return { select: { [path]: args } };
  if (takesWhere) return { select: { [path]: { ...args, where: whereOf(where, relation.target) } } };
  return { select: { [path]: args }, where: exists(relation, where) as Clause };
}

export class Rereader {
  private readonly origins = new WeakMap<object, Origin>();

  constructor(private readonly delegate: Delegate) {}

  /** Notes how records were reached. Those that have no such note are the delegate's own. */
  note(records: readonly object[], origin: Origin): void {
    for (const record of records) this.origins.set(record, origin);
  }

  /** A row for each record, in their order. There is none for a record that doesn't match, or is gone. */
  async read(table: PrismaTable, records: readonly object[], question: Question): Promise<(Dictionary | undefined)[]> {
    const rows = await this.rowsOf(table, records, question);
    const byKey = new Map(rows.map((row) => [keyOf(row, table.primaryKey), row]));
    return records.map((record) => byKey.get(keyOf(record, table.primaryKey)));
  }

  private async rowsOf(table: PrismaTable, records: readonly object[], question: Question): Promise<Dictionary[]> {
    const select = { ...Object.fromEntries(table.primaryKey.map(({ path }) => [path, true])), ...question.select };
    const [first] = records as [Dictionary];
    const origin = this.origins.get(first);
    if (!origin && records.length === 1 && question.hasNestedTake) {
      const key = Object.fromEntries(table.primaryKey.map(({ path }) => [path, first[path]]));
      const unique = table.primaryKey.length > 1 ? { [table.keyName]: key } : key;
      const row = await this.delegate.findUnique({ where: mergeWhere(unique, question.where ?? true, table), select });
      return row ? [row] : [];
    }

    const where = and([isOneOf(table, records), question.where ?? true]) as Clause;
    // Prisma never splits a query that has an order. It would split one wrongly where there are several lists of keys.
    const orderBy = table.primaryKey.map(({ path }) => ({ [path]: 'asc' }));
    if (!origin) {
      // Without a `take`, an extension that gives a default one would cut the answer short.
      return this.delegate.findMany({ where: mergeWhere({}, where, table), select, orderBy, take: records.length });
    }

    const { relation } = origin;
    const parents = records.map((record) => (this.origins.get(record) as Origin).parent);
    // The parents' keys already say which single records are meant.
    const ofParents = relation.many
      ? askForRelation(relation, where, { select, orderBy })
      : askForRelation(relation, question.where ?? true, { select });
    const rows = await this.rowsOf(relation.source, parents, ofParents);
    return rows.flatMap((row) => relatedIn(row, relation));
  }
}

/** The records that a row holds at a relation. */
export function relatedIn(row: object | undefined, { path }: PrismaRelation): Dictionary[] {
  return toList((row as Dictionary | undefined)?.[path] ?? []) as Dictionary[];
}
