// toTypeOrm() turns a load plan into find options. strategy.ts chooses between a join and separate queries, and
// find-options.ts and matching.ts make up for what TypeORM then gets wrong or does slowly.
import type { ViewerContext } from '../../fieldset/index.js';
import type { Fieldset } from '../../policy/index.js';
import { type Dictionary, isObject } from '../../utils.js';
import type { LoadPlan } from '../plan/load-plan.js';
import { expectReads } from '../plan/notes.js';
import { type HookedProjectionOptions, planLoad, type ProjectionOptions } from '../plan/plan-load.js';
import { watchFindOptions } from './find-options.js';
import { matchQuickly } from './matching.js';
import { type Column, type Entity, isBeforeVersion1, keysOf, type Relation } from './metadata.js';
import { TypeOrmModel } from './model.js';
import { membersOf, ownKeysOf } from './selected.js';
import { type RelationStep, strategyFor } from './strategy.js';

/** Options for TypeORM's `find`. Spread them all into your own. */
export interface TypeOrmProjection {
  /** The columns to load. It is typed as empty, so that it fits the options of any entity. */
  select: Record<never, never>;
  /** The relations to load, typed in the same way. */
  relations: Record<never, never>;
  /** Set where an eager relation would otherwise be joined without being selected. */
  loadEagerRelations?: false;
  /** `query` where one join would multiply the rows, and `join` where separate queries would fail. */
  relationLoadStrategy?: 'join' | 'query';
}

/** Sets a column or a relation in a tree of find options, under the embedded records that hold it. */
function setInTree(tree: Dictionary, { embeddedMetadata }: Column | Relation, key: string, value: unknown): void {
  let holder = tree;
  for (const name of embeddedMetadata?.propertyPath.split('.') ?? []) {
    holder = isObject(holder[name]) ? holder[name] : (holder[name] = {});
  }
  holder[key] = value;
}

/**
 * TypeORM looks for a relation's `select` by its whole path, even when it is already inside the embedded record: version 0.3
 * then throws, and version 1 reads every column. So each embedded record gets a non-enumerable key that leads back to the outermost.
 */
function makeFindable(select: Dictionary, { embeddedMetadata }: Relation): void {
  const names = embeddedMetadata?.propertyPath.split('.') ?? [];
  const [outermost = ''] = names;
  let holder = select;
  for (const name of names) {
    holder = holder[name] as Dictionary;
    if (!Object.hasOwn(holder, outermost)) Object.defineProperty(holder, outermost, { value: select[outermost] });
  }
}

/** A join column with no property of its own is selected by a dotted key, such as `author.id`. */
function keyOf({ propertyPath, embeddedMetadata }: Column): string {
  return embeddedMetadata ? propertyPath.slice(embeddedMetadata.propertyPath.length + 1) : propertyPath;
}

/** TypeORM pages over a join by the entity's own `orderBy`, unless the handler gives an order. */
function defaultOrderOf({ columns, orderBy = {} }: Entity): Column[] {
  return columns.filter((column) => column.propertyPath in orderBy || column.databaseName in orderBy);
}

function project(
  load: LoadPlan,
  keys: Column[],
  above: Relation[],
  steps: RelationStep[],
): { select: Dictionary; relations: Dictionary } {
  const { columns, related } = membersOf(load);
  const select = {};
  const relations = {};
  const entity = (load.model as TypeOrmModel).holder as Entity;
  const near = related.flatMap(([relation]) => keysOf(relation).near);
  for (const column of [...ownKeysOf(entity), ...columns, ...keys, ...near]) {
    if (column.isSelect) setInTree(select, column, keyOf(column), true);
  }
  for (const [relation, below] of related) {
    steps.push({ relation, load: below, above });
    const nested = project(below, keysOf(relation).far, [...above, relation], steps);
    setInTree(select, relation, relation.propertyName, nested.select);
    setInTree(
      relations,
      relation,
      relation.propertyName,
      Object.keys(nested.relations).length > 0 ? nested.relations : true,
    );
  }
  for (const [relation] of related) makeFindable(select, relation);
  return { select, relations };
}

const selectsIn = (select: object): object[] =>
  Object.values(select)
    .filter(isObject)
    .flatMap((part) => [part, ...selectsIn(part)]);

function findOptions(
  { load, context }: { load: LoadPlan; context: ViewerContext },
  entity: Entity,
  options: ProjectionOptions,
): TypeOrmProjection {
  const steps: RelationStep[] = [];
  const projection: TypeOrmProjection = project(load, defaultOrderOf(entity), [], steps);

  const entities = [entity, ...steps.map(({ relation }) => relation.inverseEntityMetadata)];
  if (entities.some(({ eagerRelations }) => eagerRelations.length > 0)) projection.loadEagerRelations = false;

  const handlerNeedsRelation = entity.relations.some(({ propertyPath }) =>
    options.needs?.some((path) => `${path}.`.startsWith(`${propertyPath}.`)),
  );
  const strategy = strategyFor(steps, handlerNeedsRelation);
  if (steps.length > 0 && strategy !== 'join') matchQuickly(entity, selectsIn(projection.select));
  expectReads(load, context);
  watchFindOptions(projection, { entity, load, steps, context });
  return strategy ? { ...projection, relationLoadStrategy: strategy } : projection;
}

/**
 * The find options that load what the response will send, and no more. Spread them. `needs` adds
 * properties that the handler reads itself, or that it orders a page by. `hookNeeds` says what load hooks read.
 *
 * @example
 * await repository.find({ ...toTypeOrm(fields, repository), take: 20 });
 */
export function toTypeOrm(
  fields: Fieldset,
  repository: { metadata: object },
  options: HookedProjectionOptions = {},
): TypeOrmProjection {
  const entity = repository.metadata as Entity;
  const attempt = (loadsEager: boolean): TypeOrmProjection =>
    findOptions(
      planLoad('toTypeOrm()', fields, () => new TypeOrmModel(entity, loadsEager), options),
      entity,
      options,
    );

  const projection = attempt(false);
  if (!isBeforeVersion1(entity) || projection.loadEagerRelations !== false) return projection;
  // The separate queries of version 0.3 join the eager relations regardless, and their policies' needs must go along.
  const strategy = projection.relationLoadStrategy ?? entity.connection.options.relationLoadStrategy;
  return strategy === 'query' ? attempt(true) : projection;
}
