// Writes conditions as SQL. Names come from TypeORM's metadata, and every value is a bound parameter.
import { isDate } from '../../policy/index.js';
import type { Dictionary } from '../../utils.js';
import type { Condition, Test, Value } from '../conditions/index.js';
import type * as orm from './metadata.js';
import { dataSourceOf } from './metadata.js';
import { type Dialect, dialectOf, type EntityColumn, type EntityRelation } from './table.js';

const COMPARISONS = { gt: '>', gte: '>=', lt: '<', lte: '<=' };

const isAscii = (value: Value): boolean => !/[^\p{ASCII}]/u.test(String(value));

/** The SQL of one statement, with its parameters. */
export class SqlWriter {
  readonly parameters: Dictionary = {};
  readonly driver: orm.Driver;
  private readonly dialect: Dialect;
  private names = 0;

  /** @param prefix keeps the parameters apart from others in the same statement */
  constructor(
    entity: orm.Entity,
    private readonly prefix = 'fs',
  ) {
    this.driver = dataSourceOf(entity).driver;
    this.dialect = dialectOf(entity);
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
  related(relation: orm.Relation, parent: string): { alias: string; from: string; where: string[] } {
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

  condition(condition: Condition, alias: string): string {
    if (typeof condition === 'boolean') return condition ? '1 = 1' : '1 = 0';
    switch (condition.kind) {
      case 'test':
        return this.test(condition, alias);
      case 'exists': {
        const related = this.related((condition.relation as EntityRelation).metadata, alias);
        const inner = condition.where === true ? [] : [this.condition(condition.where, related.alias)];
        const query = `SELECT 1 FROM ${related.from} WHERE ${[...related.where, ...inner].join(' AND ')}`;
        return `${condition.negated ? 'NOT ' : ''}EXISTS (${query})`;
      }
      default:
        return `(${condition.parts.map((part) => this.condition(part, alias)).join(condition.kind === 'and' ? ' AND ' : ' OR ')})`;
    }
  }

  bind(value: unknown): string {
    const name = `${this.prefix}_p${this.names++}`;
    this.parameters[name] = value;
    return `:${name}`;
  }

  /** Soft deletes, and the rows of other classes in a shared table. */
  private scopesOf(entity: orm.Entity, alias: string): string[] {
    const { deleteDateColumn, discriminatorColumn, tableType, childEntityMetadatas } = entity;
    const scopes = deleteDateColumn ? [`${this.column(deleteDateColumn, alias)} IS NULL`] : [];
    if (!discriminatorColumn || tableType !== 'entity-child') return scopes;
    const values = [entity, ...childEntityMetadatas].map(({ discriminatorValue }) => this.bind(discriminatorValue));
    return [...scopes, `${this.column(discriminatorColumn, alias)} IN (${values.join(', ')})`];
  }

  private test(test: Test, alias: string): string {
    const column = test.column as EntityColumn;
    const name = this.column(column.metadata, alias);
    if (test.operator === 'null' || test.operator === 'unset') return `${name} IS ${test.negated ? 'NOT ' : ''}NULL`;
    // MySQL widens a FLOAT to compare it, and then 0.1 is no longer 0.1.
    const operand = this.dialect === 'mysql' && column.sqlType === 'float' ? `(CAST(${name} AS CHAR) + 0)` : name;
    const holds = this.comparison(test, test.operator, column, operand);
    if (!test.negated) return holds;
    return column.nullable ? `(NOT (${holds}) OR ${name} IS NULL)` : `NOT (${holds})`;
  }

  private comparison(
    { values }: Test,
    operator: Exclude<Test['operator'], 'null' | 'unset'>,
    column: EntityColumn,
    name: string,
  ): string {
    const [value = ''] = values;
    if (operator === 'in') return this.isIn(column, name, values);
    if (operator !== 'contains' && operator !== 'startsWith')
      return `${name} ${COMPARISONS[operator]} ${this.value(column, value)}`;
    const literal = String(value).replace(/[!%_]/g, '!$&');
    // MySQL refuses to compare a column with text that its character set can't hold.
    const mayNotFit = this.dialect === 'mysql' && !isAscii(value) && !column.metadata.collation?.startsWith('utf8mb4');
    const operand = mayNotFit ? `CONVERT(${name} USING utf8mb4)` : name;
    return `${operand} LIKE ${this.bind(`${operator === 'contains' ? '%' : ''}${literal}%`)} ESCAPE '!'`;
  }

  /** Where the collation may be lenient, one test can use an index and a second is exact. */
  private isIn(column: EntityColumn, name: string, values: readonly Value[]): string {
    if (column.isList) return `${name} && ${this.bind(values.map(String))}`;
    const isIn = (operand: string): string =>
      `${operand} IN (${values.map((one) => this.value(column, one)).join(', ')})`;
    if (column.type !== 'text') return isIn(name);
    switch (this.dialect) {
      case 'sqlite':
        return isIn(`${name} COLLATE BINARY`);
      case 'mysql': {
        const exact = isIn(`CAST(CONVERT(${name} USING utf8mb4) AS BINARY)`);
        return values.every(isAscii) ? `(${isIn(name)} AND ${exact})` : exact;
      }
      case 'postgres': {
        // Unlike a cast, `concat` keeps the padding that a `character(n)` is read with.
        const isLenient = column.metadata.collation !== undefined || /^(citext|character)$/.test(column.sqlType);
        return isLenient ? `(${isIn(name)} AND ${isIn(`concat(${name}) COLLATE "C"`)})` : isIn(name);
      }
    }
  }

  private value({ metadata, type, dateStep }: EntityColumn, value: Value): string {
    // TypeORM would take the day in the server's zone.
    if (dateStep && isDate(value)) return this.bind(value.toISOString().slice(0, 10));
    const stored = this.driver.preparePersistentValue(typeof value === 'bigint' ? String(value) : value, metadata);
    // SQLite compares dates as text, and its own have no milliseconds.
    if (this.dialect === 'sqlite' && type === 'date') return this.bind(String(stored).replace(/\.000$/, ''));
    // MySQL would compare a number with text as two floats.
    const isNumberAsText =
      this.dialect === 'mysql' && typeof stored === 'string' && (type === 'integer' || type === 'decimal');
    return isNumberAsText ? `CAST(${this.bind(stored)} AS DECIMAL(65, 30))` : this.bind(stored);
  }
}
