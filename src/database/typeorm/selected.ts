// What a query selects for one entity, in a projection and in a finder alike.
import type { LoadPlan } from '../plan/load-plan.js';
import { type Column, type Entity, isList, keysOf, type Relation } from './metadata.js';
import type { TypeOrmModel } from './model.js';

/** What TypeORM reads itself: to tell rows apart, to pick a subclass and to fill each `@RelationId`. */
export function ownKeysOf(entity: Entity): Column[] {
  const forIds = entity.relationIds.flatMap(({ relation }) =>
    relation.isOwning && !isList(relation) ? relation.joinColumns : keysOf(relation).near,
  );
  return [...entity.primaryColumns, ...(entity.discriminatorColumn ? [entity.discriminatorColumn] : []), ...forIds];
}

/** The columns and relations of a record, and of the records embedded in it. */
export function membersOf(load: LoadPlan): { columns: Column[]; related: [Relation, LoadPlan][] } {
  const model = load.model as TypeOrmModel;
  const loadable = model.columns.filter(({ isSelect }) => isSelect);
  const columns = loadable.filter(({ propertyName }) => load.whole || load.columns.has(propertyName));
  const related: [Relation, LoadPlan][] = [];
  for (const [property, below] of load.properties) {
    const relation = model.relation(property);
    if (relation) {
      related.push([relation, below]);
      continue;
    }
    const embedded = membersOf(below);
    columns.push(...embedded.columns);
    related.push(...embedded.related);
  }
  // TypeORM creates an embedded record only if one of its columns was loaded.
  if (load.member?.kind === 'embedded' && columns.length === 0) {
    const visible = loadable.filter(({ propertyName }) => load.fillers.includes(propertyName));
    columns.push(...[...visible, ...loadable].slice(0, 1));
  }
  return { columns, related };
}
