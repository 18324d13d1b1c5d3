// Tells the load plan which names of a Drizzle table are columns and which are relations.
import { COLUMN, type Model } from '../plan/model.js';
import { SchemaModel, unreadable } from '../plan/schema-model.js';
import type { QueryBuilder, TableConfig } from './internals.js';
import { columnsOf, relationOf, targetOf } from './schema.js';

export function drizzleModel(source: object): Model {
  const builder = source as QueryBuilder;
  const modelOf = (config: TableConfig | undefined): Model => {
    const columns = columnsOf(config);
    if (!config || !columns) throw unreadable('toDrizzle()');
    return new SchemaModel((property) => {
      const relation = relationOf(config, property);
      if (relation) return { kind: 'relation', model: modelOf(targetOf(relation, builder)) };
      return Object.hasOwn(columns, property) ? COLUMN : undefined;
    });
  };
  return modelOf(builder.tableConfig);
}
