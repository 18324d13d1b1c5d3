// Describes a Drizzle table to the finders.
import { PolicyError } from '../../errors.js';
import { remember } from '../../utils.js';
import type { Relation, Table } from '../conditions/index.js';
import type { Dialect } from '../sql/index.js';
import { columnOf, type DrizzleColumn } from './column.js';
import type * as orm from './internals.js';
import { COLUMNS } from './internals.js';
import { isToMany, type Join, joinOf, nameOf, ormTableOf, primaryKeyOf, relationOf, targetOf } from './schema.js';

export interface DrizzleRelation extends Relation {
  readonly source: DrizzleTable;
  readonly target: DrizzleTable;
  readonly join: Join;
}

export class DrizzleTable implements Table {
  readonly name: string;
  readonly classes = [{ type: undefined, where: true }];
  readonly primaryKey: readonly DrizzleColumn[];
  readonly metadata: orm.Table;
  private readonly properties = new Map<string, DrizzleColumn | DrizzleRelation | undefined>();

  constructor(
    readonly config: orm.TableConfig,
    private readonly schema: orm.Schema,
    readonly dialect: Dialect,
  ) {
    this.name = nameOf(config);
    this.metadata = ormTableOf(config, schema);
    this.primaryKey = primaryKeyOf(this.metadata).map((name) => this.property(name) as DrizzleColumn);
  }

  property(name: string): DrizzleColumn | DrizzleRelation | undefined {
    return remember(this.properties, name, () => {
      const columns = this.metadata[COLUMNS];
      const column = Object.hasOwn(columns, name) ? columns[name] : undefined;
      return this.relation(name) ?? (column && columnOf(name, column, this.dialect));
    });
  }

  /** The primary key, for a query that can't do without one. */
  requireKey(): readonly DrizzleColumn[] {
    if (this.primaryKey.length > 0) return this.primaryKey;
    throw new PolicyError(`A finder needs a primary key, and ${this.name} has none.`);
  }

  private relation(name: string): DrizzleRelation | undefined {
    const relation = relationOf(this.config, name);
    if (!relation) return undefined;
    const subject = `${this.name}.${name}`;
    const target = targetOf(relation, this.schema);
    if (!target) throw new PolicyError(`The table that ${subject} leads to isn't in the schema given to drizzle().`);
    return {
      kind: 'relation',
      path: name,
      many: isToMany(relation),
      source: this,
      target: tableOf(target, this.schema, this.dialect),
      join: joinOf(relation, target, subject),
    };
  }
}

const tables = new WeakMap<orm.TableConfig, DrizzleTable>();

export function tableOf(config: orm.TableConfig, source: orm.Schema, dialect: Dialect): DrizzleTable {
  // The source itself may belong to a transaction, and must not be kept.
  const { schema, fullSchema, tableNamesMap } = source;
  return remember(tables, config, () => new DrizzleTable(config, { schema, fullSchema, tableNamesMap }, dialect));
}
