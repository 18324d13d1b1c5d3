// The handler's `where`, `withDeleted` and `cache` change what a projection loads. The projection is spread into options that it
// never sees, so the method that receives them is wrapped, and acts on our projections alone.
import type { ViewerContext } from '../../fieldset/index.js';
import { type Dictionary, isObject, prototypeOf } from '../../utils.js';
import type { LoadPlan } from '../plan/load-plan.js';
import { notesOf, readsOf } from '../plan/notes.js';
import { dataSourceOf, type Entity, isList, type Relation } from './metadata.js';
import { type RelationStep, strategyFor } from './strategy.js';

interface QueryBuilder {
  setFindOptions: (this: QueryBuilder, options: Dictionary | undefined) => unknown;
}

interface Projection {
  readonly entity: Entity;
  readonly load: LoadPlan;
  readonly steps: readonly RelationStep[];
  readonly context: ViewerContext;
}

/** The relations from the root to one that is loaded. */
type RelationPath = readonly Relation[];

/** By a projection's `relations` and by the parts of its `select`, since a handler may replace one or spread both. */
const projections = new WeakMap<object, Projection>();
/** Kept apart, as TypeORM gives each part of a `select` to a separate query, which is not the projection's own. */
const selects = new WeakMap<object, Projection>();
const wrapped = new WeakSet<object>();

function reaches(where: unknown, [name, ...rest]: readonly string[]): boolean {
  if (Array.isArray(where)) return where.some((choice) => reaches(choice, [name as string, ...rest]));
  return (
    isObject(where) && (rest.length === 0 ? isObject(where[name as string]) : reaches(where[name as string], rest))
  );
}

const namesOf = (path: RelationPath): string[] => path.flatMap(({ propertyPath }) => propertyPath.split('.'));

function pathsIn(relations: unknown, entity: Entity): RelationPath[] {
  return entity.relations.flatMap((relation) => {
    const below = namesOf([relation]).reduce((tree, name) => isObject(tree) && tree[name], relations);
    if (!below) return [];
    return [[relation], ...pathsIn(below, relation.inverseEntityMetadata).map((path) => [relation, ...path])];
  });
}

const pathOf = ({ above, relation }: RelationStep): RelationPath => [...above, relation];

/** In a join, a `where` on a list leaves records out of that list. */
function isCutInJoin({ where }: Dictionary, path: RelationPath): boolean {
  return isList(path.at(-1) as Relation) && reaches(where, namesOf(path));
}

/** Separate queries look for a relation's keys without `withDeleted`, and so lose those that are in a deleted row. */
function isCutInQueries({ withDeleted }: Dictionary, path: RelationPath): boolean {
  const relation = path.at(-1) as Relation;
  const entities = [relation.inverseEntityMetadata, ...(isList(relation) ? [] : [relation.entityMetadata])];
  return Boolean(withDeleted) && entities.some(({ deleteDateColumn }) => deleteDateColumn);
}

/** The selection picks the load strategy, and must not change which records are found. Where it would, the app's join is kept. */
function withSafeStrategy(options: Dictionary, { entity, steps }: Projection): Dictionary {
  const appJoins = dataSourceOf(entity).options.relationLoadStrategy !== 'query';
  if (!appJoins || options.relationLoadStrategy !== 'query' || strategyFor(steps, false) !== 'query') return options;
  // The handler may have added relations of its own.
  const paths = [...steps.map(pathOf), ...pathsIn(options.relations, entity)];
  if (!paths.some((path) => isCutInJoin(options, path) || isCutInQueries(options, path))) return options;
  return { ...options, relationLoadStrategy: strategyFor(steps, true) };
}

/**
 * TypeORM finds cached rows by their id alone, and would give one selection's rows to another. An id for each selection would
 * escape the app's `remove([id])`, so the cache is left out.
 */
function withoutSharedCache(options: Dictionary, { entity, context }: Projection): Dictionary {
  if (!isObject(options.cache) || !options.cache.id) return options;
  context.warn(
    `A query of ${entity.name} has a projection and a cache id. All selections would share its rows, so it isn't cached. ` +
      'Leave out the id, as in { cache: 60000 }, or the projection.',
  );
  return { ...options, cache: false };
}

function noteCutRelations(options: Dictionary, { entity, load, steps, context }: Projection): void {
  const strategy = options.relationLoadStrategy ?? dataSourceOf(entity).options.relationLoadStrategy;
  const isCut = strategy === 'query' ? isCutInQueries : isCutInJoin;
  const cut = new Set(steps.filter((step) => isCut(options, pathOf(step))).map((step) => step.load));
  if (cut.size === 0) return;
  for (const { policy, path, holder, property } of readsOf(load)) {
    if (cut.has(holder.properties.get(property) as LoadPlan)) notesOf(context).narrow(policy, path);
  }
}

function adjust(options: Dictionary): Dictionary {
  const parts = [options.relations, ...Object.values((options.select ?? {}) as Dictionary)];
  const projection =
    parts.map((part) => projections.get(part as object)).find(Boolean) ?? selects.get(options.select as object);
  if (!projection) return options;
  const adjusted = withoutSharedCache(withSafeStrategy(options, projection), projection);
  noteCutRelations(adjusted, projection);
  return adjusted;
}

/** Remembers a projection, so that the options that it is spread into are adjusted before TypeORM uses them. */
export function watchFindOptions(
  { select, relations }: { select: object; relations: object },
  projection: Projection,
): void {
  selects.set(select, projection);
  for (const part of [relations, ...Object.values(select).filter(isObject)]) projections.set(part, projection);

  const prototype = prototypeOf(dataSourceOf(projection.entity).createQueryBuilder()) as QueryBuilder;
  if (wrapped.has(prototype)) return;
  wrapped.add(prototype);
  const { setFindOptions } = prototype;
  prototype.setFindOptions = function (options) {
    return setFindOptions.call(this, options && adjust(options));
  };
}
