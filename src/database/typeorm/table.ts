// Describes a TypeORM entity to the finders.
import { PolicyError } from '../../errors.js';
import { type Class, getterOf, remember } from '../../utils.js';
import {
  type Column,
  type Condition,
  type Embedded,
  negate,
  or,
  type Relation,
  type Table,
  test,
} from '../conditions/index.js';
import { DAY, type Dialect, rangeOfSql, type SqlColumn, typeOfSql } from '../sql/index.js';
import type * as orm from './metadata.js';
import { dataSourceOf, isEntity, isList } from './metadata.js';

export interface EntityColumn extends SqlColumn {
  readonly metadata: orm.Column;
}

export interface EntityRelation extends Relation {
  readonly metadata: orm.Relation;
  /** The classes in the same table whose records don't have it. */
  readonly absentFrom: readonly unknown[];
}

export interface EntityTable extends Table {
  readonly entity: orm.Entity;
  readonly primaryKey: readonly EntityColumn[];
}

export function dialectOf(entity: orm.Entity): Dialect {
  const { type } = dataSourceOf(entity).options;
  if (/postgres/.test(type)) return 'postgres';
  if (/mysql|mariadb/.test(type)) return 'mysql';
  if (/sqlite|sqljs/.test(type)) return 'sqlite';
  throw new PolicyError(
    `The finders work on PostgreSQL, MySQL, MariaDB and SQLite, and not on ${type}. Use toTypeOrm().`,
  );
}

function problemOf(column: orm.Column, sqlType: string, classes: readonly (Class | undefined)[]): string | undefined {
  if (column.transformer) return 'has a transformer';
  if (!column.isSelect) return 'has select: false';
  // The driver doesn't parse an array of an extension's type.
  const isOneValue =
    /json|^(simple-array|hstore|set)$/.test(String(column.type)) || (column.isArray && sqlType === 'citext');
  if (isOneValue) return 'holds JSON or a list as one value';
  return classes.some((type) => type && getterOf(type, column.propertyName)) ? 'has a getter' : undefined;
}

function typeOf(column: orm.Column, sqlType: string): Column['type'] {
  // On any other type the database doesn't enforce the option `enum`.
  if (column.type === 'enum' || column.type === 'simple-enum') return 'enum';
  // MySQL stores a boolean as a tinyint.
  if (column.type === Boolean || /^bool/.test(String(column.type))) return 'boolean';
  return typeOfSql(sqlType, column.isArray);
}

function columnOf(
  metadata: orm.Column,
  entity: orm.Entity,
  classes: readonly (Class | undefined)[] = [],
): EntityColumn {
  const sqlType = dataSourceOf(entity).driver.normalizeType(metadata);
  const type = typeOf(metadata, sqlType);
  return {
    kind: 'column',
    path: metadata.propertyPath,
    type,
    nullable: metadata.isNullable || metadata.query !== undefined,
    isList: metadata.isArray,
    members: metadata.enum,
    range: rangeOfSql(sqlType, dialectOf(entity), metadata.unsigned === true),
    dateStep: sqlType === 'date' ? DAY : undefined,
    problem: problemOf(metadata, sqlType, classes),
    metadata,
    sqlType,
    collation: metadata.collation,
  };
}

const classOf = (target: unknown): Class | undefined => (typeof target === 'function' ? (target as Class) : undefined);

/** TypeORM makes an instance of the entity that was asked for wherever the discriminator names no subclass. */
function classesOf(entity: orm.Entity): Table['classes'] {
  const { discriminatorColumn, childEntityMetadatas: children } = entity;
  if (!discriminatorColumn || children.length === 0) return [{ type: classOf(entity.target), where: true }];
  const isAnyOf = (some: orm.Entity[]): Table['classes'][number]['where'] =>
    test(
      columnOf(discriminatorColumn, entity),
      'in',
      some.map((one) => String(one.discriminatorValue)),
    );
  return [
    { type: classOf(entity.target), where: negate(isAnyOf(children)) },
    ...children.map((child) => ({ type: classOf(child.target), where: isAnyOf([child]) })),
  ];
}

/** Where classes share a table, says which of them have a column or a relation. */
function holdersOf(
  member: orm.Column | orm.Relation,
  entity: orm.Entity,
): { heldOn?: Condition; absentFrom: unknown[] } {
  const hasIt = ({ columns, relations, childEntityMetadatas }: orm.Entity): boolean =>
    [...columns, ...relations].some(({ propertyPath }) => propertyPath === member.propertyPath) &&
    // A class's metadata lists the members of its subclasses too.
    !childEntityMetadatas.some(({ target }) => target === member.target);
  const { classes } = tableOf(entity);
  const without = classes.length > 1 ? [entity, ...entity.childEntityMetadatas].filter((one) => !hasIt(one)) : [];
  const absentFrom = without.map(({ target }) => target);
  if (absentFrom.length === 0) return { absentFrom };
  return { heldOn: or(classes.filter(({ type }) => !absentFrom.includes(type)).map(({ where }) => where)), absentFrom };
}

function describe(
  holder: orm.Holder,
  entity: orm.Entity,
  classes: Table['classes'],
  name: string,
): Column | Relation | Embedded | undefined {
  const types = classes.map(({ type }) => type);
  // An entity's lists also hold the members of its embedded records.
  const isNamed = (one: orm.Column | orm.Relation): boolean =>
    one.propertyName === name && (!isEntity(holder) || !one.embeddedMetadata);
  const stored = holder.columns.find((one) => isNamed(one) && !one.isVirtual);
  const column = stored && { ...columnOf(stored, entity, types), ...holdersOf(stored, entity) };
  const metadata = holder.relations.find(isNamed);
  if (metadata) {
    const target = tableOf(metadata.inverseEntityMetadata);
    const relation = {
      kind: 'relation',
      path: metadata.propertyPath,
      many: isList(metadata),
      target,
      column,
      metadata,
      ...holdersOf(metadata, entity),
    } as const;
    return relation satisfies EntityRelation;
  }
  if (column) return column;

  const embedded = holder.embeddeds.find(({ propertyName }) => propertyName === name);
  if (embedded)
    return {
      kind: 'embedded',
      target: tableOfHolder(embedded, entity, [{ type: classOf(embedded.type), where: true }]),
    };

  // A `@RelationId` of a relation with one join column holds that column's value.
  const { relation } = holder.relationIds.find(({ propertyName }) => propertyName === name) ?? {};
  const [joinColumn, ...others] = relation?.isOwning && !isList(relation) ? relation.joinColumns : [];
  return joinColumn && others.length === 0
    ? { ...columnOf(joinColumn, entity), ...holdersOf(joinColumn, entity) }
    : undefined;
}

function tableOfHolder(holder: orm.Holder, entity: orm.Entity, classes: Table['classes']): EntityTable {
  const properties = new Map<string, Column | Relation | Embedded | undefined>();
  return {
    name: entity.name,
    entity,
    classes,
    primaryKey: isEntity(holder) ? holder.primaryColumns.map((column) => columnOf(column, entity)) : [],
    property: (name) => remember(properties, name, () => describe(holder, entity, classes, name)),
  };
}

const tables = new WeakMap<orm.Entity, EntityTable>();

export function tableOf(entity: orm.Entity): EntityTable {
  return remember(tables, entity, () => tableOfHolder(entity, entity, classesOf(entity)));
}
