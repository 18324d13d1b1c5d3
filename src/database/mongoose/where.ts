// Joins the app's own filter with ours, and checks that Mongoose keeps all of a filter that it casts.
import { PolicyError } from '../../errors.js';
import { isPlainObject } from '../../utils.js';
import type { Filter, MongooseModel } from './mongoose.js';

/** Mongoose casts a filter in place. The spread keeps the mark of `trusted()`. */
function copyOf(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyOf);
  if (!isPlainObject(value)) return value;
  return { ...value, ...Object.fromEntries(Object.entries(value).map(([key, one]) => [key, copyOf(one)])) };
}

/** The first key of a filter that is gone once it is cast. A value may become an object of another shape. */
function droppedKeyOf(filter: Filter, cast: Filter | undefined): string | undefined {
  for (const [key, value] of Object.entries(filter)) {
    const kept = cast?.[key];
    if (/^\$(and|or|nor)$/.test(key) && Array.isArray(value)) {
      const parts = (kept ?? []) as Filter[];
      const dropped = value.map((part: Filter, index) => droppedKeyOf(part, parts[index])).find(Boolean);
      if (dropped ?? value.length === 0) return dropped ?? key;
    } else if (kept === undefined) {
      return key;
    } else if (isPlainObject(value) && isPlainObject(value.$elemMatch)) {
      const dropped = droppedKeyOf(value.$elemMatch, (kept as Filter).$elemMatch as Filter);
      if (dropped) return dropped;
    }
  }
  return undefined;
}

/** Mongoose drops an empty `$or`, and under `strictQuery` a path that the schema lacks. What is left matches more. */
export function refuseDroppedKeys(caller: string, model: MongooseModel, filter: Filter): void {
  const dropped = droppedKeyOf(filter, model.find(copyOf(filter)).cast());
  if (dropped === undefined) return;
  const cause = dropped.startsWith('$')
    ? 'it is empty'
    : `strictQuery is on and ${model.modelName}'s own schema lacks it`;
  throw new PolicyError(`${caller} has a filter from which Mongoose would drop "${dropped}", because ${cause}.`);
}

/** The app's keys stay at the top, where its hooks and discriminators look for them. */
export function mergeWhere(where: Filter, ours: Filter): Filter {
  return { ...where, $and: [...((where.$and ?? []) as Filter[]), ours] };
}
