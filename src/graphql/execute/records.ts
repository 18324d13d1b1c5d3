import { GUEST } from '../../policy/index.js';
import type { ObjectKind } from '../../records/index.js';
import type { Engine } from '../../serialize/index.js';
import { hasToJson, isObject } from '../../utils.js';

// Whether a class has a policy is the same for every viewer, so the real viewer needn't be looked up.
const kindOf = (value: object, engine: Engine): ObjectKind => engine.kindsOf(engine.audienceOf(GUEST)).of(value);

/** Whether it is an instance of a class that has a policy. */
export function isRecord(value: unknown, engine: Engine): boolean {
  return isObject(value) && kindOf(value, engine).policy !== undefined;
}

/**
 * Whether a scalar or an error that is made from the value could show such an instance. It runs each `toJSON`, as the
 * server would. An ORM's objects always count, since their keys don't show what they hold.
 */
export function mayShowRecord(value: unknown, engine: Engine, seen = new Set<object>()): boolean {
  if (!isObject(value) || seen.has(value)) return false;
  seen.add(value);
  const { policy, orm, tag } = kindOf(value, engine);
  if (policy || orm || tag === 'wrapper' || tag === 'serializable') return true;
  if (tag === 'date' || tag === 'bytes') return false;
  const shows = (child: unknown): boolean => mayShowRecord(child, engine, seen);
  return Object.values(value).some(shows) || (hasToJson(value) && shows(value.toJSON()));
}
