// Tells a Prisma model's columns from its relations, for working out what to load.
import { remember } from '../../utils.js';
import { COLUMN, type Model } from '../plan/model.js';
import { SchemaModel } from '../plan/schema-model.js';
import type { DataModel } from './client.js';

const models = new WeakMap<DataModel, Map<string, Model>>();

export function modelOf(dataModel: DataModel, name: string): Model {
  const byName = remember(models, dataModel, () => new Map<string, Model>());
  return remember(byName, name, () => {
    const fields = new Map(dataModel.models[name]?.fields.map((field) => [field.name, field]));
    return new SchemaModel((property) => {
      const field = fields.get(property);
      if (field?.relationName) return { kind: 'relation', model: modelOf(dataModel, field.type) };
      // Prisma selects `_count` as it does a column.
      return field || property === '_count' ? COLUMN : undefined;
    });
  });
}
