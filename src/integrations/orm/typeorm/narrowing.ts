// In a join, the handler's `where` on a list narrows that list, and `withDeleted` widens it. In separate queries neither does.
// A client picks the strategy by what it selects, so it could get records that the handler filtered out. The projection is
// spread into options that it never sees, so the method that receives them is wrapped, and acts on our projections alone.
import { type Dictionary, isObject, prototypeOf } from '../../../language.js';
import { dataSourceOf, type Entity, isList } from './metadata.js';
import { type Step, strategyFor } from './strategy.js';

interface QueryBuilder {
  setFindOptions: (this: QueryBuilder, options: Dictionary | undefined) => unknown;
}

/** By a projection's `select` and `relations`, of which a handler may replace one. */
const separateSteps = new WeakMap<object, readonly Step[]>();
const wrapped = new WeakSet<object>();

function reaches(where: unknown, [name, ...rest]: readonly string[]): boolean {
  if (Array.isArray(where)) return where.some((choice) => reaches(choice, [name as string, ...rest]));
  return (
    isObject(where) && (rest.length === 0 ? isObject(where[name as string]) : reaches(where[name as string], rest))
  );
}

function isChangedBy({ where, withDeleted }: Dictionary, { above, relation }: Step): boolean {
  if (withDeleted && relation.inverseEntityMetadata.deleteDateColumn) return true;
  const path = [...above, relation].flatMap(({ propertyPath }) => propertyPath.split('.'));
  return isList(relation) && reaches(where, path);
}

function withSafeStrategy(options: Dictionary | undefined): Dictionary | undefined {
  if (options?.relationLoadStrategy !== 'query') return options;
  const steps = separateSteps.get(options.relations as object) ?? separateSteps.get(options.select as object);
  if (!steps?.some((step) => isChangedBy(options, step))) return options;
  return { ...options, relationLoadStrategy: strategyFor(steps, true) };
}

/** Takes back a projection's separate queries if the options that it is spread into need a join. */
export function joinIfNarrowed(entity: Entity, parts: readonly object[], steps: readonly Step[]): void {
  const dataSource = dataSourceOf(entity);
  // Such an app has no joins to lose.
  if (dataSource.options.relationLoadStrategy === 'query') return;
  for (const part of parts) separateSteps.set(part, steps);

  const prototype = prototypeOf(dataSource.createQueryBuilder()) as QueryBuilder;
  if (wrapped.has(prototype)) return;
  wrapped.add(prototype);
  const { setFindOptions } = prototype;
  prototype.setFindOptions = function (options) {
    return setFindOptions.call(this, withSafeStrategy(options));
  };
}
