import { FieldsError, PolicyError } from '../../errors.js';
import type { PublicFieldset } from '../../policy/index.js';
import { refuseLaps } from './laps.js';
import type { Load } from './load.js';
import { expectReads } from './notes.js';
import { planLoad, type ProjectionOptions } from './plan.js';
import { assumedColumns, howToList, policyModel } from './policy-model.js';

/** A table's columns under the alias that one level of the query gives it. */
type Columns = Record<string, { columnType: string; table: Record<symbol, string> }>;

interface Config {
  columns?: Record<string, true>;
  with: Record<string, Config>;
  extras?: (columns: Columns) => object;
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
function checkGuesses(load: Load, columns: Columns): void {
  const relations = [...load.properties].flatMap(([name, { member }]) => (member?.kind === 'unlisted' ? name : []));
  const wrong =
    assumedColumns(load).find((name) => !Object.hasOwn(columns, name)) ??
    relations.find((name) => Object.hasOwn(columns, name));
  if (wrong === undefined) return;
  const guess = relations.includes(wrong) ? 'relation' : 'column';
  throw new PolicyError(
    `toDrizzle() took "${wrong}" for a ${guess}, and it is none. Check its spelling, or ${howToList(wrong)}`,
  );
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

function configOf(load: Load, depth: number): Config {
  const relations = [...load.properties].map(([property, below]) => [property, configOf(below, depth + 1)] as const);
  const config: Config = { with: Object.fromEntries(relations) };

  // Drizzle refuses a level that selects nothing.
  const columns = load.columns.size + relations.length > 0 ? [...load.columns] : load.fillers.slice(0, 1);
  if (!load.whole && columns.length + relations.length > 0) {
    config.columns = Object.fromEntries(columns.map((column) => [column, true]));
  }

  // Drizzle shows the table to `extras` as it builds the query, which is the only chance to see it.
  const names = [...load.columns, ...load.properties.keys()];
  if (depth > 1 || names.some((name) => load.model.member(name)?.assumed)) {
    config.extras = (table) => {
      checkGuesses(load, table);
      checkAlias(table);
      return {};
    };
  }
  return config;
}

/** The `columns` and `with` of a relational query that loads what the response will send. Spread the result. */
export function toDrizzle(fields: PublicFieldset, options: ProjectionOptions = {}): DrizzleProjection {
  const { load, asker } = planLoad('toDrizzle()', fields, policyModel, options);
  refuseLaps(load);
  expectReads(load, asker);
  return configOf(load, 0) as DrizzleProjection;
}
