// Prisma and Drizzle show their schema on the object that has `findMany`, though not as a public API.
import { PolicyError } from '../../errors.js';
import { COLUMN, type ModelProperty, type Model } from './model.js';

/** Prisma's `prisma.user`, or Drizzle's `db.query.users`. */
export interface QueryDelegate {
  findMany: (...args: never[]) => unknown;
}

export const isQueryDelegate = (value: unknown): value is QueryDelegate =>
  typeof (value as Partial<QueryDelegate> | undefined)?.findMany === 'function';

/** A table whose rows are plain objects. */
export class SchemaModel implements Model {
  readonly classes = [undefined];

  constructor(readonly member: (property: string) => ModelProperty | undefined) {}
}

const unreadable = (caller: string): PolicyError =>
  new PolicyError(
    `${caller} can't read the schema from its second argument. Leave that out, and it will go by the policy.`,
  );

export const DRIZZLE_COLUMNS = Symbol.for('drizzle:Columns');

interface DrizzleTable {
  /** Before version 1. */
  columns?: object;
  table?: { [DRIZZLE_COLUMNS]: object };
  relations: Record<string, { targetTableName?: string; referencedTable?: object }>;
}

interface DrizzleQuery {
  tableConfig?: DrizzleTable;
  schema?: Record<string, DrizzleTable>;
  /** Before version 1. */
  fullSchema?: Record<string, object>;
}

export function drizzleModel(delegate: QueryDelegate): Model {
  const { tableConfig, schema = {}, fullSchema = {} } = delegate as DrizzleQuery;
  const nameOf = (table: unknown): string => Object.keys(fullSchema).find((name) => fullSchema[name] === table) ?? '';
  const modelOf = (table: DrizzleTable | undefined): Model => {
    const columns = table?.columns ?? table?.table?.[DRIZZLE_COLUMNS];
    if (!table || !columns) throw unreadable('toDrizzle()');
    return new SchemaModel((property) => {
      const relation = Object.hasOwn(table.relations, property) ? table.relations[property] : undefined;
      if (!relation) return Object.hasOwn(columns, property) ? COLUMN : undefined;
      return { kind: 'relation', model: modelOf(schema[relation.targetTableName ?? nameOf(relation.referencedTable)]) };
    });
  };
  return modelOf(tableConfig);
}
