// In a join, the handler's `where` on a list narrows that list, and `withDeleted` widens it. In separate queries neither does.
// A client picks the strategy by what it selects, so it could get records that the handler filtered out. The projection is
// spread into options that it never sees, so the method that receives them is wrapped, and acts on our projections alone.
import { type Dictionary, isObject, prototypeOf } from '../../../language.js';
import { dataSourceOf, type Entity, isList, type Relation } from './metadata.js';
import { type Step, strategyFor } from './strategy.js';

interface QueryBuilder {
  setFindOptions: (this: QueryBuilder, options: Dictionary | undefined) => unknown;
}

/** The relations from the root to one that is loaded. */
type Way = readonly Relation[];

/** By a projection's `relations` and by the parts of its `select`, since a handler may replace one or spread both. */
const projections = new WeakMap<object, { entity: Entity; steps: readonly Step[] }>();
const wrapped = new WeakSet<object>();

function reaches(where: unknown, [name, ...rest]: readonly string[]): boolean {
  if (Array.isArray(where)) return where.some((choice) => reaches(choice, [name as string, ...rest]));
  return (
    isObject(where) && (rest.length === 0 ? isObject(where[name as string]) : reaches(where[name as string], rest))
  );
}

const namesOf = (way: Way): string[] => way.flatMap(({ propertyPath }) => propertyPath.split('.'));

function waysIn(relations: unknown, entity: Entity): Way[] {
  return entity.relations.flatMap((relation) => {
    const below = namesOf([relation]).reduce((tree, name) => isObject(tree) && tree[name], relations);
    if (!below) return [];
    return [[relation], ...waysIn(below, relation.inverseEntityMetadata).map((way) => [relation, ...way])];
  });
}

function isChangedBy({ where, withDeleted }: Dictionary, way: Way): boolean {
  const relation = way.at(-1) as Relation;
  if (withDeleted && relation.inverseEntityMetadata.deleteDateColumn) return true;
  return isList(relation) && reaches(where, namesOf(way));
}

function withSafeStrategy(options: Dictionary | undefined): Dictionary | undefined {
  if (options?.relationLoadStrategy !== 'query') return options;
  const parts = [options.relations, ...Object.values((options.select ?? {}) as Dictionary)] as object[];
  const projection = parts.map((part) => projections.get(part)).find(Boolean);
  if (!projection) return options;
  const { entity, steps } = projection;
  // The handler may have added relations of its own.
  const ways = [...steps.map(({ above, relation }) => [...above, relation]), ...waysIn(options.relations, entity)];
  if (!ways.some((way) => isChangedBy(options, way))) return options;
  return { ...options, relationLoadStrategy: strategyFor(steps, true) };
}

/** Takes back a projection's separate queries if the options that it is spread into need a join. */
export function joinIfNarrowed(
  entity: Entity,
  { select, relations }: { select: object; relations: object },
  steps: readonly Step[],
): void {
  const dataSource = dataSourceOf(entity);
  // Such an app has no joins to lose.
  if (dataSource.options.relationLoadStrategy === 'query') return;
  for (const part of [relations, ...Object.values(select).filter(isObject)]) projections.set(part, { entity, steps });

  const prototype = prototypeOf(dataSource.createQueryBuilder()) as QueryBuilder;
  if (wrapped.has(prototype)) return;
  wrapped.add(prototype);
  const { setFindOptions } = prototype;
  prototype.setFindOptions = function (options) {
    return setFindOptions.call(this, withSafeStrategy(options));
  };
}
