import { FieldsError, PolicyError } from '../../errors.js';
import type { ViewerContext } from '../../fieldset/index.js';
import type { Fieldset } from '../../policy/index.js';
import { checkCycleLimit } from '../plan/cycle-limit.js';
import type { LoadPlan } from '../plan/load-plan.js';
import { expectReads } from '../plan/notes.js';
import { planLoad, type ProjectionOptions } from '../plan/plan-load.js';
import { assumedColumns, howToList, policyModel } from '../plan/policy-model.js';
import { DRIZZLE_COLUMNS, drizzleModel, type QueryDelegate, isQueryDelegate } from '../plan/schema-model.js';

/** A table's columns under the alias that one level of the query gives it. */
type Columns = Record<string, { columnType: string; table: Record<symbol, string> }>;

interface Config {
  columns?: Record<string, true>;
  with: Record<string, Config>;
  extras?: object;
}

/** Options for Drizzle's `findMany` and `findFirst`. */
export interface DrizzleProjection {
  /** Left out where the whole row is needed. */
  columns: undefined;
  with: Record<never, never>;
}

const TABLE_NAME = Symbol.for('drizzle:Name');
const POSTGRES_NAME_BYTES = 63;

/** Drizzle would pass over a relation named among the columns, and a rule would then see half a record. */
function checkGuesses(load: LoadPlan, columns: Columns, context: ViewerContext): void {
  const isUnlisted = (name: string): boolean => load.model.member(name)?.kind === 'unlisted';
  const refuse = (name: string, guess: string): never => {
    throw new PolicyError(
      `toDrizzle() took "${name}" for a ${guess}, and it is none. Check its spelling, pass db.query.<table> after the fields, ` +
        `or ${howToList(name)}`,
    );
  };
  for (const name of load.properties.keys())
    if (isUnlisted(name) && Object.hasOwn(columns, name)) refuse(name, 'relation');
  for (const name of assumedColumns(load).filter((one) => !Object.hasOwn(columns, one))) {
    if (isUnlisted(name)) refuse(name, 'column');
    // The policy lists it, so the handler may be about to add it.
    context.warn(
      `toDrizzle() didn't load "${name}", which is no column. In case it is a relation, pass db.query.<table> after the fields.`,
    );
  }
}

/** An alias spells out the path to its table. PostgreSQL cuts it short, and then takes one table for another. */
function checkAlias(columns: Columns): void {
  const [column] = Object.values(columns);
  const alias = column?.columnType.startsWith('Pg') ? (column.table[TABLE_NAME] ?? '') : '';
  if (new TextEncoder().encode(alias).length > POSTGRES_NAME_BYTES) {
    throw new FieldsError(
      'FIELDS_LIMIT',
      'The selection follows relations deeper than the database can. Select fewer.',
    );
  }
}

/**
 * Drizzle shows the table to `extras` as it builds the query, which is the only chance to see it. Before version 1 it calls
 * `extras` itself, and from then on each of its properties. The aliases of version 1 are always short.
 */
function checksOf(load: LoadPlan, context: ViewerContext): object {
  const extras = (
    columns: Columns,
    { sql }: { sql: (text: TemplateStringsArray) => { as(name: string): object } },
  ): object => {
    checkGuesses(load, columns, context);
    checkAlias(columns);
    // Drizzle refuses a level that selects nothing, as it would if the handler adds all that was asked for.
    const isEmpty =
      !load.whole && load.properties.size === 0 && ![...load.columns].some((name) => Object.hasOwn(columns, name));
    return isEmpty && load.columns.size > 0 ? { _row: sql`1`.as('_row') } : {};
  };
  const check = (table: { [DRIZZLE_COLUMNS]: Columns }): void => checkGuesses(load, table[DRIZZLE_COLUMNS], context);
  return Object.assign(extras, { check });
}

function configOf(load: LoadPlan, depth: number, context: ViewerContext): Config {
  const relations = [...load.properties].map(
    ([property, below]) => [property, configOf(below, depth + 1, context)] as const,
  );
  const config: Config = { with: Object.fromEntries(relations) };

  // Drizzle refuses a level that selects nothing.
  const columns = load.columns.size + relations.length > 0 ? [...load.columns] : load.fillers.slice(0, 1);
  if (!load.whole && columns.length + relations.length > 0) {
    config.columns = Object.fromEntries(columns.map((column) => [column, true]));
  }

  const names = [...load.columns, ...load.properties.keys()];
  if (depth > 1 || names.some((name) => load.model.member(name)?.assumed)) config.extras = checksOf(load, context);
  return config;
}

/**
 * The `columns` and `with` of a relational query that loads what the response will send. Spread the result.
 *
 * @param table such as `db.query.users`, which tells columns from relations, and both from what the handler adds
 * @throws PolicyError if Drizzle doesn't show the table's schema
 */
export function toDrizzle(fields: Fieldset, table: QueryDelegate, options?: ProjectionOptions): DrizzleProjection;
/** Without the table, a field with a `policy` is taken for a relation, and any other for a column. */
export function toDrizzle(fields: Fieldset, options?: ProjectionOptions): DrizzleProjection;
export function toDrizzle(
  fields: Fieldset,
  second?: QueryDelegate | ProjectionOptions,
  third?: ProjectionOptions,
): object {
  const { load, context } = isQueryDelegate(second)
    ? planLoad('toDrizzle()', fields, () => drizzleModel(second), third ?? {})
    : planLoad('toDrizzle()', fields, policyModel, second ?? {});
  checkCycleLimit(load);
  expectReads(load, context);
  return configOf(load, 0, context);
}
