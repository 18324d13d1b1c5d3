// `toDrizzle` turns the load plan into the options of a relational query that the app runs itself.
import { FieldsError, PolicyError } from '../../errors.js';
import type { ViewerContext } from '../../fieldset/index.js';
import type { Fieldset } from '../../policy/index.js';
import { checkCycleLimit } from '../plan/cycle-limit.js';
import type { LoadPlan } from '../plan/load-plan.js';
import { expectReads } from '../plan/notes.js';
import { planLoad, type ProjectionOptions } from '../plan/plan-load.js';
import { assumedColumns, howToList, policyModel } from '../plan/policy-model.js';
import { isQueryDelegate, type QueryDelegate } from '../plan/schema-model.js';
import { COLUMNS, type Columns, NAME, type Operators, type Table } from './internals.js';
import { drizzleModel } from './model.js';

/** The options for one level of the query. */
interface Config {
  columns?: Record<string, true>;
  with: Record<string, Config>;
  extras?: object;
}

/**
 * Options for Drizzle's `findMany` and `findFirst`, as `toDrizzle` gives them. Spread all of it, since it may also hold
 * an `extras` that checks the query.
 */
export interface DrizzleProjection {
  /** The columns to load. It is typed as absent, so that Drizzle types each row as having every column. */
  columns: undefined;
  /** The relations to load. It is typed as empty, so that Drizzle types each row as having no relation. */
  with: Record<never, never>;
}

const POSTGRES_NAME_BYTES = 63;

/**
 * Without the table, the policy alone says what is a column. Drizzle would skip a relation that is named among the
 * columns, and a rule would then decide on half a record.
 */
function checkGuesses(load: LoadPlan, columns: Columns, context: ViewerContext): void {
  const isUnlisted = (name: string): boolean => load.model.member(name)?.kind === 'unlisted';
  const refuse = (name: string, guess: string): never => {
    throw new PolicyError(
      `toDrizzle() took "${name}" for a ${guess}, and it is none. Check its spelling, pass db.query.<table> after the fields, ` +
        `or ${howToList(name)}`,
    );
  };
  for (const name of load.properties.keys()) {
    if (isUnlisted(name) && Object.hasOwn(columns, name)) refuse(name, 'relation');
  }
  for (const name of assumedColumns(load).filter((one) => !Object.hasOwn(columns, one))) {
    if (isUnlisted(name)) refuse(name, 'column');
    // The policy lists it, so the handler may be about to add it.
    context.warn(
      `toDrizzle() didn't load "${name}", which is no column. In case it is a relation, pass db.query.<table> after the fields.`,
    );
  }
}

/** On 0.45 an alias spells out the path to its table. PostgreSQL cuts a long one short, and then confuses two tables. */
function checkAlias(columns: Columns): void {
  const [column] = Object.values(columns);
  const alias = column?.columnType.startsWith('Pg') ? column.table[NAME] : '';
  if (new TextEncoder().encode(alias).length > POSTGRES_NAME_BYTES) {
    throw new FieldsError(
      'FIELDS_LIMIT',
      'The selection follows relations deeper than the database can. Select fewer.',
    );
  }
}

/** Drizzle refuses a level that selects nothing, which happens where the handler adds every field that was asked for. */
function selectsNothing(load: LoadPlan, columns: Columns): boolean {
  if (load.whole || load.properties.size > 0 || load.columns.size === 0) return false;
  return [...load.columns].every((name) => !Object.hasOwn(columns, name));
}

/**
 * Drizzle shows the table to `extras` as it builds the query, which is the only chance to check it. Version 0.45 calls
 * `extras` itself and version 1 calls each of its properties, so this is a function with a property.
 */
function checkingExtras(load: LoadPlan, context: ViewerContext): object {
  const before1 = (columns: Columns, { sql }: Operators): object => {
    checkGuesses(load, columns, context);
    checkAlias(columns);
    return selectsNothing(load, columns) ? { _row: sql`1`.as('_row') } : {};
  };
  const since1 = (table: Table): void => checkGuesses(load, table[COLUMNS], context);
  return Object.assign(before1, { check: since1 });
}

function configOf(load: LoadPlan, depth: number, context: ViewerContext): Config {
  const relations = [...load.properties].map(
    ([property, below]) => [property, configOf(below, depth + 1, context)] as const,
  );
  const config: Config = { with: Object.fromEntries(relations) };

  // Drizzle refuses a level that selects nothing, so such a level loads one column that the viewer may see.
  const columns = load.columns.size + relations.length > 0 ? [...load.columns] : load.fillers.slice(0, 1);
  if (!load.whole && columns.length + relations.length > 0) {
    config.columns = Object.fromEntries(columns.map((column) => [column, true]));
  }

  const names = [...load.columns, ...load.properties.keys()];
  const hasGuesses = names.some((name) => load.model.member(name)?.assumed);
  const mayHaveLongAlias = depth > 1;
  if (hasGuesses || mayHaveLongAlias) config.extras = checkingExtras(load, context);
  return config;
}

/**
 * Gives the `columns` and `with` of a relational query that loads what the response will send. Spread the result.
 * It has no `where`, so hidden records are still fetched. `findPage` and `resolveWhere` leave them in the database.
 *
 * @param table such as `db.query.users`, from which it reads the columns and the relations
 * @example
 * db.query.users.findMany({ ...toDrizzle(fields, db.query.users), limit: 20 });
 * @throws PolicyError if the route has no policy, or Drizzle doesn't show the table's schema.
 * @throws FieldsError if the selection follows too many relations. The client gets a 400.
 */
export function toDrizzle(fields: Fieldset, table: QueryDelegate, options?: ProjectionOptions): DrizzleProjection;
/**
 * Gives the same options from the policy alone. A field with a `policy` is taken for a relation, and any other for a
 * column.
 *
 * @example
 * db.query.users.findMany({ ...toDrizzle(fields, { needs: ['email'] }), limit: 20 });
 * @throws PolicyError if the route has no policy. The query throws one if a name that a rule needs was guessed wrongly.
 * @throws FieldsError if the selection follows too many relations. The client gets a 400.
 */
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
