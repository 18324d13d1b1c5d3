// Gives the SQL writer TypeORM's names, joins and parameters.
import { isDate } from '../../policy/index.js';
import type { Dictionary } from '../../utils.js';
import type { Value } from '../conditions/index.js';
import { ConditionWriter, type RelatedRows } from '../sql/index.js';
import type * as orm from './metadata.js';
import { dataSourceOf } from './metadata.js';
import { dialectOf, type EntityColumn, type EntityRelation } from './table.js';

const LAST_MOMENT = '9999-12-31 23:59:59.999999';

/** The SQL of one statement, with its parameters. */
export class SqlWriter extends ConditionWriter {
  readonly parameters: Dictionary = {};
  readonly driver: orm.Driver;
  private names = 0;

  /** @param prefix keeps the parameters apart from others in the same statement */
  constructor(
    entity: orm.Entity,
    private readonly prefix = 'fs',
  ) {
    super(dialectOf(entity));
    this.driver = dataSourceOf(entity).driver;
  }

  /** A new alias, escaped. */
  alias(): string {
    return this.driver.escape(`fs_${this.names++}`);
  }

  table({ tablePath }: orm.Entity, alias: string): string {
    const parts = tablePath.split('.').map((part) => this.driver.escape(part));
    return `${parts.join('.')} ${alias}`;
  }

  column({ query, databaseName }: orm.Column, alias: string): string {
    return query ? `(${query(alias)})` : `${alias}.${this.driver.escape(databaseName)}`;
  }

  /** The tables and conditions that lead from a record to its related ones, as TypeORM's own join would. */
  related(relation: orm.Relation, parent: string): RelatedRows {
    const alias = this.alias();
    const target = relation.inverseEntityMetadata;
    const owning = relation.isOwning ? relation : (relation.inverseRelation as orm.Relation);
    const [owner, other] = relation.isOwning ? [parent, alias] : [alias, parent];
    const join = (columns: orm.Column[], holder: string, referenced: string): string[] =>
      columns.map(
        (one) => `${this.column(one, holder)} = ${this.column(one.referencedColumn as orm.Column, referenced)}`,
      );

    const from = [this.table(target, alias)];
    const where = this.scopesOf(target, alias);
    if (owning.junctionEntityMetadata) {
      const junction = this.alias();
      from.push(this.table(owning.junctionEntityMetadata, junction));
      where.push(...join(owning.joinColumns, junction, owner), ...join(owning.inverseJoinColumns, junction, other));
    } else where.push(...join(owning.joinColumns, owner, other));
    return { alias, from: from.join(', '), where };
  }

  bind(value: unknown): string {
    const name = `${this.prefix}_p${this.names++}`;
    this.parameters[name] = value;
    return `:${name}`;
  }

  protected bindStored({ metadata, type }: EntityColumn, value: Value): string {
    const stored = this.driver.preparePersistentValue(value, metadata);
    // Its driver writes a date in the server's zone, where the last hours of the year 9999 may be too late for MySQL.
    if (this.dialect === 'mysql' && isDate(stored) && stored.getFullYear() > 9999) return this.bind(LAST_MOMENT);
    if (this.dialect === 'sqlite') {
      // It compares dates as text, and its own have no milliseconds.
      if (type === 'date') return this.bind(String(stored).replace(/\.000$/, ''));
      // A computed column has no type of its own to turn text into a number.
      if (metadata.query && (type === 'decimal' || type === 'integer')) return `CAST(${this.bind(stored)} AS NUMERIC)`;
    }
    return this.bind(stored);
  }

  protected nameOf({ metadata }: EntityColumn, alias: string): string {
    return this.column(metadata, alias);
  }

  protected rowsOf({ metadata }: EntityRelation, parent: string): RelatedRows {
    return this.related(metadata, parent);
  }

  /** Soft deletes, and the rows of other classes in a shared table. */
  private scopesOf(entity: orm.Entity, alias: string): string[] {
    const { deleteDateColumn, discriminatorColumn, tableType, childEntityMetadatas } = entity;
    const scopes = deleteDateColumn ? [`${this.column(deleteDateColumn, alias)} IS NULL`] : [];
    if (!discriminatorColumn || tableType !== 'entity-child') return scopes;
    const values = [entity, ...childEntityMetadatas].map(({ discriminatorValue }) => this.bind(discriminatorValue));
    return [...scopes, `${this.column(discriminatorColumn, alias)} IN (${values.join(', ')})`];
  }
}
