// Reads tables, keys and relations from `db.query.<table>`, in one form for both versions of Drizzle.
import { PolicyError } from '../../errors.js';
import type * as orm from './internals.js';
import { COLUMNS, EMPTY_FILTER, EXTRA_COLUMNS, EXTRA_CONFIG, IS_TABLE, kindOf, NAME, SCHEMA } from './internals.js';

/** Pairs of columns that must be equal. */
export type ColumnPairs = readonly (readonly [orm.Column, orm.Column])[];

/** How a relation leads from its source to its target. */
export interface Join {
  /** The source's columns, each with the junction's if there is one, and otherwise with the target's. */
  readonly on: ColumnPairs;
  /** The table between the two. Each of its columns is paired with the target's. */
  readonly junction?: { readonly table: orm.Table; readonly on: ColumnPairs };
  /** The relation's own `where`, in version 1. */
  readonly filter?: { readonly where: unknown; readonly isOfSource: boolean };
}

export function refuseVersion(missing: string): never {
  throw new PolicyError(
    `The finders can't read ${missing} from this version of Drizzle. They work on 0.45 and 1.0. Use toDrizzle().`,
  );
}

export const nameOf = (config: orm.TableConfig): string => config.tsName ?? config.name ?? '';

export const columnsOf = (config: orm.TableConfig | undefined): orm.Columns | undefined =>
  config?.columns ?? config?.table?.[COLUMNS];

export function ormTableOf(config: orm.TableConfig, { fullSchema }: orm.Schema): orm.Table {
  const table = config.table ?? fullSchema?.[nameOf(config)] ?? refuseVersion('its tables');
  return refuseView(table, nameOf(config));
}

function refuseView(table: orm.Table, name: string): orm.Table {
  if (table[IS_TABLE]) return table;
  throw new PolicyError(
    `A finder can't query ${name}, which is a view or a subquery. Declare a view as a table, with a primary key.`,
  );
}

export function relationOf(config: orm.TableConfig, name: string): orm.TableConfig['relations'][string] | undefined {
  return Object.hasOwn(config.relations, name) ? config.relations[name] : undefined;
}

export function targetOf(
  relation: orm.RelationBefore1 | orm.RelationSince1,
  { schema, tableNamesMap }: orm.Schema,
): orm.TableConfig | undefined {
  if ('targetTableName' in relation) return schema?.[relation.targetTableName];
  const table = relation.referencedTable;
  return schema?.[tableNamesMap?.[`${table[SCHEMA] ?? 'public'}.${table[NAME]}`] ?? ''];
}

/** The properties of the primary key. */
export function primaryKeyOf(table: orm.Table): string[] {
  const columns = Object.entries(table[COLUMNS]);
  const constraints: unknown[] = Object.values(table[EXTRA_CONFIG]?.(table[EXTRA_COLUMNS]) ?? {}).flat();
  const composite = constraints.find((one) => kindOf(one).endsWith('PrimaryKeyBuilder'));
  if (!composite) return columns.filter(([, column]) => column.primary).map(([property]) => property);
  // On PostgreSQL, a constraint holds copies of the columns.
  return (composite as { columns: orm.Column[] }).columns.map(
    ({ name }) => columns.find(([, column]) => column.name === name)?.[0] ?? refuseVersion('a primary key'),
  );
}

export function isToMany(relation: object): boolean {
  const kind = /^(One|Many)(V2)?$/.exec(kindOf(relation))?.[1] ?? refuseVersion('a relation');
  return kind === 'Many';
}

function pair(left: readonly (orm.Column | undefined)[] = [], right: typeof left = []): ColumnPairs {
  // With a pair missing, the relation would lead to other records too.
  const isWhole = left.length > 0 && left.length === right.length && [...left, ...right].every((one) => one?.name);
  if (!isWhole) refuseVersion("a relation's columns");
  return left.map((column, index) => [column, right[index]] as [orm.Column, orm.Column]);
}

/** A relation that names no columns takes them from the one relation that leads back, as in Drizzle's own queries. */
function joinBefore1(relation: orm.RelationBefore1, target: orm.TableConfig, subject: string): Join {
  if (relation.config?.fields) return { on: pair(relation.config.fields, relation.config.references) };
  const { relationName, sourceTable } = relation;
  const leadsBack = (other: orm.RelationBefore1): boolean =>
    relationName ? other !== relation && other.relationName === relationName : other.referencedTable === sourceTable;
  const [back, ...others] = (Object.values(target.relations) as orm.RelationBefore1[]).filter(leadsBack);
  if (back?.config?.fields && others.length === 0) return { on: pair(back.config.references, back.config.fields) };
  throw new PolicyError(
    `A finder can't tell which columns the relation ${subject} joins. Give ${nameOf(target)} a one() that leads ` +
      'back, with fields and references, and give both the same relationName.',
  );
}

function joinSince1(relation: orm.RelationSince1, subject: string): Join {
  if (!('isFilterReversed' in relation) || relation.where === undefined) refuseVersion("a relation's where");
  const { sourceColumns, targetColumns, through, throughTable, where } = relation;
  const columnsAt = (references: orm.ColumnReferences = []): (orm.Column | undefined)[] =>
    references.map((reference) => reference._?.column);
  const filter = where === EMPTY_FILTER ? undefined : { where, isOfSource: relation.isFilterReversed === true };
  if (!throughTable) return { on: pair(columnsAt(sourceColumns), columnsAt(targetColumns)), filter };
  const junction = {
    table: refuseView(throughTable, `the junction of ${subject}`),
    on: pair(columnsAt(through?.target), columnsAt(targetColumns)),
  };
  return { on: pair(columnsAt(sourceColumns), columnsAt(through?.source)), junction, filter };
}

/** @param subject names the relation in messages */
export function joinOf(
  relation: orm.RelationBefore1 | orm.RelationSince1,
  target: orm.TableConfig,
  subject: string,
): Join {
  return 'targetTableName' in relation ? joinSince1(relation, subject) : joinBefore1(relation, target, subject);
}
